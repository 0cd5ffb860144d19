"""Small networks, in OpenPave's unit and beside `milp`: the README's town, a village, and 40 towns with many rules."""

import json
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from peers import ROOT, layered_peer, options, python, unit_of
from programme import LIVES, TIMED, by_milp, lives, streets, ten_years

from pavopt.programme import plan

TOWN = ROOT / "studies/network/programme.toml"
GAP = """
import json, sys, time
from pavopt.programme import plan
from pavopt.report import output
output.store = lambda *arguments, **options: None
for config in json.loads(sys.argv[1]):
    start = time.perf_counter()
    found = plan(config, sys.argv[2], workers=1)
    print(json.dumps([found["gap"], time.perf_counter() - start]), flush=True)
"""


def ruled_town(seed: int, folder: Path) -> dict[str, Any]:
    """From 100 to 2,000 sections, with floors by district, a ceiling on seals, and one section in fifty committed.

    Odd seeds have the README's law of PCI and its treatments, and even ones a law of lives.
    """
    rng = np.random.default_rng(seed)
    count = round(100 * 20 ** (seed / 39))
    roads = pd.DataFrame(streets(count, rng) | {"District": rng.choice(list("NESW"), count), "Class": "local"})
    roads.to_csv(folder / f"roads-{seed}.csv", index=False)
    let = roads[roads.Length * roads.Lanes < 2].sample(count // 50, random_state=seed)
    let = let[["id"]].assign(year=rng.integers(2027, 2031, len(let)), treatment="Mill and overlay")
    let.to_csv(folder / f"let-{seed}.csv", index=False)

    budget = count * rng.uniform(8_000, 18_000)
    floor = budget * rng.uniform(0.1, 0.2)
    floors = [floor] * 10 if seed % 4 < 2 else 10 * floor  # by year, or in all
    limits = [{"where": f"District == '{name}'", "least": floors} for name in "NESW"[: rng.integers(2, 5)]]
    limits += [{"treatment": "Seal", "most": [budget * rng.uniform(0.1, 0.3)] * 10}]
    rules = ten_years(budget) | {"limits": limits, "committed": str(folder / f"let-{seed}.csv")}

    config = LIVES
    if seed % 2:
        town = tomllib.loads(TOWN.read_text("utf-8"))
        treatments = [{key: one[key] for key in one.keys() - {"mobilisation"}} for one in town["treatments"]]
        config = {"study": str(TOWN.with_name("section.toml")), "columns": town["columns"], "treatments": treatments}
        rules["measure"] = "pci"
    # A scenario that changes nothing spares the estimates of other budgets.
    return config | {"cases": str(folder / f"roads-{seed}.csv"), "programme": rules, "scenarios": [{"name": "Same"}]}


def gaps(build: Path, folder: Path, seeds: range = range(40)) -> np.ndarray:
    """(towns, 2): the gap, or NaN where no programme keeps the rules; and the seconds."""
    configs = json.dumps([ruled_town(seed, folder) for seed in seeds])
    lines = python("-c", GAP, configs, str(folder / "out"), build=build).splitlines()
    return np.array(list(map(json.loads, lines)), dtype=float)


def whole_runs(config: object, *settings: dict[str, Any], repeats: int = 3) -> np.ndarray:
    """For each setting, in turns: the least seconds, the worst scenario's gap, and the peak megabytes."""
    turns = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            turns.append([python("-c", TIMED, json.dumps(config), folder, **one).split() for one in settings])
    return np.array(turns, dtype=float).min(axis=0)


def main() -> None:
    options.add_argument("--milp", type=float, default=60, help="the seconds that milp is given")
    unit, arguments = unit_of(*layered_peer(__doc__)), options.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for title, config in [("The README's town", str(TOWN)), ("25 sections", lives(25, folder / "village.csv"))]:
            one, two = whole_runs(config, {}, {"threads": 2})
            found = plan(config, folder / "main", workers=1)
            print(
                f"{title}: {one[0]:.1f} s, {one[0] / unit:.1f} U; two threads give {one[0] / two[0]:.2f}; a mean of "
                f"{found['objective']:.5g}, gap {found['gap']:.3%}, and {one[1]:.3%} in the worst scenario\n"
                f"    milp on the whole problem: {by_milp(config, folder / 'main', arguments.milp)}",
                flush=True,
            )
        for build in filter(None, [ROOT, arguments.released]):
            own, seconds = gaps(build, folder).T
            print(
                f"40 towns, built in {build}: {seconds.mean() / unit:.1f} U each; median gap {np.nanmedian(own):.3%}, "
                f"worst {np.nanmax(own):.3%}; {np.isnan(own).sum()} with no programme that keeps the rules"
            )


if __name__ == "__main__":
    main()
