"""Fast stand-ins for slow models: response surfaces and fragility curves, and plans of runs to fit them to."""

from pavopt.surrogates._fit_fragility import fit_fragility
from pavopt.surrogates._fit_surface import fit_surface
from pavopt.surrogates._fitted import Fragility, FragilityCurve, Surface
from pavopt.surrogates._runs import factorial, latin_hypercube

__all__ = ["Fragility", "FragilityCurve", "Surface", "factorial", "fit_fragility", "fit_surface", "latin_hypercube"]
