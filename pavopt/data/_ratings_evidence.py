"""What a fit of ratings rests on, and reasons not to take it at its word."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pavopt._core.statistics import generator
from pavopt.condition.ratings.fitting import backtest
from pavopt.condition.ratings.fitting.backtest import Answers, Trial
from pavopt.condition.ratings.fitting.fit import Scale
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.fitting.shared import survey_effects
from pavopt.condition.ratings.fitting.treatments import PARTIAL
from pavopt.condition.ratings.healing import healing
from pavopt.condition.ratings.kinds import FEWEST_WORKS
from pavopt.condition.ratings.wear import Wear

Tests = Sequence[tuple[Trial, Answers]]
_TOO_MANY = 0.17  # of readings beyond p10 or p90
_SHORT = 5  # years of history
_SLOW = 100  # years to go half way from the best rating to the worst that was seen
_BLURRED = 0.14  # of the ratings' range: the noise at which works must take back half of it to be seen
_PATHS, _POINTS = 80, 500  # on the page


def _backtest(tests: Tests) -> dict[str, Any]:
    answers = backtest.joined([found for _, found in tests])
    resurfaced, rated = (np.concatenate([getattr(trial, key) for trial, _ in tests]) for key in ("resurfaced", "rated"))
    hidden = {"share": resurfaced.mean()}
    if 0 < resurfaced.sum() < len(resurfaced):
        hidden |= {"rated": rated[resurfaced].mean(), "others": rated[~resurfaced].mean()}
    shown = generator(0, 8).permutation(len(answers.outcome))[:_POINTS]
    points = np.column_stack([answers.quantiles[shown], answers.outcome[shown]]).round(4)
    modes = " and ".join(dict.fromkeys(trial.mode for trial, _ in tests))
    return backtest.scores(answers) | {"left_out": modes, "resurfaced": hidden, "points": points}


def _of_backtest(name: str, test: Mapping[str, Any]) -> Iterator[str]:
    where = f"On {test['left_out']} left out"
    if test["loss"] > test["walk"]:
        yield (
            f"{where}, the law of {name} loses to a random walk: its loss is {test['loss']:.3g}, against "
            f"{test['walk']:.3g}. Trust its forecasts no more than a straight line."
        )
    for key, side in (("above_p90", "above p90"), ("below_p10", "below p10")):
        if test[key] > _TOO_MANY:
            yield f"{where}, the intervals of {name} do not hold: {test[key]:.0%} of readings fell {side}, and not 10%."
    seen, forecast = test["change"], test["forecast_change"]
    if abs(forecast - seen) > 0.5 * max(abs(seen), test["walk"]):
        yield f"{where}, {name} changed by {seen:+.3g} on average, where the law forecast {forecast:+.3g}."


def _of_curves(name: str, wears: Mapping[str, Wear]) -> Iterator[str]:
    for family, wear in wears.items():
        assert wear.noise
        if (years := wear.curve.last_place((wear.noise.best + wear.noise.worst) / 2)) > _SLOW:
            whose = f" in {family}" if len(wears) > 1 else ""
            yield (
                f"The typical road{whose} shows hardly any wear in {name}: its curve takes {years:,.0f} years to go "
                "half way. The forecast is mostly scatter. If small repairs keep these roads so, it counts on them."
            )


def _of_healing(name: str, wears: Mapping[str, Wear]) -> Iterator[str]:
    for family, wear in wears.items():
        if cause := healing(name, wear):
            whose = f" for {family}" if len(wears) > 1 else ""
            yield (
                f"Roads heal in the law of {name}{whose}: {cause}. So its forecasts count on such works, and no study "
                "or programme will take it. Give the works' dates with --works."
            )


def _of_new_surfaces(name: str, wears: Mapping[str, Wear]) -> Iterator[str]:
    """Whether the only young surfaces were those of works that the old road shows through."""
    for wear in wears.values():
        seen = [kind for kind in wear.kinds.values() if kind.works >= FEWEST_WORKS]
        if seen and all(kind.memory and kind.memory.carried > PARTIAL for kind in seen):
            yield (
                f"No new surface was seen young, so {name} = {float(wear.curve.at(0)):.3g} for one is an estimate from "
                "older roads. For a reconstruction, type overlay.resets."
            )
            return


def _of_noise(name: str, wears: Mapping[str, Wear], readings: Readings) -> Iterator[str]:
    blurs = []
    for wear in wears.values():
        assert wear.noise
        noise = np.mean(wear.noise.at((wear.noise.best + wear.noise.worst) / 2))
        blurs.append(noise / abs(wear.noise.worst - wear.noise.best) if noise > wear.step else 0)  # not mere rounding
    if np.median(blurs) > _BLURRED and np.isnan(readings.laid).mean() > 0.5:
        yield (
            f"Readings of {name} scatter so widely that most works cannot be told from noise. The law then includes "
            "them, so its forecast with no works is too hopeful. Give the dates of works, with --works or in `built`."
        )


def of_rating(
    name: str, scale: Scale, readings: Readings, wears: Mapping[str, Wear], tests: Tests, doubts: list[str]
) -> dict[str, Any]:
    """The result's table for it. What must travel with the law is added to `doubts`."""
    test = _backtest(tests) if tests else dict.fromkeys(("loss", "walk", "above_p90", "below_p10"))
    doubts += _of_backtest(name, test) if tests else [f"There are too few sections to test the law of {name}."]
    first, last = np.floor(np.quantile(readings.year, [0.005, 0.995])).astype(int).tolist()
    if last - first < _SHORT:
        doubts.append(
            f"The surveys of {name} run only from {first} to {last}. A few years may all be hard or mild, and no test "
            f"on them can show that, so a forecast for more years than that is less sure than its band says."
        )
    doubts += [*_of_curves(name, wears), *_of_healing(name, wears), *_of_new_surfaces(name, wears)]
    doubts += _of_noise(name, wears, readings)
    shifts = survey_effects(readings, scale.trend, scale.best).shifts
    return {
        "direction": "rises" if scale.trend > 0 else "falls",
        "scale": list(scale),
        "readings": len(readings.year),
        "surfaces": int(readings.is_first.sum()),
        "years": [first, last],
        "shifts": {str(year): scale.trend * shift for year, shift in shifts.items()},
        "backtest": test,
    }


