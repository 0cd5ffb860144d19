"""Each rating's name, unit and scale, as the user gave them or as the surveys show."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.numbers import key_of
from pavopt.condition.ratings.fitting.fit import Scale
from pavopt.condition.ratings.rating import INDEX_TOPS
from pavopt.surveys.jumps import recorded_surfaces
from pavopt.surveys.surveys import Series, Surveys, trend_of

Ends = tuple[float | None, float | None]  # the best and the worst; None for an open end


def _ends(name: str, given: str | Sequence[float | None]) -> Ends:
    try:
        parts = [part.strip() or None for part in given.split(":")] if isinstance(given, str) else given
        best, worst = (None if part is None or math.isinf(float(part)) else float(part) for part in parts)
    except (TypeError, ValueError):
        best = worst = None
    if best == worst or any(end != end for end in (best, worst)):
        raise InputError(f"--scale {name}={given} must be BEST:WORST, such as 100:0, or 0: where it has no worst.")
    return best, worst


def given_ends(scales: Mapping[str, str | Sequence[float | None]] | None, ratings: Sequence[str]) -> dict[str, Ends]:
    names = {key_of(name): name for name in ratings}
    for name in scales or {}:
        if key_of(name) not in names:
            raise InputError(f"--scale {name}=...: {brief(name)} is not a --rating. {suggest(name, ratings)}")
    return {names[key_of(name)]: _ends(name, given) for name, given in (scales or {}).items()}


def _trend(surveys: Surveys, name: str) -> int:
    series = Series.of(surveys, name, recorded_surfaces(surveys))
    return trend_of(series, (surveys.surveyed - surveys.built)[series.position])


def _read_off(surveys: Surveys, name: str) -> Scale:
    low, high = np.nanmin(surveys.numbers[name]), np.nanmax(surveys.numbers[name])
    if not (trend := _trend(surveys, name)):
        raise InputError(
            f"{surveys.name} does not show whether {name} rises or falls with wear. That takes two surveys of the same "
            f"sections. If it has them, say which with --scale {name}=BEST:WORST."
        )
    floor = 0.0 if low >= 0 else -math.inf
    top = next((top for top in INDEX_TOPS if 0.8 * top <= high <= top), math.inf)
    is_percent = high <= 100 and (
        surveys.units.get(name) == "%" or ("crack" in name.lower() and name not in surveys.units)
    )
    scale = Scale(floor, 100 if is_percent else math.inf) if trend > 0 else Scale(top, floor)
    shown = ":".join(f"{end:g}" if math.isfinite(end) else "" for end in scale)
    surveys.warnings.append(
        f"With no --scale, {name} is read from the data as one that {'rises' if trend > 0 else 'falls'} with wear"
        + (f", as --scale {name}={shown} would say." if shown != ":" else ".")
    )
    return scale


def check_on_scale(surveys: Surveys, name: str, low: float, high: float, remedy: str) -> None:
    """A 0 that the scale does not have is a code for missing."""
    values = surveys.numbers[name]
    if low > 0 and (is_zero := values == 0).any():
        values[is_zero] = np.nan
        surveys.warnings.append(f"In {name}, 0 is off the scale, and is left out: {surveys.named(is_zero, 10)}.")
    is_off = (values < low - 1e-9) | (values > high + 1e-9)
    surveys.refuse(is_off, f"{name} = {values[is_off.argmax()]:g} is off its scale, {low:.4g} to {high:.4g}. {remedy}")
    values[is_off] = np.nan


def scale_of(surveys: Surveys, name: str, ends: Ends | None) -> Scale:
    if np.isnan(values := surveys.numbers[name]).all():
        raise InputError(f"{surveys.name} has no reading of {name}.")
    if ends is None:
        return _read_off(surveys, name)
    best, worst = ends
    middle = float(np.nanmean(values))  # an open end lies on the readings' side
    best = math.copysign(math.inf, middle - (worst or 0)) if best is None else best
    scale = Scale(best, math.copysign(math.inf, middle - best) if worst is None else worst)
    check_on_scale(surveys, name, min(scale), max(scale), "Mend it, or the --scale, or declare it with --missing")
    if _trend(surveys, name) == -scale.trend:
        raise InputError(
            f"By its --scale, {name} improves with time in {surveys.name}, and a curve may only worsen. Check that the "
            "best rating comes first. If it does, these surveys differ more than the roads wore between them."
        )
    return scale
