"""Units. Models compute in inches, psi and pounds; a study's `units` names those of its own numbers."""

import functools
import re
import unicodedata
from typing import Any

from pavopt._core.errors import InputError, brief

SYSTEMS = {
    "us": {"length": "in", "stress": "psi", "force": "lbf", "reaction": "pci", "time": "year", "temperature": "°F"},
    "si": {"length": "mm", "stress": "MPa", "force": "kN", "reaction": "MPa/m", "time": "year", "temperature": "°C"},
}
_POUND = 4.4482216152605
_PSI = _POUND / 0.0254**2
_KILOGRAM = 9.80665  # as a load, in newtons
# The usual units in SI, by dimension. They spare most runs the second that Pint takes to load.
COMMON = {
    "length": {
        "in": 0.0254,
        "inch": 0.0254,
        "inches": 0.0254,
        "ft": 0.3048,
        "feet": 0.3048,
        "yd": 0.9144,
        "thou": 25.4e-6,
    }
    | {"mi": 1609.344, "miles": 1609.344, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3},
    "stress": {
        "psi": _PSI,
        "ksi": 1e3 * _PSI,
        "psf": _PSI / 144,
        "Pa": 1.0,
        "kPa": 1e3,
        "MPa": 1e6,
        "GPa": 1e9,
        "bar": 1e5,
    }
    | {"kg/cm2": 1e4 * _KILOGRAM},
    "force": {"lbf": _POUND, "kip": 1e3 * _POUND, "kips": 1e3 * _POUND, "N": 1.0, "kN": 1e3}
    | {"kg": _KILOGRAM, "kgf": _KILOGRAM, "tonne": 1e3 * _KILOGRAM},
    "reaction": {"pci": _PSI / 0.0254, "psi/in": _PSI / 0.0254, "MPa/m": 1e6, "kPa/mm": 1e6, "MN/m3": 1e6}
    | {"kN/m3": 1e3, "kPa/m": 1e3, "N/mm3": 1e9, "MPa/mm": 1e9, "kg/cm3": 1e6 * _KILOGRAM},
    "density": {
        "pcf": _POUND / _KILOGRAM / 0.3048**3,
        "kg/m3": 1.0,
        "g/cm3": 1e3,
        "t/m3": 1e3,
        "kN/m3": 1e3 / _KILOGRAM,
    },
    "time": {"year": 1.0, "years": 1.0, "yr": 1.0, "month": 1 / 12, "months": 1 / 12},
}
MONEY = r"(?:(?:US|[CA])?[$€£¥₹]|USD|EUR|GBP|INR|CAD|AUD|Rs\.?)"
# As pavement engineers mean them: Pint's mil is an angle, and its pound a mass.
_SPELLINGS = {"lb": "lbf", "lbs": "lbf", "mil": "thou", "mils": "thou", "mo": "month", "mos": "month", "yrs": "year"}
_SPELLINGS |= {"percent": "%", "per mile": "1/mi", "per mi": "1/mi", "/mi": "1/mi", "per km": "1/km", "/km": "1/km"}
_SPELLINGS |= {"lb/in2": "psi", "lbf/in2": "psi", "lb/ft2": "psf", "lbf/ft2": "psf", "lb/ft3": "pcf", "lb/in3": "pci"}
_SPELLINGS |= {"n/mm2": "MPa", "mn/m2": "MPa", "kn/m2": "kPa", "kgf/cm2": "kg/cm2", "g/cc": "g/cm3", "mg/m3": "t/m3"}
_SPELLINGS |= dict.fromkeys(["kgf/cm3", "kg/cm2/cm", "kgf/cm2/cm"], "kg/cm3") | {"kn/m2/m": "kN/m3"}
_SPELLINGS |= {"μm": "um", "micron": "um", "microns": "um", "mile": "mi", "m": "m", "t": "tonne", "tonnes": "tonne"}
_SPELLINGS |= dict.fromkeys(["lf", "lin ft", "lin. ft", "linear feet", "linear ft", "foot"], "ft")
_SPELLINGS |= dict.fromkeys(["yds", "yard", "yards"], "yd") | dict.fromkeys(["meters", "metres"], "m")
_SPELLINGS |= dict.fromkeys(["kms", "kilometers", "kilometres"], "km")
_SPELLINGS |= {
    f"{line} {unit}": unit[:2] for line in ("centerline", "centreline", "cl") for unit in ("mi", "miles", "km")
}
_SPELLINGS |= {unit.lower(): unit for units in COMMON.values() for unit in units if len(unit) > 1}
_FOR_PINT = {"%": "pct", "kg": "kgf", "tonne": "tf", "kg/cm2": "kgf/cm2", "kg/cm3": "kgf/cm3"}  # as loads, not masses
# Names with small powers only: Pint would evaluate any arithmetic.
_FACTOR = r"(\d{1,4} ?)?[A-Za-zμ_%]{1,30}((\^|\*\*)?-?[1-4])?"
_UNIT = re.compile(rf"(1 ?/ ?)?{_FACTOR}( ?[*/ ] ?{_FACTOR}){{0,3}}")


