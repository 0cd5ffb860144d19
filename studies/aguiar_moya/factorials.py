"""Full against reduced factorials, and FORM against SORM (Aguiar-Moya and Prozzi, 2011, chapters 7 and 8).

Their second-degree tables are corrupt, so the comparison is made on pavopt's own solver, where
direct simulation can say which is right. The limit is on the strain in the subgrade.
"""

import numpy as np

from pavopt.layered import Load, critical_strains
from pavopt.reliability import form, monte_carlo, sorm
from pavopt.surrogates import Surface, factorial, fit_surface
from pavopt.uncertainty import LTPP_CORRELATION, LTPP_CV, RandomVector, normal

LIMIT = 530  # microstrain
X = RandomVector(
    {
        "hma": normal(4.5, cv=LTPP_CV["ltpp-asphalt-thickness"]),
        "base": normal(14, cv=LTPP_CV["ltpp-base-thickness"]),
        "base_modulus": normal(22_000, cv=LTPP_CV["ltpp-base-modulus"]),
        "subgrade_modulus": normal(10_000, cv=LTPP_CV["ltpp-subgrade-modulus"]),
    },
    correlation={
        ("hma", "base"): LTPP_CORRELATION["ltpp-asphalt-base-thickness"],
        ("base_modulus", "subgrade_modulus"): LTPP_CORRELATION["ltpp-base-subgrade-modulus"],
    },
)


def strain(hma: np.ndarray, base: np.ndarray, base_modulus: np.ndarray, subgrade_modulus: np.ndarray) -> np.ndarray:
    moduli = np.column_stack([np.full_like(hma, 400_000), base_modulus, subgrade_modulus])
    wheels = [Load(3.78, 100), Load(3.78, 100, x=13.5)]
    return 1e6 * critical_strains(np.column_stack([hma, base]), moduli, [0.35, 0.35, 0.4], wheels)[1]


def reliabilities(surface: Surface) -> list[float]:
    variables = RandomVector(X.marginals | {"error": normal(0, surface.error_std)}, X.correlation)
    return [1 - method(lambda error, **x: LIMIT - surface.predict(x, error), variables).pf for method in (form, sorm)]


full, reduced = factorial(X, 3), factorial(X, dict.fromkeys(X.names, (-1, 0)))  # the latter only toward failure
print(f"{'':28}runs    FORM    SORM")
for name, runs, degree in [
    ("Full, first degree", full, 1),
    ("Full, second degree", full, 2),
    ("Reduced, first degree", reduced, 1),
]:
    found = reliabilities(fit_surface(runs, strain(**runs), degree))
    print(f"{name:28}{len(runs['hma']):4d}", *(f"{value:7.4f}" for value in found))
direct = monte_carlo(lambda **x: LIMIT - strain(**x), X, 2**17, seed=1, sampling="sobol")
print(f"Direct simulation: {1 - direct.pf:.4f} ({1 - direct.high:.4f} to {1 - direct.low:.4f})")
