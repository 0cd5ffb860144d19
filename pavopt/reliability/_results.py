"""What the methods return. Each figure is a number, or an array in the shape of the batch."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class _Result:
    pf: Any
    beta: Any
    evaluations: int


@dataclass(frozen=True)
class SampleResult(_Result):
    """`low` and `high` bound `pf` at 95% confidence. `excluded` is the share of samples where g was NaN."""

    low: Any
    high: Any
    samples: int
    excluded: Any


@dataclass(frozen=True)
class DesignPointResult(_Result):
    """The likeliest failure point and its direction cosines, by variable; for a system, its weakest mode's."""

    design_point: dict[str, Any]
    alpha: dict[str, Any]
    mode_betas: tuple[Any, ...]


@dataclass(frozen=True)
class MomentResult(_Result):
    """The moments of g; for a system, its weakest mode's."""

    mean: Any
    std: Any
    skewness: Any
    kurtosis: Any


@dataclass(frozen=True)
class Sensitivity:
    """How FORM's index depends on each variable."""

    beta: Any
    alpha_squared: dict[str, Any]
    """Shares of the variance in standard normal space. With correlation they depend on the order: use `gamma`."""
    gamma: dict[str, Any]
    """The unit importance vector; positive for a load, negative for a resistance."""
    to_mean: dict[str, Any]
    """σ·∂β/∂μ."""
    to_std: dict[str, Any]
    """σ·∂β/∂σ."""
    elasticity: dict[str, Any]
    """∂ln β/∂ln μ, with σ fixed."""
