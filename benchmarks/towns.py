"""Towns' programmes beside another build: the README's town, a village, and the gaps of 40 towns with many rules."""

import json
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from peers import ROOT, options, python
from programme import LIVES, TIMED, lives, streets, ten_years

TOWN = Path("studies/network/programme.toml")  # in a build's folder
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
SOLVED = """
import sys, time, scipy.optimize
from pavopt.programme import _planning
def timed(*arguments, solved=_planning._solved, **options):
    start = time.perf_counter()
    solved(*arguments, **options)
    print(time.perf_counter() - start)
    sys.exit()
_planning._solved = timed
_planning.plan(*sys.argv[1:], workers=1)
"""


def ruled_town(seed: int, folder: Path, town: Path) -> dict[str, Any]:
    """From 100 to 2,000 sections, with floors by district, a ceiling on seals, and one section in fifty committed.

    Odd seeds have that `town`'s law of PCI and its treatments, and even ones a law of lives.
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
        readme = tomllib.loads(town.read_text("utf-8"))
        config = {key: readme[key] for key in ("columns", "treatments")} | {
            "study": str(town.with_name("section.toml"))
        }
        rules["measure"] = "pci"
    # A scenario that changes nothing spares the estimates of other budgets.
    return config | {"cases": str(folder / f"roads-{seed}.csv"), "programme": rules, "scenarios": [{"name": "Same"}]}


def gaps(build: Path, folder: Path, town: Path, seeds: range = range(40)) -> np.ndarray:
    """(towns, 2): the gap, or NaN where no programme keeps the rules; and the seconds."""
    configs = json.dumps([ruled_town(seed, folder, town) for seed in seeds])
    lines = python("-c", GAP, configs, str(folder / "out"), build=build).splitlines()
    return np.array(list(map(json.loads, lines)), dtype=float)


def whole_runs(config: object, *settings: dict[str, Any], repeats: int = 3) -> np.ndarray:
    """For each setting, in turns: the least seconds, the worst scenario's gap, and the peak megabytes."""
    turns = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            turns.append([python("-c", TIMED, json.dumps(config), folder, **one).split() for one in settings])
    return np.array(turns, dtype=float).min(axis=0)


def scenarios_on_two_threads(folder: Path, repeats: int = 5) -> float:
    """How many times as fast the README's town has its scenarios solved, apart from its reading and its report."""
    arguments = "-c", SOLVED, str(ROOT / TOWN), str(folder / "solved")
    turns = [[float(python(*arguments, threads=threads)) for threads in (1, 2)] for _ in range(repeats)]
    one, two = np.min(turns, axis=0)
    return one / two


def main() -> None:
    options.description = __doc__
    if not (released := options.parse_args().released):
        options.error("--released is needed")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        town = released.resolve() / TOWN  # which both builds can read
        ours, two = whole_runs(str(ROOT / TOWN), {}, {"threads": 2})
        print(f"The README's town: {ours[0]:.1f} s, gap {ours[1]:.3%}; two threads give {ours[0] / two[0]:.2f}")
        for title, config in [
            ("The other build's town", str(town)),
            ("25 sections", lives(25, folder / "village.csv")),
        ]:
            ours, two, theirs = whole_runs(config, {}, {"threads": 2}, {"build": released})
            print(
                f"{title}: {ours[0]:.1f} s and {ours[2]:.0f} MB, gap {ours[1]:.3%}; {theirs[0] / ours[0]:.2f} times as "
                f"fast as the other build's {theirs[0]:.1f} s, gap {theirs[1]:.3%}; "
                f"two threads give {ours[0] / two[0]:.2f}",
                flush=True,
            )
        print(
            f"Two threads solve the town's scenarios {scenarios_on_two_threads(folder):.2f} times as fast", flush=True
        )
        (ours, seconds), (theirs, their_seconds) = (gaps(build, folder, town).T for build in (ROOT, released))
    print(
        f"40 towns: {their_seconds.sum() / seconds.sum():.1f} times as fast; "
        f"median gap {np.nanmedian(ours):.3%} against {np.nanmedian(theirs):.3%}; "
        f"worst {np.nanmax(ours):.3%} against {np.nanmax(theirs):.3%}; "
        f"{(ours > 1.2 * theirs + 2e-4).sum()} are over 1.2 times the other's plus 0.02 points; "
        f"{(np.isnan(ours) & ~np.isnan(theirs)).sum()} lost, and {(~np.isnan(ours) & np.isnan(theirs)).sum()} won"
    )


if __name__ == "__main__":
    main()
