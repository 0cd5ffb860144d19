"""With no works, a road does not get better. A law that says otherwise has learnt from works that nobody recorded."""

import numpy as np

from pavopt.condition.ratings.spans import Spans
from pavopt.condition.ratings.wear import Wear

_YEARS = 10
_SLIGHT = 0.005  # of the ratings' range
# The worst wear that is tried. Nearer the end of a scale, raters can only err one way, and so the mean reading rises.
_WORST, _WORST_IF_DATED = 0.9, 0.7


def healing(name: str, wear: Wear) -> str | None:
    """If a fitted law's worn roads read better after ten years of neglect: a clause that says so."""
    if (noise := wear.noise) is None:
        return None
    worn = np.linspace(0.25, _WORST_IF_DATED if "age" in wear.effects else _WORST, 8)
    now = noise.rating(worn)
    later = Spans.left_alone(wear, wear.start(wear.curve.last_place(now), 1.0, np.nan), _YEARS).mean()
    improvement = worn - noise.wear(later)
    if improvement.max() <= _SLIGHT:
        return None
    most = improvement.argmax()
    return (
        f"by its law, a road with {name} = {now[most]:.3g} reads {later[most]:.3g} on average after {_YEARS} years "
        "with no works. Its surveys must include works that were not recorded, and cannot tell those from slow wear"
    )
