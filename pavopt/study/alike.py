"""Layered sections that differ only in their means share one life cycle, in which those means are left open."""

import json
from typing import Any, NamedTuple

from pavopt._core.units import to_core
from pavopt.study._fields import Settings

_ANY = {"min": 1.0, "max": 1.0}  # a range that is never read, as each section's plans bring their own value
_SURELY_SOIL = 100_000  # psi. A stiffer layer may be rock, which changes where rutting is checked.


class Alike(NamedTuple):
    study: str  # as JSON, the same for all such sections
    means: dict[str, float]  # this one's, by path


def alike(study: Settings) -> Alike:
    """Only a mean with a cv is left open: the scatter then keeps its shape."""
    if "load" not in study:
        return Alike(json.dumps(study), {})
    means, stress = {}, to_core("stress", study["units"])

    def opened(table: Settings, path: str, keys: list[str]) -> dict[str, Any]:
        own = [key for key in keys if isinstance(table.get(key), dict) and table[key].get("cv")]
        means.update({f"{path}.{key}": table[key]["mean"] for key in own})
        return {**table, **{key: table[key] | {"mean": _ANY} for key in own}}

    layers = []
    for layer in study["pavement"]["layers"]:
        mean = layer["modulus"].get("mean") if isinstance(layer["modulus"], dict) else None
        is_plain = layer["asphalt"] or (isinstance(mean, float) and mean * stress < _SURELY_SOIL)
        keys = ["thickness", "modulus"] if is_plain else ["thickness"]
        layers.append(opened(layer, f"pavement.layers.{layer['name']}", keys))
    traffic = opened(study["traffic"], "traffic", ["first_year_esal", "aadt"])
    return Alike(json.dumps({**study, "pavement": study["pavement"] | {"layers": layers}, "traffic": traffic}), means)
