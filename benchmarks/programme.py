"""`pavopt programme` on made-up networks, on one core: in OpenPave's unit, and beside `milp` on the whole problem."""

import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from peers import INCH, ROOT, best_times, critical_run, layered_peer, options
from scipy import optimize, sparse

from pavopt.layered import Load
from pavopt.programme import _planning
from pavopt.programme._config import read_config
from pavopt.programme._runner import Runner
from pavopt.programme._sections import Reading

TOWN = tomllib.loads((ROOT / "studies/network/programme.toml").read_text())
TIMED = """
import gc, json, sys, time
from peers import peak_megabytes
from pavopt.programme import plan
gc.set_threshold(100_000)  # as the command does
start = time.perf_counter()
found = plan(json.loads(sys.argv[1]), sys.argv[2], workers=1)
print(time.perf_counter() - start, found["gap"], peak_megabytes())
"""


def rated(count: int, path: Path) -> dict[str, Any]:
    """The town's four treatments, with two works in ten years: 281 plans for each section."""
    rng = np.random.default_rng(0)
    age, length = rng.integers(1, 31, count), rng.lognormal(0, 0.8, count).round(2) + 0.05
    rating = np.clip(100 - 1.7 * age + rng.normal(0, 8, count), 10, 100).round(1)
    columns = {"id": range(count), "PCI": rating, "Surfaced": 2027 - age, "Length": length}
    pd.DataFrame(columns | {"Lanes": rng.choice([2, 2, 2, 4], count)}).to_csv(path, index=False)
    rules = {"years": 10, "first_year": 2027, "budget": 15_000 * count, "inflation": 0.025, "most": 2, "min_gap": 5}
    return TOWN | {"study": str(ROOT / "studies/network/section.toml"), "cases": str(path), "programme": rules}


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


def whole_run(config: dict[str, Any], out: Path) -> list[float]:
    """Seconds without start-up, the gap, and the peak megabytes."""
    command, threads = [sys.executable, "-c", TIMED, json.dumps(config), out], {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        command, check=True, stdout=subprocess.PIPE, env=os.environ | threads, cwd=ROOT / "benchmarks"
    )
    return [*map(float, done.stdout.split())]


def by_milp(config: dict[str, Any], out: Path, seconds: float) -> str:
    """The choice alone, with a binary variable for each plan that a section may have."""
    settings = read_config(config)
    with Runner(out, 1, None, lambda *_: None) as runner:
        network, *_ = _planning._work_out(settings, _planning._menu(settings), Reading(settings), runner)
    sections, plans = np.nonzero(np.isfinite(network.value))
    rules = sparse.csr_array((network.use(sections, plans) / network.sizes).T)
    once = sparse.csr_array((np.ones(len(plans)), (sections, np.arange(len(plans)))))
    rows = [optimize.LinearConstraint(rules, ub=network.caps / network.sizes), optimize.LinearConstraint(once, 1, 1)]
    start, limits = time.perf_counter(), {"time_limit": seconds, "mip_rel_gap": 1e-4}
    values = network.value[sections, plans] * len(network.value)
    found = optimize.milp(-values, constraints=rows, integrality=1, bounds=optimize.Bounds(0, 1), options=limits)
    answer = "no answer" if found.x is None else f"a mean of {-found.fun / len(network.value):.4%}"
    return f"{answer} after {time.perf_counter() - start:.0f} s, on {len(plans):,} variables"


def main() -> None:
    options.add_argument("--milp", type=float, default=120, help="the seconds that milp is given, or 0")
    (peer, few), seconds = layered_peer(__doc__), options.parse_args().milp
    theirs = critical_run(peer, 25 * few, Load(3.78 * INCH, 689.5))

    def peer_time() -> float:
        return best_times(theirs, repeats=1)[0] * 50_000 / (25 * few)

    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for network, count in [(rated, 4000), (rated, 70_000), (layered, 1000)]:
        with tempfile.TemporaryDirectory() as folder:
            config, out = network(count, Path(folder, "roads.csv")), Path(folder, "out")
            before, (first, gap, memory), after = peer_time(), whole_run(config, out), peer_time()
            unit, again = (before + after) / 2, whole_run(config, out)[0]
            print(
                f"{count:,} {network.__name__} sections: {first:.1f} s and {memory:.0f} MB, {first / unit:.1f} of the "
                f"{unit:.1f} s that {peer.name} needs for 50,000 structures; {again:.1f} s again in that folder; "
                f"a mean of {json.loads((out / 'programme.json').read_text())['objective']:.4%}, gap {gap:.4%}; "
                f"the page has {(out / 'report.html').stat().st_size / 1e6:.1f} MB",
                flush=True,
            )
            if seconds and count < 10_000:  # milp gives no answer in time even on the smaller one
                print(f"    milp on the whole problem: {by_milp(config, out, seconds)}", flush=True)


if __name__ == "__main__":
    main()
