"""Dynatest's F25. The first field of each line says what it holds."""

import dataclasses
import math
import re
from typing import Any

import numpy as np

from pavopt._core.errors import InputError
from pavopt.deflections.survey import Drop, Lines, Setup, Survey, survey_of

_METRES = {2: 1.0, 3: 1000.0, 4: 1000.0, 5: 0.3048, 6: 0.9144, 7: 1609.344, 8: 1609.344}
_FARTHEST_APART = 3000  # m, between stations as a rule
_SIDES = {"1": "left", "2": "right"}
_SURPLUS = (
    "the drop has more values than the {} sensors of line 5020. If they are all deflections, that line lacks a "
    "sensor's offset; if not, export the survey without the others"
)


def is_dynatest(head: str) -> bool:
    return bool(re.match(r"\s*5001\s*,", head) or re.search(r"(?m)^\s*5020\s*,.*\n\s*5021\s*,", head))


def _geometry(lines: Lines, fields: list[str]) -> list[float]:
    return [lines.value(fields, i, "an offset", optional=True) for i in range(1, len(fields))]


def _lane(fields: list[str]) -> str:
    name = fields[8].strip(' "') if len(fields) > 13 else ""
    return f"{_SIDES.get(fields[1].strip(), '')} {'' if name.upper() in ('NA', 'N0') else name}".strip()


def _are_pulse_times(values: list[float], farthest: list[float]) -> bool:
    """They are some tens of milliseconds, and do not rise and fall with the deflections as another sensor would."""
    if not 10 <= np.median(values) <= 120:
        return False
    if np.std(values) <= 0.05 * np.mean(values):
        return len(values) > 1
    return bool(np.ptp(np.nan_to_num(farthest))) and np.corrcoef(values, np.nan_to_num(farthest))[0, 1] < 0.5


def read_dynatest(lines: Lines, setup: Setup) -> Survey:
    along: list[float] = []  # the plate's radius, and then each channel's offset
    across: list[float] = []
    drops, notes, unit, waiting = list[Drop](), list[str](), 1.0, False
    place: dict[str, Any] = {}
    surplus: dict[int, float] = {}  # by line: one value after the deflections
    for line in filter(str.strip, lines):
        fields = line.split(",")
        if not (code := fields[0].strip().strip('"')).isdecimal():
            continue
        if code == "5020":
            if along and not np.array_equal(along, _geometry(lines, fields), equal_nan=True):
                raise lines.fault("the plate or the sensors differ from those earlier in the file. Split it here")
            along = _geometry(lines, fields)
        elif code == "5021":
            across = _geometry(lines, fields)
        elif code == "5301":
            if (unit := _METRES.get(int(lines.value(fields, 4, "the station's unit")), 0)) == 0:
                raise lines.fault("the station's unit is not one of the codes 2 to 8. Export the survey as a table")
            hour, minute = (lines.extra(fields, len(fields) - back) for back in (2, 1))
            station, waiting = unit * lines.value(fields, 5, "the station"), True
            place = {"station": station, "hour": hour + minute / 60, "lane": _lane(fields)}
        elif code == "5303":
            scale = "°F" if lines.value(fields, 1, "the temperatures' unit") else "°C"
            place |= {
                key: lines.temperature(fields, i, scale) for i, key in enumerate(("asphalt", "surface", "air"), 2)
            }
        elif len(code) < 4:
            if len(along) < 2 or math.isnan(along[0]):
                raise lines.fault(
                    "a drop comes before line 5020, which gives the plate and the sensors. Copy the file again"
                )
            used = sum(not math.isnan(offset) for offset in along[1:])
            values = [
                lines.value(fields, i, "a deflection", optional=i < len(fields))
                for i in range(2, max(len(fields), 2 + used))
            ]
            if len(more := [value for value in values[used:] if value and not math.isnan(value)]) > 1:
                raise lines.fault(_SURPLUS.format(used))
            if more:
                surplus[lines.number] = more[0]
            lines.check_last_number(fields)
            drops.append(
                Drop(
                    [x / 1000 for x in values[:used]],
                    lines.number,
                    lines.value(fields, 1, "the pressure") / 1000,
                    **place,
                )
            )
            waiting = False
    if waiting and drops:
        raise lines.cut_short("the last station has no drops")
    if surplus:
        if not _are_pulse_times(list(surplus.values()), [one.deflection[-1] for one in drops if one.line in surplus]):
            raise InputError(f"{lines.name}, line {min(surplus)}: {_SURPLUS.format(used)}.")
        notes.append("A value follows the deflections of each drop. It was taken as the pulse's time, and not used.")
    sideways = np.nan_to_num(across[1:] + [0] * len(along))
    offsets = [
        math.copysign(math.hypot(x, y), x) for x, y in zip(along[1:], sideways, strict=False) if not math.isnan(x)
    ]
    survey = survey_of(lines.name, along[0] if along else 0, offsets, drops, notes)
    steps = abs(np.diff(survey.station))
    if unit > 1 and (steps > 0).any() and np.median(steps[steps > 0]) > _FARTHEST_APART:
        notes.append(
            f"The stations are labelled as {'km' if unit == 1000 else 'miles'} but lie too far apart for that, "
            f"and were read as {'m' if unit == 1000 else 'ft'}."
        )
        return dataclasses.replace(survey, station=survey.station / (1000 if unit == 1000 else 5280))
    return survey
