"""Between an optimiser's rows of numbers and plans."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.units import SYSTEMS, factor
from pavopt._kernels import reliability as kernel
from pavopt.condition.treatments import Schedule
from pavopt.lifecycle._consistency import windows
from pavopt.lifecycle._life import LifeCycle
from pavopt.models import ChosenMean
from pavopt.uncertainty.quantities import CertainMean, Choice, mean_range, settled


@dataclass(frozen=True)
class Plan:
    """One choice of everything, in the life cycle's units.

    Args:
        chosen: Every decision, by path.
        design: Those that are not an overlay's.
        overlays: Each one's year and size, and any milling.
        maintenance: Its years.
        strategy: With a menu: a schedule's `works`; or the `triggers` by treatment and rating, and `every`.
    """

    chosen: dict[str, float]
    design: dict[str, float]
    overlays: list[dict[str, float]]
    maintenance: list[float]
    strategy: dict[str, Any] | None = None


class Plans(NamedTuple):
    """A batch of plans: each chosen quantity's values (size,), by the quantity's path."""

    life: LifeCycle
    chosen: Mapping[str, Array]
    size: int

    def take(self, rows: slice | Array) -> "Plans":
        chosen = {path: values[rows] for path, values in self.chosen.items()}
        return Plans(self.life, chosen, len(range(self.size)[rows] if isinstance(rows, slice) else rows))

    def mean(self, path: str) -> Array:
        if path in self.chosen:
            return self.chosen[path]
        return np.full(self.size, mean_range(self.life._quantities[path])[0])

    def overlay_years(self) -> Array:
        return np.array([self.mean(path) for path in self.life._overlay_years]).reshape(-1, self.size).T

    def overlay_sizes(self) -> list[Array]:
        """What each overlay is priced by; 0 where a condition model's has no thickness."""
        paths = (own.get(self.life._overlay_keys[0]) for own in self.life._overlay_paths)
        return [self.mean(path) if path else np.zeros(self.size) for path in paths]

    def mill_depths(self) -> list[Array]:
        """Each overlay's mean depth of milling. For "all", that is the asphalt that lies there by then."""
        mills_all = any(overlay.mill == "all" for overlay in self.life.overlays)
        on_top = self.life.road.asphalt_on_top() if mills_all else []
        asphalt, depths = sum(map(self.mean, on_top), np.zeros(self.size)), []
        for overlay, paths, size in zip(
            self.life.overlays, self.life._overlay_paths, self.overlay_sizes(), strict=True
        ):
            depths.append(self.mean(paths["mill"]) if "mill" in paths else asphalt * (overlay.mill == "all"))
            asphalt = np.maximum(asphalt - depths[-1], 0) + size
        return depths

    def maintenance_years(self) -> Array:
        """(size, actions). One at or after the last year does not take place."""
        if (every := self.life.maintenance.every) is not None:
            most = math.ceil(self.life.years / mean_range(every)[0] - 1e-9) - 1
            return np.round(self.mean("maintenance.every")[:, None] * np.arange(1, most + 1), 9)
        return np.array([self.mean(path) for path in self.life._maintenance_times]).reshape(-1, self.size).T

    def millimetres(self, overlay: int) -> Array | None:
        """An overlay's mean thickness, if it has one."""
        path = self.life._overlay_paths[overlay].get("thickness")
        return None if path is None else self.mean(path) * factor(SYSTEMS[self.life.units]["length"], "mm")

    def schedule(self) -> Schedule:
        """As a law of condition takes them."""
        life, seals = self.life, self.maintenance_years()
        years = np.hstack([self.overlay_years(), np.where(seals < life.years, seals, np.inf)])
        treatments = [works._treatment for works in life.overlays] + [one._treatment for one in life.maintenance._seals]
        treatment = np.arange(years.shape[1]).clip(max=len(treatments) - 1)
        millimetres = np.full(years.shape, np.nan)
        for overlay in range(len(life.overlays)):
            if (thickness := self.millimetres(overlay)) is not None:
                millimetres[:, overlay] = thickness
        return Schedule.of(years, treatment, treatments, millimetres)

    def only(self) -> dict[str, float]:
        """A single plan's decisions."""
        return {path: values.item() for path, values in self.chosen.items()}

    def rows(self) -> Array:
        """(size, decisions)."""
        return np.array(list(self.chosen.values()), dtype=float).reshape(-1, self.size).T.copy()

    def shaping(self, period: int) -> Array:
        """The columns of the decisions that shape the road in one period."""
        life, ignored = self.life, set()
        for i in range(period, len(life.overlays)):
            ignored |= {life._overlay_path("year", i), *life._overlay_paths[i].values()}
        if life.has_memory or not period:  # the structure then does not depend on earlier traffic
            ignored |= {*life._overlay_years, *life._maintenance_times}
        return np.array([i for i, path in enumerate(self.chosen) if path not in ignored], dtype=np.int64)

    def distinct(self) -> tuple["Plans", Array]:
        """Each plan once, and the place of each of these among them."""
        examples, own = kernel.distinct(self.rows(), np.arange(len(self.chosen), dtype=np.int64))
        return self.take(examples), own


