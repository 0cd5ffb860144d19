"""One study over many cases, on Dask, and one budget over many sections."""

from pavopt.sweep._network import Allocation, allocate
from pavopt.sweep.running import sweep

__all__ = ["Allocation", "allocate", "sweep"]
