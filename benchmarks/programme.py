"""`pavopt programme` on made-up networks, on one core: in OpenPave's unit, and beside `milp` on the whole problem."""

import gc
import json
import os
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from peers import ROOT, best_times, layered_peer, options, python, unit_of
from scipy import optimize, sparse

from pavopt.programme._config import read_config
from pavopt.programme._forecast.forecasting import forecast, menu_of, projects_of
from pavopt.programme._forecast.reading import Reading
from pavopt.programme._forecast.runner import Runner
from pavopt.programme._scenario.network import Network
from pavopt.programme._scenario.scenario import scenario_of

LIVES = tomllib.loads("""
study.units = "si"
study.years = 20
study.costs.discount_rate = 0.03
study.condition.limit = 50
study.condition.now = 80
study.condition.remaining = { condition = [100, 97.5, 87.5, 75, 50], median = [25, 18, 12, 8, 0.8], log_std = 0.24 }
columns."condition.now" = "PCI"
columns."condition.age" = { formula = "2027 - Surfaced" }
columns."costs.quantity" = { formula = "Length * Lanes" }
[[treatments]]
name = "Seal"
where = "PCI >= 65"
min_age = 5
maintenance = { cost = 14_000, extends = 1.3 }
[[treatments]]
name = "Thin overlay"
where = "PCI > 50"
min_age = 8
overlay = { fixed_cost = 55_000, life = { median = 14, log_std = 0.17 }, on_failed = 0.6 }
[[treatments]]
name = "Mill and overlay"
min_age = 8
overlay = { fixed_cost = 100_000, life = { median = 20, log_std = 0.17 }, on_failed = 0.75 }
[[treatments]]
name = "Rebuild"
min_age = 15
overlay = { fixed_cost = 320_000, life = { median = 25, log_std = 0.18 } }
""")
FEDERAL = tomllib.loads("""
study.units = "si"
study.years = 20
study.costs.discount_rate = 0.03
study.condition.name = "ltpp-asphalt"
study.condition.bands = "fhwa-asphalt"
study.condition.ratings = { iri.limit = 2.7, rutting.limit = 12, cracking.limit = 25 }
columns."condition.ratings.iri.now" = "IRI"
columns."condition.ratings.rutting.now" = "Rut"
columns."condition.ratings.cracking.now" = "Cracks"
columns."condition.age" = { formula = "2027 - Surfaced" }
columns."costs.quantity" = { formula = "Length * Lanes" }
[[treatments]]
name = "Seal"
when = "cracking >= 2 and cracking < 15 and iri < 1.9 and age >= 4"
maintenance = { cost = 14_000, gains = { cracking = 4, rutting = 1 } }
[[treatments]]
name = "Thin overlay"
when = "(iri >= 1.3 or cracking >= 8) and rutting < 10 and cracking < 30"
overlay = { fixed_cost = 55_000, thickness = 30, resets = "overlay" }
[[treatments]]
name = "Mill and overlay"
when = "iri >= 1.7 or cracking >= 15 or rutting >= 8"
overlay = { fixed_cost = 100_000, thickness = 75, resets = "overlay" }
[[treatments]]
name = "Rebuild"
when = "iri >= 2.5 or cracking >= 40"
overlay = { fixed_cost = 320_000 }
""")
TIMED = """
import gc, json, sys, time
from peers import peak_megabytes
from pavopt.programme import plan
gc.set_threshold(100_000)  # as the command does
start = time.perf_counter()
found = plan(json.loads(sys.argv[1]), sys.argv[2], workers=1)
print(time.perf_counter() - start, max(one["gap"] for one in [found, *found.get("scenarios", ())]), peak_megabytes())
"""


def streets(count: int, rng: np.random.Generator) -> dict[str, Any]:
    age, length = rng.integers(1, 31, count), rng.lognormal(0, 0.8, count).round(2) + 0.05
    rating = np.clip(100 - 1.7 * age + rng.normal(0, 8, count), 10, 100).round(1)
    columns = {"id": range(count), "PCI": rating, "Surfaced": 2027 - age, "Length": length}
    return columns | {"Lanes": rng.choice([2, 2, 2, 4], count)}


def ten_years(budget: float) -> dict[str, Any]:
    """With four treatments, each section has 281 plans."""
    return {"years": 10, "first_year": 2027, "budget": budget, "inflation": 0.025, "most": 2, "min_gap": 5}


