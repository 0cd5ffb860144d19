"""Reliability-based pavement design.

`load` opens a study file; its `run()` gives a `Result`, and its `problem()` a pymoo problem. `solve`
gives a `Result` for a problem or a life cycle that a script has built.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from pavopt._core.errors import ConvergenceError, InputError
from pavopt._core.version import VERSION as __version__

if TYPE_CHECKING:
    from pavopt.solving import Result, solve
    from pavopt.study import Study, load

__all__ = ["ConvergenceError", "InputError", "Result", "Study", "__version__", "load", "solve"]


def __getattr__(name: str) -> Any:
    # On first use, so that `pavopt --help` and `import pavopt.layered` do not wait for pymoo.
    if name in __all__:
        return getattr(importlib.import_module("pavopt.study" if name in ("Study", "load") else "pavopt.solving"), name)
    if not name.startswith("_") and importlib.util.find_spec(f"pavopt.{name}"):
        return importlib.import_module(f"pavopt.{name}")
    raise AttributeError(f"module 'pavopt' has no attribute {name!r}")
