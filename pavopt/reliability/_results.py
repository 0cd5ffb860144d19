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
    """What a sampling method finds.

    Args:
        pf: The probability of failure.
        beta: The reliability index, −Φ⁻¹(pf).
        evaluations: The points at which g was evaluated.
        low: The lower end of pf's 95% interval.
        high: The upper end.
        samples: How many were drawn.
        excluded: The share of them at which g was NaN.
    """

    low: Any
    high: Any
    samples: int
    excluded: Any


@dataclass(frozen=True)
class DesignPointResult(_Result):
    """What FORM or SORM finds. For a system, the design point is its weakest mode's.

    Args:
        pf: The probability of failure.
        beta: The reliability index, −Φ⁻¹(pf).
        evaluations: The points at which g was evaluated.
        design_point: The likeliest failure, by variable, in each one's own unit.
        alpha: Its direction cosines, by variable.
        mode_betas: Each mode's index.
    """

    design_point: dict[str, Any]
    alpha: dict[str, Any]
    mode_betas: tuple[Any, ...]


@dataclass(frozen=True)
class MomentResult(_Result):
    """What the method of moments finds. For a system, the moments are its weakest mode's.

    Args:
        pf: The probability of failure.
        beta: The reliability index, −Φ⁻¹(pf).
        evaluations: The points at which g was evaluated.
        mean: Of g, in its own unit.
        std: Its standard deviation.
        skewness: Its third standardised moment.
        kurtosis: Its fourth, which is 3 for a normal variable.
    """

    mean: Any
    std: Any
    skewness: Any
    kurtosis: Any


@dataclass(frozen=True)
class Sensitivity:
    """How FORM's index depends on each variable. No figure has a unit.

    Args:
        beta: The index.
        alpha_squared: Shares of the variance in standard normal space. With correlation they depend on the order: use
            `gamma`.
        gamma: The unit importance vector; positive for a load, negative for a resistance.
        to_mean: σ·∂β/∂μ.
        to_std: σ·∂β/∂σ.
        elasticity: ∂ln β/∂ln μ, with σ fixed.
    """

    beta: Any
    alpha_squared: dict[str, Any]
    gamma: dict[str, Any]
    to_mean: dict[str, Any]
    to_std: dict[str, Any]
    elasticity: dict[str, Any]
