"""A survey's drops, whatever file they came from."""

import dataclasses
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.units import temperature_in

MOST_DROPS = 200_000
MOST_SENSORS = 30


@dataclass(frozen=True)
class Survey:
    """Arrays are (drops,), and NaN where nothing was measured."""

    name: str
    radius: float  # of the plate
    offsets: Array  # (sensors,), as the file gives them: negative behind the plate
    deflection: Array  # (drops, sensors)
    line: Array  # in the file
    pressure: Array
    station: Array
    asphalt: Array  # the temperature at mid-depth
    surface: Array
    air: Array
    hour: Array
    lane: Array  # of text, empty where the file has none
    thickness: dict[str, Array] = field(default_factory=dict)  # by layer
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.line)

    def take(self, rows: Array) -> "Survey":
        columns = {key: getattr(self, key)[rows] for key in ("deflection", *Drop._fields[1:])}
        return dataclasses.replace(self, thickness={name: x[rows] for name, x in self.thickness.items()}, **columns)


class Drop(NamedTuple):
    deflection: list[float]
    line: int
    pressure: float
    station: float = math.nan
    asphalt: float = math.nan
    surface: float = math.nan
    air: float = math.nan
    hour: float = math.nan
    lane: str = ""


class Setup(NamedTuple):
    """What the user says of the equipment, where the file does not."""

    radius: float | None = None
    offsets: Sequence[float] | None = None


class Lines:
    """A file's lines, with errors that name the one being read and never quote it: it may hold a person's name."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.lines, self.number = name, text.rstrip().split("\n"), 0
        self.may_be_cut = not text.rstrip(" ").endswith("\n")
        self.garbled: list[int] = []  # lines with a field that could not be read, and that the fit can do without

    def __iter__(self) -> Iterator[str]:
        for line in self.lines:
            self.number += 1
            yield line

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.name}, line {self.number}: {cause}.")

    def cut_short(self, what: str) -> InputError:
        is_last = self.number == len(self.lines)
        return self.fault(
            f"{what}. {'The file is cut short' if is_last else 'The line is damaged'}: copy it again, or "
            "delete this line"
        )

    def value(self, fields: Sequence[str], place: int, what: str, *, optional: bool = False) -> float:
        text = fields[place].strip().replace(",", ".") if place < len(fields) else ""
        try:
            if abs(number := float(text)) < 1e12:
                return number
        except ValueError:
            if optional and text.upper() in ("", "N0", "NA", "-"):
                return math.nan
        raise self.cut_short(f"{what} is missing or is not a number")

    def extra(self, fields: Sequence[str], place: int) -> float:
        """A value that neighbouring drops can stand in for."""
        try:
            return self.value(fields, place, "", optional=True)
        except InputError:
            self.garbled.append(self.number)
            return math.nan

    def temperature(self, fields: Sequence[str], place: int, unit: str = "°C") -> float:
        """0.0 stands for "not measured"."""
        return temperature_in(self.extra(fields, place) or math.nan, unit, "°C")

    def check_last_number(self, fields: Sequence[str]) -> None:
        """A file that stops inside its last number loses that number's decimals."""
        if (
            self.may_be_cut
            and self.number == len(self.lines)
            and "." in fields[-2]
            and not re.search(r"\.\d", fields[-1])
        ):
            raise self.cut_short("the last number is incomplete")


def hour_in(text: str) -> float:
    found = re.search(r"\b(\d\d?):(\d\d)(?::\d\d)?\s*([ap]m)?", text, re.IGNORECASE)
    if not found:
        return math.nan
    hours = int(found[1]) % 12 + 12 * (found[3].lower() == "pm") if found[3] else int(found[1])
    return hours + int(found[2]) / 60


def survey_of(name: str, radius: float, offsets: Sequence[float], drops: Sequence[Drop], notes: list[str]) -> Survey:
    if not drops:
        raise InputError(f"{name} has no drops. It may be cut short: copy it again.")
    columns: dict[str, Any] = dict(zip(Drop._fields, map(np.array, zip(*drops, strict=True)), strict=True))
    return Survey(name, radius, np.array(offsets, dtype=float), notes=notes, **columns)


def pressure_of(kilonewtons: Any, radius: float) -> Any:
    return 1000 * kilonewtons / (math.pi * radius**2)