def lives(count: int, path: Path) -> dict[str, Any]:
    pd.DataFrame(streets(count, np.random.default_rng(0))).to_csv(path, index=False)
    return LIVES | {"cases": str(path), "programme": ten_years(15_000 * count)}


def ratings(count: int, path: Path) -> dict[str, Any]:
    """Three fitted ratings, no two sections alike, and the least Poor, which is the dearest measure to work out."""
    columns = streets(count, rng := np.random.default_rng(0))
    wear = (2027 - columns["Surfaced"]) * rng.lognormal(0, 0.4, (3, count))
    columns |= {"IRI": (0.8 + 0.05 * wear[0]).round(3), "Rut": (2 + 0.3 * wear[1]).round(1)}
    pd.DataFrame(columns | {"Cracks": np.minimum(0.05 * wear[2] ** 2, 95).round(1)}).to_csv(path, index=False)
    return FEDERAL | {"cases": str(path), "programme": ten_years(12_000 * count) | {"measure": "poor"}}


def scenarios(count: int, path: Path) -> dict[str, Any]:
    """The same, with three more: half the money, the least that holds Poor, and no limit."""
    hold = {"name": "Hold", "budget": "none", "targets": [{"measure": "poor", "most": "today"}]}
    others = [{"name": "Cut", "budget": 6000 * count}, hold, {"name": "No limit", "budget": "unlimited"}]
    return ratings(count, path) | {"scenarios": others}


def funded(count: int, path: Path) -> dict[str, Any]:
    """The same roads and money as `lives`, from three funds, with a floor for each of ten wards."""
    config, rng = lives(count, path), np.random.default_rng(1)
    wards = {"Ward": rng.integers(1, 11, count), "Main": rng.random(count) < 0.25}
    pd.read_csv(path).assign(**wards).astype({"Main": int}).to_csv(path, index=False)
    rules = dict(config["programme"])
    budget = rules.pop("budget")
    funds = [
        {"name": "General", "budget": 0.45 * budget},
        {"name": "Preservation", "budget": 0.25 * budget, "treatments": ["Seal", "Thin overlay"]},
        {"name": "State aid", "budget": 0.3 * budget, "where": "Main == 1"},
    ]
    rules |= {"group": "Ward", "limits": [{"by": "Ward", "least": 0.99 * budget}]}
    return config | {"programme": rules, "funds": funds}


