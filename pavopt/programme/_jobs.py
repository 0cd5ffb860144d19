"""The work on one study, which may run on any worker. A job and its result are JSON."""

import base64
import dataclasses
import functools
import json
import zlib
from collections import defaultdict
from typing import Any, cast

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.cache import Cache
from pavopt._core.errors import InputError, brief
from pavopt._core.statistics import generator
from pavopt.condition.law import Sealing
from pavopt.condition.lives import Condition
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.schedules import by_year, overlay_price, scheduled, simulated_by_year, surface_overlay
from pavopt.lifecycle.stages import mean_stages
from pavopt.programme._config import Treatment
from pavopt.programme._menu import Menu, Work
from pavopt.reliability.estimator import Estimator
from pavopt.study.treatments import advice, families, life_with, overlay_of, sizes_of, with_treatment

_SAMPLES = 1024
_SEEDS = 4  # so that sections do not all share one set of samples' error
_PRICED = Cache()


def packed(values: Array) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def unpacked(text: str, years: int) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f4").reshape(-1, years)


def job_of(study: dict[str, Any], treatments: list[Treatment], **more: Any) -> str:
    """It holds nothing that a budget or a rule would change."""
    own = study | {"costs": study["costs"] | {"quantity": 1.0}}
    return json.dumps({"study": own, "treatments": [one[:3] for one in treatments], **more})


def _without_surface(life: LifeCycle) -> LifeCycle:
    """Each section of a study has a surface of its own."""
    if not life.condition:
        return life
    kept = (*life.road.overlay_keys, *life.road.overlay_options)
    unread: dict[str, Any] = {key: None for key in ("life", "on_failed", "thickness") if key not in kept}
    overlays = [dataclasses.replace(one, **unread) for one in life.overlays]
    return dataclasses.replace(life, condition=None, overlays=overlays)


