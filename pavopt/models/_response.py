"""One layered structure's stresses, strains and deflection basin, in the study's units."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pavopt._units import to_core
from pavopt.layered import Load, respond
from pavopt.models._layers import Course
from pavopt.models._wheels import wheel_radius
from pavopt.models.contract import Stage

_SENSORS = {"us": (0, 8, 12, 18, 24, 36, 48, 60, 72), "si": (0, 200, 300, 450, 600, 900, 1200, 1500, 1800)}
_FIELDS = ("stress_xx", "stress_yy", "stress_zz", "strain_xx", "strain_yy", "strain_zz", "displacement_z")


def structure_response(stack: Sequence[Course], means: Stage) -> dict[str, Any]:
    length, stress = (to_core(dimension, means.units) for dimension in ("length", "stress"))
    thickness = [course.thickness.item() / length for course in stack if course.thickness is not None]
    moduli = [course.modulus.item() / stress for course in stack]
    poisson = [course.poisson.item() for course in stack if course.poisson is not None]
    spacing = means["load.dual_spacing"].item() / length if "load.dual_spacing" in means.values else 0.0
    wheels = [
        Load(wheel_radius(means).item() / length, means["load.pressure"].item() / stress, x) for x in {0.0, spacing}
    ]
    depths = np.r_[0, np.cumsum(thickness)].tolist()
    places = [
        (x, i, side)
        for x in sorted({0.0, spacing / 2})
        for i in range(len(stack))
        for side in (0, 1)
        if i + side < len(stack)
    ]
    points = [(x, 0, depths[i + side]) for x, i, side in places] + [(spacing / 2, y, 0) for y in _SENSORS[means.units]]
    layers = [i for _, i, _ in places] + [0] * len(_SENSORS[means.units])
    found = respond(thickness, moduli, poisson, wheels, points, layers, [course.bonded for course in stack[:-1]])
    return {
        "overlays": len(means.overlays),
        "layers": [
            {"name": c.name, "thickness": h, "modulus": e}
            for c, h, e in zip(stack, [*thickness, None], moduli, strict=True)
        ],
        "points": [
            {"layer": stack[i].name, "at": ("top", "bottom")[side], "x": x, "depth": depths[i + side]}
            | {name: getattr(found, name)[k] for name in _FIELDS}
            for k, (x, i, side) in enumerate(places)
        ],
        "basin": {"offset": _SENSORS[means.units], "deflection": found.displacement_z[len(places) :]},
    }
