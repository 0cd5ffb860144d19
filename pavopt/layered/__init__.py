"""Linear elastic layers on a half-space under circular loads, in any consistent units.

Tension is positive; z and deflection point down.
"""

from pavopt.layered._critical import critical_strains
from pavopt.layered._inputs import Load
from pavopt.layered._response import Response, respond

__all__ = ["Load", "Response", "critical_strains", "respond"]
