"""The work on one study, which may run on any worker. A job and its result are JSON."""

import base64
import dataclasses
import functools
import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.cache import Cache
from pavopt._core.errors import InputError, brief
from pavopt._core.statistics import generator
from pavopt._core.stored import stamped
from pavopt.lifecycle import LifeCycle, Overlay
from pavopt.lifecycle.analysis import Analysis, Plans
from pavopt.lifecycle.schedules import (
    by_year,
    overlay_price,
    price_on_surface,
    scheduled,
    simulated_by_year,
    with_means,
    without_surface,
    yearly_analysis,
)
from pavopt.programme._forecast.menu import Menu, Work
from pavopt.programme._forecast.runner import KIND
from pavopt.reliability.estimator import Estimator
from pavopt.study.alike import alike
from pavopt.study.treatments import Offer, advice, families, life_with, sizes_of

_SAMPLES = 1024
_SEEDS = 4  # so that sections do not all share one set of samples' error
_PRICED = Cache()


class Worked(NamedTuple):
    """What `work_out` finds of a study."""

    prices: list[float]  # by treatment, for one unit of road, without what formulas add
    per_unit: list[dict[str, float]]  # by treatment and key: what one unit of that formula adds
    warnings: list[str]
    has_memory: bool
    structure: str = ""  # its R by moment, packed
    is_asphalt: bool = False
    is_fixed: bool = False

    @classmethod
    def of(cls, result: dict[str, Any]) -> "Worked":
        return cls(**{key: result[key] for key in cls._fields})


