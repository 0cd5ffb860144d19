"""Sequential quadratic programming (Powell, 1978) that asks for points and is told their values.

SciPy's solvers call the function themselves, so they can be neither pickled mid-run nor driven by ask and tell.
"""

import numpy as np

from pavopt._core.arrays import Array
from pavopt.algorithms import _quadratic
from pavopt.algorithms._space import Point, Space, or_empty

_DIFFERENCE = 1e-7
_INSIDE = 1e-9  # pymoo counts any G > 0 as infeasible, so aim this far within
_FIRST_STEP = 0.15
_ITERATIONS = 100
_TOLERANCE = 1e-10
_UNSEEN = 2e-4  # of the objective


def _values(point: Point) -> tuple[Array, Array]:
    """The parts of which the objective is the largest, and the constraints as inequalities."""
    one = point.individual
    G, H = or_empty(one.G), or_empty(one.H)
    return one.data.get("F_parts", one.F), np.concatenate([np.maximum(G, -1e20), H, -H])


def given_gradients(point: Point, space: Space) -> Array | None:
    """Those that the problem supplied, in the unit box, if it supplied them all."""
    if not or_empty((one := point.individual).dF).size:
        return None
    parts, limits = _values(point)
    dF, dG, dH = (or_empty(d).reshape(-1, space.size) for d in (one.dF, one.dG, one.dH))
    rows = np.vstack([dF, dG, dH, -dH])
    return (
        (rows * space.width)[:, space.free]
        if len(rows) == len(parts) + len(limits) and np.isfinite(rows).all()
        else None
    )


