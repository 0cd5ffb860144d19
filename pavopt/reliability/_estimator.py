"""Any method by its name in a study, as a repeatable map from limit states to indices."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pavopt._arrays import Array, slices
from pavopt.reliability._curvature import TOO_CURVED, second_order
from pavopt.reliability._design_points import NO_DESIGN_POINT, find
from pavopt.reliability._importance import count_around, mode_centres
from pavopt.reliability._moments import NOT_FINITE, by_moments
from pavopt.reliability._points import fixed_block
from pavopt.reliability._sampling import LARGEST_BLOCK, MOST_EXCLUDED, count, index_of
from pavopt.reliability._series import with_system
from pavopt.reliability._states import LimitStates

_SCHEMES = {
    "sobol": "sobol",
    "monte-carlo": "crude",
    "latin-hypercube": "latin-hypercube",
    "antithetic": "antithetic",
    "systematic": "systematic",
    "importance": "sobol",
}
METHODS = (*_SCHEMES, "form", "sorm", "moments-2", "moments-3", "moments-4")

TOO_MANY_EXCLUDED = "Over 1% of the samples lie outside the model's range. Use a lognormal, or less scatter"


class Indices(NamedTuple):
    beta: Array  # (modes + 1, cases), the system last; NaN where the method failed
    reason: str  # why, if it did


@dataclass(frozen=True)
class Estimator:
    method: str
    samples: int
    seed: int
    width: float = 0.0  # of the smoothed indicator, in the units of g

    @property
    def is_sampling(self) -> bool:
        return self.method in _SCHEMES

    @property
    def uses_design_points(self) -> bool:
        return self.method in ("form", "sorm", "importance")

    def indices(self, states: LimitStates) -> Indices:
        if not len(states.vector):
            return Indices(index_of(count(states, np.empty((0, 1)), self.width)).T, "The model has no value here")
        if self.method.startswith("moments"):
            return Indices(by_moments(states, int(self.method[-1]))[0], NOT_FINITE)
        if self.is_sampling:
            return self._sampled(states)
        points = find(states)
        first = beta = points.index
        if self.method == "sorm":
            second = second_order(states, points)
            # Far in a tail, where the correction may not apply, it would not show in a reliability either.
            beta = np.where(np.isnan(second) & (abs(first) > 7), first, second)
        shape = (states.modes, states.cases)
        reason = NO_DESIGN_POINT if np.isnan(first).any() else TOO_CURVED
        return Indices(with_system(beta.reshape(shape), points.alpha.reshape(*shape, -1)), reason)

    def _sampled(self, states: LimitStates) -> Indices:
        centres = mode_centres(states, find(states)) if self.uses_design_points else None
        sums = np.zeros((states.cases, states.modes + 1, 2))
        for number, block in enumerate(slices(self.samples, LARGEST_BLOCK)):
            u = fixed_block(_SCHEMES[self.method], len(states.vector), block.stop - block.start, self.seed, number)
            sums += count(states, u, self.width) if centres is None else count_around(states, centres, u, self.width)
        enough = sums.sum(axis=2) >= (1 - MOST_EXCLUDED) * self.samples
        return Indices(np.where(enough, index_of(np.maximum(sums, 0)), np.nan).T, TOO_MANY_EXCLUDED)

    def smoothing_width(self, states: LimitStates) -> float:
        """A width that is small beside the scatter of g, so that smoothing moves an index by under 0.3%."""
        g = states.shared(fixed_block("sobol", len(states.vector), 256, self.seed, 0)).min(axis=0)
        ordered = np.sort(g, axis=1)
        with np.errstate(invalid="ignore"):
            spreads = ordered[:, 128] - ordered[:, 40]  # the lower side, as lives may be unlimited
        spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
        return 0.03 * (4096 / max(self.samples, 2048)) ** 0.25 * float(spreads.min() if spreads.size else 0.01)
