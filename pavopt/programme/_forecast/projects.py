"""The valid sections, in runs that get one plan each. Without `programme.project`, each section is a run."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._forecast.reading import Reading


class Projects(NamedTuple):
    position: Array  # by section: its place in the inventory's table
    of: Array  # by section: its project
    edges: Array  # each project's first section, and then the number of sections

    @classmethod
    def read(cls, reading: Reading) -> "Projects":
        position = reading.valid()
        first = position
        if header := reading.basis.project:
            labels = reading.table.labels(header).take(position)
            labels = labels.respelt(spelling.casefold() for spelling in labels.spellings)
            reading.used.append(header)
            first = np.where(
                labels.equal(""), position, position[np.unique(labels.codes, return_index=True)[1]][labels.codes]
            )
        order = np.argsort(first, kind="stable")
        is_first = np.diff(first[order], prepend=-1) != 0
        return cls(position[order], is_first.cumsum() - 1, np.r_[np.flatnonzero(is_first), len(position)])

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

    def members(self, projects: Array) -> tuple[Array, Array]:
        """Their sections, one project after another; and how many each has."""
        counts = self.edges[projects + 1] - self.edges[projects]
        return np.arange(counts.sum()) + np.repeat(self.edges[projects + 1] - counts.cumsum(), counts), counts
