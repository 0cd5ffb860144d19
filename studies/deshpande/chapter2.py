"""Reliability by mode, with and without correlation, and sensitivities before and after the overlay.

The thesis's own correlations were not to hand, so those of the LTPP database stand in.
"""

from pathlib import Path

import pavopt
from pavopt.report import summary

STUDY = Path(__file__).with_name("reliability.toml")
LAYERS = "pavement.layers"
CORRELATIONS = [
    {"between": [f"{LAYERS}.asphalt.thickness", f"{LAYERS}.base.thickness"], "rho": "ltpp-asphalt-base-thickness"},
    {"between": [f"{LAYERS}.base.modulus", f"{LAYERS}.subgrade.modulus"], "rho": "ltpp-base-subgrade-modulus"},
]

independent = pavopt.load(STUDY, {"reliability.sensitivity": False}).run()
correlated = pavopt.load(STUDY, {"correlations": CORRELATIONS}).run()

print("      Independent               Correlated")
print("Year  " + "fatigue rutting  system   " * 2)
for year in independent.reliability["years"]:
    curves = [[*one.reliability["modes"].values(), one.reliability["system"]] for one in (independent, correlated)]
    print(f"{year:4d}  " + "   ".join(" ".join(f"{curve[year]:7.4f}" for curve in three) for three in curves))
print("\nWith correlation:", summary(correlated))
