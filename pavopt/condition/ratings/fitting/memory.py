"""How what works leave depends on the road that they covered.

Each work is a *case*: the road's rating on the day, as the law forecasts it from the earlier surveys, and the readings
that followed. A kind's `Memory` is the quantile regression of `quantiles.py` on its cases, along the law's own curve.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt.condition.ratings.effects import Effects, remembered
from pavopt.condition.ratings.fitting.quantiles import (
    SIDES_ALIKE,
    STEEPEST_AGEING,
    Prior,
    Regression,
    Values,
    scatter_prior,
)
from pavopt.condition.ratings.fitting.readings import FARTHEST, Readings
from pavopt.condition.ratings.fitting.record import start_of
from pavopt.condition.ratings.fitting.treatments import kinds_to_fit
from pavopt.condition.ratings.kinds import COVERED_SCORES, FEWEST_WORKS, FittedKind, Memory
from pavopt.condition.ratings.spans import QUANTILES, Spans
from pavopt.condition.ratings.wear import LN10, Wear

_NEAR = 4.0  # years between works and the readings on each side of them
_MOST_WORKS = 800  # of a kind; more would move no figure by as much as their not being chosen by lot
_MOST_READINGS = 5  # after one work, so that a road that was surveyed often has no more say than others
_CARRIED_STD, _QUICKENING_STD = 0.5, 0.7  # of the pull towards no memory


class Cases(NamedTuple):
    """A row for each reading after some works. Those of one work are together, in order."""

    work: Array
    group: Array  # that a test leaves out together
    before: Array  # the rating on the day of the works
    doubt: Array  # the standard deviation of that
    age: Array
    value: Array
    millimetres: Array
    of_factors: Array  # what the law's factors multiply the pace by

    def take(self, rows: Array) -> "Cases":
        return Cases(*(column[rows] for column in self))

    @property
    def first(self) -> "Cases":
        """Each work's first reading."""
        return self.take(np.flatnonzero(np.diff(self.work, prepend=-1)))

    @property
    def works(self) -> int:
        return len(self.first.work)


def _spread_evenly(work: Array) -> Array:
    """Which readings to keep: each work's first, and a few more."""
    first, end = np.searchsorted(work, work, "left"), np.searchsorted(work, work, "right")
    part = _MOST_READINGS * (np.arange(len(work)) - first) // (end - first)
    return np.asarray(np.diff(_MOST_READINGS * work + part, prepend=-1) != 0)


def _cases(wear: Wear, readings: Readings, steadied: Readings) -> tuple[Cases, Array]:
    """Those of every kind, and each row's kind. The road was rated shortly before, with no other works between."""
    first = np.flatnonzero(readings.is_first)[1:]
    first = first[readings.section[first - 1] == readings.section[first]]
    early, late = readings.year[first - 1], readings.year[first]
    date = np.where(np.isnan(readings.laid[first]), (early + late) / 2, readings.laid[first])
    is_usable = (date - early <= _NEAR) & (late - date <= _NEAR)
    if readings.earlier_works is not None:
        is_usable &= ~(readings.earlier_works[first] > early)
    first, date = first[is_usable], date[is_usable]

    until_then = Spans.left_alone(wear, start_of(wear, steadied, first - 1), date - readings.year[first - 1])
    better, before, worse = until_then.without_error().readings(np.array([-1.0, 0, 1])).T

    work_of_surface = np.full(readings.surface.max() + 1, -1)
    work_of_surface[readings.surface[first]] = np.arange(len(first))
    rows = np.flatnonzero(work_of_surface[readings.surface] >= 0)
    work = work_of_surface[readings.surface[rows]]
    numbers = readings.numbers_at(rows)
    millimetres = numbers.pop("thickness", np.full(len(rows), np.nan))
    of_factors = np.broadcast_to(wear.pace_of(numbers, wear.powers_from_new), len(rows))
    ages = readings.year[rows] - date[work]
    doubt = abs(worse - better) / 2
    cases = Cases(
        work, readings.group[rows], before[work], doubt[work], ages, readings.value[rows], millimetres, of_factors
    )
    kept = np.flatnonzero(ages <= FARTHEST)
    kept = kept[_spread_evenly(work[kept])]
    return cases.take(kept), readings.kind[rows[kept]]


