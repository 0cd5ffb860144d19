"""Random variables, their joint distribution, and their fit to measurements."""

from pavopt.uncertainty._distributions import Distribution, gumbel, lognormal, normal, triangular, uniform, weibull
from pavopt.uncertainty._ltpp import LTPP_CORRELATION, LTPP_CV
from pavopt.uncertainty._measurements import Variability, fit_variability
from pavopt.uncertainty._vector import RandomVector

__all__ = [
    "LTPP_CORRELATION",
    "LTPP_CV",
    "Distribution",
    "RandomVector",
    "Variability",
    "fit_variability",
    "gumbel",
    "lognormal",
    "normal",
    "triangular",
    "uniform",
    "weibull",
]
