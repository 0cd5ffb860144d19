"""From the solver to strain surfaces to fragility curves, each beside direct simulation of fatigue."""

from pathlib import Path

import numpy as np

import pavopt
from pavopt import data

STUDY = Path(__file__).with_name("reliability.toml")
QUIET = {"reliability.sensitivity": False}

solver = pavopt.load(STUDY, QUIET)
surfaces = [data.surface_from_study(solver, "tensile_strain", after_overlay=after) for after in (False, True)]
on_surfaces = pavopt.load(STUDY, QUIET | {"pavement.strain_surfaces": [surface.to_dict() for surface in surfaces]})

fragility = data.fragility_from_study(on_surfaces)
settings = solver.settings
del settings["load"]
settings["pavement"] = {
    "model": "fragility",
    "fragility": fragility.to_dict(),
    "layers": settings["pavement"]["layers"],
}

studies = {"solver": solver, "surfaces": on_surfaces, "fragility": pavopt.load(settings)}
curves = {name: np.array(study.run().reliability["modes"]["fatigue"]) for name, study in studies.items()}

print("Adjusted R² of the surfaces:", *(f"{surface.statistics['adjusted_r_squared']:.4f}" for surface in surfaces))
print(
    "MAPE of the fragilities:", *(f"{curve.statistics['mape']:.1f}%" for curve in (fragility.before, fragility.after))
)
print("Year", *(f"{name:>10}" for name in curves))
for year, row in enumerate(zip(*curves.values(), strict=True)):
    print(f"{year:4d}", *(f"{value:10.4f}" for value in row))
for name in ("surfaces", "fragility"):
    print(f"Largest error of the {name}: {abs(curves[name] - curves['solver']).max():.4f}")
