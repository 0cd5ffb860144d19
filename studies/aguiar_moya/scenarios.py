"""The twelve scenarios of Aguiar-Moya and Prozzi (2011): propagated reliability beside the Design Guide's.

The coefficients are those of their chapter 5, which are rounded. The two subgrade coefficients for
thin asphalt in a hot climate are printed ten times too large; their t statistics give these.
"""

from pathlib import Path

import pavopt

VARIABLES = ("hma", "base", "base_modulus", "subgrade_modulus", "binder", "voids")
# By climate, asphalt thickness and truck class: the constant, the six slopes, the error, and the printed reliability.
SCENARIOS = {
    ("cool", 4.5, 2): (0.481, -0.088, 0.000139, -2.4e-06, -1.25e-06, 0.018, 0.015, 0.004, 0.8425),
    ("cool", 4.5, 12): (0.473, -0.086, 0.000158, -2.33e-06, -1.33e-06, 0.018, 0.015, 0.004, 0.8758),
    ("cool", 10, 2): (-0.017, -0.007, 0.001203, 1.22e-06, 2.5e-06, 0.023, 0.019, 0.001, 0.9662),
    ("cool", 10, 12): (-0.016, -0.007, 0.001204, 1.22e-06, 2.32e-06, 0.023, 0.019, 0.001, 0.9776),
    ("warm", 4.5, 2): (0.396, -0.07, 0.000699, -2.18e-06, -1.37e-06, 0.018, 0.014, 0.004, 0.9072),
    ("warm", 4.5, 12): (0.392, -0.069, 0.000665, -2.13e-06, -1.42e-06, 0.017, 0.014, 0.004, 0.9272),
    ("warm", 10, 2): (0.039, -0.011, 0.001028, 1.1e-06, 1.74e-06, 0.023, 0.018, 0.001, 0.9757),
    ("warm", 10, 12): (0.039, -0.011, 0.001038, 1.11e-06, 1.62e-06, 0.022, 0.018, 0.001, 0.9798),
    ("hot", 4.5, 2): (0.28, -0.051, 0.001177, -1.75e-06, -3.64e-07, 0.018, 0.015, 0.003, 0.9304),
    ("hot", 4.5, 12): (0.285, -0.052, 0.001168, -1.74e-06, -4.27e-07, 0.019, 0.015, 0.004, 0.905),
    ("hot", 10, 2): (0.048, -0.012, 0.001065, 1.2e-06, 1.56e-06, 0.023, 0.019, 0.001, 0.9126),
    ("hot", 10, 12): (0.048, -0.012, 0.001079, 1.21e-06, 1.46e-06, 0.023, 0.019, 0.001, 0.9261),
}

print(f"{'':15} FORM printed  Guide  α² (elasticity) of", ", ".join(VARIABLES))
for (climate, thickness, trucks), (*coefficients, error, printed) in SCENARIOS.items():
    values = {
        "pavement.terms": dict(zip(("1", *VARIABLES), coefficients, strict=True)),
        "pavement.error_std": error,
        "pavement.variables.hma": {"mean": thickness, "std": 0.33 if thickness < 5 else 0.72, "dist": "normal"},
    }
    result = pavopt.load(Path(__file__).with_name("rutting.toml"), values).run()
    found = result.sensitivity["modes"]["asphalt_rutting"]
    paths = [f"pavement.variables.{name}" for name in VARIABLES]
    print(
        f"{climate:4} {thickness:4.1f} in {trucks:2} {result.reliability['minimum']:.3f}   {printed:.3f}",
        f" {result.guide['reliability']:.3f} ",
        *(f"{found['alpha_squared'][path][0]:.2f} ({found['elasticity'][path][0]:5.1f})" for path in paths),
    )
