"""Multi-objective particle swarm optimisation, after Chou and Le."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.population import Population

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.pareto import crowding, dominates, isolation, non_dominated, pruned
from pavopt.algorithms._protocol import BoxAlgorithm
from pavopt.algorithms._space import Point

_NEAREST_VALUES = 32  # a discrete value is drawn from this many on each side
_MUTATION_INDEX = 20
_TRIES = 5


def _objectives(points: list[Point]) -> Array:
    return np.array([point.individual.F for point in points])


class MOPSO(BoxAlgorithm):
    """A swarm for two or more objectives, with constraints and discrete variables.

    v ← inertia·v + cognitive·r₁·(own best − x) + social·r₂·(leader − x). `MOPSO.chou_le()` has the paper's settings.
    `sampling` and `repair` work as in pymoo.

    Args:
        pop_size: The number of particles.
        archive_size: The most feasible non-dominated points that it keeps.
        inertia: The share of its velocity that a particle keeps.
        cognitive: The pull toward its own best.
        social: The pull toward its leader.
        max_velocity: The longest move, as a share of each variable's range.
        leader: "sparse" draws each particle's from the archive's gaps; "least-dominating" gives all the member that
            dominates the fewest particles.
        boundary: "clip" stops at a bound; "between" lands at random between it and the last position.
        rounding: A discrete value is the "nearest", or is drawn with weights inverse to its "distance".
        mutation: The share of particles that are also perturbed.
        **kwargs: Any of pymoo's options for an algorithm, such as `sampling` and `repair`.

    Examples:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> minimize(get_problem("bnh"), MOPSO(archive_size=20), ("n_eval", 400), seed=1).F.shape
        (20, 2)
    """

    def __init__(
        self,
        pop_size: int = 40,
        *,
        archive_size: int = 100,
        inertia: float = 0.3,
        cognitive: float = 1.5,
        social: float = 2.0,
        max_velocity: ArrayLike = 0.5,
        leader: str = "sparse",
        boundary: str = "clip",
        rounding: str = "nearest",
        mutation: float = 0.25,
        **kwargs: Any,
    ) -> None:
        from pymoo.util.display.multi import MultiObjectiveOutput

        super().__init__(**{"output": MultiObjectiveOutput()} | kwargs)
        one_of("leader", leader, ("sparse", "least-dominating"))
        one_of("boundary", boundary, ("clip", "between"))
        one_of("rounding", rounding, ("nearest", "distance"))
        self.max_velocity = np.asarray(max_velocity, dtype=float)
        if min(pop_size, archive_size) < 2 or not 0 <= mutation <= 1 or not (self.max_velocity > 0).all():
            raise InputError("MOPSO needs sizes of 2 or more, a mutation from 0 to 1 and a positive max_velocity.")
        self.pop_size, self.archive_size, self.mutation = pop_size, archive_size, mutation
        self.inertia, self.cognitive, self.social = inertia, cognitive, social
        self.leader, self.boundary, self.rounding = leader, boundary, rounding

    @classmethod
    def chou_le(cls, **changes: Any) -> Self:
        """The settings of Chou and Le's section 5."""
        paper: dict[str, Any] = {"pop_size": 20, "inertia": 0.5, "cognitive": 2.0, "social": 2.0, "max_velocity": 0.3}
        paper |= {"leader": "least-dominating", "boundary": "between", "rounding": "distance", "mutation": 0.0}
        return cls(**paper | changes)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self.x = self._first_points(self.pop_size)
        self.pop_size = len(self.x)
        self._want(self.x)
        self.v = self.max_velocity * self.random_state.uniform(-1, 1, self.x.shape)
        self.particles: list[Point] = []
        self.own_best: dict[int, Point] = {}
        self.front: list[Point] = []
        self.known: set[bytes] = set()

    def _initialize_infill(self) -> Population:
        return self._ask()

    def _leaders(self) -> Array:
        F, rng = _objectives(self.front), self.random_state
        if self.leader == "least-dominating":
            beaten = dominates(F[:, None], _objectives(self.particles)).sum(axis=1)
            return self.front[rng.choice(np.flatnonzero(beaten == beaten.min()))].x
        room = isolation(F).min(axis=1) if F.shape[1] > 2 or len(F) == 1 else crowding(F)
        first, second = rng.integers(len(F), size=(2, self.pop_size))
        return np.array([self.front[i].x for i in np.where(room[first] >= room[second], first, second)])

    def _drawn(self, x: Array) -> Array:
        """Discrete values drawn with weights inverse to their distance."""
        gaps = self.space.gaps[:, None]
        values = np.round(x[..., None] * gaps) + np.arange(-_NEAREST_VALUES, _NEAREST_VALUES + 1)
        weights = (((values >= 0) & (values <= gaps)) / (abs(values - x[..., None] * gaps) + 1e-12)).cumsum(axis=2)
        picks = (weights < self.random_state.random((*x.shape, 1)) * weights[..., -1:]).sum(axis=2, keepdims=True)
        return np.where(self.space.free, x, np.take_along_axis(values, picks, 2)[..., 0] / np.maximum(gaps[:, 0], 1))

    def _mutations(self) -> Array:
        """Deb's polynomial steps, in about one variable of some particles; whole steps in a discrete one."""
        rng, shape = self.random_state, self.x.shape
        chosen = (rng.random((shape[0], 1)) < self.mutation) & (rng.random(shape) < 1 / shape[1])
        size = 1 - rng.random(shape) ** (1 / (_MUTATION_INDEX + 1))
        least = self.space.discrete / np.maximum(self.space.gaps, 1)
        return chosen * rng.choice([-1, 1], shape) * np.maximum(size, least)

    def _infill(self) -> Population:
        rng, x = self.random_state, self.x
        own = np.array([self.own_best[i].x if i in self.own_best else at for i, at in enumerate(x)])
        # One draw for each particle keeps a move on the line to its leader, along narrow fronts.
        pulls = rng.random((2, *x.shape) if self.leader == "least-dominating" else (2, len(x), 1))
        v = (
            self.inertia * self.v
            + self.cognitive * pulls[0] * (own - x)
            + self.social * pulls[1] * (self._leaders() - x)
        )
        self.v = np.clip(v, -self.max_velocity, self.max_velocity)
        moved = x + self.v + self._mutations()
        inside = np.clip(moved, 0, 1)
        if self.boundary == "between":
            inside = np.where(inside == moved, moved, x + rng.random(x.shape) * (inside - x))
        self.x = self.space.snap(self._drawn(inside) if self.rounding == "distance" else inside)
        if self.mutation and not self.space.free.any():
            self._leave_known_points()
        self._want(self.x)
        return self._ask()

    def _leave_known_points(self) -> None:
        """On a grid, a swarm keeps landing where it has been. Such a particle tries a leader with one value changed."""
        rng, leaders = self.random_state, np.broadcast_to(self._leaders(), self.x.shape)
        for particle, leader in enumerate(leaders):
            for _ in range(_TRIES):
                if self.x[particle].tobytes() not in self.known:
                    break
                x, variable = leader.copy(), rng.integers(len(leader))
                x[variable] += rng.choice([-1, 1]) * max(rng.random() ** 2, 1 / max(self.space.gaps[variable], 1))
                self.x[particle] = self.space.snap(x)
            self.known.add(self.x[particle].tobytes())

    def _replaces(self, new: Point, old: Point) -> bool:
        if new.violation or old.violation:
            return new.violation <= old.violation
        if self.leader == "least-dominating":
            return bool(dominates(new.individual.F, old.individual.F))
        return not dominates(old.individual.F, new.individual.F)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop, self.particles = infills, self._hear(infills)
        for i, point in enumerate(self.answers):
            if point and (i not in self.own_best or self._replaces(point, self.own_best[i])):
                self.own_best[i] = point
        points = [*self.front, *self.particles]
        if feasible := [point for point in points if not point.violation]:
            F = _objectives(feasible)
            rows = pruned(F, self.archive_size) if F.shape[1] > 1 else non_dominated(F)
            self.front = [feasible[i] for i in rows]
        else:
            self.front = [min(points, key=lambda point: point.violation)]

    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        self.opt = Population.create(*(point.individual for point in self.front))
