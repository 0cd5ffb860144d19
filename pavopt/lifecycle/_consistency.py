"""Refusing a life cycle whose parts do not go together."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from pavopt._core.errors import InputError, NoRoomError, NothingToWarrantError, one_of, suggest
from pavopt._core.limits import MOST_EXCLUDED, MOST_MAINTENANCE, MOST_OVERLAYS, MOST_YEARS
from pavopt._core.units import SYSTEMS
from pavopt.condition.treatments import Schedule
from pavopt.lifecycle._activities import check_activities
from pavopt.lifecycle._pairing import check_overlay, needs_condition
from pavopt.lifecycle._warranty.terms import check_terms
from pavopt.models import Choice, Model
from pavopt.uncertainty.quantities import check_forms, mean_range

if TYPE_CHECKING:
    from pavopt.lifecycle._life import LifeCycle


def windows(years: Sequence[float | Choice], min_gap: float) -> list[Choice]:
    """Each overlay's years, narrowed so that those before and after it have room."""
    ranges, lows, highs = [y if isinstance(y, Choice) else Choice(y, y) for y in years], [-math.inf], [math.inf]
    for early, late in zip(ranges, reversed(ranges), strict=True):
        lows.append(float(early.snap(max(early.min, lows[-1] + min_gap), 1)))
        highs.append(float(late.snap(min(late.max, highs[-1] - min_gap), -1)))
    ends = list(zip(lows[1:], highs[:0:-1], ranges, strict=True))
    if any(low > high + 1e-9 for low, high, _ in ends):
        raise NoRoomError(
            f"overlay.year: {len(years)} overlays cannot be in order and {min_gap:g} years apart "
            "(overlay.min_gap). Give each its own year, in a list, or a wider range."
        )
    return [Choice(low, max(low, high), year.step) for low, high, year in ends]


def _check_structure(life: "LifeCycle", model: Model) -> None:
    name = type(model).__name__
    if not model.has_time:
        given = {
            "traffic": life.traffic,
            "overlay": life.overlays,
            "warranty": life.warranty,
            "pavement.calibration": life.calibration,
            "condition": life.condition,
            "maintenance": life.is_maintained,
        }
        for table, part in given.items():
            if part:
                raise InputError(f"{table} has no meaning for {name}, which describes one age. Remove it.")
    elif life.traffic is None:
        raise InputError("traffic is missing: give traffic.first_year_esal, or a count with traffic.aadt.")
    if model.has_memory and life.traffic and life.traffic.clock == "restart":
        raise InputError(f'traffic.clock = "restart" has no meaning for {name}: no action sets its traffic back.')


def _check_pairing(life: "LifeCycle") -> None:
    for overlay in life.overlays:
        check_overlay(overlay, life.structure, life.surface)
    if life.structure:
        life.structure.check_use([overlay.on == "cracked" for overlay in life.overlays], life._wheels)
    if life.warranty and life.warranty.years not in (None, *range(1, life.years + 1)):
        raise InputError(f"warranty.years = {life.warranty.years} must be from 1 to years, which is {life.years}.")


def _check_surface(life: "LifeCycle") -> None:
    if (surface := life.surface) is None:
        for seal in life.maintenance._seals:
            given = {"extends": seal.extends > 1, "gains": seal.gains, "kind": seal.kind, "repeat": seal.repeat}
            for key, value in given.items():
                if value:
                    raise needs_condition(f"maintenance.{key}")
        return
    if life.structure is None and (life.condition or life.calibration):
        raise InputError("A Condition alone takes no calibration, and no second condition.")
    for seal in life.maintenance._seals:
        surface.check(seal._treatment)
    if life.warranty and not life.modes:
        raise InputError("A warranty needs something that can fail. Give a rating a limit.")
    restarts = life.traffic and life.traffic.clock == "restart" and (life.overlays or life._maintenance_times)
    if life.warranty and life.warranty.esals and (restarts or not life.traffic):
        raise InputError('warranty.esals with [condition] needs [traffic], with its clock left at "calendar".')
    is_renewed = life.strategy or (life.overlays and mean_range(life.overlays[0].year)[0] == 0)
    if life.warranty and not is_renewed and (rated := surface.advice.failed_already()):
        raise NothingToWarrantError(
            f"{rated} has reached the limit, so there is nothing left to warrant. Plan an overlay in year 0."
        )


