"""The valid sections, in runs that get one plan each. Unless they are named or bundled, each section is a run."""

from typing import NamedTuple, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._forecast.reading import Reading


def section_names(reading: Reading, position: Array) -> Array:
    """Their ids, with the piece where several rows share one."""
    names, pieces = reading.ids[position], reading.pieces[position]
    for place in np.flatnonzero(pieces).tolist():
        names[place] = f"{names[place]} (piece {pieces[place]})"
    return np.asarray(names)


class Projects(NamedTuple):
    position: Array  # by section: its place in the inventory's table
    of: Array  # by section: its project
    edges: Array  # each project's first section, and then the number of sections
    names: Array  # by project

    @classmethod
    def of_runs(cls, position: Array, run: Array, names: Array) -> Self:
        """From each valid row's place, the number of its run, and that run's name."""
        _, first, run = np.unique(run, return_index=True, return_inverse=True)
        order = np.argsort(first[run], kind="stable")
        is_first = np.diff(first[run][order], prepend=-1) != 0
        edges = np.r_[np.flatnonzero(is_first), len(position)]
        return cls(position[order], is_first.cumsum() - 1, edges, names[order][is_first])

    @classmethod
    def of_sections(cls, reading: Reading, position: Array) -> Self:
        """Each by itself, in that order."""
        numbers = np.arange(len(position) + 1)
        return cls(position, numbers[:-1], numbers, section_names(reading, position))

    @classmethod
    def read(cls, reading: Reading) -> Self:
        """As `programme.project` names them. A section with a blank there is by itself."""
        position = reading.valid()
        if not (header := reading.basis.project):
            return cls.of_sections(reading, position)
        labels = reading.table.labels(header).take(position)
        folded = labels.respelt(spelling.casefold() for spelling in labels.spellings)
        reading.used.append(header)
        is_blank = folded.equal("")
        run = np.where(is_blank, -1 - position, folded.codes)
        names = np.where(is_blank, section_names(reading, position), np.array(labels.text(), dtype=object))
        return cls.of_runs(position, run, names)

    def split_by(self, kind: Array) -> Self:
        """Each project, in as many as it has values of `kind`, which is a whole number for each section."""
        return self.of_runs(self.position, self.of * (kind.max() + 1) + kind, self.spread(self.names))

    def sections_by_row(self) -> dict[int, int]:
        """For each valid row of the inventory, its section."""
        return {row: section for section, row in enumerate(self.position.tolist())}

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.edges) - 1

    @property
    def are_sections(self) -> bool:
        return self.count == len(self.of)

    def total(self, values: Array, axis: int = -1) -> Array:
        return values if self.are_sections else np.add.reduceat(values, self.edges[:-1], axis)

    def all(self, truths: Array) -> Array:
        """Along the last axis, as are the two that follow."""
        return truths if self.are_sections else np.logical_and.reduceat(truths, self.edges[:-1], -1)

    def any(self, truths: Array) -> Array:
        return truths if self.are_sections else np.logical_or.reduceat(truths, self.edges[:-1], -1)

    def spread(self, values: Array) -> Array:
        """From projects to their sections."""
        return values if self.are_sections else values[..., self.of]

    def pooled(self, values: Array, quantity: Array) -> Array:
        """Each section gets its project's mean, by quantity, of the values that are known."""
        if self.are_sections:
            return values
        with np.errstate(invalid="ignore"):
            means = self.total(np.nan_to_num(values) * quantity) / self.total(~np.isnan(values) * quantity)
        return self.spread(means.round(9))

    def ranges(self, values: Array) -> tuple[Array, Array]:
        """Each one's least and greatest, of the values that are known."""
        return np.fmin.reduceat(values, self.edges[:-1]), np.fmax.reduceat(values, self.edges[:-1])

    def members(self, projects: Array) -> tuple[Array, Array]:
        """Their sections, one project after another; and how many each has."""
        counts = self.edges[projects + 1] - self.edges[projects]
        return np.arange(counts.sum()) + np.repeat(self.edges[projects + 1] - counts.cumsum(), counts), counts
