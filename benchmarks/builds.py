"""Builds: their CPU time beside another commit's, and the speed of Clang's beside GCC's."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from layered import TIMED
from peers import ROOT, options, python
from whole_runs import RUNS, whole_runs


def build(source: Path, folder: Path, compiler: str) -> float:
    """Clone the commit that `source` is at into `folder`, build it, and give the CPU seconds."""
    subprocess.run(["git", "clone", "--quiet", source, folder], check=True)
    settings = os.environ | {"CC": compiler, "LDSHARED": f"{compiler} -shared"}
    command = [sys.executable, "setup.py", "build_ext", "--inplace"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def solver_ratios(one: Path, other: Path, repeats: int = 3) -> np.ndarray:
    """The time of `one` build over the `other`'s, for the five solves of layered.py."""
    turns = [[python("-c", TIMED, build=own).split() for own in (one, other)] for _ in range(repeats)]
    return np.divide(*np.array(turns, dtype=float).min(axis=0))


def run_ratios(one: Path, other: Path, repeats: int = 3) -> np.ndarray:
    """The same for the studies of whole_runs.py."""
    seconds = [whole_runs(study, {"build": one}, {"build": other}, repeats=repeats)[:, 0] for study in RUNS.values()]
    return np.divide(*np.transpose(seconds))


def main() -> None:
    options.description = __doc__
    released = options.parse_args().released
    with tempfile.TemporaryDirectory() as name:
        gcc, clang = Path(name, "gcc"), Path(name, "clang")
        seconds = build(ROOT, gcc, "gcc")
        print(f"The build takes {seconds:.0f} s of CPU with GCC, and {build(ROOT, clang, 'clang'):.0f} s with Clang")
        if released:
            theirs = build(released, Path(name, "other"), "gcc")
            print(f"The other commit's takes {theirs:.0f} s with GCC, so this one takes {seconds / theirs:.2f} of that")
        for level in ("avx2", "portable"):
            os.environ["PAVOPT_SIMD"] = level
            print(f"Clang's time over GCC's, {level}: solves {solver_ratios(clang, gcc).round(2)}", flush=True)
            print(f"  whole runs {run_ratios(clang, gcc).round(2)}", flush=True)


if __name__ == "__main__":
    main()
