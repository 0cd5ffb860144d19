"""pymoo algorithms for any problem with bounds.

A variable is discrete if the problem has an integer `vtype`, declares it so in `vars`, or has a
`steps` array with a positive entry for it.
"""

from pavopt.algorithms._mopso import MOPSO
from pavopt.algorithms._scatter import ScatterSearch
from pavopt.algorithms.local import LocalOptimum

__all__ = ["MOPSO", "LocalOptimum", "ScatterSearch"]
