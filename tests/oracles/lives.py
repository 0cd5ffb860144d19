"""A model with a lognormal life, whose reliability has a closed form, and the AASHTO equations as printed."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.stats import norm

from pavopt.models import Input, Model
from pavopt.uncertainty import normal

SIGMA = 0.5


@dataclass(frozen=True)
class LognormalLife(Model):
    """The median life is `size` million ESALs, and after an overlay its thickness in millions."""

    size: Any = 1.0
    unit_cost: float = 0.0
    overlay_keys: ClassVar = ("thickness",)

    def inputs(self):
        return {"size": Input(self.size, unit_cost=self.unit_cost), "z": Input(normal(0, 1), low=-np.inf)}

    def log_capacity(self, stage):
        size = stage.overlays[-1]["thickness"] if stage.overlays else stage["size"]
        return [np.log(1e6 * size) + SIGMA * stage["z"]]


def survives(esals, size=1.0):
    with np.errstate(divide="ignore"):
        return norm.sf(np.log(np.divide(esals, 1e6 * size)) / SIGMA)


def total_esals(years, first=1e5, growth=0.05):
    return first * ((1 + growth) ** np.asarray(years, dtype=float) - 1) / growth


def flexible_log10(number, modulus, loss=2.0):
    return (
        9.36 * np.log10(number + 1)
        - 0.2
        + np.log10(loss / 2.7) / (0.4 + 1094 / (number + 1) ** 5.19)
        + 2.32 * np.log10(modulus)
        - 8.07
    )


def rigid_log10(d, sc, ec, k, loss, pt, j, cd):
    ratio = sc * cd * (d**0.75 - 1.132) / (215.63 * j * (d**0.75 - 18.42 / (ec / k) ** 0.25))
    return (
        7.35 * np.log10(d + 1)
        - 0.06
        + np.log10(loss / 3) / (1 + 1.624e7 / (d + 1) ** 8.46)
        + (4.22 - 0.32 * pt) * np.log10(ratio)
    )


@dataclass(frozen=True)
class RememberedLife(LognormalLife):
    """The same lives, but one Miner's sum runs through them. Each overlay leaves the share `kept` of it."""

    kept: float = 1.0
    has_memory: ClassVar = True

    def margins(self, history):
        start, total = 0, 0
        for period, [log_life] in enumerate(history.wear):
            here = (history.period == period)[..., None]
            total = total + here * (start + history.esals * np.exp(-log_life)[:, None])
            start = self.kept * (start + (history.period_esals[:, period] * np.exp(-log_life))[:, None])
        with np.errstate(divide="ignore"):
            return -np.log(total)[None]
