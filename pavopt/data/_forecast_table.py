"""A forecast's rows. There may be millions, so they are made a block at a time, and never all at once."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.csv_files import Spelt, file_of, joined, spellings
from pavopt._core.stored import WithTables
from pavopt._core.threads import in_chunks
from pavopt.condition.ratings.forecasting import NetworkForecast
from pavopt.condition.ratings.wear import rounded

_FIGURES = ("mean", "p10", "p50", "p90")
_BLOCK = 30_000  # rows


class RatingRows(NamedTuple):
    sections: Array  # that have a forecast, in the order of its rows
    found: NetworkForecast
    step: float  # that a survey rounds to
    unit: str


class _Numerals:
    """Every number that a rating's column can hold, to four or five figures, spelt once."""

    def __init__(self, own: RatingRows) -> None:
        low, high = (float(end(own.found.quantiles)) for end in (np.min, np.max))
        low, high = min(low, own.found.mean.min()) - own.step, max(high, own.found.mean.max()) + own.step
        self.decimals = int(np.clip(4 - np.floor(np.log10(max(high - low, abs(high) / 10, 1e-6)) + 0.7), -9, 9))
        self.first = int(np.floor(low * 10.0**self.decimals))
        values = np.arange(self.first, high * 10.0**self.decimals + 2) / 10.0**self.decimals
        self.spelt = np.array([f"{value + 0:.10g}" for value in values.tolist()], dtype="S")

    def __call__(self, values: Array) -> Spelt:
        return Spelt(self.spelt, np.rint(values * 10.0**self.decimals).astype(np.intp) - self.first)


class Forecast(WithTables):
    """What forecast.json holds. `table` has each section's own."""

    def __init__(
        self, content: Mapping[str, Any], names: list[str], last: Array, years: Array, rows: Mapping[str, RatingRows]
    ) -> None:
        super().__init__(content)
        self._names, self._last, self._years, self._rows = names, last, years, rows

    def _block(self, own: RatingRows, rows: Array) -> tuple[Array, Array, list[Array]]:
        """For some of its rows, and each year that they have: the section, the year's place, and the figures."""
        row, year = np.nonzero(is_later := self._years > self._last[own.sections[rows], None])
        quantiles = (rounded(one[rows][is_later], own.step) for one in own.found.quantiles)
        return own.sections[rows][row], year, [own.found.mean[rows][is_later], *quantiles]

    @property
    def table(self) -> Any:
        """forecast.csv, as a DataFrame."""
        import pandas as pd

        names, frames = np.array(self._names, dtype=object), []
        for name, own in self._rows.items():
            section, year, figures = self._block(own, np.argsort(own.sections))
            labels = {"section": names[section], "year": self._years[year], "rating": name}
            frames.append(pd.DataFrame(labels | dict(zip(_FIGURES, np.array(figures, dtype=float), strict=True))))
        return pd.concat(frames, ignore_index=True)

    def _lines(self, names: Array, rating: str, own: RatingRows) -> list[bytes]:
        years = spellings(self._years.tolist()).astype("S")
        ratings = spellings([rating] * len(years)).astype("S")
        numerals = _Numerals(own)
        order = np.argsort(own.sections)

        def work(part: slice) -> bytes:
            section, year, figures = self._block(own, order[part])
            return joined([Spelt(names, section), Spelt(years, year), Spelt(ratings, year), *map(numerals, figures)])

        return in_chunks(work, len(order), _BLOCK // len(self._years))

    def files(self) -> dict[str, bytes]:
        """What `pavopt.report.write` saves beside the page."""
        names = spellings(self._names).astype("S")
        blocks = [block for rating, own in self._rows.items() for block in self._lines(names, rating, own)]
        return {"forecast.csv": file_of(("section", "year", "rating", *_FIGURES), blocks)}
