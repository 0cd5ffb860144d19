"""The MEPDG's IRI models and the distresses that feed them (NCHRP 1-37A, Appendix BB, equations 21 to 60).

IRI is in m/km. The terms keep the appendix's units, which `TERM_UNITS` lists.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt.models.distress import checked

__all__ = ["TERM_UNITS", "iri", "rigid_site_factor", "secondary_distress", "spalling"]

TERM_UNITS = {
    "age": "year",
    "cracking": "%",
    "spalling": "%",
    "total_faulting": "mm/km",
    "punchouts": "1/km",
    "site_factor": "",
    "freezing_index": "",  # °C days
    "fatigue_cracking": "%",
    "rut_depth": "mm",
    "rut_depth_cov": "%",
    "rut_depth_deviation": "mm",
    "transverse_cracking": "m/km",
    "crack_spacing": "m",
    "block_cracking": "%",
    "longitudinal_cracking": "m/km",
    "patching": "%",
    "potholes": "%",
}
"""The unit of each of the models' terms, by its name."""
# Each model's standard error and coefficients. That of crack_spacing multiplies its reciprocal.
MODELS: dict[str, tuple[float | None, dict[str, float]]] = {
    "jpcp": (0.3234, {"cracking": 0.013, "spalling": 0.007, "total_faulting": 0.0015, "site_factor": 0.4}),
    "crcp": (0.1592, {"punchouts": 0.08, "site_factor": 0.45}),
    "granular-base": (
        0.387,
        {"site_factor": 0.0463, "fatigue_cracking": 0.00384, "rut_depth_cov": 0.1834}
        | {"transverse_cracking": 0.00119, "block_cracking": 0.00736, "longitudinal_cracking": 0.00155},
    ),
    "asphalt-treated-base": (
        0.292,
        {"age": 0.0099947, "freezing_index": 0.0005183, "fatigue_cracking": 0.00235}
        | {"crack_spacing": 18.36, "patching": 0.9694},
    ),
    "cement-treated-base": (
        None,
        {"fatigue_cracking": 0.00732, "rut_depth_deviation": 0.07647, "transverse_cracking": 0.0001449}
        | {"block_cracking": 0.00842, "longitudinal_cracking": 0.0002115},
    ),
    "overlay-on-flexible": (
        0.179,
        {"age": 0.011505, "fatigue_cracking": 0.0035986, "crack_spacing": 3.4300573}
        | {"patching": 0.0112407, "potholes": 9.04244, "longitudinal_cracking": 0.000723},
    ),
    "overlay-on-rigid": (0.197, {"age": 0.0082627, "rut_depth": 0.0221832, "crack_spacing": 1.33041}),
}
POTENTIALS = ("high", "medium", "low", "none")
# By distress and model: the ceiling, the yearly rate, the variance's two coefficients, and DP for each potential.
SECONDARY = {
    ("block_cracking", "granular-base"): (100, 1.008, 15, 0.375, (10, 20, 30, 40)),
    ("block_cracking", "cement-treated-base"): (100, 1.008, 13.09, 0.409, (6.5, 14.25, 22, 32)),
    ("longitudinal_cracking", "granular-base"): (2000, 0.15, 140, 16.47, (1.9, 3.4, 5, 8.5)),
    ("longitudinal_cracking", "cement-treated-base"): (2000, 0.34, 514.3, 38.10, (3.7, 6.85, 10, 13.5)),
    ("longitudinal_cracking", "overlay-on-flexible"): (2000, 1.32, 175, 5, (4, 8.85, 13.7, 35)),
    ("patching", "asphalt-treated-base"): (20, 0.328, 1.125, 0.075, (5.45, 8.47, 11.5, 15)),
    ("patching", "overlay-on-flexible"): (20, 0.328, 0.3333, 0.04167, (3.3, 3.9, 4.5, 8)),
    ("potholes", "overlay-on-flexible"): (0.1, 0.914, 0.01875, 0.000937, (4.1, 6.3, 8.5, 20)),
}


