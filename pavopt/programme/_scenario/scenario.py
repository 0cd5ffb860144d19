"""A scenario's rules as they bear on one forecast. Whatever is wrong with them is named before any is optimised."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt.condition.network import SOUND, Measure
from pavopt.programme._forecast.forecast import Forecast
from pavopt.programme._scenario.previous import Previous, read_previous
from pavopt.programme._scenario.purses import Purses
from pavopt.programme._settings import Rules, Target
from pavopt.study.programme_file import Level
from pavopt.study.treatments import rating_in
from pavopt.study.values import Kind, Mistake

_SHARE = Kind(high=1, fraction=True, random=False, chosen=False)


class Parts(NamedTuple):
    """The sections that a rule is for: all together, or in groups that each have the rule to themselves."""

    of: Array  # by section: its group, from 0; or −1 if the rule is not for it
    names: Sequence[str | None]  # by group, such as "Ward 3"; None where there is only the one


class Aim(NamedTuple):
    """A target, or the `reliability` to hold, in figures."""

    kind: str  # "target" or "reliability"
    key: str
    measure: Measure
    where: str | None
    side: str
    parts: Parts
    shares: Array  # by section: its part of its own group's weight
    years: list[int]  # of the programme
    levels: Array  # (groups, years)

    @property
    def sign(self) -> int:
        return -1 if self.side == "least" else 1


class Scenario(NamedTuple):
    forecast: Forecast
    rules: Rules
    measure: Measure
    shares: Array  # by section: its part of the whole weight
    aims: list[Aim]
    limited: list[Parts]  # by limit
    purses: Purses | None
    previous: Previous | None

    @property
    def aim_years(self) -> int:
        """How many years the measure's mean is over.

        With no limit on money, counting those after the programme would make works wait for its last year.
        """
        return self.rules.basis.years if self.rules.is_unlimited else self.forecast.prospects.horizon


def _parts(forecast: Forecast, key: str, is_member: Array, by: str | None) -> Parts:
    """`is_member` is by section. A group that has no member has no rule."""
    if by is None:
        return Parts(np.where(is_member, 0, -1), [None])
    groups = forecast.reading.groups_by(by, f"{key}.by")
    group = groups.of[forecast.projects.position]
    if (is_blank := is_member & (group < 0)).any():
        named = row_list(list(forecast.ids[is_blank]), 5, "section")
        forecast.reading.config.doubts.append(f"{groups.header} is blank for {named}, so {key} does not count them.")
    present = np.unique(group[is_member & ~is_blank])
    if not len(present):
        raise InputError(f"{key} is for no valid section that has a value of {groups.header}.")
    names = [f"{groups.header} {groups.names[number]}" for number in present]
    return Parts(np.where(is_member & ~is_blank, np.searchsorted(present, group), -1), names)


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
    parts = _parts(forecast, target.key, weights > 0, target.by)
    totals = np.bincount(parts.of + 1, weights)
    shares = np.where(parts.of < 0, 0, weights / np.where(totals > 0, totals, 1)[parts.of + 1])
    of_sections = prospects.at(measure, np.zeros_like(forecast.sections), forecast.sections)
    todays = np.bincount(parts.of + 1, shares * of_sections)[1:].tolist()
    try:
        levels = [[_level(level, measure, today, forecast) for level in target.levels.values()] for today in todays]
    except Mistake as mistake:
        raise InputError(f"{target.key}.{target.side}{mistake}") from None
    years = list(target.levels)
    aim = Aim("target", target.key, measure, target.where, target.side, parts, shares, years, np.array(levels))
    if aim.sign == measure.sense:
        better, other = ("more", "least") if measure.sense > 0 else ("less", "most")
        forecast.reading.config.doubts.append(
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
        everywhere = _parts(forecast, "", np.ones(len(shares), bool), None)
        terms = everywhere, shares, list(range(rules.basis.years)), np.array([rules.reliability])
        aims.insert(0, Aim("reliability", "programme.reliability", sound, None, "least", *terms))
    if rules.measure is None and rules.seeks_least_cost and SOUND not in forecast.measures:
        measure = aims[0].measure
    else:
        measure = forecast.measure(rules.measure or SOUND.name, "programme.measure")
    limited = [
        _parts(forecast, "programme.limits", reading.test(limit.where, "programme.limits.where")[position], limit.by)
        for limit in rules.limits
    ]
    purses = Purses(forecast, rules) if rules.funds else None
    previous = read_previous(forecast, rules) if rules.previous else None
    return Scenario(forecast, rules, measure, shares, aims, limited, purses, previous)
