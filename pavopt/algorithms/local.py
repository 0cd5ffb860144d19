"""What a scatter search and a final polish share: refinement, steps in discrete variables, and pymoo's protocol."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population
from pymoo.core.termination import Termination
from pymoo.util.display.single import SingleObjectiveOutput

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.algorithms._protocol import BoxAlgorithm
from pavopt.algorithms._refiner import Refiner, given_gradients
from pavopt.algorithms._space import Point

_GRADIENTS = ["dF", "dG", "dH"]
_SAME = 2e-3  # optima this near in the unit box are one
_NOTABLE = 1e-7
_PAIRS = 12  # two-variable moves tried, for each variable


@dataclass(frozen=True)
class LocalOptimum:
    """A feasible end of a refinement. Discrete variables were held fixed.

    Args:
        X: The point, in the problem's own units.
        F: Its objective.
        multipliers_G: The Lagrange multiplier of each inequality.
        multipliers_H: That of each equality.
    """

    X: Any
    F: float
    multipliers_G: Array
    multipliers_H: Array


@dataclass
class Basin:
    point: Point
    multipliers: Array
    radius: float


class Move(NamedTuple):
    """A step in the discrete variables, counted in their own steps."""

    origin: Point
    stride: Array


class LocalSearch(BoxAlgorithm):
    """Refines `start`, then its `neighbours` in the discrete variables, and stops."""

    def __init__(
        self, start: Array | None = None, *, neighbours: bool = True, thrifty: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**{"output": SingleObjectiveOutput(), "termination": _Exhausted()} | kwargs)
        self.start, self.neighbours, self.thrifty = start, neighbours, thrifty

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if problem.n_obj != 1:
            raise InputError(f"{type(self).__name__} takes one objective, not {problem.n_obj}. Use MOPSO.")
        self.evaluator.evaluate_values_of = list(dict.fromkeys([*self.evaluator.evaluate_values_of, *_GRADIENTS]))
        self.best: Point | None = None
        self.improved_at = 0
        self.basins: list[Basin] = []
        self.moves: list[Move] = []
        self.move: Move | None = None
        self.refiner: Refiner | None = None
        self.refined_from = np.zeros(self.space.size)
        self.visited: set[bytes] = set()
        self._want(self._first())

    def _first(self) -> Array:
        return self.space.unit(np.atleast_2d(self.start))  # type: ignore[arg-type]

    def _explore(self) -> Array | None:
        """More points to try when nothing is being refined; None to stop."""
        return None

    def _explored(self, points: list[Point]) -> Point | None:
        """Take their values, and say which of them to refine."""
        return points[0]

    def _refined(self, point: Point) -> None:
        """Hear of a refinement's end."""

    def _infill(self) -> Population:
        return self._ask()

    _initialize_infill = _infill

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        points = self._hear(infills)
        if self.best is None and all(given_gradients(point, self.space) is None for point in points):
            self.evaluator.evaluate_values_of = [
                key for key in self.evaluator.evaluate_values_of if key not in _GRADIENTS
            ]
        leader = min(points, key=lambda point: point.rank)
        if self.best is None or leader.beats(self.best, 1e-5):
            self.improved_at = self.evaluator.n_eval
        if self.best is None or leader.beats(self.best):
            self.best = leader
        if all(self.answers):
            self._digest(list(filter(None, self.answers)))
            if (wanted := self._next()) is None:
                self.termination.terminate()
            else:
                self._want(wanted)

    _initialize_advance = _advance

    def _digest(self, points: list[Point]) -> None:
        if self.refiner:
            self.refiner.tell(points)
        elif start := points[0] if self.move else self._explored(points):
            assert self.best
            best = np.inf if self.best.violation else self.best.f
            self.refiner = Refiner(
                self.space, start, best, eager=getattr(self.problem, "prefers_batches", False), thrifty=self.thrifty
            )
            self.refined_from = start.x
        if self.refiner and (self.refiner.wanted is None or self._is_returning(self.refiner)):
            self._record(self.refiner)
            self.refiner = self.move = None

    def _next(self) -> Array | None:
        if self.refiner:
            return self.refiner.wanted
        while self.moves:
            self.move = self.moves.pop()
            x = self.space.snap(self.move.origin.x + self.move.stride / np.maximum(self.space.gaps, 1))
            if x.tobytes() not in self.visited and not self._is_refined(x, self.move.origin):
                self.visited.add(x.tobytes())
                return x[None]
        self.move = None
        return self._explore()

    def _is_refined(self, x: Array, origin: Point) -> bool:
        """Whether a move stays put, or goes back to where the last one came from."""
        near = self.distances(x) < 0.25
        return bool((x == origin.x).all() or near.any())

    def distances(self, x: Array) -> Array:
        """To each known optimum; infinite to those with other discrete values."""
        offsets = np.reshape([basin.point.x for basin in self.basins], (-1, self.space.size)) - x
        return np.where(offsets[:, self.space.discrete].any(axis=1), np.inf, np.linalg.norm(offsets, axis=1))

    def _is_returning(self, refiner: Refiner) -> bool:
        """Whether a refinement is near a known optimum, no better than it, and about to step onto it."""
        assert refiner.wanted is not None
        near = (self.distances(refiner.wanted[0]) < 2 * _SAME) & (self.distances(refiner.point.x) < 10 * _SAME)
        known = (self.basins[i].point for i in np.flatnonzero(near))
        return any(not point.violation and refiner.point.f >= point.f for point in known)

    def _record(self, refiner: Refiner) -> None:
        point = refiner.point
        if not point.usable:
            return
        leads = all(point.beats(basin.point, _NOTABLE) for basin in self.basins)
        distances = self.distances(point.x)
        radius = float(np.linalg.norm(point.x - self.refined_from))
        if refiner.wanted is not None or (distances.size and distances.min() < 2 * _SAME):  # returning, or the same
            basin = self.basins[distances.argmin()]
            basin.radius = max(basin.radius, radius)
            if point.beats(basin.point):
                basin.point, basin.multipliers = point, refiner.multipliers
        else:
            self.basins.append(Basin(point, refiner.multipliers, radius))
        self.visited.add(point.x.tobytes())
        self._refined(point)
        if leads and self.neighbours:
            self.moves = [Move(point, stride) for stride in self._strides(point.x)]

    def _strides(self, x: Array) -> list[Array]:
        """The last is tried first: on in the direction that just paid, twice as far."""
        axes, discrete = np.eye(self.space.size), self.space.gaps > 0
        strides = [*axes[discrete & (x < 1)], *-axes[discrete & (x > 0)]]
        if not self.space.free.any() and strides:
            # With no continuous variable to take up slack, following a constraint needs two to change at once.
            pairs = np.transpose(np.triu_indices(len(strides), 1))
            pairs = self.random_state.permutation(pairs)[: _PAIRS * self.space.size]
            strides = [strides[i] + strides[j] for i, j in pairs] + strides
        return [*strides, 2 * self.move.stride] if self.move else strides

    def _set_optimum(self) -> None:
        assert self.best
        self.opt = self.pop = Population.create(self.best.individual)

    @property
    def optima(self) -> list[LocalOptimum]:
        """The distinct feasible local optima found so far, best first."""
        found = []
        for basin in sorted(self.basins, key=lambda basin: basin.point.rank):
            if not basin.point.violation:
                G, H = np.split(basin.multipliers, [self.problem.n_ieq_constr])
                found.append(LocalOptimum(basin.point.individual.X, basin.point.f, G, np.subtract(*H.reshape(2, -1))))
        return found

    def contenders(self, most: int) -> list[Array]:
        """The best point's X, and those of optima so near it in merit that a finer estimate may put them first."""
        best = self.best
        assert best
        others = sorted((basin.point for basin in self.basins), key=lambda point: point.f)
        near = [point for point in others if point.violation < 0.05 and point.f <= best.f + 0.02 * abs(best.f)]
        rivals = [point for point in near if abs(point.x - best.x).max() > 0.01]
        return [point.individual.X for point in [best, *rivals][:most]]

    def result(self) -> Any:
        result = super().result()
        result.optima = self.optima
        return result


class _Exhausted(Termination):
    """Ends only when the search runs out of things to try."""

    def _update(self, algorithm: Any) -> float:
        return 0.0


class Stalled(Termination):
    """Ends after `patience` evaluations for each variable, and one more, bring no improvement."""

    def __init__(self, patience: int) -> None:
        super().__init__()
        self.patience = patience

    def _update(self, algorithm: Any) -> float:
        idle = (algorithm.evaluator.n_eval - algorithm.improved_at) / (self.patience * (algorithm.space.size + 1))
        return min(idle, 0.99) if algorithm.refiner or algorithm.moves or algorithm.move else idle
