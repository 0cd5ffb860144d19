"""Numbers that stand for "not rated", though nobody said so; and ratings that are only copies of the last."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt.surveys.surveys import Series

_NEGATIVE = (-1, -8, -9, -88, -99, -99.9, -888, -999, -999.9, -9998, -9999, -99999)
# Each is a code only where it is so many times the largest other value.
_LARGE = {99: 3, 99.9: 3, 99.99: 3, 255: 2, 888: 2, 998: 1.2, 999: 1.2, 999.9: 1.2, 9998: 1.2, 9999: 1.2, 99999: 1.2}
_FEWEST = 10  # readings, to judge a year by
_NEARLY_ALL = 0.9
_POOR = 0.35  # of the best rating
_AS_ANY = 0.35  # a mean rank, from 0 for the worst road; it is 0.5 for roads that are picked by lot


def codes_in(values: Array) -> Array:
    """Whether each is a usual code for a missing value, which the other values do not come near."""
    is_suspect = np.isin(values, [*_NEGATIVE, *_LARGE])
    if not is_suspect.any() or not (others := values[~is_suspect & ~np.isnan(values)]).size:
        return np.zeros(len(values), bool)
    codes = [code for code, times in _LARGE.items() if code > times * others.max()]
    return np.isin(values, [*codes, *(code for code in _NEGATIVE if others.min() >= 0 or code < 3 * others.min())])


def _last_not_zero(series: Series) -> Array:
    """Before each reading, in its run; NaN if there is none."""
    latest = np.maximum.accumulate(np.where(series.value != 0, np.arange(len(series.value)), 0))
    return np.where((series.run[latest] == series.run) & (series.value[latest] != 0), series.value[latest], np.nan)


def _odd_years(series: Series, is_counted: Array, is_odd: Array) -> Array:
    """Whether each reading is of a year in which nearly all that count are odd, while in other years few are."""
    year = np.floor(series.year - np.floor(series.year.min())).astype(int)
    counted, odd = np.bincount(year, is_counted), np.bincount(year, is_counted & is_odd)
    is_judged = counted >= min(_FEWEST, max(counted.max(), 3))
    is_flagged, is_whole = is_judged & (odd >= _NEARLY_ALL * counted), is_judged & (odd == counted)
    if odd[~is_flagged].sum() < 0.5 * counted[~is_flagged].sum():
        return np.asarray(is_flagged[year])
    # Where it is common, only a year with no exception at all tells, and only if chance would not give that.
    others = odd[~is_whole].sum() / counted[~is_whole].sum() if counted[~is_whole].any() else 0.5
    return np.asarray((is_whole & (others**counted < 1e-3))[year])


def _top(series: Series) -> float:
    return float(np.quantile(series.value[series.value != 0], 0.98))


def _is_apart(series: Series) -> bool:
    """Whether no other reading comes near 0."""
    others = series.take(series.value != 0)
    return bool(others.value.min() > max(0.08 * _top(series), 3 * others.resolution))


def sudden_zeros(series: Series) -> Array:
    """Where 0 is the worst rating: whether each is one that its road had not come near, even at its own last pace."""
    if not series.value.any():
        return np.zeros(len(series.value), bool)
    last, gap = series.before(series.value), series.year - series.before(series.year)
    pace = series.before((series.value - last) / np.maximum(gap, 0.5))
    return np.asarray((series.value == 0) & (np.fmin(last, last + pace * gap) > _POOR * _top(series)))


def _come_from_any_road(series: Series) -> bool:
    """A road that fails was worse than most at the survey before. One that goes unrated was not."""
    last = series.before(series.value)
    before_zeros, before_any = last[(series.value == 0) & (last > 0)], np.sort(last[last > 0])
    if len(before_zeros) < 3:
        return False
    ranks = np.searchsorted(before_any, before_zeros, "left") + np.searchsorted(before_any, before_zeros, "right")
    return bool(ranks.mean() / 2 > _AS_ANY * len(before_any))


def _false_best(series: Series) -> Array:
    """Where the rating rises, 0 may be true, as it is for cracking. But a road does not go back to it unaided."""
    is_zero, before = series.value == 0, series.before(series.value)
    steps = (series.value - before)[(before > 0) & ~is_zero]
    is_out_of_reach = not len(steps) or series.value[~is_zero].min() > 2 * np.quantile(abs(steps), 0.9)
    is_code = _is_apart(series) and (is_out_of_reach or (is_zero & (before > 0)).any())
    return np.asarray(is_zero & (is_code | _odd_years(series, before > 0, is_zero)))


def _false_worst(series: Series) -> Array:
    """Where the rating falls, a road may really reach 0. It then stays there until it is mended."""
    is_zero, top, last = series.value == 0, _top(series), _last_not_zero(series)
    before, after = series.before(series.value), series.after(series.value)
    is_a_dip = (before > 0.5 * top) & (abs(after - before) < 0.15 * top)
    is_false = is_a_dip | _odd_years(series, np.ones(len(is_zero), bool), is_zero)
    if _come_from_any_road(series):
        is_false |= ~(last <= 0.1 * top)
    elif _is_apart(series):
        is_reached = np.zeros(series.run.max() + 1, bool)
        is_reached[series.run[is_zero & (before > 0) & ~sudden_zeros(series)]] = True
        is_false |= ~is_reached[series.run]
    return np.asarray(is_zero & is_false)


def false_zeros(series: Series, trend: int) -> Array:
    """Whether each reading is a 0 that means "not rated". Each run is a surface, and `trend` is that of the others."""
    if series.value.all() or not series.value.any() or series.value.min() < 0:
        return np.zeros(len(series.value), bool)
    return _false_best(series) if trend >= 0 else _false_worst(series)


def carried_forward(series: Series) -> Array:
    """Whether each reading only copies the last, in a year when the road was not surveyed.

    On a coarse scale, or at either end of any, true readings repeat too. So only whole years of repeats count, or
    far more repeats than there are changes of a single step, where most changes are larger.
    """
    change = series.value - series.before(series.value)
    is_repeat = change == 0
    is_counted = ~np.isnan(change) & (series.value > series.value.min()) & (series.value < series.value.max())
    if not (is_repeat & is_counted).any():
        return np.zeros(len(change), bool)
    is_copy = is_repeat & _odd_years(series, is_counted, is_repeat)
    change = abs(change[is_counted & ~is_copy])
    step = max(1.5 * series.resolution, 0.01 * np.ptp(np.quantile(series.value, [0.02, 0.98])))
    repeats, slight = int((change == 0).sum()), int(((change > 0) & (change <= step)).sum())
    is_habit = repeats >= max(_FEWEST, 0.3 * len(change), 4 * slight) and len(change) - repeats >= max(
        _FEWEST, 2 * slight
    )
    return is_repeat if is_habit else is_copy
