"""Any table of drops. Bare numbers, and the offsets in its headers, are in the study's units."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt._core.numbers import BLANKS, key_of
from pavopt._core.units import SYSTEMS, factor, is_temperature, temperature_in
from pavopt.deflections.fitting import Stratum
from pavopt.deflections.survey import Setup, Survey, hour_in, pressure_of
from pavopt.tables import Table

_SENSOR = re.compile(
    r"(?:d|df|w|def(?:l(?:ection)?)?|geo(?:phone)?|sensor)\.?[ _]?(-?\d+(?:\.\d+)?) ?(mm|cm|in)?", re.IGNORECASE
)
_USUAL_STIFFNESS = 400.0  # MPa, of a whole road seen from its surface
_TEMPERATURE, _THICKNESS = "t|temp|temperature", "h|thk|thick|thickness|depth"
_ASPHALT = "asphalt|asph|ac|hma|bituminous|bit"
_MILEPOSTS = {"km": "km", "kp": "km", "kilometre": "km", "kilometer": "km", "mp": "mi", "milepost": "mi", "mile": "mi"}


def _either_order(what: str, of: str) -> str:
    return f"({of})_?({what})|({what})_?(of_)?({of})"


# By meaning, the spellings of a column's name in the order that they are preferred.
_NAMES = {
    "station": ["station", "chainage", "distance", "sta|stn|ch|dist|dmi|position", "|".join(_MILEPOSTS)],
    "pressure": ["pressure", "stress", "(plate|contact|peak)_?(pressure|stress)"],
    "load": ["load", "force", "(drop|peak|applied|test)_?(load|force)"],
    "asphalt": [
        "temperature",
        _either_order(_TEMPERATURE, f"{_ASPHALT}|mid_?depth|layer"),
        _either_order(_TEMPERATURE, "pavement|pave?|pvmt"),
        "temp",
    ],
    "surface": [_either_order(_TEMPERATURE, "(pavement_)?surface|surf?|ir")],
    "air": [_either_order(_TEMPERATURE, "air|ambient")],
    "time": ["time", "date_?time|time_?of_?day|timestamp"],
}
_LANE = re.compile(r"lane(_(no|number|id))?|direction|dir|side|carriageway|wheel_?path|road|route")
_CHAINAGE = re.compile(r"(?i)([a-z]{0,2}k|km|ch|sta)?[.:]? ?(\d+) ?\+ ?(\d{1,3})([.,]\d+)?(?: ?m)?")


def _find(table: Table, spellings: Sequence[str]) -> str | None:
    for spelling in spellings:
        for one in table.headings:
            if re.fullmatch(spelling, key_of(one.name)) or re.fullmatch(spelling, key_of(one.own_name)):
                return one.text
    return None


def _numbers(table: Table, column: str | None, bare: str, wanted: str) -> Array:
    if column is None:
        return np.full(len(table), np.nan)
    values = table.numbers(column, bare)
    return temperature_in(values, bare, wanted) if is_temperature(wanted) else values * factor(bare, wanted)


def _chainage_column(table: Table) -> str | None:
    """One whose cells are plainly stations, whatever it is called."""
    for heading, cells in zip(table.headings, table.cells, strict=True):
        if any(cells.spellings) and all(map(_CHAINAGE.fullmatch, filter(None, cells.spellings))):
            return heading.text
    return None


def _stations(table: Table, column: str | None, units: str) -> Array:
    bare, cells = "m" if units == "si" else "ft", table.text(column) if column else []
    chained = [_CHAINAGE.fullmatch(unicodedata.normalize("NFKC", cell)) for cell in cells]
    if column is None or not any(chained):
        return _numbers(table, column, _MILEPOSTS.get(table.key(column), bare) if column else bare, "m")
    stations = np.full(len(table), np.nan)
    for i, (cell, found) in enumerate(zip(cells, chained, strict=True)):
        if found:  # 12+350 is km and m, and 12+50 hundreds and units
            prefix, posts, rest, fraction = found.groups("")
            has_km = "k" in prefix.lower()
            distance = int(posts) * (1000 if has_km or len(rest) == 3 else 100) + float(
                rest + fraction.replace(",", ".")
            )
            is_metric = has_km or table.unit(column).lower() in ("km", "m", "km+m")
            stations[i] = distance * (1 if is_metric else factor(bare, "m"))
        elif cell.lower() not in BLANKS:
            raise table.fault(column, i, "is not a chainage such as 12+350, as others in its column are")
    return stations


def _sensors(table: Table, setup: Setup, length: str, *, has_load: bool) -> tuple[list[str], Sequence[float]]:
    found = {one.text: named for one in table.headings if (named := _SENSOR.fullmatch(one.own_name.replace("−", "-")))}
    if not (found and has_load):
        raise InputError(
            f"{table.name} is not a Dynatest F25, Sweco or JILS file, nor a table with a load or a pressure and "
            "deflections named by their offsets: d0, d300 and so on. Export the survey as such a table."
        )
    offsets = [float(named[1]) * factor(named[2] or length, "mm") for named in found.values()]
    if setup.offsets is None and (max(offsets) < 300 or set(np.diff([float(one[1]) for one in found.values()])) == {1}):
        raise InputError(
            f"{table.name}: the sensors' names do not look like offsets in {length}. Give them with --offsets."
        )
    return list(found), offsets


def _thicknesses(table: Table, layers: Sequence[Stratum]) -> dict[str, str]:
    """The column for each layer that has one."""
    names = {layer.name: [re.escape(key_of(layer.name))] for layer in layers}
    if len(asphalt := [layer.name for layer in layers if layer.asphalt]) == 1:
        names[asphalt[0]].append(_ASPHALT)
    found = {name: _find(table, [_either_order(_THICKNESS, one) for one in own]) for name, own in names.items()}
    return {name: column for name, column in found.items() if column}


def _check_unused(table: Table, columns: dict[str, str | None], others: list[str], layers: Sequence[Stratum]) -> None:
    """Refuse a column that was not understood and could change the moduli. Name the rest."""
    used = [*columns.values(), *others]
    if unmatched := [header for header in table.unused(used) if re.search(r"thick|thk|^h_?\d$", table.key(header))]:
        table.notes.append(
            f"No layer of the study above its subgrade is named by {', '.join(map(brief, unmatched))}, so the study's "
            f'thicknesses stand. To use such a column, call it "LAYER thickness", with one of: '
            f"{', '.join(layer.name for layer in layers)}."
        )
    used, suspects = [*used, *unmatched], {}
    if not (columns["asphalt"] or columns["surface"]):
        suspects["temp"] = 'may be a temperature. Name it "asphalt temperature" or "surface temperature"'
    if not columns["station"]:
        suspects["station|chainage"] = 'may say where the drops are. Name it "station"'
    for header in table.unused(used):
        if remedy := next((words for mark, words in suspects.items() if re.search(mark, table.key(header))), None):
            raise InputError(f"{table.name}: {brief(header)} {remedy}, or remove it.")
    table.name_unused(used)


@bad_cells.together()
def from_table(table: Table, setup: Setup, units: str, layers: Sequence[Stratum]) -> Survey:
    table, unit = table.with_trailing_units(), SYSTEMS[units]
    table.notes = notes = [*table.warnings, *table.notes]
    columns = {meaning: _find(table, spellings) for meaning, spellings in _NAMES.items()}
    columns["station"] = columns["station"] or _chainage_column(table)
    sensors, offsets = _sensors(table, setup, unit["length"], has_load=bool(columns["load"] or columns["pressure"]))
    if setup.radius is None:
        raise InputError(
            f'{table.name} is a table, so give the radius of the plate with --plate-radius, such as "150 mm".'
        )
    if columns["pressure"]:
        pressure, columns["load"] = _numbers(table, columns["pressure"], unit["stress"], "MPa"), None
    else:
        pressure = pressure_of(_numbers(table, columns["load"], unit["force"], "kN"), setup.radius)
    deflection = np.column_stack([_numbers(table, one, unit["length"], "mm") for one in sensors])
    if (bare := np.array([not table.unit(one) for one in sensors])).any():
        # The two usual units are a thousand times apart, so only one gives a road's stiffness.
        with np.errstate(all="ignore"):
            stiffness = 1.75 * setup.radius * pressure / np.fmax.reduce(deflection[:, bare], axis=1)
        if (known := stiffness[np.isfinite(stiffness)]).size and np.median(known) < _USUAL_STIFFNESS / 1000**0.5:
            deflection[:, bare] /= 1000
            notes.append(f"The deflections name no unit, and were read as {'µm' if units == 'si' else 'mils'}.")
    thicknesses = _thicknesses(table, layers)
    lanes = [one.text for one in table.headings if _LANE.fullmatch(key_of(one.name))]
    _check_unused(table, columns, [*sensors, *thicknesses.values(), *lanes], layers)
    times = table.text(columns["time"]) if columns["time"] else [""] * len(table)
    return Survey(
        table.name,
        setup.radius,
        np.array(offsets),
        deflection,
        table.rows,
        pressure,
        _stations(table, columns["station"], units),
        hour=np.array([hour_in(cell.replace("T", " ")) for cell in times]),
        lane=np.array([" ".join(row).strip() for row in zip([""] * len(table), *map(table.text, lanes), strict=True)]),
        **{key: _numbers(table, columns[key], unit["temperature"], "°C") for key in ("asphalt", "surface", "air")},
        thickness={name: _numbers(table, one, unit["length"], "mm") for name, one in thicknesses.items()},
        notes=notes,
    )
