"""Which is the later fact about a road: its last rating, or its last surface. Times are in years before year 0.

`wear` is the rating's: 0 for a new surface, 1 at the limit, and NaN if there is none. A year with no date leaves the
order open within that year, and then a worn rating is taken to be the earlier.
"""

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array

YOUNG = 3  # years; works on a newer surface get a warning
_WORN = 0.25  # an overlay that was chosen and paid for is not rated so while it is young
_HALF_GONE = 0.5  # nor is any surface, in its first year


def predates_surface(since: ArrayLike, age: ArrayLike, wear: ArrayLike) -> Array:
    """Whether a rating is of an earlier surface than the one of this `age`."""
    since, age, wear = np.broadcast_arrays(since, age, wear)
    is_of_its_year = (age % 1 == 0) & (since > np.maximum(age - 1, 0))
    return np.asarray(~np.isnan(wear) & ((age < since - 1e-9) | (is_of_its_year & (wear > _HALF_GONE))))


def predates_overlay(since: float, is_dated: bool, wear: float, years_ago: int) -> bool:
    """Whether a rating shows nothing of an overlay that is known by its year."""
    may_be_earlier = since > years_ago - 1 if is_dated else years_ago <= YOUNG
    return bool(np.isnan(wear) or since > years_ago or (may_be_earlier and wear > _WORN))


def rated_before(age: float, since: float) -> str:
    return (
        f"The rating was made {since:g} years ago, and the surface is {age:g} years old. So the rating is taken to be "
        "of an earlier surface, and the forecast is from the age."
    )
