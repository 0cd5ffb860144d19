"""Back-calculation beside SciPy's `least_squares` on `respond`, on one thread, and its growth with the drops."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from peers import ROOT, best_times, peak_megabytes
from scipy.optimize import least_squares

import pavopt
from pavopt import data
from pavopt.layered import Load, respond

STUDY = ROOT / "studies/survey/road.toml"
OFFSETS = (0, 200, 300, 450, 600, 900, 1200, 1500, 1800)


def basins(moduli: np.ndarray) -> np.ndarray:
    return respond(
        [140, 275], moduli, [0.35, 0.35, 0.45], [Load(150, 0.7)], [(x, 0, 0) for x in OFFSETS]
    ).displacement_z


def survey(path: Path, count: int) -> np.ndarray:
    """Write a made-up survey with 1% noise, and return its basins."""
    rng = np.random.default_rng(0)
    measured = basins(rng.lognormal(np.log([3500, 200, 70]), 0.3, (count, 3))) * rng.normal(1, 0.01, (count, 9))
    header = ",".join(["station", "pressure", *(f"d{x}" for x in OFFSETS)])
    rows = np.column_stack([10 * np.arange(count), np.full(count, 0.7), measured])
    np.savetxt(path, rows, "%.7g", ",", header=header, comments="")
    return measured


def by_scipy(measured: np.ndarray) -> np.ndarray:
    bounds = np.log([[100, 10, 5], [50_000, 50_000, 3000]])
    fit = least_squares(
        lambda x: basins(np.exp(x)) / measured - 1, np.log([3000, 200, 70]), bounds=bounds, diff_step=1e-5
    )
    return np.exp(fit.x)


def main(table: Path) -> None:
    few, many = 100, 10_000
    measured, study, ours, theirs = survey(table, many), pavopt.load(STUDY), [], []
    slow, fast = best_times(
        lambda: theirs.append([by_scipy(one) for one in measured[:few]]),
        lambda: ours.append(data.moduli(table, study, plate_radius=150)["drops"][:few]),
        repeats=3,
    )
    gap = abs(np.array([list(drop["moduli"].values()) for drop in ours[0]]) / theirs[0] - 1).max()
    print(
        f"From the file to the sections: {1e3 * fast / many:.2f} ms a basin against {1e3 * slow / few:.1f} ms, "
        f"{slow / few / (fast / many):.0f} times as fast; the moduli differ by {gap:.0e}",
        flush=True,
    )
    for count in (10_000, 100_000):
        survey(table, count)
        subprocess.run([sys.executable, __file__, table], check=True)


def command(table: Path) -> None:
    start = time.perf_counter()
    found = data.moduli(table, STUDY, plate_radius=150)
    pavopt.report.write(found, table.with_name("fit"))
    print(
        f"{len(found['drops']):,} drops, with the report: {time.perf_counter() - start:.1f} s, "
        f"{peak_megabytes():.0f} MB"
    )


if __name__ == "__main__":
    os.environ["PAVOPT_NUM_THREADS"] = "1"
    if sys.argv[1:]:
        command(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            main(Path(folder) / "drops.csv")