class _Section:
    def __init__(self, job: dict[str, Any]) -> None:
        self.study, self.names = job["study"], [name for name, _, _ in job["treatments"]]
        self.is_overlay = tuple(action == "overlay" for _, action, _ in job["treatments"])
        self.tables = [with_treatment(self.study, action, keys) for _, action, keys in job["treatments"]]
        self.life = functools.cache(self._life)

    def _life(self, overlays: tuple[int, ...], seals: int) -> LifeCycle:
        try:
            return life_with(self.study, [self.tables[one] for one in overlays], seals)
        except InputError as error:
            names = " and ".join(brief(self.names[one]) for one in overlays)
            raise InputError(f"With {names}: {error}" if names else str(error)) from None

    def split(self, plan: tuple[Work, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """What the structure sees of a plan: its overlays; and their years, and then its seals'."""
        overlays = [work for work in plan if self.is_overlay[work[1]]]
        seals = [work for work in plan if work not in overlays and not self.life((), 0).road.has_memory]
        return tuple(one for _, one in overlays), tuple(year for year, _ in overlays + seals)

    def structure(self, menu: Menu, estimator: Estimator) -> Array:
        """R (plans, years). Plans whose overlays differ only in size are one batch, which shares its solves."""
        bare = self.life((), 0)
        family = families({i: table for i, table in enumerate(self.tables) if self.is_overlay[i]})
        batches: dict[Any, dict[Any, list[int]]] = defaultdict(lambda: defaultdict(list))
        for number, plan in enumerate(menu.plans):
            overlays, years = self.split(plan)
            if family and not overlays and bare.road.has_memory:  # an overlay at the horizon changes no year's R
                overlays, years = (min(family),), (bare.years,)
            batches[tuple(family[one][0] for one in overlays), len(years)][overlays, years].append(number)
        sound, sizes = np.empty((menu.size, bare.years)), list(map(sizes_of, self.tables))
        for (firsts, works), alike in batches.items():
            try:
                life = life_with(self.study, [family[one][1] for one in firsts], works - len(firsts))
            except InputError:
                for overlays, _ in alike:  # to name the treatment
                    self.life(overlays, 0)
                raise
            plans = scheduled(
                _without_surface(life),
                np.array([years for _, years in alike], dtype=float),
                [[sizes[one] for one in overlays] for overlays, _ in alike],
            )
            for same, curve in zip(alike.values(), by_year(plans, estimator), strict=True):
                sound[same] = curve
        return sound

    def _price(self, number: int) -> float:
        """Of an overlay on a structure, which is also checked against it."""
        table, road = self.tables[number], self.study["pavement"]
        road = road if table.get("mill") == "all" else road["model"]  # the layers change no other price
        key = json.dumps([table, road, self.study["units"], self.study.get("condition")])
        if (price := _PRICED.get(key)) is None:
            _PRICED.put(key, price := overlay_price(self.life((number,), 0)), len(key))
        return cast(float, price)

    def treatment(self, number: int, law: Condition | None) -> tuple[float, list[float], list[str]]:
        """Its price; an overlay's median, log_std and on_failed, or what a seal extends; and its warnings."""
        table, is_alone = self.tables[number], "pavement" not in self.study
        price = None if is_alone or not self.is_overlay[number] else self._price(number)
        try:
            if not self.is_overlay[number]:
                seal = Sealing(table.get("extends", 1.0), table.get("gains"))
                if law:
                    law.check_works([], seal)
                elif seal != Sealing():
                    raise InputError(f"maintenance.{'gains' if seal.gains else 'extends'} needs [condition].")
                return table["cost"], [seal.extends, 1, 1], []
            if law is None:
                return price or 0.0, [1, 1, 1], []
            overlay, alone = surface_overlay(overlay_of(table), law, self.study["units"], is_alone=is_alone)
        except InputError as error:
            raise InputError(f"With {brief(self.names[number])}: {error}") from None
        numbers = [one.item() for one in law.overlay_law(overlay)]
        return alone if price is None else price, numbers, list(law.overlay_advice(overlay))


@functools.cache
def _menu(*arguments: Any) -> Menu:
    return Menu(*arguments)


def work_out(text: str) -> dict[str, Any]:
    """The treatments' prices and laws, and the structure's R by plan and year."""
    section = _Section(job := json.loads(text))
    life, study, menu = section.life((), 0), section.study, _menu(section.is_overlay, *job["menu"])
    found: dict[str, Any] = {"warnings": advice(study, life), "has_memory": life.road.has_memory}
    law = Condition.of(study["condition"]) if "condition" in study else None
    treatments = (section.treatment(number, law) for number in range(len(section.names)))
    found["prices"], found["laws"], found["treatment_warnings"] = zip(*treatments, strict=True)
    if menu.most > 1 and any(table.get("mill") == "all" and table.get("mill_cost") for table in section.tables):
        raise InputError('With two works, what mill = "all" costs depends on the first. Put it in fixed_cost.')
    if life.structure is None:
        return found
    method = study["reliability"]
    estimator = Estimator(
        method["method"], method.get("samples", _SAMPLES), study["seed"] + zlib.crc32(text.encode()) % _SEEDS
    )
    sound = section.structure(menu, estimator)
    return found | {"structure": packed(sound), "is_asphalt": life.road.is_asphalt, "is_fixed": life.is_fixed}


def check(text: str) -> dict[str, Any]:
    """One plan's structure on fresh samples, and the model's warnings about it."""
    section = _Section(job := json.loads(text))
    overlays, years = section.split(tuple(map(tuple, job["plan"])))
    life = _without_surface(section.life(overlays, len(years) - len(overlays)))
    rng = generator(section.study["seed"], 3, zlib.crc32(text.encode()))
    sound = simulated_by_year(scheduled(life, np.array([years], dtype=float)), job["samples"], rng)
    notes = (note for stage in mean_stages(life) for note in life.road.warnings(stage))
    return {"structure": packed(sound), "warnings": list(dict.fromkeys(notes))}
