"""What an engineer would say of a forecast of ratings, and of a plan that games it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pavopt.condition.latest import YOUNG
from pavopt.condition.law import Resurfacing, Sections, in_years
from pavopt.condition.ratings.chances import Paths
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.wear import Effect

_MOSTLY = 0.5  # of the years, taken back by seals


def _is_outside(effect: Effect, value: Any) -> Any:
    margin = 0.05 * (effect.high - effect.low)
    return (value < effect.low - margin) | (value > effect.high + margin)


def of_overlay(ratings: Sequence[Rating], overlay: Resurfacing) -> Iterator[str]:
    effects = [one.wear.effects["thickness"] for one in ratings if "thickness" in one.wear.effects]
    if isinstance(overlay.resets, str) and overlay.millimetres is not None and effects:
        thickness, effect = overlay.millimetres.item(), effects[0]
        if _is_outside(effect, thickness):
            yield (
                f"An overlay {thickness:.3g} mm thick is outside the {effect.low:.3g} to {effect.high:.3g} mm that its "
                "law was fitted to, and is taken as the nearest of those."
            )


def _of_whole_numbers(rating: Rating, readings: Any) -> Iterator[str]:
    """A fitted law knows its raters' step. A typed curve does not, and on a short scale half a step is much."""
    curve, known = rating.wear.curve, np.asarray(readings, dtype=float)
    known = known[~np.isnan(known)]
    edges = [edge for edge in (rating.limit, rating.band and rating.band.poor) if edge is not None and edge % 1 == 0]
    is_short_index = curve.trend < 0 and curve.rating[0] <= 10
    if rating.wear.noise is None and is_short_index and edges and len(known) and not (known % 1).any():
        yield (
            f"The curve of {rating.name} is taken as continuous. If its surveys read only whole numbers, then "
            f"{edges[0]:g} or worse begins at {edges[0] + 0.5:g}: type its limit and bands at the half step."
        )


def of_section(ratings: Sequence[Rating], age: float | None, factors: Mapping[str, float]) -> Iterator[str]:
    if not any(one.limit is not None for one in ratings):
        yield "No rating has a limit, so the surface cannot fail, and its reliability of 100% means nothing."
    if age is None and (unrated := [one.name for one in ratings if one.now is None]) and len(unrated) < len(ratings):
        yield f"With no `now` and no condition.age, these ratings start as new: {', '.join(unrated)}."
    for one in ratings:
        yield from _of_whole_numbers(one, [one.now])
        curve = one.wear.curve
        if one.now is not None and curve.trend * (one.now - curve.rating[0]) < 0:
            yield f"{one.name} = {one.now:g} is better than its curve's start, so it is taken as {curve.rating[0]:g}."
    effects = {name: effect for one in ratings for name, effect in one.wear.effects.items()}
    for name, effect in effects.items():
        if name in factors and _is_outside(effect, factors[name]):
            yield (
                f"condition.factors.{name} = {factors[name]:g} is outside the {effect.low:.3g} to {effect.high:.3g} "
                "that the law was fitted to, and is taken as the nearest of those."
            )
        elif name not in (*factors, "age", "thickness"):
            yield f"condition.factors.{name} is not given, so the road is taken as a usual one in that."


def of_network(ratings: Sequence[Rating], sections: Sections, horizon: int) -> Iterator[str]:
    for one in ratings:
        yield from _of_whole_numbers(one, sections.now[one.name])
        if unrated := np.count_nonzero(np.isnan(sections.now[one.name])):
            ageless = np.count_nonzero(np.isnan(sections.now[one.name]) & np.isnan(sections.age))
            as_new = f" Of those, {ageless:,} have no age either, and start as new." if ageless else ""
            yield f"Sections that have no reading of {one.name}, and are forecast from their age: {unrated:,}.{as_new}"
    for name, effect in {name: effect for one in ratings for name, effect in one.wear.effects.items()}.items():
        values = sections.factors.get(name, np.empty(0))
        if blank := np.count_nonzero(np.isnan(values)):
            yield f"Sections that have no condition.factors.{name}, and are taken as usual in that: {blank:,}."
        if outside := np.count_nonzero(_is_outside(effect, values)):
            yield (
                f"Sections whose {name} is outside the {effect.low:.3g} to {effect.high:.3g} that the law was fitted "
                f"to, and is taken as the nearest of those: {outside:,}."
            )
    if horizon > 1.25 * (longest := min(one.wear.longest or np.inf for one in ratings)):
        yield (
            f"The law was fitted to readings up to {longest:.0f} years apart, and the study runs for {horizon}. The "
            "later years are extrapolated."
        )


def of_reach(paths: Paths, horizon: int) -> Iterator[str]:
    ends, beyond = np.r_[paths.schedule.overlay_years[0], horizon][None], list[tuple[float, float]]()
    for rating, moments in zip(paths.ratings, paths.at(ends), strict=True):
        if (wear := rating.wear).longest:
            fitted = np.where(moments.start.age == 0, wear.fresh.longest if wear.fresh else wear.longest, wear.longest)
            is_beyond = moments.elapsed > 1.25 * fitted
            beyond += zip(moments.elapsed[is_beyond], fitted[is_beyond], strict=True)
    if beyond:
        ahead, longest = max(beyond)
        yield (
            f"The law was fitted to {longest:.0f} years of a surface's wear, and this plan follows one for "
            f"{ahead:.0f}. The later years are extrapolated."
        )


def of_seals(paths: Paths, horizon: int) -> Iterator[str]:
    schedule = paths.schedule
    if not (seals := np.sort(schedule.seal_years[np.isfinite(schedule.seal_years)])).size:
        return
    if not (gains := {one.name: gain for one in paths.ratings if (gain := one.gain(schedule.seal))}):
        yield "maintenance.gains gives no rating anything, so maintenance changes nothing but the cost."
        return
    if (surfaces := schedule.surface_at(seals[None] + 1e-9)).any():
        ages = seals - np.r_[-np.inf, schedule.overlay_years[0]][surfaces[0]]
        if (early := seals[ages < YOUNG]).size:
            yield f"The plan seals an overlay that is under {YOUNG} years old, in {in_years(early)}."
    name = max(gains, key=gains.__getitem__)
    if len(seals) > 2 and len(seals) * gains[name] > _MOSTLY * horizon:
        yield (
            f"{len(seals)} seals take back {len(seals) * gains[name]:.3g} years of {name} in {horizon}. The model "
            "gives each its whole gain, but on a real road repeated seals gain less and less."
        )
    mended = paths._replace(ratings=[one for one in paths.ratings if one.name in gains and one.limit is not None])
    if mended.ratings:
        sound = mended.sound(seals[None], schedule.surface_at(seals[None]))[-1, 0]
        if (late := seals[sound < 0.5]).size:
            yield (
                f"The plan seals a surface that has most likely failed, in {in_years(late)}, and takes the whole gain. "
                "A seal would do less for such a road."
            )