class Decisions:
    """What a life cycle leaves to choose, as a vector with bounds and steps (0 where continuous).

    `bounds`, the least and the greatest vector, may narrow its ranges.
    """

    def __init__(self, life: LifeCycle, bounds: ArrayLike | None = None) -> None:
        self.life = life
        self.choices = dict(life._choices)
        means = {path for path, quantity in life._quantities.items() if isinstance(quantity, ChosenMean | CertainMean)}
        self.names = [f"{path}.mean" if path in means else path for path in self.choices]
        if bounds is not None:
            for (path, choice), (low, high) in zip(self.choices.items(), np.transpose(bounds), strict=True):
                low, high = float(choice.snap(max(low, choice.min), 1)), float(choice.snap(min(high, choice.max), -1))
                if low > high:
                    raise InputError(f"The problem's bounds leave {path} no value in its range.")
                self.choices[path] = Choice(low, high, choice.step)
        years = [self.choices.get(path, year) for path, year in life._overlay_years.items()]
        self.windows = dict(zip(life._overlay_years, windows(years, life.min_gap), strict=True))
        self.choices |= {path: window for path, window in self.windows.items() if path in self.choices}
        self.lower = np.array([choice.min for choice in self.choices.values()], dtype=float)
        self.upper = np.array([choice.last for choice in self.choices.values()])
        self.steps = np.array([choice.step or 0 for choice in self.choices.values()], dtype=float)

    def _years(self, rows: Array, place: Callable[[Choice, Array, Array], Array]) -> Array:
        """`rows`, with each overlay's year from `place(window, year, the earliest that the one before allows)`."""
        rows, previous = rows.copy(), np.full(len(rows), -np.inf)
        for path, window in self.windows.items():
            if window.max > window.min:
                earliest = window.snap(np.maximum(previous + self.life.min_gap, window.min), 1)
                column = list(self.choices).index(path)
                previous = rows[:, column] = place(window, rows[:, column], earliest)
            else:
                previous = np.full(len(rows), window.min)
        return rows

    def spread_out(self, X: Array) -> Array:
        """Plans from any points within the bounds. Each overlay's range maps onto what the one before leaves of it."""

        def place(window: Choice, year: Array, earliest: Array) -> Array:
            year = window.snap(year)
            return window.snap(year + (earliest - window.min) * (window.max - year) / (window.max - window.min))

        return self._years(X, place)

    def gathered(self, X: Array) -> Array:
        """The points that `spread_out` turns into these plans."""
        points, columns = (
            X.copy(),
            iter(i for i, path in enumerate(self.choices) if path in self.windows and self.upper[i] > self.lower[i]),
        )

        def place(window: Choice, year: Array, earliest: Array) -> Array:
            share = (window.max - year) / np.maximum(window.max - earliest, 1e-12)
            points[:, next(columns)] = window.max - np.clip(share, 0, 1) * (window.max - window.min)
            return year

        self._years(X, place)
        return points

    def repaired(self, X: ArrayLike) -> Array:
        """The nearest plans: within the bounds, on the steps, and with each overlay late enough."""
        rows = np.atleast_2d(np.asarray(X, dtype=float))
        if rows.shape[1:] != self.lower.shape or not np.isfinite(rows).all():
            raise InputError(f"A row needs a finite number for each of: {', '.join(self.names)}.")
        rows = np.clip(rows, self.lower, self.upper)
        for column, choice in zip(rows.T, self.choices.values(), strict=True):
            if choice.step:
                column[:] = choice.snap(column)
        return self._years(rows, lambda _, year, earliest: np.maximum(year, earliest))

    def plans(self, rows: Array) -> Plans:
        return Plans(self.life, dict(zip(self.choices, rows.T, strict=True)), len(rows))

    def decode(self, X: ArrayLike) -> Plans:
        return self.plans(self.repaired(X))

    def middle(self) -> Plans:
        """The plan in the middle of every range."""
        return self.decode(self.spread_out((self.lower + self.upper)[None] / 2))

    def plan(self, plans: Plans, row: int = 0) -> Plan:
        life = self.life
        chosen = {name: float(plans.chosen[path][row]) for name, path in zip(self.names, self.choices, strict=True)}
        overlays = []
        for i in range(len(life.overlays)):
            shown = life._overlay_keys[0], "mill"
            keys = [
                "year",
                *(key for key, path in life._overlay_paths[i].items() if key in shown or path in self.choices),
            ]
            overlays.append({key: float(plans.mean(life._overlay_path(key, i))[row]) for key in keys})
            if life.overlays[i].mill == "all":
                overlays[-1] |= {"mill": float(plans.mill_depths()[i][row]), "mill_all": 1.0}
        design = {name: value for name, value in chosen.items() if not name.startswith("overlay.")}
        return Plan(
            chosen, design, overlays, sorted(t for t in plans.maintenance_years()[row].tolist() if t < life.years)
        )

    def plans_of(self, plan: Plan | Mapping[str, float] | None) -> Plans:
        given = plan.chosen if isinstance(plan, Plan) else plan or {}
        for name in given:
            one_of("decision", name, self.names)
        for name, low, high in zip(self.names, self.lower, self.upper, strict=True):
            if name not in given:
                raise InputError(f"{name} is still a range. Give it a value, or give a goal that chooses it.")
            if not low - 1e-9 <= given[name] <= high + 1e-9:
                raise InputError(f"{name} = {given[name]:g} is outside its range, {low:g} to {high:g}.")
        chosen = {
            path: np.array([given[name]], dtype=float) for name, path in zip(self.names, self.choices, strict=True)
        }
        plans = Plans(self.life, chosen, 1)
        if (np.diff(plans.overlay_years()) < self.life.min_gap - 1e-6).any():
            raise InputError(f"The overlays must be in order and {self.life.min_gap:g} years apart.")
        return plans


def with_schedule_settled(plans: Plans) -> LifeCycle:
    """The life cycle of a single plan, with its overlays and maintenance fixed."""
    life, overlays = plans.life, []
    for i, overlay in enumerate(life.overlays):
        keys = ["year", *life._overlay_paths[i]]
        fixed = {key: settled(getattr(overlay, key), plans.mean(life._overlay_path(key, i)).item()) for key in keys}
        overlays.append(dataclasses.replace(overlay, **fixed))  # type: ignore[arg-type]
    years = Decisions(life).plan(plans).maintenance
    maintenance = dataclasses.replace(life.maintenance, years=years, every=None)
    return dataclasses.replace(life, overlays=overlays, maintenance=maintenance, min_gap=0)