def of_factors(name: str, wears: Mapping[str, Wear], factors: Sequence[str]) -> Iterator[str]:
    for factor in factors:
        if not any(factor in wear.effects for wear in wears.values()):
            yield f"{factor} hardly varies, or is mostly blank, so it has no effect on {name}."


def with_group_spread(wears: Mapping[str, Wear], tests: Tests) -> dict[str, Wear]:
    """With how far whole groups strayed; and with a scatter that is wide enough for groups that the fit never saw."""
    by_group = [found for trial, found in tests if trial.mode == "groups"]
    if not by_group:
        return dict(wears)
    answers = backtest.joined(by_group)
    spread, widening = backtest.between_groups(answers), backtest.widening(answers)
    return {
        family: backtest.widened(
            dataclasses.replace(wear, shared=dataclasses.replace(wear.shared, group=spread)), widening
        )
        for family, wear in wears.items()
    }


def paths(wear: Wear, readings: Readings) -> list[Any]:
    """Some surfaces' readings against their age; or where that is not known, slid to where they best meet the curve."""
    starts = np.flatnonzero(readings.is_first)
    ends = np.r_[starts[1:], len(readings.year)]
    is_dated, shown = "age" in wear.effects, []
    can_show = (ends - starts > 1) & ~(is_dated & np.isnan(readings.laid[starts]))
    for i in generator(0, 9).permutation(np.flatnonzero(can_show))[:_PATHS]:
        year, value, laid = (column[starts[i] : ends[i]] for column in (readings.year, readings.value, readings.laid))
        origin = laid[0] if is_dated else np.mean(year - wear.curve.last_place(value))
        shown.append(np.column_stack([year - origin, value]).round(3))
    return shown
