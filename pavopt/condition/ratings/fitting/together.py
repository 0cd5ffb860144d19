"""How ratings go together: whether a road that wears faster than forecast in one does so in the others."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from pavopt._core.arrays import Array
from pavopt.condition.ratings.fitting.readings import FARTHEST, NEAREST, Readings
from pavopt.condition.ratings.fitting.record import pace_at
from pavopt.condition.ratings.spans import Spans
from pavopt.condition.ratings.wear import Wear

_MOST_SECTIONS, _FEWEST = 20_000, 30


def _scores(wear: Wear, readings: Readings, sections: Array) -> tuple[Array, Array]:
    """For each of these sections: the score of its longest stretch of readings, and the year in its middle."""
    readings = readings.take(np.flatnonzero(np.isin(readings.section, sections)))
    first = np.flatnonzero(readings.is_first)[np.cumsum(readings.is_first) - 1]
    years = readings.year - readings.year[first]
    usable = np.flatnonzero((years >= NEAREST) & (years <= FARTHEST))
    usable = usable[np.lexsort([years[usable], readings.section[usable]])]
    late = usable[np.diff(readings.section[usable], append=-1) != 0]
    early, years = first[late], years[late]
    start = wear.start(
        wear.curve.last_place(readings.value[early]), pace_at(wear, readings, early), readings.age_at(early)
    )
    spans = Spans.left_alone(wear, start, years)

    # A rounded reading spans a range of scores, and a road with no cracks at all a wide one.
    half = wear.curve.trend * max(wear.step / 2, 1e-9)
    share = np.mean([ndtr(spans.reaching(readings.value[late] + edge)) for edge in (-half, half)], axis=0)
    found, place = np.full((2, len(sections)), np.nan), np.searchsorted(sections, readings.section[late])
    found[:, place] = ndtri(share.clip(0.005, 0.995)), readings.year[late] - years / 2
    return found[0], found[1]


def correlations(wears: Mapping[str, Wear], readings: Mapping[str, Readings]) -> Array:
    """Between the ratings' scores, over much the same years. It is 0 where too few sections have both."""
    sections = np.unique(np.concatenate([readings[name].section for name in wears]))
    sections = sections[:: -(-len(sections) // _MOST_SECTIONS)]
    scores, years = np.swapaxes([_scores(wear, readings[name], sections) for name, wear in wears.items()], 0, 1)
    found = np.eye(len(wears))
    for a, b in zip(*np.triu_indices(len(wears), 1), strict=True):
        both = abs(years[a] - years[b]) <= 2
        if both.sum() >= _FEWEST and scores[a, both].std() and scores[b, both].std():
            found[a, b] = found[b, a] = np.corrcoef(scores[a, both], scores[b, both])[0, 1]
    return found
