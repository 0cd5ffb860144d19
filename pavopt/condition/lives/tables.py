"""The figures of a law of lives, as a study or a fit gives them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pavopt._core.errors import InputError
from pavopt.uncertainty.quantities import check_forms

USUAL_THICKNESS = 50.0  # mm

# Fitted by `pavopt fit condition` to FHWA's LTPP surveys of alligator cracking, in percent of the lane.
NAMED_LAWS: dict[str, dict[str, Any]] = {
    "ltpp-cracking": {
        "limit": 20.0,
        "life": {"median": 25.2, "log_std": 0.469},
        "overlay": {
            "median": 25.8,
            "log_std": 0.411,
            "thickness_power": 0.0998,
            "on_failed": 0.656,
            "thickness_range_mm": [25.0, 165.0],
        },
        "remaining": {
            "condition": [0.0, 1.0, 5.0, 10.0, 20.0],
            "median": [30.1, 12.2, 7.13, 2.79, 0.624],
            "log_std": 0.608,
        },
    }
}


def _check_positive(path: str, **values: float) -> None:
    for key, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{path}: {key} = {value} must be positive.")


@dataclass(frozen=True)
class SurfaceLife:
    """A surface's lognormal life, until its rating reaches the limit.

    Args:
        median: In years. For an overlay, that of 50 mm on a sound surface.
        log_std: The standard deviation of log₁₀ of the life.
        thickness_power: An overlay's median grows as its thickness to this power.
        on_failed: What multiplies an overlay's median where the surface under it has failed.
        thickness_range_mm: The thinnest and the thickest overlay that the law was fitted to.
    """

    median: float
    log_std: float
    thickness_power: float = 0.0
    on_failed: float = 1.0
    thickness_range_mm: Sequence[float] | None = None

    def __post_init__(self) -> None:
        check_forms(self, "A surface's life: ")
        _check_positive("A surface's life", median=self.median, log_std=self.log_std, on_failed=self.on_failed)
        if not math.isfinite(self.thickness_power):
            raise InputError(f"A surface's life: thickness_power = {self.thickness_power} must be a number.")

    def median_at(self, millimetres: Any) -> Any:
        return self.median * (millimetres / USUAL_THICKNESS) ** self.thickness_power


@dataclass(frozen=True)
class RemainingLife:
    """The lognormal life that is left to a surface after an inspection.

    Args:
        condition: Some ratings, from the best to the worst.
        median: The years left at each. Its logarithm is interpolated between them, and held beyond the ends.
        log_std: The standard deviation of log₁₀ of the years left.
    """

    condition: Sequence[float]
    median: Sequence[float]
    log_std: float

    def __post_init__(self) -> None:
        check_forms(self, "condition.remaining.")
        if not 0 < len(self.condition) == len(self.median):
            raise InputError("condition.remaining needs one median for each condition.")
        _check_positive("condition.remaining", median=min(self.median), log_std=self.log_std)
        if not ((steps := np.diff(self.condition)) > 0).all() and not (steps < 0).all():
            raise InputError("condition.remaining.condition must run from the best rating to the worst, in order.")
        if (np.diff(self.median) > 0).any():
            raise InputError("condition.remaining.median must not rise: list the ratings from the best to the worst.")
