"""What each kind of works did to a rating, from the readings on either side of them."""

import dataclasses
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.ratings.curve import Curve
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.wear import EDGE, FEWEST_WORKS, FittedKind, Wear, tailed

_SOON = 3.0  # years between works and a reading that tells of them
_RENEWING = 0.5  # of the wear that was there: works that remove less are no reset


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


def _new_place(wear: Wear, readings: Readings, works: _Works) -> float:
    """Where a new surface starts: as those of kind new did, or as the best kind's, or with the best readings."""
    is_seen = ~np.isnan(works.after)
    kinds = [kind for kind in np.unique(works.kind) if (is_seen & (works.kind == kind)).sum() >= FEWEST_WORKS]
    medians = {kind: float(np.median(works.after[is_seen & (works.kind == kind)])) for kind in kinds}
    if "new" in readings.kinds and (new := readings.kinds.index("new")) in medians:
        return medians[new]
    places = wear.curve.last_place(readings.value)
    if medians and min(medians.values()) <= np.quantile(places, 0.25):
        return min(medians.values())
    return float(np.quantile(places, 0.02))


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
    for number, name in enumerate(readings.kinds):
        if (is_own := works.kind == number).any():
            own = _Works(*(column[is_own] for column in works))
            kinds[name] = _treatment(wear.curve, new, own, wear.kinds.get(name, FittedKind()).pace)
    return dataclasses.replace(wear, curve=Curve([age - new for age in wear.curve.age], wear.curve.rating), kinds=kinds)
