"""A history in memory: a row for each survey of a section."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.bad_cells import refuse
from pavopt._core.errors import InputError, brief, row_list
from pavopt.condition.ratings.fitting.readings import resolution_of
from pavopt.condition.sections import Works
from pavopt.tables.cells import Cells

_MOST_FILES_NAMED = 4
_THINNEST = 12  # mm


@dataclass(frozen=True)
class Surveys:
    """Once read, the rows are in order of section and date. What is not known is NaN."""

    files: list[str]
    file: Array
    row: Array
    section: Cells
    surveyed: Array
    built: Array
    relaid: Array  # a date of building that is later than the survey
    numbers: dict[str, Array]  # the ratings, and any others
    labels: dict[str, Cells]
    units: dict[str, str] = field(default_factory=dict)
    id_headers: Sequence[str] = ()  # in the first file
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    are_whole: bool = False  # whether the surveys have only years
    works: tuple[Works, list[str]] | None = None  # with a table of them: all, and the names of their sections

    def __len__(self) -> int:
        return len(self.row)

    @property
    def name(self) -> str:
        return self.files[0] if len(self.files) == 1 else f"The history in {len(self.files)} files"

    def take(self, rows: Array) -> "Surveys":
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in ("file", "row", "surveyed", "built", "relaid")},
            section=self.section.take(rows),
            numbers={key: column[rows] for key, column in self.numbers.items()},
            labels={key: column.take(rows) for key, column in self.labels.items()},
        )

    def has_any(self, ratings: Sequence[str]) -> Array:
        """Whether each row has a reading of one of them."""
        return np.asarray(np.any([~np.isnan(self.numbers[rating]) for rating in ratings], axis=0))

    def named(self, rows: Array, most: int = 20) -> str:
        """Where some rows stand in the files."""
        file, row = self.file[rows], self.row[rows]
        if len(self.files) == 1:
            return row_list(np.unique(row).tolist(), most)
        parts = [f"{row_list(np.unique(row[file == i]).tolist(), 5)} of {self.files[i]}" for i in np.unique(file)]
        return "; ".join(parts[:_MOST_FILES_NAMED]) + ("; and others" if len(parts) > _MOST_FILES_NAMED else "")

    def fault(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.files[self.file[position]]}, row {self.row[position]}: {cause}.")

    def refuse(self, is_bad: Array, cause: str) -> None:
        """Name all these rows, if there are any. Within `bad_cells.together`, the caller goes on."""
        if len(rows := np.flatnonzero(is_bad)):
            more = f" The same goes for {self.named(rows[1:])}." if len(rows) > 1 else ""
            refuse(InputError(f"{self.fault(rows[0], cause)}{more}"))


def check_thickness(millimetres: Array, file: str, notes: list[str], *, has_unit: bool) -> None:
    """In place, a thickness of 0 becomes a blank."""
    millimetres[millimetres <= 0] = np.nan
    known = millimetres[millimetres > 0]
    if known.size and not has_unit:
        if np.median(known) < _THINNEST:
            raise InputError(f'{file}: the thicknesses are too small for mm. Name their unit: "thickness (in)".')
        notes.append("thickness names no unit, and is read in mm.")


def groups_of(surveys: Surveys, group: str | None) -> Array:
    """For a test that leaves whole groups out. By default, each section is one."""
    if group is None:
        return surveys.section.codes
    labels = surveys.labels[group]
    surveys.refuse(labels.equal(""), f"{brief(group)} is blank, and each row needs its group")
    if len(labels.spellings) < 2:
        raise InputError(f"{surveys.name}: {brief(group)} has only one value, so no group can be left out.")
    return np.argsort(np.argsort(labels.spellings))[labels.codes]


class Series(NamedTuple):
    """One rating's readings, in order. Those that may be compared share a number in `run`."""

    position: Array  # among the surveys
    run: Array
    year: Array
    value: Array

    @classmethod
    def of(cls, surveys: Surveys, rating: str, runs: Array | None = None) -> "Series":
        """By default, each section is a run."""
        position = np.flatnonzero(~np.isnan(surveys.numbers[rating]))
        run = surveys.section.codes if runs is None else runs
        return cls(position, run[position], surveys.surveyed[position], surveys.numbers[rating][position])

    def take(self, rows: Array) -> "Series":
        return Series(*(column[rows] for column in self))

    def before(self, values: Array) -> Array:
        """Each reading's predecessor among `values`; NaN for the first of a run."""
        return np.where(np.diff(self.run, prepend=-1) == 0, np.roll(values, 1), np.nan)

    def after(self, values: Array) -> Array:
        return np.where(np.diff(self.run, append=-1) == 0, np.roll(values, -1), np.nan)

    @property
    def resolution(self) -> float:
        return resolution_of(self.value)


def trend_of(series: Series, age: Array) -> int:
    """1 if the rating rises as a surface wears, -1 if it falls, and 0 if the readings do not say."""
    steps = np.nan_to_num(np.sign(series.value - series.before(series.value)))
    is_dated = ~np.isnan(age)
    age, value = age[is_dated], series.value[is_dated]
    with_age = float(np.corrcoef(age, value)[0, 1]) if len(age) > 2 and age.std() and value.std() else 0.0
    # The age comes first where it is plain, as one bad survey can turn the steps round.
    if abs(with_age) > max(0.3, 3 / np.sqrt(len(age) + 1)):
        return int(np.sign(with_age))
    if abs(steps.sum()) > 2 * np.sqrt(abs(steps).sum()):
        return int(np.sign(steps.sum()))
    return int(np.sign(with_age)) if with_age * steps.sum() >= 0 else 0
