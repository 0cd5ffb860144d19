"""One layered structure's stresses, strains and deflection basin, in the study's units."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from pavopt._core.units import SYSTEMS, temperature_in, to_core
from pavopt.layered import Load, respond
from pavopt.models._courses import Course
from pavopt.models._incremental.loading import Loading
from pavopt.models._incremental.stack import checked
from pavopt.models._wheels import Loads, wheel_radius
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


def seasonal_response(loading: Loading, stack: Sequence[Course]) -> dict[str, Any]:
    """`structure_response` at the reference temperature, and each season under the standard wheel."""
    means, seasonal, temperatures = loading.stage, loading.in_seasons(stack), loading.temperatures(stack)
    stress, unit = to_core("stress", means.units), SYSTEMS[means.units]["temperature"]
    standard = dataclasses.replace(loading, loads=Loads.standard(means))
    found = {key: values.ravel() for key, values in standard.responses(seasonal).items()}
    damage = np.array([one.sum(axis=0).ravel() for one in loading.damage(stack)])
    with np.errstate(invalid="ignore"):
        shares = damage / damage.sum(axis=1, keepdims=True)
    seasons = [
        {
            "traffic_share": season.share,
            "temperature": None if temperatures is None else temperature_in(temperatures[i].item(), "°C", unit),
            "moduli": {course.name: course.modulus[i].item() / stress for course in seasonal},
            "strains": {name: x[i] for (name, kind), x in found.items() if kind != "stress"},
            "stresses": {name: x[i] / stress for (name, kind), x in found.items() if kind == "stress"},
            "damage_shares": {course.name: x[i] for course, x in zip(checked(stack), shares, strict=True)},
        }
        for i, season in enumerate(loading.seasons)
    ]
    found = standard.responses(stack)
    tension, compression = (
        max((found[course.name, kind].item() for course in checked(stack) if course.mode == mode), default=None)
        for mode, kind in (("fatigue", "strain"), ("rutting", "compression"))
    )
    strains = {"tensile_strain": tension, "compressive_strain": compression}
    return structure_response(stack, means) | strains | {"seasons": seasons}