def _check_schedule(life: "LifeCycle") -> None:
    if len(life.overlays) > MOST_OVERLAYS:
        raise InputError(f"overlay.count = {len(life.overlays)} is over the limit of {MOST_OVERLAYS}.")
    if not 0 <= life.min_gap < math.inf:
        raise InputError(f"overlay.min_gap = {life.min_gap} must be 0 or more years.")
    every = life.maintenance.every
    if len(life.maintenance.years) > MOST_MAINTENANCE or (
        every is not None and not mean_range(every)[0] * MOST_MAINTENANCE >= life.years
    ):
        raise InputError(f"maintenance.years or maintenance.every gives over {MOST_MAINTENANCE} actions, the limit.")
    for path, time in (life._overlay_years | life._maintenance_times).items():
        for year in mean_range(time):
            if math.isnan(year):
                raise InputError(f"{path} is missing. Give a year, or a range.")
            if path != "maintenance.every" and not 0 <= year <= life.years:
                raise InputError(f"{path} = {year:g} must be from 0 to years, which is {life.years}.")
    windows(list(life._overlay_years.values()), life.min_gap)


def _check_inspection(life: "LifeCycle") -> None:
    if not life.inspection:
        return
    if not (life.warranty or life.strategy):
        raise InputError("inspection is for a warranty or for triggers, and there is neither. Remove it.")
    for name in life.inspection.error:
        if name not in life.rating_ranges:
            raise InputError(f"inspection.error.{name} is not a rating. {suggest(name, life.rating_ranges)}".strip())


def _check_remedies(life: "LifeCycle") -> None:
    if not life.warranty:
        return
    check_terms(life)
    if life.warranty.renews and life.surface and not (life.overlays and mean_range(life.overlays[0].year)[1] < 1):
        life.surface.renewal(Schedule.of(np.empty((1, 0)), 0, []))


def _check_correlation(life: "LifeCycle") -> None:
    known = life._random_paths
    for pair in life._pairs:
        for path in pair:
            if path in life.inputs and path not in known:
                raise InputError(f"correlations: {path} is not random. Give it a cv, or remove the correlation.")
            if path.startswith(("costs.", "activities.")) or path.endswith("cost"):
                raise InputError(f"correlations: {path} is an input of the cost, and those are drawn independently.")
            if path not in known:
                raise InputError(f"correlations: {path} is not an input. {suggest(path, known)}".strip())


def check_life(life: "LifeCycle") -> None:
    check_forms(life, "")
    one_of("units", life.units, SYSTEMS)
    if not isinstance(life.years, Integral) or not 1 <= life.years <= MOST_YEARS:
        raise InputError(f"years = {life.years} must be a whole number from 1 to {MOST_YEARS}.")
    if life.structure:
        _check_structure(life, life.structure)
    _check_pairing(life)
    _check_surface(life)
    _check_schedule(life)
    check_activities(life.activities)
    if life.strategy:
        life.strategy._check_use(life)
    _check_inspection(life)
    _check_remedies(life)
    shares = {path: spec.check(path) for path, spec in life.inputs.items()}
    if (total := 1 - math.prod(1 - share for share in shares.values())) > MOST_EXCLUDED:
        raise InputError(
            f"{max(shares, key=shares.__getitem__)} scatters beyond what is physical: {total:.1%} of the samples "
            'would be left out, and the limit is 1%. Use dist = "lognormal" or a bounded one, or less scatter.'
        )
    _check_correlation(life)
    if life.strategy:
        life.strategy._check_menu(life)
