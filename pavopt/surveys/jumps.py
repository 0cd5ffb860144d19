"""Works that nobody recorded, found from a rating that jumps up and stays there."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import plural
from pavopt.surveys.surveys import Series, Surveys

_NOISES = 3.5  # standard deviations of a step between surveys
_OF_THE_RANGE = 0.1
_OF_THE_WEAR = 0.3  # so that a fall in IRI from 300 to 270 in/mi is no resurfacing


def recorded_surfaces(surveys: Surveys) -> Array:
    """A number for each row's surface. Where there is no date of building, a change of kind marks a new one."""
    built = np.nan_to_num(surveys.built)
    is_new = (np.diff(surveys.section.codes) != 0) | (np.diff(built) != 0)
    if "kind" in surveys.labels:
        is_new |= (np.diff(surveys.labels["kind"].codes) != 0) & (built[1:] == 0)
    return np.cumsum(np.r_[0, is_new])


def jumps(series: Series, trend: int, ends: tuple[float, float] | None = None) -> Array:
    """Whether each reading is the first after such works. One stray reading, good or bad, makes no jump.

    `ends` are the rating's usual best and worst, if the series is not to say.
    """
    wear = trend * series.value
    best, worst = trend * np.array(ends) if ends else np.quantile(wear, [0.02, 0.98])
    wear = wear - best
    last, gap = series.before(wear), series.year - series.before(series.year)
    is_worn = last > 0.1 * (worst - best)
    if not is_worn.any():
        return np.zeros(len(wear), bool)
    quartiles = np.quantile((wear - last)[is_worn], [0.25, 0.5, 0.75])
    noise = np.diff(quartiles).min() / 0.674  # works stretch one side, and fast wear the other
    least = max(_NOISES * noise - max(quartiles[1], 0), _OF_THE_RANGE * (worst - best), 1.5 * series.resolution)

    # Each side's level is borne out by the reading beyond it, allowing for fast wear in between.
    fast = 2 * max(np.quantile(((wear - last) / np.maximum(gap, 0.5))[is_worn], 0.75), 0)
    level_before = series.before(np.fmin(wear, last + fast * gap + least / 2))
    level_after = np.fmax(wear, series.after(wear - fast * gap) - least / 2)
    return np.asarray(level_before - level_after >= np.maximum(least, _OF_THE_WEAR * level_before))


def warn_of_works(surveys: Surveys, positions: Array, advice: str) -> None:
    if len(positions):
        surveys.warnings.append(
            f"A rating jumps back {len(positions):,} {plural('time', len(positions))} with no works recorded: "
            f"{surveys.named(positions, 10)}. Each is taken as works, and starts a new surface. {advice}"
        )
