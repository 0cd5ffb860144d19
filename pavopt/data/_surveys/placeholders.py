"""Numbers that stand for "not rated", though nobody said so; and ratings that are only copies of the last."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt.data._surveys.surveys import Series

_NEGATIVE = (-1, -8, -9, -88, -99, -99.9, -888, -999, -999.9, -9998, -9999, -99999)
# Each is a code only where it is so many times the largest other value.
_LARGE = {99: 3, 99.9: 3, 99.99: 3, 255: 2, 888: 2, 998: 1.2, 999: 1.2, 999.9: 1.2, 9998: 1.2, 9999: 1.2, 99999: 1.2}
_FEWEST = 10  # readings, to judge a year by
_NEARLY_ALL = 0.9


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


def false_zeros(series: Series, trend: int) -> Array:
    """Whether each reading is a 0 that means "not rated". `trend` is that of the others."""
    is_zero = series.value == 0
    if is_zero.all() or not is_zero.any() or series.value.min() < 0:
        return np.zeros(len(is_zero), bool)
    others = series.take(~is_zero)
    top, before, after = np.quantile(others.value, 0.98), series.before(series.value), series.after(series.value)
    is_apart = others.value.min() > max(0.08 * top, 3 * others.resolution)
    if trend >= 0:  # 0 may be the best rating, as it is for cracking
        return is_zero & (is_apart | _odd_years(series, before > 0, is_zero))

    # Here 0 is the worst rating, which a road reaches only through the poor ones.
    last = _last_not_zero(series)
    is_sudden = is_zero & ~(last <= 0.35 * top)
    is_first = is_zero & (before != 0)
    is_a_dip = is_zero & (before > 0.5 * top) & (abs(after - before) < 0.15 * top)
    is_false = is_a_dip | (is_zero & _odd_years(series, np.ones(len(is_zero), bool), is_zero))
    is_judged = is_first & ~np.isnan(np.fmax(before, after))
    is_habit = is_sudden[is_judged].sum() > max(0.5 * is_judged.sum(), 2)
    return is_false | (is_zero & ~(last <= 0.1 * top) if is_habit else is_sudden & is_apart)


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
