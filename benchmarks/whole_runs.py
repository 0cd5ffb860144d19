"""Whole commands, with their start-up."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from peers import INCH, ROOT, best_times, critical_run, layered_peer
from scipy.stats import binom

from pavopt.layered import Load

PAVOPT = Path(sys.executable).with_name("pavopt")
SPLIT = f"""
import time
start = time.perf_counter()
import pavopt.study
imported = time.perf_counter()
pavopt.load({str(ROOT / "studies/damnjanovic/long_term.toml")!r}).run()
print(imported - start, time.perf_counter() - imported)
"""


def spectrum() -> str:
    """A made-up table of 130 axles, in kN."""
    rows = [
        f'{{ axle = "{axle}", load = {load:.1f}, per_truck = {share * weight:.6f} }}'
        for axle, count, heaviest, share in (
            ("single", 40, 180, 1.2),
            ("tandem", 45, 360, 1.4),
            ("tridem", 45, 450, 0.05),
        )
        for load, weight in zip(
            np.linspace(0.08, 1, count) * heaviest, binom.pmf(range(count), count, 0.25), strict=True
        )
    ]
    return f"traffic={{ aadt = 1000, direction = 0.5, growth = 0.03, axles = [{', '.join(rows)}] }}"


FREE = "overlay.year={ min = 2, max = 16 }", "overlay.thickness.mean={ min = 40, max = 150 }"
MONTHS = "seasons={ air_temperature = [1, 2, 6, 11, 16, 20, 23, 22, 18, 12, 6, 2] }"
RUNS = {
    "mechanistic, none to three overlays": ("deshpande/two_overlays.toml", "overlay.count={ min = 0, max = 3 }"),
    "mechanistic, one overlay": ("deshpande/cheapest_overlay.toml",),
    "incremental, in steps": ("cheapest_overlay.toml",),
    "incremental, with no steps": ("cheapest_overlay.toml", *FREE),
    "the same, in twelve months": ("cheapest_overlay.toml", *FREE, MONTHS),
    "the same, with 130 axles too": ("cheapest_overlay.toml", *FREE, MONTHS, spectrum()),
}


def output(*command: str | Path, threads: int = 1) -> str:
    environment = os.environ | {"PAVOPT_NUM_THREADS": str(threads)}
    return subprocess.run(command, check=True, capture_output=True, text=True, env=environment).stdout


def main() -> None:
    peer, few = layered_peer(__doc__)
    theirs = critical_run(peer, 5 * few, Load(3.78 * INCH, 689.5))
    for name, (study, *values) in RUNS.items():
        run = partial(output, PAVOPT, "run", ROOT / "studies" / study, *(f"--set={value}" for value in values))
        unit, one, two = best_times(theirs, run, partial(run, threads=2), repeats=2)
        unit *= 50_000 / (5 * few)
        print(
            f"{name}: {one:.1f} s, {one / unit:.2f} times the {unit:.1f} s that {peer.name} needs for 50,000 "
            f"structures; two threads are {one / two:.2f} times as fast",
            flush=True,
        )

    ours, bare = best_times(lambda: output(PAVOPT, "--help"), lambda: output(sys.executable, "-c", "import numpy"))
    print(f"pavopt --help: {ours:.2f} s, {ours / bare:.1f} times a bare import of NumPy")

    importing, computing = map(
        min, zip(*(map(float, output(sys.executable, "-c", SPLIT).split()) for _ in range(5)), strict=True)
    )
    print(
        f"The long-term warranty: {computing:.2f} s computing, "
        f"{computing / importing:.2f} of the {importing:.2f} s importing"
    )


if __name__ == "__main__":
    main()
