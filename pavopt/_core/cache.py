"""What has been worked out already."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from pavopt._core.arrays import Array, slices

T = TypeVar("T")
_SMALL = 2**16  # values, so that some dozens are kept


class Cache:
    """Keeps what was used last, up to a number of values. Threads may share it."""

    def __init__(self, most: int = 2**22) -> None:
        self._most = most
        self._kept: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._values, self._lock = 0, threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Cache, (self._most,)  # a checkpoint or a copy starts empty

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key, [None])[0]

    def put(self, key: Hashable, item: Any, size: int) -> None:
        with self._lock:
            self._values += size - self._kept.pop(key, (None, 0))[1]
            self._kept[key] = item, size
            while self._values > self._most:
                self._values -= self._kept.popitem(last=False)[1][1]

    def made(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something small, which is made only if it is not kept."""
        if (found := self.get(key)) is None:
            self.put(key, found := [make()], _SMALL)
        return found[0]

    def rows(self, context: Hashable, decisions: Array, compute: Callable[[Array], Array], at_once: int) -> Array:
        """An array for each row of `decisions`, stacked. `compute` gets the indices of `at_once` new rows at a time."""
        keys = [(context, row.tobytes()) for row in decisions]
        found = list(map(self.get, keys))
        new = np.flatnonzero([item is None for item in found])
        for part in slices(len(new), at_once):
            computed = compute(new[part])
            for i, row in enumerate(new[part]):
                found[row] = computed[min(i, len(computed) - 1)].copy()
                self.put(keys[row], found[row], found[row].size + 50)
        return np.stack(found) if len(found) > 1 else found[0][None]
