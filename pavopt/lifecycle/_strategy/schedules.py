"""Schedules from a menu: up to `most` treatments, in whole years and `min_gap` apart.

Plans with the same treatments in the same order differ only in their years, so they are one batch of a plain life
cycle. A surface alone needs no such grouping, as its law takes any mixture of works at once.
"""

import dataclasses
import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, NothingToWarrantError
from pavopt.condition.treatments import Action, Schedule
from pavopt.lifecycle._costs import OfActivities
from pavopt.lifecycle._decisions import Decisions, Plan, Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._strategy.menu import WORKS, Strategy, with_works
from pavopt.lifecycle._strategy.prices import Prices, actions_of
from pavopt.lifecycle._strategy.when import requirement_of
from pavopt.lifecycle.analysis import Analysis, Outcome, rating_means
from pavopt.lifecycle.appraisal import Appraisal, Assessment

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # two moments of a year, whose mean is nearly that year's
_KEPT = 2**16  # values, for each order of treatments


def _strategy(life: LifeCycle) -> Strategy:
    assert life.strategy
    return life.strategy


class Slots(NamedTuple):
    """Some plans' works (plans, most), in order of time. An empty slot comes last, with a treatment of −1."""

    years: Array
    treatment: Array

    @classmethod
    def of(cls, plans: Plans) -> Self:
        columns = [values for path, values in plans.chosen.items() if path.startswith(WORKS)]
        years, treatment = np.split(np.array(columns).T.astype(int), 2, axis=1)
        return cls(years, treatment - 1)


class ScheduleDecisions(Decisions):
    def repaired(self, X: ArrayLike) -> Array:
        """With the works in order and far enough apart. One that is pushed past the end is dropped."""
        strategy, last_year = _strategy(self.life), self.life.years - 1
        rows = super().repaired(X)
        years, treatment = np.split(rows[:, -2 * strategy.most :], 2, axis=1)  # views, which write to `rows`
        order = np.argsort(np.where(treatment > 0, years, np.inf), axis=1, kind="stable")
        years[:] = np.take_along_axis(years, order, axis=1)
        treatment[:] = np.take_along_axis(treatment, order, axis=1)
        gaps = strategy.min_gap * np.arange(strategy.most)
        years[:] = np.maximum.accumulate(years - gaps, axis=1) + gaps
        treatment[years > last_year] = 0
        years[treatment == 0] = last_year
        return rows

    def plans_of(self, plan: Plan | Mapping[str, float] | None) -> Plans:
        if not plan:
            raise InputError(
                "A schedule is still to be chosen. Give a goal, such as the least cost at some reliability."
            )
        plans = super().plans_of(plan)
        if not np.array_equal(Slots.of(plans), Slots.of(self.decode(plans.rows()))):
            raise InputError(
                "The works must be in order and strategy.min_gap apart, as a problem's `decode` gives them."
            )
        return plans


def _as_plain(plans: Plans, slots: Slots, rows: Array) -> Plans:
    """Those `rows`, which have the same treatments in the same order."""
    numbers = tuple(number for number in slots.treatment[rows[0]].tolist() if number >= 0)
    life, menu = with_works(plans.life, numbers), _strategy(plans.life).treatments
    overlays_first = np.argsort([menu[number].overlay is None for number in numbers], kind="stable")
    years = slots.years[rows].T[overlays_first].astype(float)
    chosen = {path: values[rows] for path, values in plans.chosen.items() if not path.startswith(WORKS)}
    chosen |= dict(zip([*life._overlay_years, *life._maintenance_times], years, strict=True))
    return Plans(life, {path: chosen[path] for path in life.choices}, len(rows))


def as_plain(plan: Plans) -> Plans:
    """A single plan, in the life cycle that has just its works."""
    return _as_plain(plan, Slots.of(plan), np.zeros(1, int))


def _own_carbon(life: LifeCycle, slots: Slots) -> Array:
    """(plans,): that which the treatments give whatever their size."""
    carbon = np.array([*(treatment.carbon for treatment in _strategy(life).treatments), 0.0])
    return np.asarray(life.costs.quantity * carbon[slots.treatment].sum(axis=1))