class Refiner:
    """Moves the continuous variables of `start` to a local optimum. Evaluate `wanted` and `tell`, until it is None.

    If `eager`, each full step comes with its differences, which halves the batches but wastes some points.
    If `thrifty`, the last small steps reuse the gradients.
    """

    def __init__(self, space: Space, start: Point, best: float, *, eager: bool, thrifty: bool = False) -> None:
        self.thrifty = thrifty
        self.space, self.point, self.best, self.eager = space, start, best, eager
        self.parts, self.limits = _values(start)
        self.inequalities = len(self.limits) - 2 * or_empty(start.individual.H).size
        self.multipliers, self.penalties = np.zeros((2, len(self.limits)))
        self.shares = np.zeros(len(self.parts))
        self.at_bounds, self.levelled = 0, False  # only if thrifty
        self.size = int(space.free.sum())
        self.jacobian, self.hessian = np.empty((0, 0)), np.eye(self.size)
        self.direction, self.margins, self.length, self.slope = (
            np.zeros(self.size),
            np.zeros(len(self.limits)),
            0.0,
            0.0,
        )
        self.iterations, self.scale, self.restoring, self.backward, self.searching = 0, 0.0, False, False, False
        self.wanted: Array | None = None
        if self.size and start.usable:
            self._differentiate()

    def tell(self, points: list[Point]) -> None:
        self.wanted = None
        if self.searching:
            self._judge(points[0])
            if points[1:] and self.point is points[0] and not self.searching and self.wanted is not None:
                self.tell(points[1:])
        elif all(point.usable for point in points):
            steps = np.diag(np.array([point.x - self.point.x for point in points])[:, self.space.free])
            changes = np.array([np.concatenate(_values(point)) for point in points]) - np.concatenate(
                [self.parts, self.limits]
            )
            self._aim(changes.T / steps)
        elif not self.backward:
            self._differentiate(backward=True)

    def _moved(self, x: Array, steps: Array) -> Array:
        moved = np.repeat(x[None], len(steps), axis=0)
        moved[:, self.space.free] += steps
        return np.clip(moved, 0, 1)

    def _stencil(self, x: Array, *, backward: bool = False) -> Array:
        difference = max(_DIFFERENCE, self.space.least_difference)
        down = x[self.space.free] > (difference if backward else 1 - difference)
        return self._moved(x, np.diag(np.where(down, -difference, difference)))

    def _differentiate(self, *, backward: bool = False) -> None:
        self.searching, self.backward = False, backward
        if (given := given_gradients(self.point, self.space)) is None:
            self.wanted = self._stencil(self.point.x, backward=backward)
        else:
            self._aim(given)

    def _learn(self, jacobian: Array) -> None:
        """Damped BFGS on the Lagrangian."""
        moved = self.length * self.direction
        turned = np.concatenate([self.shares, self.multipliers]) @ (jacobian - self.jacobian)
        if moved @ turned <= 0:
            # Nothing curves upward here. A damped update would skew the matrix; just allow longer steps.
            self.hessian *= 0.25 if self.length == 1 else 1
            return
        if self.iterations == 1:
            self.hessian = np.eye(self.size) * (moved @ turned) / (moved @ moved)
        image = self.hessian @ moved
        expected = moved @ image
        if moved @ turned < 0.2 * expected:
            blend = 0.8 * expected / (expected - moved @ turned)
            turned = blend * turned + (1 - blend) * image
        with np.errstate(all="ignore"):
            updated = self.hessian + np.outer(turned, turned) / (moved @ turned) - np.outer(image, image) / expected
        if np.isfinite(updated).all() and (roots := np.linalg.eigvalsh(updated))[-1] > 0:
            self.hessian = updated + max(1e-12 * roots[-1] - roots[0], 0) * np.eye(self.size)

    def _programme(self, rows: Array, limits: Array) -> bool:
        """The best step that meets the linearised constraints, trying each part of the objective as the largest."""
        gradients, lowest = self.jacobian[: len(self.parts)], np.inf
        for lead, gradient in enumerate(gradients):
            others = np.arange(len(gradients)) != lead
            below = (
                np.vstack([gradients[others] - gradient, rows]),
                np.concatenate([self.parts[lead] - self.parts[others], limits]),
            )
            if (solution := _quadratic.solve(self.hessian, gradient, *below)) is None:
                continue
            step, multipliers = solution
            if (value := self.parts[lead] + gradient @ step + step @ self.hessian @ step / 2) < lowest:
                lowest, self.direction = value, step
                self.shares[others], self.multipliers = np.split(multipliers[: -2 * self.size], [others.sum()])
                self.at_bounds = self.thrifty * int(np.count_nonzero(multipliers[-2 * self.size :]))
                self.shares[lead] = 1 - self.shares[others].sum()
        return lowest < np.inf

    def _aim(self, jacobian: Array, *, reused: bool = False) -> None:
        if not np.isfinite(jacobian).all():
            return
        if not self.iterations:
            self.scale = float(np.linalg.norm(jacobian[self.parts.argmax()])) or 1.0
            self.hessian *= self.scale / _FIRST_STEP
        elif not (self.restoring or reused):
            self._learn(jacobian)
        self.jacobian, self.iterations = jacobian, self.iterations + 1
        normals, x = jacobian[len(self.parts) :], self.point.x[self.space.free]
        side = np.where(np.arange(len(normals)) < self.inequalities, 1, -1)  # an equality gets a thin band
        self.margins = side * _INSIDE * np.linalg.norm(normals, axis=1)
        if reused:  # an old slope is a little off, so aim that much farther in
            self.margins += 0.05 * (side > 0) * (self.multipliers > 0) * abs(self.limits)
        excess = self.limits + self.margins
        box, room = np.vstack([np.eye(self.size), -np.eye(self.size)]), np.concatenate([1 - x, x])

        self.restoring = not self._programme(np.vstack([normals, box]), np.concatenate([-excess, room]))
        if self.restoring:  # no step meets them all: reduce the squared violation instead
            rows, over = normals[excess > 0], excess[excess > 0]
            damping = (1e-4 * (rows**2).sum() + 1e-100) * np.eye(self.size)
            if (solution := _quadratic.solve(rows.T @ rows + damping, over @ rows, box, room)) is None:
                return
            self.direction = solution[0]
        elif not reused and self._is_flat():
            # Take the point as stationary along the constraints, so that all that is left is to meet them.
            inside, self.levelled = (x > 1e-9) & (x < 1 - 1e-9), True
            jacobian[0, inside] = -(self.multipliers @ normals)[inside]
            self._programme(np.vstack([normals, box]), np.concatenate([-excess, room]))
        wanted = 1.5 * self.multipliers
        self.penalties = np.maximum(wanted, (self.penalties + wanted) / 2)
        parts, limits = np.split(
            np.concatenate([self.parts, self.limits]) + jacobian @ self.direction, [len(self.parts)]
        )
        self.slope = self._merit(parts, limits) - self._merit(self.parts, self.limits)
        if self.iterations < _ITERATIONS and not self._settled():
            self.searching, self.length = True, 1.0
            trial = self._moved(self.point.x, self.direction[None])
            self.wanted = np.vstack([trial, self._stencil(trial[0])]) if self.eager else trial

    def _is_flat(self) -> bool:
        """Whether moving along the constraints would gain less than samples can tell."""
        self.levelled, gain = False, self.direction @ self.hessian @ self.direction
        return bool(self.thrifty and len(self.parts) == 1 and gain < _UNSEEN * abs(self.point.f))

    def _merit(self, parts: Array, limits: Array) -> float:
        over = np.maximum(limits + self.margins, 0)
        return float(np.linalg.norm(over) if self.restoring else parts.max() + self.penalties @ over)

    def _settled(self) -> bool:
        if self.restoring:
            return -self.slope <= 1e-5 * self._merit(self.parts, self.limits)
        if self.point.violation:
            return abs(self.direction).max() < 1e-14
        # An optimum far above the best so far is worth fewer digits.
        needed = max(
            _TOLERANCE * (min(abs(self.point.f), self.scale) + 1e-3 * self.scale), 1e-6 * (self.point.f - self.best)
        )
        return (-self.slope <= needed and abs(self.direction).max() < 1e-3) or abs(self.direction).max() < 1e-9

    def _is_newton_step(self, longest: float) -> bool:
        """Where the constraints alone fix the point, a small full step is Newton's, and leaves only its square."""
        pinned = not self.restoring and (
            self.levelled or np.count_nonzero(self.multipliers) + self.at_bounds >= self.size
        )
        return bool(pinned and self.length == 1 and abs(self.direction).max() < longest)

    def _judge(self, trial: Point) -> None:
        parts, limits = _values(trial)
        change = self._merit(parts, limits) - self._merit(self.parts, self.limits) if trial.usable else np.inf
        # The last small steps into the feasible region can be lost in the merit's rounding.
        entering = trial.violation < self.point.violation / 2 and abs(self.direction).max() < 1e-5
        if entering or change < 1e-2 * self.length * min(self.slope, 0):
            self.point, self.parts, self.limits = trial, parts, limits
            if self._is_newton_step(1e-4) and not trial.violation:
                return
            if self.thrifty and self._is_newton_step(0.02):
                self._aim(self.jacobian, reused=True)
            else:
                self._differentiate()
            return
        predicted = self.length * self.slope
        shrink = predicted / (2 * (predicted - change)) if predicted < min(change, 0) else 0.5
        self.length *= min(max(shrink, 0.1), 0.6)
        if self.length * abs(self.direction).max() > max(_DIFFERENCE, self.space.least_difference) / 10:
            self.wanted = self._moved(self.point.x, self.length * self.direction[None])
