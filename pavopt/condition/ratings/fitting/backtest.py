"""Forecasts of readings that a fit never saw, beside those of a random walk with drift."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt.condition.ratings.fitting.fit import Scale, can_fit, fit_wear
from pavopt.condition.ratings.fitting.quantiles import LEVELS, pinball
from pavopt.condition.ratings.fitting.readings import Pairs, Readings
from pavopt.condition.ratings.fitting.record import start_of
from pavopt.condition.ratings.fitting.shared import survey_effects
from pavopt.condition.ratings.spans import QUANTILES, Spans
from pavopt.condition.ratings.wear import Wear, rounded

_FOLDS = 3
_FEWEST = 20  # readings in a survey, or in a test
_SEEN = 0.6  # of the survey years, which a test on later years may learn from
_WIDENINGS = np.linspace(0, 0.3, 7)  # of log_std, in quadrature
_BY_PACE = 3.0  # years ahead; by then a road's pace counts for more than the raters' noise


class Trial(NamedTuple):
    """What is fitted, and what is then asked."""

    mode: str  # what is left out: "later years", "groups" or "sections"
    seen: Readings
    unseen: Readings
    as_read: Array  # those readings, with their surveys' shifts still in them
    asked: Pairs
    resurfaced: Array  # for each surface that was forecast: whether works hid it before the history's end
    rated: Array  # and its rating at the start


class Answers(NamedTuple):
    """For each reading that was asked about."""

    outcome: Array
    start: Array
    years: Array
    group: Array
    mean: Array
    quantiles: Array  # (readings, levels)
    walk: Array  # the same
    half_step: Array
    is_worse: Array  # (readings, widenings): whether it is beyond the quantile on the worse side, with each of those


def _fates(readings: Readings, origins: Array) -> tuple[Array, Array]:
    last = np.flatnonzero(np.diff(readings.section, append=-1))
    final = np.repeat(readings.surface[last], np.diff(last, prepend=-1))
    return final[origins] > readings.surface[origins], readings.value[origins]


def _on_later_years(readings: Readings, scale: Scale) -> Trial | None:
    years, counts = np.unique(np.floor(readings.year), return_counts=True)
    if len(years := years[counts >= _FEWEST]) < 3:
        return None
    is_seen = readings.year < years[max(int(np.ceil(_SEEN * len(years))), 2) - 1] + 1
    is_origin = is_seen & ~(np.roll(is_seen, -1) & (np.diff(readings.section, append=-1) == 0))
    pairs, seen = Pairs.of(readings), readings.take(np.flatnonzero(is_seen))
    if len((asked := pairs.take(is_origin[pairs.early])).years) < _FEWEST or not can_fit(seen):
        return None
    steadied = survey_effects(seen, scale.trend, scale.best).steadied
    value, clock = readings.value.copy(), readings.year.copy()
    value[is_seen], clock[is_seen] = steadied.value, steadied.clock  # as a forecast made then would have had them
    unseen = readings._replace(value=value, clock=clock)
    return Trial("later years", seen, unseen, readings.value, asked, *_fates(readings, np.flatnonzero(is_origin)))


def _on_others(readings: Readings, mode: str) -> Iterator[Trial]:
    _, group, sizes = np.unique(
        readings.group if mode == "groups" else readings.section, return_inverse=True, return_counts=True
    )
    fold = (np.argsort(np.argsort(-sizes, kind="stable")) % _FOLDS)[group]
    for number in np.unique(fold):
        seen, unseen = (readings.take(np.flatnonzero(side)) for side in (fold != number, fold == number))
        if can_fit(seen) and len((asked := Pairs.of(unseen)).years):
            yield Trial(mode, seen, unseen, unseen.value, asked, *_fates(unseen, np.flatnonzero(unseen.is_first)))


def trials(readings: Readings, scale: Scale, most_pairs: int, *, by_group: bool) -> list[Trial]:
    """On groups if there are some, or else on later years; and failing those, on other sections."""
    readings = readings.thinned(2 * most_pairs, generator(0, 6))
    if by_group and (found := list(_on_others(readings, "groups"))):
        return found
    later = _on_later_years(readings, scale)
    return [later] if later else list(_on_others(readings, "sections"))


def _walk(seen: Readings, start: Array, years: Array) -> Array:
    pairs = Pairs.of(seen)
    change = seen.value[pairs.late] - seen.value[pairs.early]
    drift = change.sum() / pairs.years.sum()
    spread = np.quantile((change - drift * pairs.years) / np.sqrt(pairs.years), LEVELS)
    return (start + drift * years)[:, None] + np.sqrt(years)[:, None] * spread


def widened(wear: Wear, by: float) -> Wear:
    return dataclasses.replace(wear, log_std=float(np.hypot(wear.log_std, by)))


def _beyond_when_widened(wear: Wear, unseen: Readings, asked: Pairs) -> Array:
    start, is_worse = start_of(wear, unseen, asked.early), []
    for by in _WIDENINGS:
        wider = start._replace(log_std=start.log_std * widened(wear, by).log_std / wear.log_std)
        edge = rounded(Spans.left_alone(wear, wider, asked.years).quantiles(QUANTILES[-1:])[:, 0], wear.step)
        is_worse.append(wear.curve.trend * (unseen.value[asked.late] - edge) > wear.step / 2)
    return np.column_stack(is_worse)


def answers(trial: Trial, scale: Scale, most_pairs: int) -> Answers:
    wear, unseen = fit_wear(trial.seen, scale, most_pairs // 2), trial.unseen
    asked = trial.asked.thinned(most_pairs, generator(0, 7))
    spans = Spans.left_alone(wear, start_of(wear, unseen, asked.early), asked.years)
    mean, quantiles = spans.mean(), spans.quantiles(wear.curve.trend * QUANTILES)
    is_worse = np.zeros((len(mean), len(_WIDENINGS)), bool)
    if trial.mode == "groups":
        is_worse = _beyond_when_widened(wear, unseen, asked)
    start = trial.as_read[asked.early]
    walk = _walk(trial.seen, start, asked.years).clip(min(scale), max(scale))
    labels = unseen.value[asked.late], start, asked.years, unseen.group[asked.early]
    return Answers(*labels, mean, rounded(quantiles, wear.step), walk, np.full(len(start), wear.step / 2), is_worse)


def joined(parts: list[Answers]) -> Answers:
    return Answers(*map(np.concatenate, zip(*parts, strict=True)))


def scores(found: Answers) -> dict[str, float]:
    """A reading counts as beyond a quantile only if it is so by more than its rounding."""
    outcome = found.outcome
    return {
        "loss": pinball(outcome - found.quantiles.T).mean(),
        "walk": pinball(outcome - found.walk.T).mean(),
        "above_p90": np.mean(outcome > found.quantiles[:, 2] + found.half_step),
        "below_p10": np.mean(outcome < found.quantiles[:, 0] - found.half_step),
        "change": np.mean(outcome - found.start),
        "forecast_change": np.mean(found.mean - found.start),
        "readings": len(outcome),
        "years": float(np.quantile(found.years, 0.99)),
    }


def between_groups(found: Answers) -> float:
    """How far a whole group's ln pace strays from the forecast's, as a standard deviation."""
    counts, seen, expected = (
        np.bincount(found.group, x) for x in (None, found.outcome - found.start, found.mean - found.start)
    )
    if (is_large := (counts >= 5 * _FEWEST) & (expected != 0)).sum() < 3:
        return 0.0
    logs = np.log(np.clip(seen[is_large] / expected[is_large], 0.1, 10))
    return float(np.diff(np.quantile(logs, [0.16, 0.84]))[0] / 2)


def widening(found: Answers) -> float:
    """The least that leaves only a tenth of the readings beyond their worse quantile, where pace decides that."""
    if (is_far := found.years >= _BY_PACE).sum() < 5 * _FEWEST:
        return 0.0
    shares = found.is_worse[is_far].mean(axis=0)
    return float(np.interp(-LEVELS[0], -np.minimum.accumulate(shares), _WIDENINGS)) if shares[0] > LEVELS[0] else 0.0
