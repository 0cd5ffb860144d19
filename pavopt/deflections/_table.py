"""Any table of drops. Bare numbers, and the offsets in its headers, are in the study's units."""

import re
from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.units import SYSTEMS, factor, is_temperature, temperature_in
from pavopt.deflections.survey import Setup, Survey, hour_in, pressure_of
from pavopt.tables import Table

_SENSOR = re.compile(r"(?:d|df|defl(?:ection)?)[ _]?(-?\d+(?:\.\d+)?) ?(mm|cm|in)?", re.IGNORECASE)
_USUAL_STIFFNESS = 400.0  # MPa, of a whole road seen from its surface


def _first(table: Table, *names: str) -> str | None:
    return next((name for name in names if name in table), None)


def _numbers(table: Table, column: str | None, bare: str, wanted: str) -> Array:
    if column is None:
        return np.full(len(table), np.nan)
    values = table.numbers(column, bare)
    return temperature_in(values, bare, wanted) if is_temperature(wanted) else values * factor(bare, wanted)


def _stations(table: Table, units: str) -> Array:
    column, bare = _first(table, "station", "chainage", "distance"), "m" if units == "si" else "ft"
    chained = [re.fullmatch(r"(\d+)\+(\d{2,3})(\.\d+)?", cell) for cell in table.text(column)] if column else [None]
    if all(chained):  # 12+350
        return np.array([float("".join(filter(None, one.groups()))) for one in chained if one]) * factor(bare, "m")
    return _numbers(table, column, bare, "m")


def _sensors(table: Table, setup: Setup, length: str) -> tuple[list[str], Sequence[float]]:
    found = {one.text: named for one in table.headings if (named := _SENSOR.fullmatch(one.own_name.replace("−", "-")))}
    if not found or not _first(table, "load", "force", "pressure", "stress"):
        raise InputError(
            f"{table.name} is not a Dynatest F25, Sweco or JILS file, nor a table with a load or a pressure and "
            "deflections named by their offsets: d0, d300 and so on. Export the survey as such a table."
        )
    offsets = [float(named[1]) * factor(named[2] or length, "mm") for named in found.values()]
    if setup.offsets is None and max(offsets) < 300:
        raise InputError(
            f"{table.name}: the sensors' names do not look like offsets in {length}. Give them with --offsets."
        )
    return list(found), offsets


def from_table(table: Table, setup: Setup, units: str, layers: Sequence[str]) -> Survey:
    unit, notes = SYSTEMS[units], list(table.notes)
    columns, offsets = _sensors(table, setup, unit["length"])
    if setup.radius is None:
        raise InputError(
            f'{table.name} is a table, so give the radius of the plate with --plate-radius, such as "150 mm".'
        )
    if column := _first(table, "pressure", "stress"):
        pressure = _numbers(table, column, unit["stress"], "MPa")
    else:
        pressure = pressure_of(_numbers(table, _first(table, "load", "force"), unit["force"], "kN"), setup.radius)
    deflection = np.column_stack([_numbers(table, one, unit["length"], "mm") for one in columns])
    if (bare := np.array([not table.unit(one) for one in columns])).any():
        # The two usual units are a thousand times apart, so only one gives a road's stiffness.
        with np.errstate(all="ignore"):
            stiffness = 1.75 * setup.radius * pressure / np.fmax.reduce(deflection[:, bare], axis=1)
        if (known := stiffness[np.isfinite(stiffness)]).size and np.median(known) < _USUAL_STIFFNESS / 1000**0.5:
            deflection[:, bare] /= 1000
            notes.append(f"The deflections name no unit, and were read as {'µm' if units == 'si' else 'mils'}.")
    temperatures = {
        "asphalt": _first(table, "temperature", "asphalt temperature", "pavement temperature", "temp"),
        "surface": _first(table, "surface temperature", "surface temp"),
        "air": _first(table, "air temperature", "air temp"),
    }
    named = {name: f"{name} thickness" for name in layers if f"{name} thickness" in table}
    if stray := [
        one for one in table.columns if one.endswith("thickness") and one not in map(table.key, named.values())
    ]:
        raise InputError(
            f"{table.name}: {stray[0]} is for no layer of the study above its subgrade. It has: {', '.join(layers)}."
        )
    return Survey(
        table.name,
        setup.radius,
        np.array(offsets),
        deflection,
        table.rows,
        pressure,
        _stations(table, units),
        hour=np.array([hour_in(cell.replace("T", " ")) for cell in table.text("time")])
        if "time" in table
        else np.full(len(table), np.nan),
        **{key: _numbers(table, one, unit["temperature"], "°C") for key, one in temperatures.items()},
        thickness={name: _numbers(table, one, unit["length"], "mm") for name, one in named.items()},
        notes=notes,
    )