def cases_by_kind(wear: Wear, readings: Readings, steadied: Readings) -> Iterator[tuple[str, Cases]]:
    """For the kinds that have enough. A new road covers nothing."""
    every, kind = _cases(wear, readings, steadied)
    for name, numbers in kinds_to_fit(readings.kinds).items():
        cases = every.take(np.isin(kind, numbers))
        if cases.works > _MOST_WORKS:
            cases = cases.take(
                np.isin(cases.work, generator(0, 10).choice(cases.first.work, _MOST_WORKS, replace=False))
            )
        if name != "new" and cases.works >= FEWEST_WORKS:
            yield name, cases


def _usual_millimetres(wear: Wear, cases: Cases) -> float | None:
    thickness = cases.first.millimetres
    if "thickness" not in wear.effects or np.isnan(thickness).mean() > 0.5:
        return None
    return float(np.nanmedian(thickness))


def _own_pace(wear: Wear, cases: Cases, usual_millimetres: float | None) -> Array:
    """What each road's factors and its overlay's thickness multiply the kind's pace by."""
    if usual_millimetres is None:
        return cases.of_factors
    thickness = np.nan_to_num(cases.millimetres, nan=usual_millimetres)
    as_laid, usual = (wear.pace_of({"thickness": mm}, wear.powers_from_new) for mm in (thickness, usual_millimetres))
    return np.asarray(cases.of_factors * as_laid / usual)


def _regression(wear: Wear, cases: Cases, centre: float) -> Regression:
    """The start's terms are 1 and the wear before. The pace has those about their `centre`, and the age's."""
    noise, rows = wear.noise, len(cases.age)
    assert noise
    low, high = (limit if end is None else end for end, limit in zip(wear.bounds, (-np.inf, np.inf), strict=True))
    best, worst = np.sort(noise.wear([low, high])).tolist()
    ones, before = np.ones(rows), noise.wear(cases.before)
    of_age = wear.effects["age"].term(cases.age / 2) if "age" in wear.effects else np.zeros(rows)
    return Regression(
        knots=noise.wear(wear.curve.rating),
        bounds=(best, worst),
        step=max(wear.step / abs(noise.worst - noise.best), 0.005),
        early=np.zeros(rows),
        late=noise.wear(cases.value),
        years=cases.age,
        level=noise.level(cases.before),
        log_pace=np.log(_own_pace(wear, cases, _usual_millimetres(wear, cases))),
        terms={"start": np.column_stack([ones, before]), "pace": np.column_stack([ones, before - centre, of_age])},
        fades=noise.fades,
    )


def _leaves_none(wear: Wear, cases: Cases) -> bool:
    """Whether the works leave no distress at all, even on the worse half of the roads, as a new mat has no cracks."""
    first = cases.first
    values = first.value[(first.age <= 1) & (first.before >= np.median(first.before))]
    is_free = values <= wear.curve.rating[0]
    return bool(wear.noise and wear.noise.fades and len(values) >= FEWEST_WORKS and is_free.mean() >= 0.85)


