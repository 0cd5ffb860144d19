"""What pymoo's users expect of any algorithm: its options, and ask and tell."""

import inspect
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt.algorithms._space import Point, Space, evaluated

_COMMON = [name for name in inspect.signature(Algorithm.__init__).parameters if name not in ("self", "kwargs")]


class BoxAlgorithm(Algorithm):
    """Works in the unit box, in batches of points that may be told back in any order, or a few at a time.

    `sampling` gives the first points: an array, a population, or a pymoo operator. `repair` is applied to
    every point before it is evaluated, and the search sees the problem through it.
    """

    def __init__(self, *, sampling: Any = None, repair: Any = None, **kwargs: Any) -> None:
        own = [name for name in inspect.signature(type(self).__init__).parameters if name not in ("self", "kwargs")]
        for name in kwargs:
            one_of(f"{type(self).__name__}'s option", name, [*own, "sampling", "repair", *_COMMON])
        super().__init__(**kwargs)
        self.sampling, self.repair = sampling, repair

    def setup(self, problem: Any, verbose: bool = False, progress: bool = False, **kwargs: Any) -> Any:
        for name in kwargs:
            one_of(f"{type(self).__name__}'s option", name, vars(self))
        self.space, self.told = Space(problem), 0
        return super().setup(problem, verbose=verbose, progress=progress, **kwargs)

    def _first_points(self, count: int) -> Array:
        """Those that `sampling` gives, filled up to `count` with a Latin hypercube."""
        given = self.sampling
        if hasattr(given, "do"):
            given = given.do(self.problem, count, random_state=self.random_state)
        if given is None:
            return self.space.spread(count, self.random_state)
        x = self.space.unit(
            given.get("X") if isinstance(given, Population) else given if self.space.declared else np.atleast_2d(given)
        )
        return x if len(x) >= count else np.vstack([x, self.space.spread(count - len(x), self.random_state)])

    def _want(self, x: Array) -> None:
        """Start a batch."""
        self.wanted = x
        self.answers: list[Point | None] = [None] * len(x)

    def _ask(self) -> Population:
        """The batch's points that are not yet told, as far as an ("n_eval", n) termination still allows."""
        most = getattr(self.termination, "n_max_evals", None)
        allowed = max(int(most - self.evaluator.n_eval), 1) if most and most < np.inf else None
        places = [place for place, answer in enumerate(self.answers) if answer is None][:allowed]
        asked = self.space.population(self.wanted[places])
        if self.repair is not None:
            asked = self.repair(self.problem, asked, random_state=self.random_state)
        self.asked = dict(zip(places, asked.get("X"), strict=True))
        return asked

    def _place_of(self, X: Any) -> int:
        """That of the asked point which a told one stands for: the same, or else the nearest."""
        first = next(iter(self.asked))
        if np.array_equal(self.asked[first], X):
            return first
        offsets = self.space.unit([X]) - self.space.unit(list(self.asked.values()))
        return list(self.asked)[np.linalg.norm(offsets, axis=1).argmin()]

    def _hear(self, infills: Population) -> list[Point]:
        if len(infills) > len(self.asked):
            raise InputError(
                f"tell got {len(infills)} points, but only {len(self.asked)} that were asked for are open."
            )
        places = []
        for one in infills:
            places.append(self._place_of(one.X))
            del self.asked[places[-1]]
        points = evaluated(self.wanted[places], infills)
        for place, point in zip(places, points, strict=True):
            self.answers[place] = point
        self.told += len(points)
        self.evaluator.n_eval = max(self.evaluator.n_eval, self.told)  # a caller's own evaluator counts nothing here
        return [point for _, point in sorted(zip(places, points, strict=True), key=lambda pair: pair[0])]
