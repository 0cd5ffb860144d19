"""What an engineer would say of a forecast of ratings, and of a plan that games it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.condition.advice import Advice, in_years, inherited
from pavopt.condition.latest import YOUNG, rated_before
from pavopt.condition.ratings.one_road import OneRoad
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.wear import Effect
from pavopt.condition.sections import Sections
from pavopt.condition.treatments import Action, Schedule

if TYPE_CHECKING:
    from pavopt.condition.ratings.law import Ratings

_MOSTLY = 0.5  # of the years, taken back by seals


def _is_outside(effect: Effect, value: Any) -> Any:
    margin = 0.05 * (effect.high - effect.low)
    return (value < effect.low - margin) | (value > effect.high + margin)


def _of_thickness(ratings: Sequence[Rating], overlay: Action) -> Iterator[str]:
    effects = [one.wear.effects["thickness"] for one in ratings if "thickness" in one.wear.effects]
    if (
        any(one.effects([overlay]).has_thickness[0] for one in ratings)
        and effects
        and _is_outside(effects[0], overlay.millimetres)
    ):
        yield (
            f"An overlay {overlay.millimetres:.3g} mm thick is outside the {effects[0].low:.3g} to "
            f"{effects[0].high:.3g} mm that its law was fitted to, and is taken as the nearest of those."
        )


def _of_tables(ratings: Sequence[Rating], treatment: Action) -> Iterator[str]:
    """An optimiser would let a road run down to earn such an effect."""
    for rating in ratings:
        trend = rating.wear.curve.trend
        for key, worse_is in (("resets", trend), ("pace", 1)):
            tables = getattr(treatment, key)
            table = tables.get(rating.name) if isinstance(tables, Mapping) else None
            if table and (trend * worse_is * np.diff(table.value) < 0).any():
                yield (
                    f"overlay.{key}.{rating.name} does more for a worse road than for a better one, so a plan may gain "
                    "by neglect. Check that its values are in the order of its `before`."
                )


def _of_covered_roads(road: OneRoad, treatment: Action) -> Iterator[str]:
    """`road` is just before each work of that one fitted kind."""
    for number, rating in enumerate(road.ratings):
        renewal = rating.effects([treatment]).renewals.get(0)
        if not (renewal and renewal.covered):
            continue
        integral, worst = road.together.integral(number), renewal.covered.value[-1]
        is_unknown = (integral.stretches.origin[road.moments] == 0) & (road.years[0] <= integral.roads.unknown_until)
        if is_unknown.any():
            yield (
                f"With no `now` and no condition.age, the old road's {rating.name} is taken to be like that under the "
                f"{treatment.kind} works that were fitted: a median of {float(renewal.covered.at(0)):.3g}."
            )
        medians = integral.quantiles(road.moments, road.rows, np.zeros(1))[:, 0]
        if (beyond := road.years[0][rating.wear.curve.trend * (medians - worst) > 0]).size:
            yield (
                f"In {in_years(beyond)}, {rating.name} is likely worse than {worst:.3g}, and hardly any "
                f"{treatment.kind} works that were fitted covered such a road. What they do for it is extrapolated."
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


def _of_section(ratings: Sequence[Rating], age: float | None, factors: Mapping[str, float]) -> Iterator[str]:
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


def _of_network(ratings: Sequence[Rating], sections: Sections) -> Iterator[str]:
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


def _of_horizon(ratings: Sequence[Rating], horizon: int) -> Iterator[str]:
    if horizon > 1.25 * (longest := min(one.wear.longest or np.inf for one in ratings)):
        yield (
            f"The law was fitted to readings up to {longest:.0f} years apart, and the study runs for {horizon}. The "
            "later years are extrapolated."
        )


def _of_reach(road: OneRoad) -> Iterator[str]:
    """`road` is at the horizon."""
    beyond: list[tuple[float, float]] = []
    for number, rating in enumerate(road.ratings):
        wear, integral = rating.wear, road.together.integral(number)
        if not wear.longest:
            continue
        stretches, first = integral.stretches, integral.roads.start
        is_first = stretches.origin == 0
        elapsed = stretches.span_years[stretches.span] + is_first * first.head_start
        is_from_new = ~is_first | (first.age == 0)
        fitted = np.where(is_from_new, wear.fresh.longest if wear.fresh else wear.longest, float(wear.longest))
        for treatment, renewal in integral.effects.renewals.items():
            if renewal.longest:
                fitted[stretches.origins.treatment[stretches.origin] == treatment] = renewal.longest
        is_beyond = elapsed > 1.25 * fitted
        beyond += zip(elapsed[is_beyond], fitted[is_beyond], strict=True)
    if beyond:
        ahead, longest = max(beyond)
        yield (
            f"The law was fitted to {longest:.0f} years of a surface's wear, and this plan follows one for "
            f"{ahead:.0f}. The later years are extrapolated."
        )


def _of_seals(road: OneRoad, seal: Action, horizon: int) -> Iterator[str]:
    """`road` is at each of the seals."""
    schedule, seals = road.schedule, road.years[0]
    effects = {rating.name: rating.effects([seal]) for rating in road.ratings}
    gains = {name: own.gains[0] for name, own in effects.items() if own.gains}
    if not gains and not any(own.renewals for own in effects.values()):
        yield "maintenance.gains gives no rating anything, so maintenance changes nothing but the cost."
        return
    overlays = np.r_[-np.inf, schedule.years[schedule.is_overlay]]
    surface = np.searchsorted(overlays, seals, "right") - 1
    if (early := seals[seals - overlays[surface] < YOUNG]).size:
        yield f"The plan seals an overlay that is under {YOUNG} years old, in {in_years(early)}."

    name = max(gains, key=lambda name: max(gains[name].years.value), default="")
    taken_back = len(seals) * max(gains[name].years.value) if gains else 0
    if seal.repeat == 1 and len(seals) > 2 and taken_back > _MOSTLY * horizon:
        yield (
            f"{len(seals)} seals take back up to {taken_back:.3g} years of {name} in {horizon}. The model gives each "
            "its whole gain, but on a real road repeated seals gain less and less: set maintenance.repeat."
        )

    is_fitted = any(own.renewals for own in effects.values())
    if is_fitted and seal.repeat == 1 and np.bincount(surface).max() > 1:
        yield (
            f"The plan lays {np.bincount(surface).max()} seals on one surface, and each does what a fitted {seal.kind} "
            "did. Few of those lay on other seals, and repeated seals gain less and less: set maintenance.repeat."
        )

    forgetful = [name for name, gain in gains.items() if not gain.years.varies]
    is_mended = [road.ratings[rating.number].name in forgetful for rating in road.limited]
    if any(is_mended) and (late := seals[road.sound()[:-1][is_mended, 0].min(axis=0) < 0.5]).size:
        yield (
            f"The plan seals a surface that has most likely failed, in {in_years(late)}, and takes the whole gain. "
            "A seal would do less for such a road: give maintenance.gains as a table by the rating before."
        )


class RatingsAdvice(Advice):
    def __init__(self, law: "Ratings") -> None:
        self.law, self.ratings = law, law._ratings

    def assumption(self) -> str:
        typed = [one.name for one in self.ratings if one.wear.noise is None]
        words = "The surface has failed while any rating is at its limit or past it. Each rating follows its curve at "
        words += "a lognormal pace, which works that reset it draw afresh."
        if typed:
            words += (
                f" For {', '.join(typed)}, the curve and its scatter are typed: they are assumptions, not evidence."
            )
        if len(typed) < len(self.ratings):
            words += " A fitted rating is what a survey would read, with the raters' noise, on roads like those fitted."
            words += " Fitted works were not assigned by lot, so their effects also reflect where engineers chose them."
        return words

    def seal_assumption(self, seal: Action) -> str:
        gains = []
        for rating in self.ratings:
            for gain in rating.effects([seal]).gains.values():
                gains.append(f"{rating.name} by {'up to ' * gain.years.varies}{max(gain.years.value):.3g}")
        fitted = [rating.name for rating in self.ratings if rating.effects([seal]).renewals]
        words = []
        if gains or not fitted:
            words.append(
                f"Each seal moves a rating back along its curve, in years: {', '.join(gains) or 'none of them'}."
            )
        if fitted:
            words.append(f"A seal does to {', '.join(fitted)} what a fitted {seal.kind} did on such a road.")
        if seal.repeat < 1:
            words.append(f"Each later seal on one surface gains {seal.repeat:.0%} of the last.")
        return " ".join(words)

    def failed_already(self) -> str | None:
        failed = (f"condition.ratings.{one.name}.now = {one.now:g}" for one in self.ratings if one.has_failed)
        return next(failed, None)

    def of_fit(self) -> Iterator[str]:
        return map(inherited, self.law.warnings_of_fit)

    def of_treatment(self, treatment: Action) -> Iterator[str]:
        yield from _of_thickness(self.ratings, treatment)
        yield from _of_tables(self.ratings, treatment)

    def of_plan(self, schedule: Schedule, horizon: int) -> Iterator[str]:
        law = self.law
        if law._is_relaid:
            yield rated_before(law.age or 0, law.years_since_rating)
        yield from _of_section(self.ratings, law.age, law._factors)
        yield from _of_reach(law._at(schedule, np.array([[horizon]])))
        for number, treatment in enumerate(schedule.treatments):
            years = schedule.years[(schedule.treatment == number) & (schedule.years < horizon)]
            if treatment.kind and len(years):
                yield from _of_covered_roads(law._at(schedule, years[None]), treatment)
        seals = [schedule.treatments[number] for number in schedule.treatment[schedule.is_seal]]
        for seal in dict.fromkeys(seals):
            years = schedule.years[schedule.is_seal][[one is seal for one in seals]]
            yield from _of_seals(law._at(schedule, years[None]), seal, horizon)

    def of_network(self, sections: Sections) -> Iterator[str]:
        return _of_network(self.ratings, sections)

    def of_horizon(self, horizon: int) -> Iterator[str]:
        return _of_horizon(self.ratings, horizon)

    def loss_at_half_thickness(self, overlay: Action) -> float:
        powers = [one.wear.powers_from_new.get("thickness", 0) for one in self.ratings if overlay.kind]
        return max([0.0, *(1 - 2**power for power in powers)])
