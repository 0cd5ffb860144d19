"""Scatter search with gradient refinement (Glover, 1998; Ugray et al., 2007; Damnjanovic, section 7.2)."""

import bisect
import itertools
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.algorithms._space import Point
from pavopt.algorithms.local import LocalSearch, Stalled

_APART = 0.02  # good members of the reference set keep this distance
_RELAX = 0.2  # how far a filter gives way at each refusal
_REMEMBERED = 200


class ScatterSearch(LocalSearch):
    """A global search for one objective, with bounds, constraints and discrete variables.

    A reference set of good and diverse points is combined in pairs, and rebuilt when no pair is left. A promising
    new point is refined by gradients: the problem's `dF`, `dG` and `dH` if it gives them, and otherwise differences,
    evaluated as one batch.

    The result's `optima` lists the distinct local optima with their multipliers, best first. Without a termination,
    the search ends when it stalls. `sampling` and `repair` work as in pymoo.

    Args:
        reference_size: The number of points in that set.
        basin_share: A point is refined only if it lies outside this share of every known optimum's basin.
        **kwargs: Any of pymoo's options for an algorithm, such as `sampling` and `repair`.

    Examples:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> minimize(get_problem("sphere", n_var=2), ScatterSearch(), ("n_eval", 100), seed=1).X.round(3)
        array([0.5, 0.5])
    """

    def __init__(self, reference_size: int = 10, basin_share: float = 0.75, **kwargs: Any) -> None:
        if reference_size < 4 or not 0 <= basin_share <= 1:
            raise InputError("ScatterSearch needs a reference_size of 4 or more, and a basin_share from 0 to 1.")
        super().__init__(**{"termination": Stalled(500)} | kwargs)
        self.reference_size, self.basin_share = reference_size, basin_share

    def _first(self) -> Array:
        self.good: list[Point] = []
        self.diverse: list[Point] = []
        self.combined: set[tuple[bytes, bytes]] = set()
        self.ranks: list[tuple[float, float]] = []
        self.threshold, self.rebuilding, self.rebuilt_at = 1.0, True, 0
        self.batch = min(self.space.size + 4, 20)
        return self._unseen(self._first_points(max(self.reference_size, self.batch)))

    def _unseen(self, x: Array) -> Array:
        if self.space.free.any():
            return x
        fresh = {key: row for row in x if (key := row.tobytes()) not in self.visited}
        self.visited.update(fresh)
        return np.array(list(fresh.values()))

    def _combine(self, better: Array, other: Array) -> Array:
        """On the pair's line, in the box around them, or at a corner of the box between them."""
        rng, size = self.random_state, self.space.size
        kind = rng.integers(3)
        along = rng.random(size) < 0.5 if kind == 2 else rng.uniform(-0.5, 1.0, size if kind else 1)
        return better + along * (other - better)

    def _explore(self) -> Array | None:
        members = [*self.good, *self.diverse]
        pairs = [
            (a, b) for a, b in itertools.combinations(members, 2) if (a.x.tobytes(), b.x.tobytes()) not in self.combined
        ]
        self.rebuilding = not pairs
        if pairs:
            chosen = [pairs[i] for i in self.random_state.permutation(len(pairs))[: self.batch]]
            self.combined.update((a.x.tobytes(), b.x.tobytes()) for a, b in chosen)
            trials = self.space.snap(np.array([self._combine(a.x, b.x) for a, b in chosen]))
            fresh = [x for x in trials if not any((x == member.x).all() for member in members)]
            x = self._unseen(np.vstack([*fresh, self.space.spread(max(self.batch // 3, 1), self.random_state)]))
            if len(x):
                return x
        self.rebuilding = True
        for _ in range(50):
            if len(x := self._unseen(self.space.spread(2 * self.reference_size, self.random_state))):
                return x
        return None  # a small discrete space has been seen whole

    def _explored(self, points: list[Point]) -> Point | None:
        usable = sorted((point for point in points if point.usable), key=lambda point: point.rank)
        if self.rebuilding:
            self.diverse, self.combined = [], set()
            if self.improved_at < self.rebuilt_at:  # the last rebuild did not help
                self.good = self.good[:1]
            self.rebuilt_at = self.evaluator.n_eval
        self._update(usable)
        self.ranks = [*self.ranks, *(point.rank for point in usable)][-_REMEMBERED:]
        return self._promising(usable)

    def _update(self, points: list[Point]) -> None:
        """The best that are not too alike, and then the farthest from all those kept."""
        candidates = sorted([*self.good, *self.diverse, *points], key=lambda point: point.rank)
        if not candidates:
            return
        x = np.array([point.x for point in candidates])
        apart = np.linalg.norm(x[:, None] - x, axis=2)
        kept: list[int] = []
        for i in range(len(candidates)):
            if len(kept) < self.reference_size * 0.6 and (apart[i, kept] > _APART).all():
                kept.append(i)
        self.good = [candidates[i] for i in kept]
        if self.rebuilding:
            while len(kept) < self.reference_size and (nearest := apart[:, kept].min(axis=1)).max() > 0:
                kept.append(int(nearest.argmax()))
            self.diverse = [candidates[i] for i in kept[len(self.good) :]]
        else:
            self.diverse = [point for point in self.diverse if point not in self.good]

    def _promising(self, points: list[Point]) -> Point | None:
        """The best point to pass both filters. Merit is a point's standing among recent ones, from 0 to 1."""
        ranks = sorted(self.ranks)
        radii = self.basin_share * np.array([basin.radius for basin in self.basins])
        blocking = np.zeros(len(radii), dtype=bool)
        for point in points:
            if (merit := bisect.bisect_left(ranks, point.rank) / len(ranks)) > self.threshold:
                break
            inside = self.distances(point.x) <= radii
            if not inside.any() or point is self.best:
                self.threshold = merit
                return point
            blocking |= inside
        self.threshold += _RELAX
        for i in np.flatnonzero(blocking):
            self.basins[i].radius *= 1 - _RELAX
        return None

    def _refined(self, point: Point) -> None:
        self.good = [member for member in self.good if member.x is not self.refined_from]
        self.rebuilding = False
        self._update([point])

    def _set_optimum(self) -> None:
        super()._set_optimum()
        if members := [*self.good, *self.diverse]:
            self.pop = Population.create(*(point.individual for point in members))
