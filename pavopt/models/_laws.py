"""Transfer functions: from a strain or a stress to the damage that one pass does, which is 1 over the life."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.units import factor
from pavopt.models.contract import Input, Stage
from pavopt.uncertainty.quantities import Quantity, check_forms

FADE = 0.005  # damage fades in over this share either side of an endurance limit, so that an optimiser meets no cliff


@dataclass(frozen=True)
class Fatigue:
    """Asphalt's life in passes, N = k1·ε^−k2·E^−k3. Defaults: the Asphalt Institute's.

    Args:
        k1: The factor, for a plain strain and E in `modulus_unit`.
        k2: The power of the tensile strain.
        k3: The power of the modulus.
        modulus_unit: By default psi, in either system of units.
        endurance_limit: A tensile strain below this, such as 70e-6, does no damage.
    """

    k1: Quantity = 0.0796
    k2: Quantity = 3.291
    k3: Quantity = 0.854
    modulus_unit: str | None = None
    endurance_limit: Quantity | None = None

    # IRC:37-2018's constants already hold 80% or 90% reliability.
    PUBLISHED: ClassVar[dict[str, dict[str, Any]]] = {
        "asphalt-institute": {},
        "irc-37-80": {"k1": 1.6064e-4, "k2": 3.89, "k3": 0.854, "modulus_unit": "MPa"},
        "irc-37-90": {"k1": 0.5161e-4, "k2": 3.89, "k3": 0.854, "modulus_unit": "MPa"},
    }

    def __post_init__(self) -> None:
        check_forms(self, "pavement.fatigue.")
        try:
            factor("psi", self.modulus_unit or "psi")
        except InputError as error:
            raise InputError(f'pavement.fatigue.modulus_unit must be a stress, such as "MPa". {error}') from None

    def inputs(self) -> dict[str, Input]:
        inputs = {"k1": Input(self.k1), "k2": Input(self.k2), "k3": Input(self.k3, low=0)}
        if self.endurance_limit is not None:
            inputs["endurance_limit"] = Input(self.endurance_limit, high=0.01)
        return {f"pavement.fatigue.{key}": spec for key, spec in inputs.items()}

    def log_life(self, stage: Stage, strain: Array, modulus: Array) -> Array:
        """Infinite where the strain does no damage."""
        k1, k2, k3 = (stage[f"pavement.fatigue.k{i}"] for i in (1, 2, 3))
        life = (
            np.log(k1)
            - k3 * np.log(modulus * factor("psi", self.modulus_unit or "psi"))
            - k2 * _log_of_positive(strain)
        )
        if self.endurance_limit is None:
            return life
        return life - _log_of_positive(
            np.minimum(0.5 + (strain / stage["pavement.fatigue.endurance_limit"] - 1) / (2 * FADE), 1)
        )


@dataclass(frozen=True)
class Rutting:
    """The subgrade's life in passes, N = k4·ε^−k5. Defaults: the Asphalt Institute's.

    Args:
        k4: The factor, for a plain strain.
        k5: The power of the compressive strain.
    """

    k4: Quantity = 1.365e-9
    k5: Quantity = 4.477

    PUBLISHED: ClassVar[dict[str, dict[str, Any]]] = {
        "asphalt-institute": {},
        "irc-37-80": {"k4": 4.1656e-8, "k5": 4.5337},
        "irc-37-90": {"k4": 1.41e-8, "k5": 4.5337},
    }

    def __post_init__(self) -> None:
        check_forms(self, "pavement.rutting.")

    def inputs(self) -> dict[str, Input]:
        return {"pavement.rutting.k4": Input(self.k4), "pavement.rutting.k5": Input(self.k5)}

    def log_life(self, stage: Stage, strain: Array) -> Array:
        return np.log(stage["pavement.rutting.k4"]) - stage["pavement.rutting.k5"] * _log_of_positive(strain)


def _log_of_positive(x: Array) -> Array:
    """−∞ at 0 and below, without the slow path that NumPy takes there."""
    return np.where(x > 0, np.log(np.maximum(x, 1e-300)), -np.inf)


def log_mix_factor(air_voids: Array, binder_volume: Array) -> Array:
    """ln C, by which a mix's volumes multiply its fatigue life (Asphalt Institute; IRC:37)."""
    return math.log(10) * 4.84 * (binder_volume / (binder_volume + air_voids) - 0.69)


def log_cemented_life(stress: Array, rupture_modulus: Array) -> Array:
    """IRC:37's law for a cement-treated base, by its stress ratio."""
    return math.log(10) * (0.972 - stress / rupture_modulus) / 0.0825


def log_cemented_strain_life(strain: Array, modulus: Array) -> Array:
    """IRC:37's law for the same under standard axles, by its strain (equation 3.5, in MPa and µε)."""
    allowed = 113_000 / (modulus * factor("psi", "MPa")) ** 0.804 + 191
    return 12 * (np.log(1e-6 * allowed) - _log_of_positive(strain))
