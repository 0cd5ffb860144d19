"""Whole surveys that are out of line with those before and after them, as when a rater or a machine changes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.surveys.surveys import Series, Surveys

_FEWEST, _ENOUGH = 10, 5000  # ratings, to judge a survey by
_SHIFT = 0.1  # of the way from the best rating to the limit
_SPIKE = 0.25  # the same, for one rating that is worse than both its neighbours
_MOST_ODD = 12
_USUAL_PACE = 0.05  # of that way each year. It only breaks the tie where there are two steps to compare.


class OddSurvey(NamedTuple):
    rows: Array
    shift: float  # in wear, so that worse is positive


class _Steps(NamedTuple):
    """From each rating to the next of the same surface."""

    start: Array
    end: Array
    years: Array
    change: Array


def _medians(survey: Array, values: Array, count: int) -> tuple[Array, Array]:
    """Each survey's median, or NaN if it has too few values; and that median's standard error."""
    sizes = np.bincount(survey, minlength=count)
    rows = np.argsort(survey.astype(np.min_scalar_type(count)), kind="stable")
    median, error = np.full((2, count), np.nan)
    for number, own in enumerate(np.split(rows, sizes.cumsum()[:-1])):
        if len(own) >= _FEWEST:
            own = own[:: -(-len(own) // _ENOUGH)]
            low, median[number], high = np.sort(values[own])[[len(own) // 4, len(own) // 2, 3 * len(own) // 4]]
            error[number] = 0.93 * (high - low) / np.sqrt(len(own))
    return median, error


def _shifted(steps: _Steps, survey: Array, count: int, *, at_ends: bool = True) -> tuple[int, float] | None:
    """A survey whose steps in and out are both unusual; or failing that, the first or last one, by its only step."""
    paces = _medians(survey[steps.end], steps.change / steps.years, count)[0]
    if (paces := paces[~np.isnan(paces)]).size < 2:
        return None
    usual = max(float(np.median(paces if len(paces) % 2 else np.r_[paces, _USUAL_PACE])), 0)
    excess, least = steps.change - usual * steps.years, max(_SHIFT, usual * float(np.median(steps.years)))
    (into, error_in), (out, error_out) = (_medians(survey[end], excess, count) for end in (steps.end, steps.start))
    into, out = (np.where(abs(x) < least + 2 * error, 0, x) for x, error in ((into, error_in), (-out, error_out)))
    between = np.where(into * out > 0, (into + out) / 2, 0)
    at_an_end = np.nan_to_num(np.where(np.isnan(into), out, np.where(np.isnan(out), into, 0)))
    for shifts in (between, at_an_end * at_ends):
        if shifts.any():
            return int(worst := abs(shifts).argmax()), float(shifts[worst])
    return None


def _spiked(steps: _Steps, survey: Array, count: int) -> tuple[int, float] | None:
    """A survey in which many more ratings than usual are far worse than both neighbours. Its median may not show it."""
    is_between = steps.end[:-1] == steps.start[1:]
    heights, own = np.minimum(steps.change[:-1], -steps.change[1:])[is_between], survey[steps.end[:-1][is_between]]
    spikes, sizes = np.bincount(own, heights > _SPIKE, count), np.bincount(own, minlength=count)
    elsewhere = (spikes.sum() - spikes) / np.maximum(sizes.sum() - sizes, 1)
    if not (is_odd := (spikes >= _FEWEST) & (spikes > sizes * (0.05 + 3 * elsewhere))).any():
        return None
    worst = int((is_odd * spikes).argmax())
    return worst, float(np.median(heights[(own == worst) & (heights > _SPIKE)]))


def _sudden(steps: _Steps, survey: Array, count: int) -> tuple[int, float] | None:
    """The last survey, if many more ratings than usual fell suddenly in it. Nothing after it can bear them out."""
    last, own = count - 1, survey[steps.end]
    is_sudden = steps.change > _SPIKE + 2 * _USUAL_PACE * steps.years
    here, elsewhere = is_sudden[own == last], is_sudden[own != last]
    if len(elsewhere) < _FEWEST or here.sum() < max(_FEWEST, len(here) * (0.05 + 3 * elsewhere.mean())):
        return None
    return last, float(np.median(steps.change[is_sudden & (own == last)]))


def _odd_surveys(
    series: Series, survey: Array, tests: Sequence[Callable[..., tuple[int, float] | None]]
) -> list[OddSurvey]:
    """The series is of wear. The readings of one survey share a number in `survey`."""
    _, surface, age, wear = series
    numbers, survey = np.unique(survey, return_inverse=True)
    kept, found = np.arange(len(wear)), list[OddSurvey]()
    while len(found) < min(len(numbers) / 3, _MOST_ODD):
        start, end = kept[:-1], kept[1:]
        # Far past the limit, ratings reach the end of their scale and stop.
        is_step = (surface[start] == surface[end]) & (age[end] > age[start] + 0.25)
        is_step &= np.minimum(wear[start], wear[end]) < 1
        start, end = start[is_step], end[is_step]
        steps = _Steps(start, end, age[end] - age[start], wear[end] - wear[start])
        findings = (test(steps, survey, len(numbers)) for test in tests if len(start))
        if (odd := next(filter(None, findings), None)) is None:
            break
        found.append(OddSurvey(np.flatnonzero(survey == odd[0]), odd[1]))
        kept = kept[survey[kept] != odd[0]]
    return found


def _part_at_fault(series: Series, odd: OddSurvey, groups: Array) -> OddSurvey:
    """Only the groups whose own ratings are out of line with those next to them."""
    beside = np.array([series.before(series.value)[odd.rows], series.after(series.value)[odd.rows]])
    count = (~np.isnan(beside)).sum(axis=0)
    stray = (series.value[odd.rows] - np.nansum(beside, axis=0) / np.maximum(count, 1)) / odd.shift
    own = groups[odd.rows]
    means = np.bincount(own, stray * (count > 0)) / np.maximum(np.bincount(own, count > 0), 1)
    is_odd = means[own] > 0.3
    return OddSurvey(odd.rows[is_odd], odd.shift) if is_odd.any() else odd


def leave_out_odd(surveys: Surveys, series: Series, best: float, span: float, rating: str, group: str | None) -> Array:
    """Which readings are of surveys that are in line with the others. Wear is 0 at `best`, and 1 at `span` from it."""
    series, year = series._replace(value=(series.value - best) / span), np.floor(series.year)
    found, is_kept = _odd_surveys(series, year, (_spiked, _shifted, _sudden)), np.ones(len(year), bool)
    labels = surveys.labels[group].take(series.position) if group else None
    if labels is not None:
        found = [_part_at_fault(series, odd, labels.codes) for odd in found]
        rest = np.setdiff1d(np.arange(len(year)), [row for odd in found for row in odd.rows])
        local = _odd_surveys(series.take(rest), (4096 * labels.codes + year)[rest], [partial(_shifted, at_ends=False)])
        found += [OddSurvey(rest[odd.rows], odd.shift) for odd in local]
    for odd in found:
        is_kept[odd.rows], where = False, ""
        if labels is not None and len(names := labels.take(odd.rows).spellings) < len(labels.spellings):
            where = f" in {group} {', '.join(names[:10])}"
        surveys.warnings.append(
            f"The survey of {year[odd.rows[0]]:.0f}{where} is out of line, and is left out: "
            f"{surveys.named(series.position[odd.rows], 5)}. There, {rating} is often about "
            f"{abs(odd.shift * span):.2g} {'worse' if odd.shift > 0 else 'better'} than the other years foretell, as "
            "when the raters change."
        )
    return is_kept
