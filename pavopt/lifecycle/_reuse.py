"""Periods that plans share, worked out once."""

from collections import OrderedDict
from collections.abc import Callable, Hashable

import numpy as np

from pavopt._arrays import Array

_MOST_VALUES = 2**22


class SharedPeriods:
    """Keeps the latest results of `Model.wear`, by the points that they were for and the decisions behind them."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, Array] = OrderedDict()
        self._values = 0

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return SharedPeriods, ()  # a checkpoint or a copy starts empty

    def wear(self, context: Hashable, decisions: Array, compute: Callable[[Array], Array]) -> Array:
        """(rows, plans, samples) for plans with these `decisions` (plans, any). `compute` gets those that are new."""
        keys = [(context, row.tobytes()) for row in decisions]
        found = {key: self._kept[key] for key in keys if key in self._kept}
        for key in found:
            self._kept.move_to_end(key)
        if new := {key: plan for plan, key in enumerate(keys) if key not in found}:
            computed = compute(np.array(list(new.values())))
            for i, key in enumerate(new):
                found[key] = self._kept[key] = computed[:, min(i, computed.shape[1] - 1)].copy()
                self._values += found[key].size
            while self._values > _MOST_VALUES:
                self._values -= self._kept.popitem(last=False)[1].size
        return found[keys[0]][:, None] if len(found) == 1 else np.stack([found[key] for key in keys], axis=1)
