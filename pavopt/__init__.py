"""Reliability-based pavement design.

`load` opens a study file; its `run()` gives a `Result`, and its `problem()` a pymoo problem. `solve`
gives a `Result` for a problem or a life cycle that a script has built. `compare` sets alternatives side by side.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from pavopt._core.errors import ConvergenceError, InputError
from pavopt._core.version import VERSION as __version__

if TYPE_CHECKING:
    from pavopt.comparison import compare
    from pavopt.solving import Result, solve
    from pavopt.study import Study, load

__all__ = ["ConvergenceError", "InputError", "Result", "Study", "__version__", "compare", "load", "solve"]
_HOMES = {"Result": "solving", "solve": "solving", "Study": "study", "load": "study", "compare": "comparison"}


def __getattr__(name: str) -> Any:
    # On first use, so that `pavopt --help` and `import pavopt.layered` do not wait for pymoo.
    if name in _HOMES:
        return getattr(importlib.import_module(f"pavopt.{_HOMES[name]}"), name)
    if not name.startswith("_") and importlib.util.find_spec(f"pavopt.{name}"):
        return importlib.import_module(f"pavopt.{name}")
    raise AttributeError(f"module 'pavopt' has no attribute {name!r}")
