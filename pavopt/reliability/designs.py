"""A user's limit states for a batch of designs, which may differ in their parameters and in their variables' means."""

from collections.abc import Iterator, Mapping

import numpy as np

from pavopt._core.arrays import Array
from pavopt.reliability._design_points import median_margins
from pavopt.reliability._user_states import Functions
from pavopt.reliability._user_states import LimitState as LimitState
from pavopt.reliability._user_states import arguments_of as arguments_of
from pavopt.uncertainty import Distribution, RandomVector
from pavopt.uncertainty.quantities import ChosenMean, Quantity

Correlation = Mapping[tuple[str, str], float]


def _moved(x: Array, variable: ChosenMean, start: float, mean: Array) -> Array:
    """The values that have the same scores as `x`, once the mean has gone from `start` to `mean`."""
    if variable.cv is not None:
        return np.asarray(x * (mean / start))
    if variable.dist != "lognormal":
        return np.asarray(x + (mean - start))
    before, after = (np.log1p(((variable.std or 0) / value) ** 2) for value in (start, mean))  # variances of ln x
    scores = (np.log(x / start) + before / 2) / np.sqrt(before)
    return np.asarray(mean * np.exp(np.sqrt(after) * scores - after / 2))


class Designs(Functions):
    """`values` (designs,) has every input that is chosen or fixed. `vector` has each chosen mean at its `start`."""

    def __init__(
        self,
        g: LimitState,
        vector: RandomVector,
        values: Mapping[str, Array],
        starts: Mapping[str, tuple[ChosenMean, float]],
    ) -> None:
        self._values, self._starts = values, starts
        self.scales: Array | None = None  # (modes, designs), which the margins are divided by
        super().__init__(g, vector, {name: own for name, own in values.items() if name not in vector.names})

    def _shape_of(self, given: Mapping[str, Array]) -> tuple[int, ...]:
        return np.broadcast_shapes(*(own.shape for own in self._values.values()))

    def _arguments(self, x: Array, cases: Array) -> dict[str, Array]:
        arguments = super()._arguments(x, cases)
        for name, (variable, start) in self._starts.items():
            arguments[name] = _moved(arguments[name], variable, start, self._values[name][cases, None])
            arguments[name].flags.writeable = False
        return arguments

    @property
    def is_certain(self) -> Array:
        """(modes,): whether each takes nothing random."""
        return np.array([set(taken).isdisjoint(self.vector.names) for taken in self.taken])

    def at_the_medians(self) -> Array:
        """The margins (modes, designs)."""
        return median_margins(self).reshape(self.modes, self.cases)

    def each(self, u: Array, cases: Array) -> Array:
        margins = super().each(u, cases)
        return margins if self.scales is None else margins / self.scales[:, cases, None]


class Inputs:
    """Numbers, distributions, ranges and chosen means, by name."""

    def __init__(self, inputs: Mapping[str, Quantity], correlation: Correlation | None) -> None:
        self.inputs, self.correlation = inputs, correlation or {}
        self.means = {name: value for name, value in inputs.items() if isinstance(value, ChosenMean)}
        self.starts = {name: (value, (value.mean.min + value.mean.max) / 2) for name, value in self.means.items()}
        self.vector = self._vector({name: start for name, (_, start) in self.starts.items()})

        # With a fixed std these change their shape, and a correlation of their scores would change with it.
        correlated = {name for pair in self.correlation for name in pair}
        self.shares_a_vector = not any(
            value.cv is None and (value.dist == "weibull" or (value.dist == "lognormal" and name in correlated))
            for name, value in self.means.items()
        )

    def _vector(self, means: Mapping[str, float]) -> RandomVector:
        at_means = {**self.inputs, **{name: self.means[name].at(mean) for name, mean in means.items()}}
        marginals = {name: value for name, value in at_means.items() if isinstance(value, Distribution)}
        return RandomVector(marginals, self.correlation)

    def batches(self, g: LimitState, chosen: Mapping[str, Array]) -> Iterator[Designs]:
        """All the designs in order: at once if they can be, and otherwise one by one."""
        size = len(next(iter(chosen.values())))
        fixed = {name: value for name, value in self.inputs.items() if name not in (*chosen, *self.vector.names)}
        values = {name: np.full(size, value) for name, value in fixed.items()} | dict(chosen)
        if self.shares_a_vector:
            yield Designs(g, self.vector, values, self.starts)
            return
        for row in range(size):
            vector = self._vector({name: float(chosen[name][row]) for name in self.means})
            yield Designs(g, vector, {name: own[row : row + 1] for name, own in values.items()}, {})
