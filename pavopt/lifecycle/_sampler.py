"""A batch of plans' inputs at standard normal points, in the models' units."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.units import to_core
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._demand import Demand, Values
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._timeline import Timeline
from pavopt.models import ChosenMean, Stage
from pavopt.reliability.estimator import normal_points
from pavopt.uncertainty import Distribution, RandomVector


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
class Sampler:
    """`scaled` says that `vector` has a mean of 1 wherever a mean is chosen."""

    plans: Plans
    timeline: Timeline
    vector: RandomVector
    scaled: bool
    rough: bool = False

    def _values(self, random: Values, rows: Array | slice) -> dict[str, Array]:
        life, values = self.plans.life, {}
        for path, spec in life.inputs.items():
            unit = to_core(spec.dimension, life.units)
            if path in self.plans.chosen and (self.scaled or path not in random):
                values[path] = (unit * self.plans.chosen[path][rows, None]) * random.get(path, 1.0)
            else:
                value = random[path] if path in random else np.array(spec.value, dtype=float, ndmin=2)
                values[path] = value if unit == 1 else unit * value
        return values

    def _completed(self, values: dict[str, Array]) -> dict[str, Array]:
        traffic = self.plans.life.traffic
        return values | traffic.derived(values) if traffic else values

    def means(self, rows: Array | slice) -> dict[str, Array]:
        means = {path: np.array(one.mean, dtype=float, ndmin=2) for path, one in self.vector.marginals.items()}
        return self._completed(self._values(means, rows))

    def draw(self, u: Array, rows: Array | slice) -> tuple[dict[str, Array], Array | None]:
        """The inputs at `u` (variables, plans or 1, samples), and which points are non-physical, if any.

        Those get harmless values, so that a model never sees one.
        """
        life = self.plans.life
        values, excluded = (
            self._values(dict(zip(self.vector.names, self.vector.from_normal(u), strict=True)), rows),
            None,
        )
        for path in self.vector.names:
            spec, x = life.inputs[path], values[path]
            low, high = (bound * to_core(spec.dimension, life.units) for bound in (spec.low, spec.high))
            if not (low <= x.min() and (high == np.inf or x.max() <= high)):
                outside = ~((x >= low) & (x <= high))
                values[path] = np.where(outside, self.means(rows)[path], x)
                excluded = outside if excluded is None else excluded | outside
        return self._completed(values), excluded

    def demand(self, values: Values, rows: Array | slice) -> Demand:
        return Demand(self.timeline, self.plans.life.traffic, values, rows)

    def stages(self, values: Values, rows: Array | slice) -> Iterator[Stage]:
        """The road in each period."""
        life, means = self.plans.life, self.means(rows)
        flags = [{"on_cracked": one.on == "cracked", "mill_all": one.mill == "all"} for one in life.overlays]
        marks = [{key: np.ones(()) for key, given in own.items() if given} for own in flags]
        idle = life.model.has_memory and not (life.has_carried or self.timeline.length[rows, 0].any())

        def stage(period: int, x: Values, esals: Callable[[int], Array], at_means: Stage | None) -> Stage:
            laid = [{key: x[path] for key, path in life._overlay_paths[i].items()} | marks[i] for i in range(period)]
            return Stage(
                x, laid, life.units, esals, at_means, wheels=life._wheels, rough=self.rough, idle=idle and not period
            )

        esals, mean_esals = (functools.cache(self.demand(x, rows).of_period) for x in (values, means))
        for period in range(self.timeline.periods):
            yield stage(period, values, esals, stage(period, means, mean_esals, None))


def sampler_of(plans: Plans, timeline: Timeline | None = None, *, truncate: bool = False) -> Sampler:
    """For a single plan, with its own random vector."""
    vector = random_vector(plans.life, {path: x.item() for path, x in plans.chosen.items()}, truncate=truncate)
    return Sampler(plans, timeline or Timeline(plans, plans.life.years), vector, scaled=False)


def sampled_stages(plans: Plans, size: int = 1024) -> list[Stage]:
    """One plan's road in each period, at a few samples."""
    sampler = sampler_of(plans)
    values, _ = sampler.draw(normal_points(len(sampler.vector), size)[:, None], slice(None))
    return list(sampler.stages(values, slice(None)))