def bundling(count: int, folder: Path) -> float:
    """The seconds to bundle a grid of streets of 50 blocks, from their shapes, once those are read."""
    table = pd.DataFrame(streets(count, np.random.default_rng(0))).assign(Street=np.arange(count) // 50)
    features = []
    for number, block in enumerate(table.to_dict("records")):
        north, east = np.multiply(divmod(number, 50), 0.001).tolist()
        line = {"type": "LineString", "coordinates": [[east, north], [east + 0.001, north]]}
        features.append({"type": "Feature", "properties": block, "geometry": line})
    (path := folder / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    rules = ten_years(1) | {"bundle": {"street": "Street", "spread": 20, "least": 3, "most": 20}}
    config = read_config(LIVES | {"cases": str(path), "programme": rules})
    reading, menu = Reading(config, config.rules.basis), menu_of(config, config.rules.basis)
    assert reading.shapes
    return best_times(lambda: projects_of(reading, menu, None), repeats=3)[0]


def layered(count: int, path: Path) -> dict[str, Any]:
    """The README's road, with each section's own asphalt, soil and traffic: 41 plans for each."""
    rng = np.random.default_rng(0)
    columns = {
        "pavement.layers.asphalt.thickness.mean": rng.integers(130, 220, count),
        "pavement.layers.subgrade.modulus.mean": rng.integers(45, 100, count),
        "traffic.first_year_esal.mean": rng.integers(80, 400, count) * 1000,
        "costs.quantity": rng.lognormal(0, 0.5, count).round(2),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    overlays = [{"name": f"{mm} mm", "overlay": {"thickness": {"mean": mm, "cv": 0.1}}} for mm in (40, 60, 80, 110)]
    study = str(ROOT / "studies/cheapest_overlay.toml")
    rules = {"years": 10, "budget": 6000 * count}
    return {"study": study, "cases": str(path), "programme": rules, "treatments": overlays}


def whole_run(config: dict[str, Any], out: Path, build: Path = ROOT) -> list[float]:
    """Its seconds without start-up, its worst gap, and its peak megabytes."""
    return [*map(float, python("-c", TIMED, json.dumps(config), str(out), build=build).split())]


def by_milp(config: dict[str, Any] | str, out: Path, seconds: float) -> str:
    """The choice alone, with a binary variable for each plan that a section may have."""
    settings = read_config(config)
    with Runner(out, 1, None, lambda *_: None) as runner:
        network = Network(scenario_of(forecast(settings, settings.rules.basis, runner), settings.rules))
    sections, plans = np.nonzero(network.allowed.T)
    rules = sparse.csr_array((network.use(sections, plans) / network.sizes).T)
    once = sparse.csr_array((np.ones(len(plans)), (sections, np.arange(len(plans)))))
    rows = [optimize.LinearConstraint(rules, ub=network.caps / network.sizes), optimize.LinearConstraint(once, 1, 1)]
    start, limits = time.perf_counter(), {"time_limit": seconds, "mip_rel_gap": 1e-4}
    values = network.value(sections, plans) * network.shape[0]
    found = optimize.milp(-values, constraints=rows, integrality=1, bounds=optimize.Bounds(0, 1), options=limits)
    answer = "no answer" if found.x is None else f"a mean of {-found.fun / network.shape[0]:.5g}"
    return f"{answer} after {time.perf_counter() - start:.0f} s, on {len(plans):,} variables"


def time_bundling(unit: float) -> None:
    gc.set_threshold(100_000)  # as the command does
    with tempfile.TemporaryDirectory() as folder:
        few, many = (bundling(count, Path(folder)) for count in (7000, 70_000))
    print(f"Bundling 70,000 blocks: {many:.2f} s, {many / unit:.2f} U, and {many / few:.1f} times as long as 7,000")


def time_funds(count: int = 4000, repeats: int = 5) -> None:
    """The two take turns, as single runs this short differ by a quarter."""
    seconds = np.empty((repeats, 2))
    for turn in range(repeats):
        for place, network in enumerate((lives, funded)):
            with tempfile.TemporaryDirectory() as folder:
                config = network(count, Path(folder, "roads.csv"))
                seconds[turn, place] = whole_run(config, Path(folder, "out"))[0]
    plain, with_funds = np.median(seconds, axis=0)
    print(f"Three funds and ten wards on {count:,} sections: {with_funds / plain:.2f} times as long as one budget")


def main() -> None:
    options.add_argument("--milp", type=float, default=120, help="the seconds that milp is given, or 0")
    (peer, few), seconds = layered_peer(__doc__), options.parse_args().milp
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    time_bundling(unit_of(peer, few))
    time_funds()
    networks = [(network, count) for count in (4000, 70_000) for network in (lives, funded)]
    for network, count in [*networks, (ratings, 70_000), (scenarios, 70_000), (layered, 1000)]:
        with tempfile.TemporaryDirectory() as folder:
            config, out = network(count, Path(folder, "roads.csv")), Path(folder, "out")
            before, (first, gap, memory), after = unit_of(peer, few), whole_run(config, out), unit_of(peer, few)
            unit, again = (before + after) / 2, whole_run(config, out)[0]
            print(
                f"{count:,} sections, {network.__name__}: {first:.1f} s and {memory:.0f} MB, {first / unit:.1f} of the "
                f"{unit:.1f} s that {peer.name} needs for 50,000 structures; {again:.1f} s again in that folder; "
                f"a mean of {json.loads((out / 'programme.json').read_text())['objective']:.5g}, gap {gap:.4%}; "
                f"the page has {(out / 'report.html').stat().st_size / 1e6:.1f} MB",
                flush=True,
            )
            if (released := options.parse_args().released) and network in (lives, layered):
                theirs, _, memory = whole_run(config, Path(folder, "theirs"), released)
                print(f"    {theirs / first:.2f} times as fast as the other build's {theirs:.1f} s and {memory:.0f} MB")
            if seconds and count < 10_000 and network is not funded:  # milp gives no answer in time on larger ones
                print(f"    milp on the whole problem: {by_milp(config, out, seconds)}", flush=True)


if __name__ == "__main__":
    main()
