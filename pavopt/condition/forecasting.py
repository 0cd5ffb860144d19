"""One rating's forecast for every section of a network, with no more works."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks
from pavopt.condition.fitting.readings import Readings
from pavopt.condition.fitting.record import start_of
from pavopt.condition.ratings.wear import EDGE, Start, Wear

_BLOCK = 1000  # sections
_SAMPLE = 2000  # that say how the network's mean moves with the pace


class Origins(NamedTuple):
    """For each section: from where and when its rating is followed."""

    start: Start
    year: Array
    earlier: "Origins | None" = None  # for the years before that, where it is the date of some works

    def take(self, rows: Array) -> "Origins":
        return Origins(self.start.take(rows), self.year[rows], self.earlier and self.earlier.take(rows))


class NetworkForecast(NamedTuple):
    """The first two are (sections, years), with three quantiles before that in the second."""

    mean: Array
    quantiles: Array
    network: Array  # (3, years): the sections' mean, and the low and the high end of its 80% band


def origins_of(wear: Wear, readings: Readings, works: Array, kind: Array, factors: Mapping[str, Array]) -> Origins:
    """From each section's last reading, or from any works since. With neither, the year is NaN.

    The other arguments have a value for each section: the date and the kind of its last works, and its factors.
    """
    last, count = np.flatnonzero(np.diff(readings.section, append=-1)), len(works)
    columns, year = np.ones((len(Start._fields), count)), np.full(count, np.nan)
    columns[:, readings.section[last]] = start_of(wear, readings, last).take(slice(None))
    year[readings.section[last]] = readings.year[last]
    as_rated = Origins(Start(*columns.copy()), year.copy())
    is_relaid = ~np.isnan(works) & ~(year >= works)
    for number in np.unique(kind[is_relaid]):
        treatment = wear.kinds.get(readings.kinds[number], wear.as_new) if number >= 0 else wear.as_new
        if treatment.may_renew:
            rows = is_relaid & (kind == number)
            start = wear.start_after(treatment, {name: values[rows] for name, values in factors.items()})
            columns[:, rows] = [np.broadcast_to(one, rows.sum()) for one in start]
            year[rows] = works[rows]
    return Origins(Start(*columns), year, as_rated)


def _at(wear: Wear, origins: Origins, rows: Array | slice, years: Array, pace: float = 1) -> tuple[Array, Array]:
    start = origins.start.take((rows, None))
    elapsed = np.maximum(years - origins.year[rows, None], 0)
    figures = wear.mean_and_quantiles(start._replace(pace=pace * start.pace), elapsed)
    if origins.earlier is None:
        return figures
    is_before = (years < origins.year[rows, None]) & ~np.isnan(origins.earlier.year[rows, None])
    mean, quantiles = _at(wear, origins.earlier, rows, years, pace)
    return np.where(is_before, mean, figures[0]), np.where(is_before, quantiles, figures[1])


def _band(wear: Wear, origins: Origins, years: Array, groups: int) -> Array:
    """How far (2, years) the errors that all sections share may put their mean below its forecast, and above."""
    shared, sample = wear.shared, slice(None, None, -(-len(origins.year) // _SAMPLE))
    of_pace = np.exp(EDGE * np.sqrt(shared.pace**2 + shared.group**2 / groups))
    slow, usual, fast = (_at(wear, origins, sample, years, pace)[0].mean(axis=0) for pace in (1 / of_pace, 1, of_pace))
    elapsed = np.maximum(years - origins.year[sample, None], 0).mean(axis=0)
    of_surveys = EDGE**2 * (2 * shared.shift**2 + elapsed * shared.yearly**2)
    return np.sqrt(np.square([usual - slow, fast - usual])[:: wear.curve.trend] + of_surveys)


def _each(wear: Wear, origins: Origins, years: Array, out: Array) -> None:
    def work(rows: slice) -> None:
        out[0, rows], out[1:, rows] = _at(wear, origins, rows, years)

    in_chunks(work, len(origins.year), _BLOCK)


def forecast_network(families: Sequence[tuple[Wear, Origins]], years: Array, groups: int = 1) -> NetworkForecast:
    """One family's sections under another's. They lie in so many `groups`, of the kind that the law was tested on."""
    ends = np.cumsum([0, *(len(origins.year) for _, origins in families)])
    figures, shared = np.empty((4, ends[-1], len(years)), np.float32), np.zeros((2, len(years)))
    for (wear, origins), start, end in zip(families, ends, ends[1:], strict=False):
        _each(wear, origins, years, figures[:, start:end])
        shared += (end - start) / ends[-1] * _band(wear, origins, years, groups)  # families share their bad years too
    own = np.square((figures[3] - figures[1]) / 2).sum(axis=0, dtype=float) / ends[-1] ** 2
    middle, (below, above) = figures[0].mean(axis=0, dtype=float), np.sqrt(shared**2 + own)
    network = families[0][0].on_scale(np.array([middle, middle - below, middle + above]))
    return NetworkForecast(figures[0], figures[1:], network)
