"""What the page needs of each row of the inventory: its line on the map, its forecast and its reason."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.packing import packed
from pavopt.condition.network import GOOD
from pavopt.programme._result.figures import Programme
from pavopt.tables.shapes import Shapes, lines_of

_FINE, _COARSE = 60_000, 1500  # cells across the page's map, and across the plot
_MOST_POINTS = 600_000
_LEVELS = 40  # at least so many steps span a rating's usual range


class Lines(NamedTuple):
    position: Array  # by line: its row's place in the inventory
    line: Array  # by point
    points: Array  # (points, 2), from 0 to 1 along the longer side

    @classmethod
    def of(cls, shapes: Shapes | None) -> "Lines | None":
        geometries = enumerate(shapes.geometries if shapes else ())
        if not (lines := [(position, line) for position, shape in geometries if shape for line in lines_of(shape)]):
            return None
        points = np.array([point[:2] for _, line in lines for point in line], dtype=float)
        if (abs(points) <= [360, 90]).all():
            points = _flattened(points)
        points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
        line = np.repeat(np.arange(len(lines)), [len(own) for _, own in lines])
        return cls(np.array([position for position, _ in lines]), line, points)

    def on_grid(self, cells: int) -> tuple[Array, Array]:
        """Each point's cell, and whether it starts a line or leaves the last point's cell."""
        grid = (self.points * cells).round().astype(int)
        return grid, (np.diff(self.line, prepend=-1) != 0) | np.diff(grid, axis=0, prepend=0).any(axis=1)

    def for_the_page(self) -> dict[str, str]:
        """Where there are too many points, those that lie close together are thinned, but never a line's ends."""
        is_end = (np.diff(self.line, prepend=-1) != 0) | (np.diff(self.line, append=-1) != 0)
        (grid, is_kept), cells = self.on_grid(_FINE), _FINE
        while (is_kept | is_end).sum() > _MOST_POINTS and cells > 100:
            is_kept = self.on_grid(cells := cells // 2)[1]
        is_kept |= is_end
        return {
            "streets": packed(np.diff(self.position, prepend=0)),
            "sizes": packed(np.bincount(self.line[is_kept])),
            "points": packed(np.diff(grid[is_kept], axis=0, prepend=0).T),
        }

    def by_label(self, labels: list[str]) -> dict[str, str]:
        """For the plot, on a coarse grid: "x y x y" for each line, between commas. `labels` are by row."""
        grid, is_kept = self.on_grid(_COARSE)
        numbers, ends = list(map(str, grid[is_kept].ravel().tolist())), 2 * np.bincount(self.line[is_kept]).cumsum()
        drawn = defaultdict(list)
        for position, start, end in zip(self.position.tolist(), [0, *ends.tolist()], ends.tolist(), strict=False):
            drawn[labels[position]].append(" ".join(numbers[start:end]))
        return {label: ",".join(own) for label, own in drawn.items()}


def _flattened(degrees: Array) -> Array:
    """Cut at the widest gap in longitude, which is not at 180° for a network that spans it."""
    east = np.unique(degrees[:, 0] % 360)
    west_edge = east[np.diff(east, prepend=east[-1] - 360).argmax()]
    narrowing = np.cos(np.radians(degrees[:, 1].mean()))
    return np.column_stack([(degrees[:, 0] % 360 - west_edge) % 360 * narrowing, degrees[:, 1]])


def first_works(columns: dict[str, Array]) -> list[str]:
    """By row, for the plot: the year of its first works, or why it has none."""
    rows = zip(columns["reason"], columns["backlog"], columns["works"], strict=True)
    return [
        "left out" if reason else "backlog" if fails else works.partition(":")[0] or "no works"
        for reason, fails, works in rows
    ]


def forecasts_for_the_page(programme: Programme) -> dict[str, Any]:
    """Each row's reason, or −1 if it is left out; and each measure, as steps from today to the programme's end."""
    forecast = programme.scenario.forecast
    count, position, years = len(forecast.reading.table), forecast.projects.position, forecast.menu.years + 1
    reasons, measures = np.full(count, -1), {}
    reasons[position] = programme.reasons
    for measure, values in programme.by_measure.items():
        if measure == GOOD != programme.scenario.measure:
            continue
        step, levels = 0.01, np.zeros((years, count), int)
        if measure.rating:
            wear = forecast.reading.scales[measure.rating].wear_of(np.arange(2.0))
            step = 10.0 ** math.floor(math.log10(1 / abs(wear[1] - wear[0]) / _LEVELS))
        levels[:, position] = (values[:, :years].T / step).round()
        measures[measure.name] = {"step": step, "levels": packed(np.diff(levels, axis=0, prepend=0))}
    return {"reasons": packed(reasons), "measures": measures}
