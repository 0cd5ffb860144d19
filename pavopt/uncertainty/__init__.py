"""Random variables, their joint distribution, and their fit to measurements."""

from pavopt.uncertainty._distributions import Distribution, gumbel, lognormal, normal, triangular, uniform, weibull
from pavopt.uncertainty._vector import RandomVector

__all__ = ["Distribution", "RandomVector", "gumbel", "lognormal", "normal", "triangular", "uniform", "weibull"]