def _solved(wear: Wear, cases: Cases, centre: float) -> Values:
    """All but the start's level is pulled towards a new surface's figures. No start lies before the curve's own, or a
    seal on a cracked road could earn a new surface's years without cracks.
    """
    noise, new, first = wear.noise, wear.start_after(wear.as_new, {}), cases.first
    assert noise
    just_after = noise.wear(wear.curve.at(wear.curve.last_place(first.value) - first.age))
    best = float(noise.wear(wear.curve.rating[0]))
    usual_start = max(float(np.median(just_after)), best + 0.001)
    size = np.log(np.mean(noise.at(noise.rating(usual_start))) / abs(noise.worst - noise.best))
    values = {
        "times": np.log(np.diff(wear.curve.age)),
        "start": np.array([usual_start, 0.0]),
        "pace": np.array([np.log(new.pace), 0, new.ageing]),
        "scatter": np.log(LN10 * np.array([new.log_std, new.wander]) + 1e-3),
        "sides": np.array([size, size, 0.2, 0.2]),
    }
    most = np.array([3.0, 1.0])
    if _leaves_none(wear, cases):  # the old road then shortens the wait for the first of it, and no more
        wait = float(noise.wear(wear.curve.rating[1])) - best
        most = np.array([best + 0.1 * wait, 0.8 * wait / max(noise.wear(first.before).max(), wait)])
        values["start"] = most / 2 + [best / 2, 0]
    priors = {
        "start": Prior(values["start"], np.array([2, _CARRIED_STD]), least=np.array([best, 0]), most=most),
        "pace": Prior(values["pace"], np.array([1, _QUICKENING_STD, 0.2]), least=np.array([-9, 0, STEEPEST_AGEING])),
        "scatter": scatter_prior(values["scatter"]),
        "sides": Prior(SIDES_ALIKE @ values["sides"], np.array([3, 0.5, 0.7, 0.2]), SIDES_ALIKE),
    }
    return _regression(wear, cases, centre).solved(values, priors, cases.works)


def memory_of(wear: Wear, cases: Cases) -> Memory:
    noise, first = wear.noise, cases.first
    assert noise
    covered = noise.wear(first.before)
    centre = float(covered.mean())
    values = _solved(wear, cases, centre)
    left, carried = values["start"].tolist()
    log_pace, quickening, ageing = values["pace"].tolist()
    log_std, wander = (np.exp(values["scatter"]) / LN10).tolist()

    # Some of the scatter is doubt about the rating before, and the integral adds that for each road itself.
    sizes, growths = np.exp(values["sides"][:2]), values["sides"][2:]
    scatter = np.median(sizes.mean() * np.exp(growths.mean() * noise.level(first.before)))
    carried_doubt = carried * np.median(first.doubt) / abs(noise.worst - noise.best)
    sizes *= np.sqrt(max(1 - (carried_doubt / scatter) ** 2, 0.25))
    better, worse = zip(sizes.tolist(), growths.tolist(), strict=True)
    return Memory(
        left=left,
        carried=carried,
        pace=float(np.exp(log_pace - quickening * centre)),
        quickening=quickening,
        ageing=ageing,
        log_std=log_std,
        wander=wander,
        better=better,
        worse=worse,
        covered=np.quantile(covered, ndtr(COVERED_SCORES)).tolist(),
        longest=float(np.quantile(cases.age, 0.99)),
        millimetres=_usual_millimetres(wear, cases),
    )


def quantiles_after(wear: Wear, memory: Memory, cases: Cases) -> Array:
    """(rows, 3): each reading's p10, p50 and p90, if the rating before were sure."""
    renewal = remembered(wear, memory)
    start = renewal.start(wear, cases.before)
    of_thickness = Effects(wear, [renewal]).of_thickness(np.zeros(len(cases.age), int), cases.millimetres)
    start = start._replace(pace=start.pace * cases.of_factors * of_thickness)
    return Spans.left_alone(wear, start, cases.age).quantiles(wear.curve.trend * QUANTILES)


def with_memory(wear: Wear, by_kind: dict[str, Cases]) -> Wear:
    kinds = dict(wear.kinds)
    for name, cases in by_kind.items():
        kind = kinds.get(name, FittedKind())
        kinds[name] = dataclasses.replace(kind, works=max(kind.works, cases.works), memory=memory_of(wear, cases))
    return dataclasses.replace(wear, kinds=kinds)
