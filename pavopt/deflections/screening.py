"""Leaving out the readings and the drops that no road could have given."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, plural
from pavopt.deflections.survey import Survey

_DEAD = 0.1  # of what the sensors beyond it read
_RISE = 1.15, 0.003  # a factor, and then mm, that a crack between two sensors or their noise can explain
_STRAY = 1.3  # times the median of a station's other drops


def line_list(lines: Array) -> str:
    return (
        f"{len(lines):,} {plural('drop', len(lines))} ({plural('line', len(lines))} "
        f"{', '.join(map(str, lines[:5]))}{', ...' * (len(lines) > 5)})"
    )


def _live_readings(survey: Survey, describe: Callable[[float], str]) -> Array:
    """The deflections, with NaN for those of a sensor that was dead or stuck."""
    d, distance = np.where(survey.deflection > 0.0005, survey.deflection, np.nan), abs(survey.offsets)
    for j in range(d.shape[1]):
        if (others := (distance >= distance[j]) & (np.arange(len(distance)) != j)).any():
            d[d[:, j] < _DEAD * np.fmin.reduce(d[:, others], axis=1), j] = np.nan
    swing = np.ptp(np.nan_to_num(d), axis=0)
    stuck = (swing == 0) & (len(d) >= 10) & (np.median(swing) > 0.01)
    for j, offset in enumerate(survey.offsets):
        if stuck[j] or (dead := np.isnan(d[:, j])).mean() > 0.5:
            d[:, j] = np.nan
            survey.notes.append(
                f"The sensor at {describe(offset)} is {'dead or stuck' if stuck[j] else 'dead'}, and was left out."
            )
        elif dead.any():
            survey.notes.append(
                f"The sensor at {describe(offset)} has no reading in {line_list(survey.line[dead])}; "
                "the others were used there."
            )
    return d


def _rises(d: Array, offsets: Array) -> Array:
    rises = np.zeros(len(d), dtype=bool)
    for j, own in enumerate(offsets):
        if (nearer := (abs(offsets) < abs(own)) & (offsets * own >= 0)).any():  # on the same side of the plate
            rises |= d[:, j] > _RISE[0] * np.fmin.reduce(d[:, nearer], axis=1) + _RISE[1]
    return rises


def _strays(survey: Survey, d: Array, usable: Array) -> Array:
    """Drops far from the others of their own run at one station."""
    strays, size = (
        np.zeros(len(d), dtype=bool),
        np.log(np.fmax.reduce(d, axis=1) / np.where(usable, survey.pressure, 1)),
    )
    moved = (np.diff(survey.station[usable]) != 0) | (survey.lane[usable][1:] != survey.lane[usable][:-1])
    for run in np.split(np.flatnonzero(usable), np.flatnonzero(moved) + 1):
        if 3 <= len(run) <= 50 and np.ptp(size[run]) > math.log(_STRAY):
            strays[run] = abs(size[run] - np.median(size[run])) > math.log(_STRAY)
    return strays


def screened(survey: Survey, unknowns: int, describe: Callable[[float], str]) -> Survey:
    """The drops that can be fitted. The survey's notes say what was left out; `describe` words an offset."""
    d = _live_readings(survey, describe)
    if (live := ~np.isnan(d).all(axis=0)).sum() <= unknowns:
        raise InputError(
            f"{survey.name} has {live.sum()} live sensors, and {unknowns} unknowns need {unknowns + 1}. Hold a "
            "layer with --fix, or merge two."
        )
    usable, usual = np.ones(len(d), dtype=bool), np.median(survey.pressure[survey.pressure > 0])
    tests: dict[str, Callable[[], Array]] = {
        "with no plausible load": lambda: ~((survey.pressure > usual / 10) & (survey.pressure < usual * 10)),
        "with too few readings": lambda: np.isfinite(d).sum(axis=1) <= unknowns,
        "whose basin rises away from the load": lambda: _rises(d, survey.offsets),
        "far from the other drops at the same station": lambda: _strays(survey, d, usable),
    }
    for reason, test in tests.items():
        if (failed := usable & test()).any():
            survey.notes.append(f"Left out: {line_list(survey.line[failed])} {reason}.")
            usable &= ~failed
    if not usable.any():
        raise InputError(
            f"{survey.name} has no usable drop. {' '.join(survey.notes[-3:])} Check --offsets against the order "
            "of the sensors."
        )
    return dataclasses.replace(survey, deflection=d[:, live], offsets=survey.offsets[live]).take(usable)
