"""Works that remember what they cover: a large programme with and without that, and roads drawn by lot beside NumPy."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from peers import best_times, layered_peer, options, unit_of
from programme import ratings, streets, ten_years, whole_run

from pavopt.lifecycle import Maintenance, Overlay
from pavopt.lifecycle.schedules import treatment_of
from pavopt.models import Ratings, Schedule

CURVE = {"age": [0, 5, 15, 25, 35, 50], "rating": [100, 92, 75, 52, 28, 0]}
PCI = {"limit": 50, "curve": CURVE, "log_std": 0.15}
GAIN = {"before": [45, 80], "value": [0, 4]}
RESET = {"before": [30, 70], "value": [75, 96]}
PACE = {"before": [30, 70], "value": [2.2, 1.2]}
REMEMBERING = [
    {"maintenance": {"cost": 14_000, "gains": {"pci": GAIN}, "repeat": 0.5}},
    {"overlay": {"fixed_cost": 55_000, "resets": {"pci": RESET}, "pace": {"pci": PACE}}},
    {"overlay": {"fixed_cost": 100_000, "pace": {"pci": {"before": [20, 55], "value": [1.6, 1.0]}}}},
    {"overlay": {"fixed_cost": 240_000}},
]
CONSTANT = [
    {"maintenance": {"cost": 14_000, "gains": {"pci": 3}}},
    {"overlay": {"fixed_cost": 55_000, "resets": {"pci": 92}, "pace": 1.5}},
    {"overlay": {"fixed_cost": 100_000, "pace": 1.2}},
    {"overlay": {"fixed_cost": 240_000}},
]
YEARS, ROADS = 40, 2**15
SEALED, OVERLAID = (1, 4, 14, 24), (9, 19, 29)


def typed(count: int, path: Path, treatments: list[dict[str, Any]]) -> dict[str, Any]:
    """With no windows, so each section may have all of its 281 plans."""
    pd.DataFrame(streets(count, np.random.default_rng(0))).to_csv(path, index=False)
    return {
        "study": {"units": "si", "years": 20, "condition": {"ratings": {"pci": PCI}}},
        "cases": str(path),
        "columns": {"condition.ratings.pci.now": "PCI", "costs.quantity": {"formula": "Length * Lanes"}},
        "programme": ten_years(15_000 * count) | {"measure": "pci"},
        "treatments": [{"name": f"Treatment {number}"} | one for number, one in enumerate(treatments, 1)],
    }


def stepped_in_numpy(rng: np.random.Generator) -> np.ndarray:
    """The share of roads that have failed in each year."""

    def looked_up(table: dict[str, list[float]], before: np.ndarray) -> np.ndarray:
        return np.interp(before, table["before"], table["value"])

    def place_of(rating: Any) -> np.ndarray:
        return np.interp(rating, CURVE["rating"][::-1], CURVE["age"][::-1])

    place = np.full(ROADS, place_of(75))
    pace = 10 ** (PCI["log_std"] * rng.standard_normal(ROADS))
    seals, ratings = 0, []
    for year in range(YEARS + 1):
        rating = np.interp(place, CURVE["age"], CURVE["rating"])
        ratings.append(rating)
        if year in SEALED:
            place = np.maximum(place - looked_up(GAIN, rating) * 0.5**seals, 0)
            seals += 1
        if year in OVERLAID:
            place = place_of(looked_up(RESET, rating))
            pace = looked_up(PACE, rating) * 10 ** (PCI["log_std"] * rng.standard_normal(ROADS))
            seals = 0
        place = place + pace
    return (np.array(ratings) <= PCI["limit"]).mean(axis=1)


def drawing() -> None:
    law, rng = Ratings({"pci": PCI | {"now": 75}}), np.random.default_rng(0)
    seal, overlay = Maintenance(**REMEMBERING[0]["maintenance"]), Overlay(0, **REMEMBERING[1]["overlay"])
    treatments = [treatment_of(works, "si") for works in (seal, overlay)]
    plan = Schedule.of(np.array([SEALED + OVERLAID], float), [0] * len(SEALED) + [1] * len(OVERLAID), treatments)
    years = np.arange(YEARS + 1.0)

    def drawn() -> np.ndarray:
        return np.array([np.count_nonzero(year) for year in law.draw(plan, years, ROADS, rng)]) / ROADS

    ours, theirs = best_times(drawn, lambda: stepped_in_numpy(rng), repeats=20)
    gap = abs(drawn() - stepped_in_numpy(rng)).max()
    each = 1e9 * ours / ROADS / len(years)
    print(f"Drawing: {each:.1f} ns for a road and a year, {theirs / ours:.1f} times as fast as NumPy; within {gap:.3f}")


def main() -> None:
    options.add_argument("--sections", type=int, default=70_000)
    peer = layered_peer(__doc__)
    count, released = options.parse_args().sections, options.parse_args().released
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    drawing()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        constant, remembering = (typed(count, folder / "typed.csv", menu) for menu in (CONSTANT, REMEMBERING))
        fitted = ratings(count, folder / "fitted.csv")
        runs = {"Typed, constant": (constant, None), "Typed, remembering": (remembering, None)}
        runs["Three fitted ratings, remembering"] = fitted, None
        if released:
            runs["The other build: typed, constant"] = constant, released
            runs["The other build: three fitted ratings"] = fitted, released
        for number, (title, (config, build)) in enumerate(runs.items()):
            seconds, gap, memory = whole_run(config, folder / str(number), *filter(None, [build]))
            units = seconds / unit_of(*peer)
            print(f"{title}: {count:,} in {seconds:.1f} s, {units:.1f} U, {memory:.0f} MB, gap {gap:.4%}", flush=True)


if __name__ == "__main__":
    main()
