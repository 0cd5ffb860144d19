"""Whole runs, in OpenPave's unit and on two threads beside one."""

import json
import os
import tempfile
from functools import partial
from typing import Any

import numpy as np
from peers import ROOT, best_times, layered_peer, options, python, unit_of
from scipy.stats import binom

import pavopt
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._structure.wear import Fidelity
from pavopt.lifecycle.analysis import Analysis, Decisions
from pavopt.reliability.estimator import Estimator

README, PAPERS = str(ROOT / "studies/cheapest_overlay.toml"), str(ROOT / "studies/deshpande/two_overlays.toml")
TIMED = """
import gc, json, sys, time, pavopt.study
from peers import peak_megabytes
gc.set_threshold(100_000)  # as the command does
study, start = pavopt.load(*json.loads(sys.argv[1])), time.perf_counter()
cost = study.run().cost["total"]
print(time.perf_counter() - start, cost, peak_megabytes())
"""


def spectrum() -> list[dict[str, object]]:
    """A made-up table of 130 axles, in kN."""
    groups = ("single", 40, 180, 1.2), ("tandem", 45, 360, 1.4), ("tridem", 45, 450, 0.05)
    return [
        {"axle": axle, "load": round(load, 1), "per_truck": round(share * binom.pmf(i, count, 0.25), 6)}
        for axle, count, heaviest, share in groups
        for i, load in enumerate(np.linspace(0.08, 1, count) * heaviest)
    ]


FREE = {"overlay.year": {"min": 2, "max": 16}, "overlay.thickness.mean": {"min": 40, "max": 150}}
MONTHS = {"seasons": {"air_temperature": [1, 2, 6, 11, 16, 20, 23, 22, 18, 12, 6, 2]}}
TRUCKS = {"traffic": {"aadt": 1000, "direction": 0.5, "growth": 0.03, "axles": spectrum()}}
UP_TO_THREE = {"overlay.count": {"min": 0, "max": 3}}
RUNS = {
    "the README's study": (README, {}),
    "as a front of none to two overlays": (
        README,
        {"goal": {"kind": "tradeoff"}, "overlay.count": {"min": 0, "max": 2}},
    ),
    "in twelve months with 130 axles": (README, MONTHS | TRUCKS),
    "the same with no steps": (README, MONTHS | TRUCKS | FREE),
    "none to three overlays, mechanistic": (PAPERS, UP_TO_THREE),
    "none to three overlays, incremental": (README, UP_TO_THREE),
    "four free overlays, mechanistic": (PAPERS, {"overlay.count": 4, "overlay.year": {"min": 1, "max": 19}}),
    "four free overlays, incremental": (README, FREE | {"overlay.count": 4}),
    "five free overlays, mechanistic": (PAPERS, {"overlay.count": 5, "overlay.year": {"min": 1, "max": 19}}),
    "five free overlays, incremental": (README, FREE | {"overlay.count": 5}),
}


def whole_runs(study: tuple[str, dict[str, object]], *settings: dict[str, Any], repeats: int = 5) -> np.ndarray:
    """For each setting, in turns: the least seconds without start-up, the cost found, and the peak megabytes."""
    turns = [[python("-c", TIMED, json.dumps(study), **one).split() for one in settings] for _ in range(repeats)]
    return np.array(turns, dtype=float).min(axis=0)


def hundred_plans() -> None:
    """What a network asks for each section: every plan's R by year, with nothing kept from another section."""
    life = pavopt.load(README).life()
    plans = Decisions(life).decode([(size, year) for size in range(40, 140, 10) for year in range(2, 12)])
    analyses = [partial(Analysis, life, Estimator("sobol", 1024, 1), Fidelity(fit)) for fit in ("quadratic", "")]
    solved = analyses[1]()
    runs = [lambda make=make: make().survival(plans, Query(range(21))) for make in [*analyses, lambda: solved]]
    fitted, exact, counting = (1000 * seconds for seconds in best_times(*runs))
    print(
        f"A hundred plans' R(t) on 1,024 samples: {fitted:.0f} ms fitted, {exact:.0f} exact, {counting:.0f} once solved"
    )


def main() -> None:
    (peer, few), released = layered_peer(__doc__), options.parse_args().released
    for name, study in RUNS.items():
        settings = [{}, {"threads": 2}, *[{"build": released}] * bool(released)]
        unit, ((one, cost, memory), (two, _, _), *others) = unit_of(peer, few), whole_runs(study, *settings)
        print(
            f"{name}: {one:.2f} s and {memory:.0f} MB; {one / unit:.2f} of the {unit:.2f} s that {peer.name} needs for "
            f"50,000 structures; two threads give {one / two:.2f}",
            *(
                f"{seconds / one:.2f} times as fast as the other build's {seconds:.2f} s and {megabytes:.0f} MB, at a "
                f"cost that differs by {cost / theirs - 1:+.2%}"
                for seconds, theirs, megabytes in others
            ),
            sep="; ",
            flush=True,
        )
    with tempfile.TemporaryDirectory() as folder:
        python("-m", "pavopt", "run", README, "--out", folder)
        [seconds] = best_times(partial(python, "-m", "pavopt", "report", folder))
    print(f"pavopt report, with its start-up: {seconds:.2f} s, {seconds / unit_of(peer, few):.2f} of that unit")
    ours, bare = best_times(partial(python, "-m", "pavopt", "--help"), partial(python, "-c", "import numpy"))
    print(f"pavopt --help: {ours:.2f} s, {ours / bare:.1f} times a bare import of NumPy")
    os.environ["PAVOPT_NUM_THREADS"] = "1"
    hundred_plans()


if __name__ == "__main__":
    main()
