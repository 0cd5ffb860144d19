"""Periods that plans share, worked out once."""

from collections import OrderedDict
from collections.abc import Callable, Hashable

import numpy as np

from pavopt._core.arrays import Array, slices

_MOST_VALUES = 2**22


class SharedPeriods:
    """Keeps the latest results of `Model.wear`, by the points that they were for and the decisions behind them."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, Array] = OrderedDict()
        self._values = 0

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return SharedPeriods, ()  # a checkpoint or a copy starts empty

    def wear(self, context: Hashable, decisions: Array, compute: Callable[[Array], Array], at_once: int) -> Array:
        """(rows, plans, samples), for these `decisions` (plans, any). `compute` gets `at_once` new plans at a time."""
        keys = [(context, row.tobytes()) for row in decisions]
        found = {key: self._kept[key] for key in keys if key in self._kept}
        for key in found:
            self._kept.move_to_end(key)
        new = list({key: plan for plan, key in enumerate(keys) if key not in found}.items())
        for part in slices(len(new), at_once):
            computed = compute(np.array([plan for _, plan in new[part]]))
            for i, (key, _) in enumerate(new[part]):
                found[key] = self._kept[key] = computed[:, min(i, computed.shape[1] - 1)].copy()
                self._values += found[key].size
        while self._values > _MOST_VALUES:
            self._values -= self._kept.popitem(last=False)[1].size
        return found[keys[0]][:, None] if len(found) == 1 else np.stack([found[key] for key in keys], axis=1)