class ScheduleAnalysis(Analysis):
    @functools.cached_property
    def _actions(self) -> list[Action]:
        return actions_of(self.life)

    @functools.cached_property
    def _prices(self) -> Prices:
        return Prices.of(self.life)

    def plain(self, life: LifeCycle, kept: int = _KEPT) -> Analysis:
        return Analysis(life, self.estimator, self.fidelity, kept)

    def _schedule(self, slots: Slots) -> Schedule:
        return Schedule.of(np.where(slots.treatment >= 0, slots.years, np.inf), slots.treatment, self._actions)

    def _groups(self, slots: Slots) -> list[Array]:
        group = np.unique(slots.treatment, axis=0, return_inverse=True)[1].ravel()
        return [np.flatnonzero(group == number) for number in range(group.max() + 1)]

    def _by_group(
        self, plans: Plans, slots: Slots, measure: str, percentile: float | None, extras: Collection[str]
    ) -> Outcome:
        size = plans.size
        figures = {
            name: np.zeros((size, self.life.years + 1) if name == "reliability_by_year" else size) for name in extras
        }
        outcome = Outcome(np.zeros(size), np.full(size, np.inf), np.zeros(size), np.zeros((size, 1)), figures)
        for rows in self._groups(slots):
            try:
                plain = _as_plain(plans, slots, rows)
            except NothingToWarrantError:  # a failed road that is never overlaid has claims without end
                continue
            of_group = self.plain(plain.life).outcome(plain, measure, percentile, extras)
            outcome.spending[rows] = of_group.spending
            outcome.risk[rows] = of_group.risk
            outcome.others[rows] = of_group.others
            outcome.log_reliability[rows, 0] = of_group.log_reliability.min(axis=1)
            for name, values in figures.items():
                values[rows] = of_group.extras[name]
        if "carbon" in figures:
            figures["carbon"] += _own_carbon(self.life, slots)
        return outcome

    def _of_surface(self, slots: Slots, activities: OfActivities, measure: str, extras: Collection[str]) -> Outcome:
        life, schedule, prices = self.life, self._schedule(slots), self._prices

        def sound(years: Array) -> Array:
            assert life.surface
            chances = life.surface.sound(schedule, np.broadcast_to(years, (len(slots.years), len(years))))
            return chances[-1] if chances.ndim == 3 else chances

        def total(table: Array, is_counted: Array = slots.treatment >= 0) -> Array:
            return np.asarray((table[slots.years, slots.treatment] * is_counted).sum(axis=1))

        by_year = sound(np.arange(life.years + 1.0))
        reliability = by_year[:, 1:].min(axis=1)
        if measure == "mean":
            reliability = sound((np.arange(life.years)[:, None] + _GAUSS).ravel()).mean(axis=1)
        overlays_left = schedule.is_overlay[:, ::-1].cumsum(axis=1)[:, ::-1]
        is_last_overlay = schedule.is_overlay & (overlays_left == 1)
        salvage = total(prices.salvage, is_last_overlay)
        user = total(prices.user) + activities.user
        figures = {"reliability_by_year": by_year, "user": user, "carbon": total(prices.carbon) + activities.carbon}
        figures |= rating_means(life, schedule, extras)
        with np.errstate(divide="ignore"):
            log_reliability = np.log(reliability)[:, None]
        spending = total(prices.overlay + prices.maintenance) + activities.cost
        return Outcome(spending, np.zeros(len(user)), user + salvage, log_reliability, figures)

    def _ages(self, slots: Slots, schedule: Schedule) -> Array:
        """(plans, most): of the surface that each work covers."""
        first_laid = -self.life.surface.present_age if self.life.surface else 0.0
        laid_by_work = np.where(schedule.is_overlay, slots.years, first_laid)
        laid_before = np.column_stack([np.full(len(laid_by_work), first_laid), laid_by_work[:, :-1]])
        return np.asarray(slots.years - np.maximum.accumulate(laid_before, axis=1))

    def _breaches(self, slots: Slots, by_year: Array | None) -> Array:
        """(plans,): how many works break their `when` or their `min_age`."""
        life, schedule = self.life, self._schedule(slots)
        ages = self._ages(slots, schedule)

        @functools.cache
        def variable(name: str) -> Array:
            if life.surface and name in life.rating_ranges:
                return life.surface.rating(name, "p50", schedule, slots.years.astype(float)).round(9)
            if name == "reliability" and by_year is not None:
                return np.take_along_axis(by_year, slots.years, axis=1)
            return ages if name == "age" else slots.years

        is_barred = np.zeros(ages.shape, bool)
        for number, treatment in enumerate(_strategy(life).treatments):
            has_it = slots.treatment == number
            is_barred |= has_it & (ages < treatment.min_age - 1e-9)
            when = requirement_of(treatment, life)
            if when and has_it.any():
                # A name that the formula does not use need not be forecast, so the year stands in for it.
                values = [variable(name if name in when.used else "year")[has_it] for name in when.names]
                is_barred[has_it] |= ~when.holds(np.array(values))
        return np.asarray(is_barred.sum(axis=1))

    def outcome(
        self, plans: Plans, measure: str = "minimum", percentile: float | None = None, extras: Collection[str] = ()
    ) -> Outcome:
        life, strategy, slots = self.life, _strategy(self.life), Slots.of(plans)
        requirements = filter(None, (requirement_of(treatment, life) for treatment in strategy.treatments))
        if any("reliability" in requirement.used for requirement in requirements):
            extras = {*extras, "reliability_by_year"}
        if life.structure or life.warranty or len(plans.chosen) > 2 * strategy.most:
            outcome = self._by_group(plans, slots, measure, percentile, extras)
        else:
            outcome = self._of_surface(slots, OfActivities.of(plans), measure, extras)
        if not strategy.has_rules:
            return outcome
        return outcome._replace(breaches=self._breaches(slots, outcome.extras.get("reliability_by_year")))

    def least_margins(self, plans: Plans) -> Array | None:
        if not (self.needs_method and self.life.is_fixed):
            return None
        slots, margins = Slots.of(plans), np.empty((plans.size, 1))
        for rows in self._groups(slots):
            plain = _as_plain(plans, slots, rows)
            by_period = self.plain(plain.life).least_margins(plain)
            margins[rows, 0] = np.inf if by_period is None else by_period.min(axis=1)
        return margins


