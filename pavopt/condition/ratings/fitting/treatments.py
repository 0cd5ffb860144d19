"""What each kind of works did to a rating, from the readings on either side of them."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import key_of
from pavopt.condition.ratings.curve import Curve
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.kinds import FEWEST_WORKS, FittedKind
from pavopt.condition.ratings.wear import EDGE, Wear, tailed

_SOON = 3.0  # years between works and a reading that tells of them
_RENEWING = 0.5  # of the wear that was there: works that remove less are no reset
PARTIAL = 0.2  # of the differences between the old roads: works that keep more leave no new surface


class _Works(NamedTuple):
    """As places on the curve, on the day of the works. NaN where no reading is near enough."""

    kind: Array
    before: Array
    after: Array


def _works(wear: Wear, readings: Readings) -> _Works:
    first = np.flatnonzero(readings.is_first)
    has_earlier = (first > 0) & (readings.section[first - 1] == readings.section[first])
    late, early = readings.year[first], np.where(has_earlier, readings.year[first - 1], np.nan)
    date = np.where(np.isnan(readings.laid[first]), (early + late) / 2, readings.laid[first])
    place = wear.curve.last_place(readings.value[[first - 1, first]])
    before = np.where(date - early <= _SOON, place[0] + np.maximum(date - early, 0), np.nan)
    after = np.where(late - date <= _SOON, np.maximum(place[1] - (late - date), wear.curve.age[0]), np.nan)
    return _Works(readings.kind[first], before, after)


def _as_first_built(readings: Readings) -> Array:
    """The first reading of each new surface that has a date."""
    is_new = np.array([*(name == "new" for name in readings.kinds), False])[readings.kind]
    return np.flatnonzero(readings.is_first & is_new & ~np.isnan(readings.laid))


def is_new_only_when_old(readings: Readings) -> bool:
    """Whether new surfaces have dates, and yet too few were seen young."""
    ages = readings.age_at(_as_first_built(readings))
    return len(ages) >= 3 * FEWEST_WORKS and int(np.count_nonzero(ages <= _SOON)) < FEWEST_WORKS


def _is_partial(before: Array, after: Array) -> bool:
    """Whether the old road plainly shows in what some works leave."""
    is_known = ~np.isnan(before + after)
    if is_known.sum() < FEWEST_WORKS or not before[is_known].std():
        return False
    (slope, _), covariance = np.polyfit(before[is_known], after[is_known], 1, cov=True)
    return bool(slope > max(PARTIAL, 2 * np.sqrt(covariance[0, 0])))


def _followed_back(curve: Curve, readings: Readings, best_seen: float) -> float:
    """Where old roads started, by a line through the younger half; if that is surely before the place `best_seen`."""
    rows = _as_first_built(readings)
    rows = rows[readings.age_at(rows) <= np.median(readings.age_at(rows))]
    if (ages := readings.age_at(rows)).std() < 1:
        return best_seen
    (_, rating), covariance = np.polyfit(ages, readings.value[rows], 1, cov=True)
    at_worst = rating + 2 * curve.trend * np.sqrt(covariance[1, 1])
    return float(curve.first_place(rating)) if curve.first_place(at_worst) < best_seen else best_seen


def _new_place(wear: Wear, readings: Readings, works: _Works) -> float:
    """Where a new surface starts: as those of kind new did; or else the best whole treatment's, or the best roads."""
    is_seen, starts, partial_starts = ~np.isnan(works.after), list[float](), list[float]()
    for kind in np.unique(works.kind):
        is_own = is_seen & (works.kind == kind)
        if is_own.sum() < FEWEST_WORKS:
            continue
        if kind >= 0 and readings.kinds[kind] == "new":
            return float(np.median(works.after[is_own]))
        is_partial = _is_partial(works.before[is_own], works.after[is_own])
        (partial_starts if is_partial else starts).append(float(np.median(works.after[is_own])))

    best, good = np.quantile(wear.curve.last_place(readings.value), [0.02, 0.25]).tolist()
    best_seen = min(starts) if starts and min(starts) <= good else best
    if is_new_only_when_old(readings):
        return _followed_back(wear.curve, readings, best_seen)
    is_out_of_100 = wear.curve.trend < 0 and wear.bounds[1] == 100
    only_partial_are_good = best_seen == best and min(partial_starts, default=np.inf) <= good
    return wear.curve.age[0] if is_out_of_100 and only_partial_are_good else best_seen


def kinds_to_fit(names: Sequence[str]) -> dict[str, list[int]]:
    """Each kind, with the places of those that it stands for. Several kinds of seal are also fitted as one "seal"."""
    kinds = {name: [number] for number, name in enumerate(names)}
    seals = [number for number, name in enumerate(names) if key_of(name).endswith("_seal")]
    return {"seal": seals} | kinds if len(seals) > 1 else kinds


def _treatment(curve: Curve, new: float, works: _Works, pace: float) -> FittedKind:
    is_seen = ~np.isnan(works.after)
    if is_seen.sum() < FEWEST_WORKS:
        return FittedKind(pace, pace, works=int(is_seen.sum()))
    best, reset, worst = curve.at(np.quantile(works.after[is_seen], [0.1, 0.5, 0.9])).tolist()
    scatter = abs(reset - best) / float(tailed(EDGE)), abs(worst - reset) / float(tailed(EDGE))
    treatment = FittedKind(pace, pace, reset, scatter, works=int(is_seen.sum()))

    # Only a surface that was worn can show what the works take back.
    was_worn = is_seen & (works.before > new + _SOON)
    if was_worn.sum() < FEWEST_WORKS:
        return treatment
    before, after = works.before[was_worn], works.after[was_worn]
    removed = np.median((before - after) / (before - new))
    gain = max(float(np.median(before - after)), 0)
    return dataclasses.replace(treatment, gain=gain, reset=reset if removed >= _RENEWING else None)


def with_treatments(wear: Wear, readings: Readings) -> Wear:
    """With each kind's reset and gain, and with the curve's age 0 at a new surface."""
    works = _works(wear, readings)
    new, kinds = _new_place(wear, readings, works), {}
    for name, numbers in kinds_to_fit(readings.kinds).items():
        if (is_own := np.isin(works.kind, numbers)).any():
            own = _Works(*(column[is_own] for column in works))
            paces = [wear.kinds.get(readings.kinds[number], FittedKind()).pace for number in numbers]
            kinds[name] = _treatment(wear.curve, new, own, float(np.mean(paces)))
    return dataclasses.replace(wear, curve=Curve([age - new for age in wear.curve.age], wear.curve.rating), kinds=kinds)
