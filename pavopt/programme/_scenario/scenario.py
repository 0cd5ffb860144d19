"""A scenario's rules as they bear on one forecast. Whatever is wrong with them is named before any is optimised."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt.condition.network import SOUND, Measure
from pavopt.programme._config import Rules, Target
from pavopt.programme._forecast.forecast import Forecast
from pavopt.programme._scenario.previous import Previous, read_previous
from pavopt.study.programme_file import Level
from pavopt.study.treatments import rating_in
from pavopt.study.values import Kind, Mistake

_SHARE = Kind(high=1, fraction=True, random=False, chosen=False)


class Aim(NamedTuple):
    """A target, or the `reliability` to hold, in figures."""

    kind: str  # "target" or "reliability"
    key: str
    measure: Measure
    where: str | None
    side: str
    shares: Array  # by section: its part of the weight that the target is for
    levels: dict[int, float]  # by the programme's year

    @property
    def sign(self) -> int:
        return -1 if self.side == "least" else 1


class Scenario(NamedTuple):
    forecast: Forecast
    rules: Rules
    measure: Measure
    shares: Array  # by section: its part of the whole weight
    aims: list[Aim]
    limited: Array  # (sections, limits): whether each counts it
    previous: Previous | None


def _level(level: Level, measure: Measure, today: float, forecast: Forecast) -> float:
    if not measure.rating:
        number = _SHARE.number(level.written, "us")
        return float(np.clip(today + level.from_today * number, 0, 1)) if level.from_today else number
    scale = forecast.reading.scales[measure.rating]
    number = rating_in(level.written, scale.unit)
    if not level.from_today and scale.is_off_the_scale(np.array(number)):
        raise Mistake(scale.off_the_scale(number).removeprefix(scale.key))
    return today + level.from_today * number if level.from_today else number


def _aim(target: Target, forecast: Forecast, weights: Array) -> Aim:
    measure, prospects = forecast.measure(target.measure, f"{target.key}.measure"), forecast.prospects
    weights = weights * forecast.reading.test(target.where, f"{target.key}.where")[forecast.projects.position]
    if not weights.any():
        raise InputError(f"{target.key}.where = {brief(target.where)} holds for no valid section that has any weight.")
    if max(target.levels) >= prospects.horizon:
        last = forecast.reading.basis.first_year + prospects.horizon - 1
        raise InputError(f"{target.key}.years goes past {last}, the last of the study's years.")
    shares = weights / weights.sum()
    today = float(shares @ prospects.at(measure, np.zeros_like(forecast.sections), forecast.sections))
    try:
        levels = {year: _level(level, measure, today, forecast) for year, level in target.levels.items()}
    except Mistake as mistake:
        raise InputError(f"{target.key}.{target.side}{mistake}") from None
    aim = Aim("target", target.key, measure, target.where, target.side, shares, levels)
    if aim.sign == measure.sense:
        better, other = ("more", "least") if measure.sense > 0 else ("less", "most")
        forecast.reading.config.notes.append(
            f"{target.key} holds {measure.name} to at {target.side} some figure, though {better} is better. That "
            f"keeps the roads from improving: was `{other}` meant?"
        )
    return aim


def scenario_of(forecast: Forecast, rules: Rules) -> Scenario:
    reading, position = forecast.reading, forecast.projects.position
    weights = reading.weights[rules.weight][position]
    if not weights.any():
        raise InputError("programme.weight is 0 for every section.")
    shares = weights / weights.sum()
    aims = [_aim(target, forecast, weights) for target in rules.targets]
    if rules.reliability:
        sound = forecast.measure(SOUND.name, "programme.reliability's measure")
        levels = dict(enumerate(rules.reliability))
        aims.insert(0, Aim("reliability", "programme.reliability", sound, None, "least", shares, levels))
    if rules.measure is None and rules.seeks_least_cost and SOUND not in forecast.measures:
        measure = aims[0].measure
    else:
        measure = forecast.measure(rules.measure or SOUND.name, "programme.measure")
    limited = [reading.test(limit.where, "programme.limits.where")[position] for limit in rules.limits]
    previous = read_previous(forecast, rules) if rules.previous else None
    return Scenario(forecast, rules, measure, shares, aims, np.reshape(limited, (-1, len(shares))).T > 0, previous)