def packed(values: Array) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def unpacked(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f4")


def job_of(study: dict[str, Any], treatments: list[Offer], **more: Any) -> str:
    """It holds nothing that a budget or a rule would change."""
    offers = [[one.name, one.action, one.keys, dict.fromkeys(one.formulas, "")] for one in treatments]
    return json.dumps({"study": study, "treatments": offers, **more})


class _Batch(NamedTuple):
    plans: Plans
    numbers: Array  # of the menu's plans that are in it
    rows: Array  # each one's among `plans`
    analysis: Callable[[Estimator], Analysis]


class _Section:
    def __init__(self, study: dict[str, Any], treatments: list[Any]) -> None:
        self.study, self.offers = study, [Offer(*fields) for fields in treatments]
        self.is_overlay = tuple(offer.is_overlay for offer in self.offers)
        self.tables = [offer.table(study) for offer in self.offers]
        self.life, self.batches = functools.cache(self._life), functools.cache(self._batches)
        self.bare = functools.cache(lambda *works: without_surface(self.life(*works)))

    def _life(self, overlays: tuple[int, ...], seals: int) -> LifeCycle:
        try:
            return life_with(self.study, [self.tables[one] for one in overlays], seals)
        except InputError as error:
            names = " and ".join(brief(self.offers[one].name) for one in overlays)
            raise InputError(f"With {names}: {error}" if names else str(error)) from None

    def split(self, plan: tuple[Work, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """What the structure sees of a plan: its overlays; and their years, and then its seals'."""
        overlays = [work for work in plan if self.is_overlay[work[1]]]
        seals = [work for work in plan if work not in overlays and not self.life((), 0).has_memory]
        return tuple(one for _, one in overlays), tuple(year for year, _ in overlays + seals)

    def _batches(self, menu: Menu) -> list[_Batch]:
        """Plans whose overlays differ only in size are one batch, which shares its solves."""
        bare = self.life((), 0)
        family = families({i: table for i, table in enumerate(self.tables) if self.is_overlay[i]})
        kinds: dict[Any, dict[Any, list[int]]] = defaultdict(lambda: defaultdict(list))
        for number, plan in enumerate(menu.plans):
            overlays, years = self.split(plan)
            if family and not overlays and bare.has_memory:  # an overlay at the horizon changes no year's R
                overlays, years = (min(family),), (bare.years,)
            kinds[tuple(family[one][0] for one in overlays), len(years)][overlays, years].append(number)
        batches, sizes = [], list(map(sizes_of, self.tables))
        for (firsts, works), distinct in kinds.items():
            try:
                life = life_with(self.study, [family[one][1] for one in firsts], works - len(firsts))
            except InputError:
                for overlays, _ in distinct:  # to name the treatment
                    self.life(overlays, 0)
                raise
            plans = scheduled(
                life := without_surface(life),
                np.array([years for _, years in distinct], dtype=float),
                [[sizes[one] for one in overlays] for overlays, _ in distinct],
            )
            rows, numbers = np.transpose([(row, one) for row, same in enumerate(distinct.values()) for one in same])
            batches.append(_Batch(plans, numbers, rows, functools.cache(functools.partial(yearly_analysis, life))))
        return batches

    def structure(self, menu: Menu, estimator: Estimator, means: Mapping[str, float]) -> Array:
        """R (plans, 1 + years)."""
        sound = np.empty((menu.size, 1 + self.study["years"]))
        for plans, numbers, rows, analysis in self.batches(menu):
            sound[numbers] = by_year(analysis(estimator), with_means(plans, means))[rows]
        return sound

    def _price_on_structure(self, table: dict[str, Any]) -> float:
        road = self.study["pavement"]
        road = road if table.get("mill") == "all" else road["model"]  # the layers change no other price
        key = json.dumps([table, road, self.study["units"], self.study.get("condition")])
        if (price := _PRICED.get(key)) is None:
            _PRICED.put(key, price := overlay_price(life_with(self.study, [table])), len(key))
        return cast(float, price)

    def _price(self, number: int, keys: dict[str, float]) -> float:
        works, law = self.offers[number].works(self.study, **keys), self.life((), 0).surface
        if not isinstance(works, Overlay):
            dataclasses.replace(self.life((), 0), maintenance=works)  # which refuses what the road cannot take
            return works.cost
        if "pavement" in self.study:
            return self._price_on_structure(self.tables[number] | keys)
        assert law
        return price_on_surface(works, law)

    def price(self, number: int, **keys: float) -> float:
        """For one unit of road, with these `keys` in place of the treatment's own. It is checked against the road."""
        try:
            return self._price(number, keys)
        except InputError as error:
            raise InputError(f"With {brief(self.offers[number].name)}: {error}") from None


@functools.lru_cache(maxsize=8)
def _shared(study: str, treatments: str) -> _Section:
    return _Section(json.loads(study), json.loads(treatments))


def _like(job: dict[str, Any]) -> tuple[_Section, dict[str, float]]:
    """What serves every section that is like this one, and its own means."""
    study, means = alike(job["study"])
    return _shared(study, json.dumps(job["treatments"])), means


@functools.lru_cache(maxsize=8)
def _menu(is_overlay: tuple[bool, ...], timing: str) -> Menu:
    """`timing` is the JSON of `Menu.timing`."""
    years, most, min_gap, let, is_closed = json.loads(timing)
    return Menu(is_overlay, years, most, min_gap, tuple(tuple(map(tuple, plan)) for plan in let), is_closed)


def work_out(text: str) -> dict[str, Any]:
    """The treatments' prices, and the structure's R by plan and year, as the fields of `Worked`."""
    job = json.loads(text)
    section = _Section(job["study"], job["treatments"])
    life, study, menu = section.life((), 0), section.study, _menu(section.is_overlay, json.dumps(job["menu"]))
    worked = Worked([], [], advice(study, life), life.has_memory)
    for number, offer in enumerate(section.offers):  # a price is linear in each of its keys
        keys = offer.formulas
        zeros = dict.fromkeys(keys, 0.0)
        worked.prices.append(base := section.price(number, **zeros))
        worked.per_unit.append({key: section.price(number, **zeros | {key: 1.0}) - base for key in keys})
    if menu.most > 1 and any(table.get("mill") == "all" and table.get("mill_cost") for table in section.tables):
        raise InputError('With two works, what mill = "all" costs depends on the first. Put it in fixed_cost.')
    if "pavement" in study:
        method, seed = study["reliability"], study["seed"] + zlib.crc32(text.encode()) % _SEEDS
        shared, means = _like(job)
        sound = shared.structure(menu, Estimator(method["method"], method.get("samples", _SAMPLES), seed), means)
        worked = worked._replace(structure=packed(sound), is_asphalt=life.road.is_asphalt, is_fixed=life.is_fixed)
    return stamped(KIND, worked._asdict())


def check(text: str) -> dict[str, Any]:
    """One plan's structure on fresh samples, and the model's warnings about it."""
    section, means = _like(job := json.loads(text))
    overlays, years = section.split(tuple(map(tuple, job["plan"])))
    plan = scheduled(section.bare(overlays, len(years) - len(overlays)), np.array([years], dtype=float))
    rng = generator(section.study["seed"], 3, zlib.crc32(text.encode()))
    sound, notes = simulated_by_year(with_means(plan, means), job["samples"], rng)
    return stamped(KIND, {"structure": packed(sound), "warnings": notes})
