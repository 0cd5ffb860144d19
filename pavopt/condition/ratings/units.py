"""The units of roughness and of depths, in each of a study's systems."""

import re

from pavopt._core.errors import InputError
from pavopt._core.units import factor

_SLOPES = {"m/km": 1.0, "mm/m": 1.0, "in/mi": 1 / 63.36, "in/mile": 1 / 63.36, "inches/mile": 1 / 63.36}
_BY_NAME = {r"m?iri|roughness": "m/km", r"rut(ting|s|_?depth)?|fault(ing)?": "mm"}
_OWN = {"si": ("m/km", "mm"), "us": ("in/mi", "in")}


def conversion(source: str, target: str) -> float:
    """As `factor`, but the usual units of roughness need no Pint, which is slow to load."""
    slopes = [_SLOPES.get(unit.lower().replace(" ", "").replace(".", "")) for unit in (source, target)]
    return slopes[0] / slopes[1] if slopes[0] and slopes[1] else factor(source, target)


def unit_in(system: str, name: str, unit: str = "") -> str:
    """The unit of a rating's bare numbers, from its law's `unit` or else its name. Empty if that says nothing."""
    unit = unit or next((usual for names, usual in _BY_NAME.items() if re.fullmatch(names, name.lower())), "")
    slope, depth = _OWN[system]
    if unit.lower().replace(" ", "").replace(".", "") in _SLOPES:
        return slope
    try:
        return depth if unit in ("mm", "cm", "in", "in.", "inch", "inches") and factor(unit, depth) else unit
    except InputError:
        return unit
