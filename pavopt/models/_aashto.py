"""The AASHTO (1993) design equations, as models and as the Guide's own design rule."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.units import to_core
from pavopt._kernels import reliability as kernel
from pavopt.models._construction import THINNEST_LIFT, too_thin
from pavopt.models._layers import check_names
from pavopt.models.contract import Input, Model, Stage
from pavopt.uncertainty.prices import Price, take_prices
from pavopt.uncertainty.quantities import Quantity, check_forms

_ASPHALT_COEFFICIENT = 0.44  # per inch, as at the AASHO road test
_NO_LIFE = 1e-9  # a share of it that still has a logarithm


def _flexible(number: Array, modulus: Array, loss: Array) -> Array:
    strength, weight = terms = np.empty((2, *number.shape))
    kernel.flexible_terms(np.ravel(number), terms.reshape(2, -1))
    return strength + np.log(loss / 2.7) * weight + 2.32 * np.log(modulus)


def _rigid(*inputs: ArrayLike) -> Array:
    rows = np.array(np.broadcast_arrays(*inputs), dtype=float, order="C")
    out = np.empty(rows.shape[1:])
    kernel.rigid_capacity(rows.reshape(len(rows), -1), out.reshape(-1))
    return out


def _guide_design(
    capacity: Callable[[Array], Array], sizes: Array, esals: float, reliability: float, s0: float
) -> float:
    """The least size from which the capacity covers log W − Z_R·S₀; NaN if none of `sizes` does."""
    if not esals > 0:
        return math.nan
    surplus = capacity(sizes) - math.log(esals) - math.log(10) * s0 * ndtri(reliability)
    if not (short := np.flatnonzero(~(surplus >= 0))).size:
        return float(sizes[0])
    around = slice(short[-1], short[-1] + 2)
    return float(np.interp(0, surplus[around], sizes[around])) if surplus[-1] >= 0 else math.nan


def condition_factor(remaining_life: Array | float) -> Array:
    """The share of the structural number that is left (Damnjanovic, equation 8.16)."""
    return 1 - 0.7 * np.exp(-((remaining_life + 0.85) ** 2))


@dataclass(frozen=True)
class AashtoLayer:
    """One term of the structural number.

    Args:
        name: What paths and reports call it.
        coefficient: Per inch, whatever the life cycle's units.
        thickness: In mm or inches.
        drainage: The Guide's coefficient m.
        unit_cost: Of building one mm or inch. It may be random.
        unit_carbon: Likewise, in any unit of carbon.
    """

    name: str
    coefficient: Quantity
    thickness: Quantity
    drainage: Quantity = 1.0
    unit_cost: Price = 0.0
    unit_carbon: float = 0.0

    def __post_init__(self) -> None:
        take_prices(self, f"pavement.layers.{self.name}.", "unit_cost")
        check_forms(self, "A layer's ")


@dataclass(frozen=True)
class AashtoFlexible(Model):
    """A flexible pavement, by the equation of AASHTO's 1993 Guide.

    Args:
        subgrade_modulus: The effective resilient modulus, in MPa or psi.
        psi_loss: The loss of serviceability that counts as failure.
        structural_number: The same in both systems of units. Give this or `layers`.
        layers: Those above the subgrade, which sum to the structural number.
        unit_cost: Of one unit of structural number. It may be random.
        unit_carbon: Likewise, in any unit of carbon.
        effective_structural_number: An existing road's, as measured. It says what share of its life is left.

    Examples:
        The Guide's own example carries 5 million ESALs at 95%, with a structural number of 5.0:

        >>> from pavopt.lifecycle import Calibration, LifeCycle, Traffic, assess
        >>> road = AashtoFlexible(5000, 1.9, 5.0)
        >>> life = LifeCycle(road, 20, Traffic(250_000), calibration=Calibration(error_std=0.35))
        >>> round(assess(life).reliability["minimum"], 2)
        0.95
    """

    subgrade_modulus: Quantity
    psi_loss: Quantity
    structural_number: Quantity | None = None
    layers: Sequence[AashtoLayer] = ()
    unit_cost: Price = 0.0
    effective_structural_number: float | None = None
    unit_carbon: float = 0.0

    assumptions: ClassVar = (
        "The road fails when it has lost the given serviceability, by the flexible equation of AASHTO's 1993 "
        "Guide. Swelling and frost heave are left out.",
    )
    is_asphalt: ClassVar = True
    overlay_keys: ClassVar = ("structural_number",)

    def __post_init__(self) -> None:
        take_prices(self, "pavement.", "unit_cost")
        check_forms(self, "pavement.")
        if (self.structural_number is None) != bool(self.layers):
            raise InputError("pavement needs one of structural_number and layers, and not both.")
        for key in ("unit_cost", "unit_carbon"):
            if self.layers and getattr(self, key):
                raise InputError(f"pavement.{key} prices a structural_number. With layers, give each its own {key}.")
        check_names(layer.name for layer in self.layers)

    @property
    def modes(self) -> tuple[str, ...]:
        return ("serviceability",)

    def inputs(self) -> dict[str, Input]:
        inputs = {}
        if self.structural_number is not None:
            inputs["pavement.structural_number"] = Input(
                self.structural_number, unit_cost=self.unit_cost, unit_carbon=self.unit_carbon
            )
        for layer in self.layers:
            path = f"pavement.layers.{layer.name}"
            inputs[f"{path}.coefficient"] = Input(layer.coefficient)
            inputs[f"{path}.thickness"] = Input(
                layer.thickness, "length", low=0, unit_cost=layer.unit_cost, unit_carbon=layer.unit_carbon
            )
            inputs[f"{path}.drainage"] = Input(layer.drainage)
        return inputs | {
            "pavement.subgrade_modulus": Input(self.subgrade_modulus, "stress"),
            "pavement.psi_loss": Input(self.psi_loss, high=5),
        }

    def _built(self, stage: Stage) -> Array:
        if not self.layers:
            return stage["pavement.structural_number"]
        paths = [f"pavement.layers.{layer.name}" for layer in self.layers]
        return np.asarray(
            sum(stage[f"{p}.coefficient"] * stage[f"{p}.thickness"] * stage[f"{p}.drainage"] for p in paths)
        )

    def _capacity(self, number: Array, stage: Stage) -> Array:
        return _flexible(number, stage["pavement.subgrade_modulus"], stage["pavement.psi_loss"])

    def log_capacity(self, stage: Stage) -> list[Array]:
        number, means = self._built(stage), stage.means
        built = mean = self._built(means)
        scatter = np.zeros(())
        # A measurement is of this very road, so each sample has that share of its own capacity left.
        left = at_start = self._life_left(self.effective_structural_number, built)
        for period, (overlay, planned) in enumerate(zip(stage.overlays, means.overlays, strict=True)):
            remaining = np.maximum(
                0,
                left - means.esals(period) * np.exp(-self._capacity(mean, means) - means.log_calibration(*self.modes)),
            )
            kept, left = condition_factor(remaining), np.ones(())
            mean = mean * kept + planned["structural_number"]
            scatter = scatter * kept + overlay["structural_number"] - planned["structural_number"]
        if stage.overlays:
            # The coefficient of variation stays; a random overlay adds its own scatter.
            return [self._capacity(np.maximum(number * (mean / built) + scatter, 0), stage)]
        capacity = self._capacity(number, stage)
        return [capacity if self.effective_structural_number is None else capacity + np.log(at_start)]

    def warnings(self, stage: Stage) -> list[str]:
        means = stage.means
        if means.overlays:
            added = means.overlays[-1]["structural_number"].item()
            return [
                f"a structural number of {added:.2g} is under 25 mm (1 in) of asphalt, which cannot be laid and "
                "compacted as a structural layer: raise its least size."
            ] * (0 < added < _ASPHALT_COEFFICIENT * THINNEST_LIFT)
        sizes = {layer.name: means[f"pavement.layers.{layer.name}.thickness"].item() for layer in self.layers}
        return [note for name, inches in sizes.items() for note in too_thin(name, inches, means.units)]

    @staticmethod
    def _life_left(effective: float | None, built: Array) -> Array:
        """The share of its life that a road with this effective structural number has: `condition_factor`, inverted."""
        if effective is None:
            return np.ones(())
        least, most = condition_factor(0), condition_factor(1)
        if (wrong := (effective < least * built) | (effective > built * (1 + 1e-12))).any():
            number = built[wrong][0]
            raise InputError(
                f"pavement.effective_structural_number = {effective:g} must be from {least * number:.3f}, where no "
                f"life remains, to {number:.3f}, as built."
            )
        left = np.sqrt(-np.log((1 - np.minimum(effective / built, most)) / 0.7)) - 0.85
        return np.clip(left, _NO_LIFE, 1)

    def carried_to(self, effective: float, means: Stage) -> float:
        """The ESALs that leave the mean road with this effective structural number."""
        built = self._built(means)
        capacity = np.exp(self._capacity(built, means) + means.log_calibration(*self.modes))
        return ((1 - self._life_left(effective, built)) * capacity).item()

    def guide_design(self, means: Stage, esals: float, reliability: float, s0: float) -> dict[str, float]:
        sizes = np.linspace(0, 20, 4001)
        return {
            "structural_number": _guide_design(
                lambda x: self._capacity(x, means).ravel(), sizes, esals, reliability, s0
            )
        }


@dataclass(frozen=True)
class AashtoRigid(Model):
    """A concrete slab, by the equation of AASHTO's 1993 Guide.

    Args:
        slab_thickness: In mm or inches.
        rupture_modulus: The concrete's flexural strength, in MPa or psi.
        concrete_modulus: Its elastic modulus, in MPa or psi.
        subgrade_reaction: k, in MPa/m or pci.
        psi_loss: The loss of serviceability that counts as failure.
        terminal_psi: The serviceability that is then left.
        load_transfer: The Guide's coefficient J.
        drainage: Its coefficient Cd.
        unit_cost: Of one mm or inch of slab. It may be random.
        unit_carbon: Likewise, in any unit of carbon.
    """

    slab_thickness: Quantity
    rupture_modulus: Quantity
    concrete_modulus: Quantity
    subgrade_reaction: Quantity
    psi_loss: Quantity
    terminal_psi: Quantity = 2.5
    load_transfer: Quantity = 3.2
    drainage: Quantity = 1.0
    unit_cost: Price = 0.0
    unit_carbon: float = 0.0

    assumptions: ClassVar = (
        "The road fails when it has lost the given serviceability, by the rigid equation of AASHTO's 1993 "
        "Guide. Swelling and frost heave are left out.",
    )
    is_rigid: ClassVar = True

    def __post_init__(self) -> None:
        take_prices(self, "pavement.", "unit_cost")
        check_forms(self, "pavement.")

    @property
    def modes(self) -> tuple[str, ...]:
        return ("serviceability",)

    def inputs(self) -> dict[str, Input]:
        # In the kernel's order.
        return {
            "pavement.slab_thickness": Input(
                self.slab_thickness, "length", unit_cost=self.unit_cost, unit_carbon=self.unit_carbon
            ),
            "pavement.rupture_modulus": Input(self.rupture_modulus, "stress"),
            "pavement.concrete_modulus": Input(self.concrete_modulus, "stress"),
            "pavement.subgrade_reaction": Input(self.subgrade_reaction, "reaction"),
            "pavement.psi_loss": Input(self.psi_loss, high=5),
            "pavement.terminal_psi": Input(self.terminal_psi, high=5),
            "pavement.load_transfer": Input(self.load_transfer),
            "pavement.drainage": Input(self.drainage),
        }

    def log_capacity(self, stage: Stage) -> list[Array]:
        return [_rigid(*(stage[path] for path in self.inputs()))]

    def warnings(self, stage: Stage) -> list[str]:
        slab, *others = (stage.means[path] for path in self.inputs())
        if (_rigid(1.01 * slab, *others) < _rigid(slab, *others)).any():
            return ["the slab is so thin for its support that the AASHTO equation gives a thinner one a longer life."]
        return []

    def guide_design(self, means: Stage, esals: float, reliability: float, s0: float) -> dict[str, float]:
        others, sizes = [means[path].item() for path in self.inputs()][1:], np.linspace(2, 30, 5601)
        inches = _guide_design(lambda x: _rigid(x, *others), sizes, esals, reliability, s0)
        return {"slab_thickness": inches / to_core("length", means.units)}
