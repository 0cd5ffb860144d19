"""From standard normal points to a batch of plans' roads, in the models' units."""

import functools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.limits import MOST_OVERLAYS
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._demand import Demand, Values
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._timeline import Timeline
from pavopt.models import ChosenMean, Stage
from pavopt.uncertainty import Distribution, RandomVector

Rows = Array | slice  # some of a batch's plans
ALL = slice(None)


def random_vector(life: LifeCycle, means: Mapping[str, float] | None, *, truncate: bool = False) -> RandomVector:
    """The random inputs. Without `means`, a chosen mean is 1, to be scaled for each plan.

    A search for design points cannot step around non-physical values, so `truncate` removes them beforehand.
    """
    key = None if means is None else tuple(means.items()), truncate
    return life._cache.made(key, functools.partial(_random_vector, life, means, truncate))


def _random_vector(life: LifeCycle, means: Mapping[str, float] | None, truncate: bool) -> RandomVector:
    marginals = {}
    for path, spec in life.inputs.items():
        value = spec.value
        if isinstance(value, ChosenMean):
            value = value.at(1.0 if means is None else means[path])
        if isinstance(value, Distribution):
            marginals[path] = value.within(spec.low, spec.high) if truncate else value
    return RandomVector(marginals, life._pairs)


def scales_with_mean(life: LifeCycle) -> bool:
    """Whether one random vector serves all plans, as it does when each chosen mean keeps its cv."""
    chosen = [(spec, spec.value) for spec in life.inputs.values() if isinstance(spec.value, ChosenMean)]
    return all(value.cv is not None and spec.high == np.inf and spec.low < 1e-9 for spec, value in chosen)


@dataclass
class Draw:
    """The random inputs at some points, in the life cycle's units. Each is (plans or 1, samples)."""

    random: dict[str, Array]
    excluded: Array  # the non-physical points. They have harmless values, so that a model never sees one.
    key: Hashable = None  # the same for the same points
    made: dict[Hashable, Any] = field(default_factory=dict)  # what the kernels take of them, once it is worked out

    @functools.cached_property
    def unusable(self) -> Array:
        return np.where(self.excluded[0], np.nan, 0.0)

    @property
    def size(self) -> int:
        return self.excluded.shape[1]

    @classmethod
    def at(cls, u: Array, vector: RandomVector, life: LifeCycle, key: Hashable = None) -> "Draw":
        """`u` is (variables, plans or 1, samples)."""
        x, excluded = vector.from_normal(u), np.zeros(u.shape[1:], bool)
        random, ends = dict(zip(vector.names, x, strict=True)), (x.min(axis=(1, 2)), x.max(axis=(1, 2)))
        for (path, own), least, most in zip(random.items(), *ends, strict=True):
            low, high = life.inputs[path].low, life.inputs[path].high
            if not low <= least <= most <= high:
                outside = ~((own >= low) & (own <= high))
                own[outside], excluded = vector.marginals[path].mean, excluded | outside
        return cls(random, excluded, key)


class _Values(Mapping[str, Array]):
    """Inputs by path, each worked out when it is first read: most callers need few, and some are large."""

    def __init__(self, plans: Plans, vector: RandomVector, scaled: bool, random: Values, rows: Rows) -> None:
        self.plans, self.vector, self.scaled, self.random, self.rows = plans, vector, scaled, random, rows
        self.known: dict[str, Array] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self.plans.life._core_units)

    def __len__(self) -> int:
        return len(self.plans.life._core_units)

    def __contains__(self, path: object) -> bool:
        return path in self.plans.life._core_units

    def __getitem__(self, path: str) -> Array:
        if path not in self.known:
            self.known[path] = self._value(path)
        return self.known[path]

    def _value(self, path: str) -> Array:
        life, chosen, _ = self.plans
        unit, marginal = life._core_units[path], self.vector.marginals.get(path)
        if life.traffic and path not in life.inputs:
            return life.traffic.derived(self)[path]
        if path in chosen and (self.scaled or (marginal is None and path not in self.random)):
            return (unit * chosen[path][self.rows, None]) * self.random.get(path, 1.0)
        if path in self.random:
            return self.random[path] if unit == 1 else unit * self.random[path]
        return unit * np.array([[marginal.mean if marginal else life.inputs[path].value]])


def vector_for(plans: Plans, *, truncate: bool = False) -> RandomVector:
    """One that serves all the plans where there is such a one. Otherwise there must be a single plan."""
    life = plans.life
    return random_vector(life, None if scales_with_mean(life) else plans.only(), truncate=truncate)


def values_at(plans: Plans, vector: RandomVector, u: Array) -> Values:
    """Every input, at points (variables, samples) of what `vector_for` gave."""
    random = Draw.at(u[:, None], vector, plans.life).random if len(u) else {}
    return _Values(plans, vector, scales_with_mean(plans.life), random, ALL)


def mean_values(plans: Plans) -> Values:
    """Every input of a single plan, at its mean."""
    return _Values(plans, random_vector(plans.life, plans.only()), False, {}, ALL)


@dataclass
class Roads:
    """A batch of plans' inputs. `scaled` says that `vector` has a mean of 1 wherever a mean is chosen."""

    plans: Plans
    timeline: Timeline
    vector: RandomVector
    scaled: bool
    rough: bool = False  # see `Stage`
    renewed: float = 0.0  # see `Query`

    def values(self, random: Values, rows: Rows = ALL) -> Values:
        """Every input. One that is not in `random` is at its mean."""
        return _Values(self.plans, self.vector, self.scaled, random, rows)

    def demand(self, values: Values, rows: Rows = ALL) -> Demand:
        return Demand(self.timeline, self.plans.life.traffic, values, rows, self.renewed)

    def stages(self, random: Values, rows: Rows = ALL, *, last: int = MOST_OVERLAYS, idle: bool = False) -> list[Stage]:
        """The road in each period up to the `last`. If `idle`, no traffic runs before the first overlay."""
        life = self.plans.life
        flags = [{"on_cracked": one.on == "cracked", "mill_all": one.mill == "all"} for one in life.overlays[:last]]

        def in_turn(values: Values, at_means: Sequence[Stage | None]) -> list[Stage]:
            esals = functools.cache(self.demand(values, rows).of_period)
            laid = [
                {key: values[path] for key, path in paths.items()} | {key: np.ones(()) for key in own if own[key]}
                for paths, own in zip(life._overlay_paths, flags, strict=False)
            ]
            shared: dict[str, Any] = {"wheels": life._wheels, "rough": self.rough}
            return [
                Stage(values, laid[:period], life.units, esals, means, idle=idle and not period, **shared)
                for period, means in enumerate(at_means)
            ]

        return in_turn(self.values(random, rows), in_turn(self.values({}, rows), [None] * (len(flags) + 1)))