def spalling(age: ArrayLike, scaling_factor: ArrayLike) -> Array:
    """The percentage of joints that are spalled.

    Args:
        age: In years.
        scaling_factor: In months: the age at which half are. It is an input, as the appendix's formula for it is
            ambiguous.
    """
    years = checked("age", age)
    return years / (years + 0.01) * 100 * expit((12 * years - np.asarray(scaling_factor)) * np.log(1.005))


def rigid_site_factor(age: ArrayLike, freezing_index: ArrayLike, p200: ArrayLike) -> Array:
    """The site factor of a concrete pavement's IRI.

    Args:
        age: In years.
        freezing_index: In °C days.
        p200: The subgrade's percentage that passes the 0.075 mm sieve.
    """
    return (
        checked("age", age) * (1 + checked("freezing_index", freezing_index)) * (1 + checked("p200", p200, 100)) / 1e6
    )


def secondary_distress(distress: str, model: str, age: ArrayLike, potential: str) -> tuple[Array, Array]:
    """The mean and the variance of a distress that the MEPDG does not predict, in its `TERM_UNITS`.

    Args:
        distress: Such as "block_cracking".
        model: The IRI model that it feeds.
        age: In years.
        potential: "high", "medium", "low" or "none".
    """
    one_of("distress", distress, dict.fromkeys(name for name, _ in SECONDARY))
    one_of(f"the model for {distress}", model, [known for name, known in SECONDARY if name == distress])
    one_of(f"{distress}_potential", potential, POTENTIALS)
    ceiling, rate, most, fall, levels = SECONDARY[distress, model]
    level = levels[POTENTIALS.index(potential)]
    delay = level - rate * checked("age", age)
    mean = ceiling * (expit(-delay) if distress == "block_cracking" else np.exp(-np.exp(delay)))
    return mean, np.full_like(mean, max(most - fall * level, 0))


def iri(
    model: str,
    means: Mapping[str, ArrayLike],
    variances: Mapping[str, ArrayLike] | None = None,
    *,
    model_error: float | None = None,
) -> tuple[Array, Array]:
    """The mean IRI and its standard error in m/km, by first-order second moments.

    Args:
        model: Such as "granular-base", "jpcp" or "crcp".
        means: "initial_iri" in m/km, and the model's terms in their `TERM_UNITS`.
        variances: Of those terms. One that is left out is certain.
        model_error: In place of the model's own standard error.

    Examples:
        >>> mean, error = iri("crcp", {"initial_iri": 1.0, "punchouts": 5, "site_factor": 0.2})
        >>> round(float(mean), 2), round(float(error), 4)
        (1.49, 0.1592)
    """
    one_of("the IRI model", model, MODELS)
    own_error, coefficients = MODELS[model]
    if (error := own_error if model_error is None else model_error) is None:
        raise InputError(
            f"The appendix does not print the {model} IRI model's standard error: give model_error, in m/km."
        )
    coefficients, variances = {"initial_iri": 1.0} | coefficients, variances or {}
    for name in [*means, *variances]:
        one_of(f"the {model} IRI term", name, ["age", *coefficients])
    for name in [*coefficients, "age"] if model == "granular-base" else coefficients:
        if name not in means:
            why = " Its formula for flexible pavements is lost from the appendix." * (
                name == "site_factor" and "base" in model
            )
            raise InputError(f"The {model} IRI model needs {name}.{why}")
    mean, variance = np.zeros(()), checked("model_error", error) ** 2
    for name, coefficient in coefficients.items():
        x, spread = checked(name, means[name]), checked(f"the variance of {name}", variances.get(name, 0.0))
        if name == "crack_spacing":
            if not x.all():
                raise InputError(
                    "crack_spacing must be positive. Where there are no cracks, give a long one, such as 1e6 m."
                )
            term, slope = coefficient * (1 / x + spread / x**3), coefficient / x**2
        else:
            grows = name == "site_factor" and model == "granular-base"
            slope = coefficient * np.expm1(checked("age", means["age"]) / 20) if grows else np.asarray(coefficient)
            term = slope * x
        mean, variance = mean + term, variance + slope**2 * spread
    return mean, np.sqrt(variance) + np.zeros_like(mean)
