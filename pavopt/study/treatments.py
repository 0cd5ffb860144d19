"""A study as one section of a network: its own plan and goal are set aside, and treatments take their place."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.lifecycle import LifeCycle, Maintenance, Overlay
from pavopt.lifecycle.cash_flows import discount_factors
from pavopt.lifecycle.schedules import OF_A_SURFACE
from pavopt.study._advice import review
from pavopt.study._build import build_life, costs_of, maintenance_of, overlay_of, treatment_table
from pavopt.study._condition import AGE, LOG_STD, MEDIAN, ON_FAILED, SINCE
from pavopt.study._fields import Settings
from pavopt.study._ratings import PACE_SCATTER, RATING
from pavopt.study._ratings import rating_in as rating_in
from pavopt.study._works import TIMING, read_given
from pavopt.study.schema import AMOUNT
from pavopt.study.values import Kind, Mistake, at, check_keys

ACTIONS = ("overlay", "maintenance")
# Sections that differ only in these share one study.
_OWN_KEYS = {
    r"costs\.quantity": AMOUNT,
    r"condition\.age": AGE,
    r"condition\.years_since_rating": SINCE,
    r"condition\.(ratings\..+\.)?now|condition\.factors\..+": RATING,
    r"condition\.ratings\..+\.log_std": PACE_SCATTER,
    r"condition\.(life\.median|overlay\.median|remaining\.median\.\d+)": MEDIAN,
    r"condition\.(life|overlay|remaining)\.log_std": LOG_STD,
    r"condition\.overlay\.on_failed": ON_FAILED,
}
_NOT_PLANNED = ("activities", "alternatives")
_PRICES = ("cost", "fixed_cost", "unit_cost", "mill_cost")
_NOT_STRUCTURAL = {"unit_cost", "unit_carbon", "fixed_cost", "mill_cost", "user_cost", "service_life", *OF_A_SURFACE}


class Offer(NamedTuple):
    """One of `[[treatments]]`: what it changes in a study's own table, and the sections that may have it."""

    name: str
    action: str  # "overlay" or "maintenance"
    keys: dict[str, Any]
    formulas: dict[str, str]  # for the prices among them that differ by section
    where: str | None = None
    when: str | None = None
    min_age: float = 0.0
    carbon: float | None = None
    mobilisation: float = 0.0

    @property
    def is_overlay(self) -> bool:
        return self.action == "overlay"

    def table(self, settings: Settings) -> dict[str, Any]:
        """The study's, with these keys in place of its own."""
        return treatment_table(settings, self.action, self.keys)

    def works(self, settings: Settings, **keys: float) -> Overlay | Maintenance:
        """In that study, in no year yet. `keys` take the place of its own."""
        table = self.table(settings) | keys
        return overlay_of(table) if self.is_overlay else maintenance_of(table)


def without_plan(document: Mapping[str, Any]) -> dict[str, Any]:
    kept = {
        key: value
        for key, value in document.items()
        if key not in ("goal", "optimizer", "warranty", "inspection", "strategy", "treatments", "title", *_NOT_PLANNED)
    }
    tables = (name for name in ACTIONS if isinstance(kept.get(name), dict))
    return kept | {name: {key: value for key, value in kept[name].items() if key not in TIMING} for name in tables}


def set_aside(document: Mapping[str, Any]) -> Iterator[str]:
    """Warnings of what the study would cost, and a programme does not count."""
    for table in _NOT_PLANNED:
        if document.get(table):
            yield f"A programme pays only for its treatments, so the study's [[{table}]] are not counted."


def discounts(settings: Settings, years: Array) -> Array:
    """The study's discount factors. At a random rate, their means."""
    return discount_factors(costs_of(settings).discount_rate, years)


def own_kind(path: str) -> Kind | None:
    """For a key that is held as an array by section."""
    return next((kind for pattern, kind in _OWN_KEYS.items() if re.fullmatch(pattern, path)), None)


def read_treatment(action: str, keys: Mapping[str, Any], units: str) -> tuple[dict[str, Any], dict[str, str]]:
    """Only the keys that were given, in the study's units; and the formulas of those prices that have one.

    Such a price stands as 1 among the keys. A bad key raises `Mistake`.
    """
    formulas = {}
    for key in keys.keys() & set(_PRICES):
        if isinstance(keys[key], Mapping) and keys[key].keys() & {"formula", "column"}:
            with at(key):
                check_keys(keys[key], ["formula"])
                if not isinstance(formula := keys[key]["formula"], str):
                    raise Mistake(" must be text, in quotes.", "formula")
            formulas[key] = formula
    return read_given(action, {**keys, **dict.fromkeys(formulas, 1)}, units), dict(sorted(formulas.items()))


def sizes_of(overlay: Settings) -> dict[str, float]:
    """The means that one batch of plans can vary: of sizes that are fixed, or that keep their cv."""
    found = {}
    for key in ("thickness", "structural_number", "mill"):
        if isinstance(size := overlay.get(key), dict) and key != "mill" and size.keys() - {"dist"} == {"mean", "cv"}:
            size = size["mean"]
        if isinstance(size, int | float):
            found[key] = size
    return found


def _resized(overlay: Settings, sizes: Mapping[str, Any]) -> dict[str, Any]:
    new = {key: overlay[key] | {"mean": x} if isinstance(overlay[key], dict) else x for key, x in sizes.items()}
    return {**overlay, **new}


def _shape(overlay: Settings) -> dict[str, Any]:
    sizeless = _resized(overlay, dict.fromkeys(sizes_of(overlay)))
    return {key: value for key, value in sizeless.items() if key not in _NOT_STRUCTURAL}


def families(overlays: Mapping[int, Settings]) -> dict[int, tuple[int, dict[str, Any]]]:
    """For each: the first that differs from it only in size and price, and a table with ranges that span all such."""
    shapes, found = {i: _shape(one) for i, one in overlays.items()}, {}
    for number, shape in shapes.items():
        kin = [i for i in shapes if shapes[i] == shape]
        sizes = {key: [sizes_of(overlays[i])[key] for i in kin] for key in sizes_of(overlays[number])}
        ranges = {key: {"min": min(x), "max": max(x)} for key, x in sizes.items() if min(x) < max(x)}
        found[number] = kin[0], _resized(overlays[number], ranges)
    return found


def life_with(settings: Settings, overlays: Sequence[Settings] = (), seals: int = 0) -> LifeCycle:
    """The section with these overlays in order, and so many maintenance actions, all in years that are still open."""
    year, own = {"min": 0, "max": settings["years"]}, {key: x for key, x in settings.items() if key not in ACTIONS}
    if overlays:
        keys = dict.fromkeys(key for table in overlays for key in table)
        own["overlay"] = {key: [table.get(key) for table in overlays] for key in keys} | {"year": year, "min_gap": 0}
    return build_life(own | ({"maintenance": {"years": [year] * seals}} if seals else {}), len(overlays))


def advice(settings: Settings, life: LifeCycle) -> list[str]:
    """For the section as it stands. What cannot be meant is refused."""
    if life.choices:
        raise InputError(f"{life.choices[0]} is a range, but a programme takes each road as it is. Give one value.")
    if not life.has_time:
        raise InputError("A programme needs a model with a life in time, and this one describes one age.")
    return review({key: value for key, value in settings.items() if key not in ACTIONS}, life)