@dataclass(frozen=True)
class ScheduleAppraisal(Appraisal):
    """That of the plain life cycle which has just these works."""

    _on_menu: Plans = field(kw_only=True)

    @classmethod
    def on_menu(cls, analysis: ScheduleAnalysis, plans: Plans, percentile: float | None) -> Self:
        plain = as_plain(plans)
        return cls(analysis.plain(plain.life, 2**22), plain, percentile, _on_menu=plans)

    @property
    def plan(self) -> Plan:
        plan = super().plan
        slots = Slots.of(self._on_menu)
        menu = _strategy(self._on_menu.life).treatments
        works: list[dict[str, Any]] = [
            {"year": year, "treatment": menu[number].name}
            for year, number in zip(slots.years[0].tolist(), slots.treatment[0].tolist(), strict=True)
            if number >= 0
        ]
        design = {name: value for name, value in plan.design.items() if not name.startswith("maintenance.")}
        chosen = design | {path: value for path, value in self._on_menu.only().items() if path.startswith(WORKS)}
        return Plan(chosen, design, plan.overlays, plan.maintenance, {"kind": "schedule", "works": works})

    def ways_out(self) -> list[str]:
        strategy = _strategy(self._on_menu.life)
        if (Slots.of(self._on_menu).treatment >= 0).all():
            return [f"The plan has as many works as strategy.most = {strategy.most} allows. Try more."]
        return [f"Try stronger treatments, {'a looser `when`, ' * strategy.has_rules}or a shorter strategy.min_gap."]

    def assess(self, check: dict[str, float], *, sensitivity: bool = False) -> Assessment:
        life, plain = self._on_menu.life, super().assess(check, sensitivity=sensitivity)
        carbon = (plain.carbon or 0) + _own_carbon(life, Slots.of(self._on_menu)).item()
        warnings = [note.replace("overlay.min_gap", "strategy.min_gap") for note in plain.warnings]
        if plain.plan.design and any(overlay["year"] == 0 for overlay in plain.plan.overlays):
            warnings.append(
                "The plan overlays the road in the year that it is built, as the menu prices that below the road's "
                "own layers. Check those prices, or give the treatments a min_age."
            )
        return dataclasses.replace(
            plain,
            cost=plain.cost | {"inspection": 0.0},
            strategy=plain.plan.strategy,
            carbon=carbon if life.has_carbon else None,
            warnings=warnings,
        )
