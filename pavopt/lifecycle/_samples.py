"""From standard normal points to a batch of plans' roads, in the models' units."""

import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.units import to_core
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
    scores: dict[Hashable, Array] = field(default_factory=dict)  # what fits have made of them

    @classmethod
    def at(cls, u: Array, vector: RandomVector, life: LifeCycle, key: Hashable = None) -> "Draw":
        """`u` is (variables, plans or 1, samples)."""
        random, excluded = dict(zip(vector.names, vector.from_normal(u), strict=True)), np.zeros(u.shape[1:], bool)
        for path, x in random.items():
            low, high = life.inputs[path].low, life.inputs[path].high
            if not (low <= x.min() and (high == np.inf or x.max() <= high)):
                outside = ~((x >= low) & (x <= high))
                random[path], excluded = np.where(outside, vector.marginals[path].mean, x), excluded | outside
        return cls(random, excluded, key)


@dataclass
class Roads:
    """A batch of plans' inputs. `scaled` says that `vector` has a mean of 1 wherever a mean is chosen."""

    plans: Plans
    timeline: Timeline
    vector: RandomVector
    scaled: bool
    rough: bool = False  # see `Stage`

    def values(self, random: Values, rows: Rows = ALL, paths: str = "") -> dict[str, Array]:
        """The inputs whose paths start so. One that is not in `random` is at its mean."""
        life, chosen, values = self.plans.life, self.plans.chosen, {}
        for path, spec in life.inputs.items():
            if not path.startswith(paths):
                continue
            unit, marginal = to_core(spec.dimension, life.units), self.vector.marginals.get(path)
            if path in chosen and (self.scaled or marginal is None):
                values[path] = (unit * chosen[path][rows, None]) * random.get(path, 1.0)
            elif path in random:
                values[path] = random[path] if unit == 1 else unit * random[path]
            else:
                values[path] = np.full((1, 1), unit * (marginal.mean if marginal else spec.value))  # type: ignore[operator]
        return values | life.traffic.derived(values) if life.traffic else values

    def demand(self, values: Values, rows: Rows = ALL) -> Demand:
        return Demand(self.timeline, self.plans.life.traffic, values, rows)

    def stages(self, random: Values, rows: Rows = ALL, *, idle: bool = False) -> list[Stage]:
        """The road in each period. If `idle`, no traffic runs before the first overlay."""
        life, values, means = self.plans.life, self.values(random, rows), self.values({}, rows)
        flags = [{"on_cracked": one.on == "cracked", "mill_all": one.mill == "all"} for one in life.overlays]
        marks = [{key: np.ones(()) for key, given in own.items() if given} for own in flags]

        def stage(period: int, x: Values, esals: Callable[[int], Array], at_means: Stage | None) -> Stage:
            laid = [{key: x[path] for key, path in life._overlay_paths[i].items()} | marks[i] for i in range(period)]
            is_idle = idle and not period
            return Stage(x, laid, life.units, esals, at_means, wheels=life._wheels, rough=self.rough, idle=is_idle)

        esals, mean_esals = (functools.cache(self.demand(x, rows).of_period) for x in (values, means))
        return [stage(p, values, esals, stage(p, means, mean_esals, None)) for p in range(self.timeline.periods)]