@functools.cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry()
    for definition in ("pci = psi / inch", "psf = lbf / foot**2", "pcf = pound / foot**3", "pct = [pct]"):
        registry.define(definition)
    return registry


def _spelling(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).strip().rstrip(".")
    return _SPELLINGS.get(re.sub(r"\^|\*\*", "", unit.lower()), unit)


def is_common(unit: str) -> bool:
    """Whether a word is surely a unit, where it might be anything."""
    if unit == "%" or re.fullmatch(rf"{MONEY}(/.*)?", unit) or (len(unit) > 1 and is_temperature(unit)):
        return True
    return any(_spelling(unit) in units for units in COMMON.values())


def _parsed(unit: str) -> Any:
    if not _UNIT.fullmatch(unit):
        raise InputError(f"{brief(unit)} is not a unit.")
    expression = re.sub(r"(?<=[a-z])([234])\b", r"**\1", re.sub(r"/ ?(\d+) ?([a-z]+)", r"/(\1*\2)", unit))
    registry = _registry()  # a Pint that cannot be loaded is no fault of the unit's
    try:
        return registry.parse_expression(expression)
    except Exception:  # Pint raises many kinds
        raise InputError(f"{brief(unit)} is not a known unit.") from None


@functools.lru_cache(maxsize=256)
def factor(source: str, target: str) -> float:
    """What a number in `source` is multiplied by to be in `target`."""
    source, target = _spelling(source), _spelling(target)
    if source == target:
        return 1.0
    if "%" in (source, target):  # Pint would turn any ratio of lengths into a percentage
        raise InputError(f"{source} cannot be converted to {target}.")
    for units in COMMON.values():  # kN/m3 is a unit weight or a subgrade reaction, as the other unit shows
        if source in units and target in units:
            return units[source] / units[target]
    known = [any(unit in units for units in COMMON.values()) for unit in (source, target)]
    if not all(known) and (ratio := _parsed(source) / _parsed(target)).dimensionless:
        return float(ratio.to("dimensionless").magnitude)
    raise InputError(f"{source} cannot be converted to {target}: they measure different things.")


@functools.lru_cache(maxsize=256)
def unit_object(unit: str) -> Any:
    """Pint's unit for what is surely one, such as "in", "m/km" or "yd2". Otherwise None: "(left)" is no unit."""
    if is_temperature(unit) and len(unit) > 1:
        return _registry().Unit(f"delta_deg{str(_temperature_scale(unit)).upper()}")
    name = _spelling(unit)
    if name == "%" or any(name in units for units in COMMON.values()):
        return _parsed(_FOR_PINT.get(name, name)).units
    parts = re.fullmatch(r"([^\W\d]+)(?:\^?([23]))?(?: ?/ ?(.+))?", name)
    if not parts or not (parts[2] or parts[3]) or (base := unit_object(parts[1])) is None:
        return None
    base **= int(parts[2] or 1)
    if not parts[3]:
        return base
    return None if (below := unit_object(parts[3])) is None else base / below


def to_core(dimension: str | None, system: str) -> float:
    """The factor from a study's units to the models'."""
    return factor(SYSTEMS[system][dimension], SYSTEMS["us"][dimension]) if dimension else 1.0


def is_temperature(unit: str) -> bool:
    return _temperature_scale(unit) is not None


def _temperature_scale(unit: str) -> str | None:
    found = re.fullmatch(
        r"(?:°|º|o|deg(?:rees?)?\.?)? ?(c|f)(?:elsius|ahrenheit)?", unicodedata.normalize("NFKC", unit).strip().lower()
    )
    return found[1] if found else None


def temperature_in(value: Any, source: str, target: str) -> Any:
    """A temperature on another scale: each is °C or °F, in any usual spelling."""
    scales = _temperature_scale(source), _temperature_scale(target)
    if None in scales:
        raise InputError(f"{brief(source)} is not a temperature's unit. Use °C or °F.")
    return value if scales[0] == scales[1] else value * 1.8 + 32 if scales[0] == "c" else (value - 32) / 1.8
