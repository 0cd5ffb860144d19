"""Whole runs, beside an earlier release that is built in place in a folder of its own, and in OpenPave's unit."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from peers import INCH, ROOT, best_times, critical_run, layered_peer, options
from scipy.stats import binom

import pavopt
from pavopt.layered import Load
from pavopt.lifecycle._engine import Query
from pavopt.lifecycle._wear import Fidelity
from pavopt.lifecycle.analysis import Analysis, Decisions
from pavopt.reliability.estimator import Estimator

README, PAPERS = str(ROOT / "studies/cheapest_overlay.toml"), str(ROOT / "studies/deshpande/two_overlays.toml")
TIMED = """
import gc, json, resource, sys, time, pavopt.study
gc.set_threshold(100_000)  # as the command does
study, start = pavopt.load(*json.loads(sys.argv[1])), time.perf_counter()
cost = study.run().cost["total"]
print(time.perf_counter() - start, cost, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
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
    "five free overlays, mechanistic": (PAPERS, {"overlay.count": 5, "overlay.year": {"min": 1, "max": 19}}),
    "five free overlays, incremental": (README, FREE | {"overlay.count": 5}),
}


def python(*arguments: str, build: Path = ROOT, threads: int = 1) -> str:
    environment = os.environ | {"PAVOPT_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True, env=environment, cwd=build).stdout


def whole_run(study: tuple[str, dict[str, object]], repeats: int, **where: object) -> list[float]:
    """The least seconds without start-up, the cost found, and the peak megabytes."""
    return min([*map(float, python("-c", TIMED, json.dumps(study), **where).split())] for _ in range(repeats))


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
    options.add_argument("--released", type=Path, required=True, help="the earlier release's folder")
    (peer, few), released = layered_peer(__doc__), options.parse_args().released
    theirs = critical_run(peer, 5 * few, Load(3.78 * INCH, 689.5))
    for name, study in RUNS.items():
        unit = best_times(theirs, repeats=3)[0] * 50_000 / (5 * few)
        (one, cost, memory), (two, _, _) = whole_run(study, 2), whole_run(study, 2, threads=2)
        before, cost_before, _ = whole_run(study, 1 if one > 1.5 else 2, build=released)
        print(
            f"{name}: {one:.2f} s and {memory:.0f} MB, {before / one:.1f} times as fast as {before:.1f} s; "
            f"{one / unit:.2f} of the {unit:.1f} s that {peer.name} needs for 50,000 structures; "
            f"two threads give {one / two:.2f}; the cost differs by {cost / cost_before - 1:+.2%}",
            flush=True,
        )
    with tempfile.TemporaryDirectory() as folder:
        builds = {f"{folder}/ours": ROOT, f"{folder}/theirs": released}
        for out, build in builds.items():
            python("-m", "pavopt", "run", README, "--out", out, build=build)
        ours, before = best_times(
            *(partial(python, "-m", "pavopt", "report", out, build=b) for out, b in builds.items())
        )
    print(f"pavopt report, with its start-up: {ours:.2f} s, {before / ours:.1f} times as fast as {before:.1f} s")
    ours, bare = best_times(partial(python, "-m", "pavopt", "--help"), partial(python, "-c", "import numpy"))
    print(f"pavopt --help: {ours:.2f} s, {ours / bare:.1f} times a bare import of NumPy")
    os.environ["PAVOPT_NUM_THREADS"] = "1"
    hundred_plans()


if __name__ == "__main__":
    main()
