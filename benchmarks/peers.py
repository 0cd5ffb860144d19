"""What pavopt is measured against, and the timing that every benchmark shares."""

import argparse
import ctypes
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pavopt.layered import Load

ROOT = Path(__file__).parents[1]
POISSON = np.array([0.35, 0.3, 0.4])
INCH = 0.0254
options = argparse.ArgumentParser()
options.add_argument("--openpave", type=Path, help="OpenPave's shared library, libop")
options.add_argument("--released", type=Path, help="a folder in which another commit is built in place, to run beside")


def best_times(*runs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The shortest time of each. They take turns, so that a busy moment hits all alike."""
    times = np.empty((repeats, len(runs)))
    for row in times:
        for i, run in enumerate(runs):
            start = time.perf_counter()
            run()
            row[i] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def python(*arguments: str, build: Path = ROOT, threads: int = 1) -> str:
    """What a new interpreter prints, with the pavopt of that `build` and these benchmarks."""
    paths = os.pathsep.join([str(build), str(ROOT / "benchmarks")])
    own = os.environ | {"PYTHONPATH": paths, "PAVOPT_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.check_output([sys.executable, *arguments], text=True, env=own, cwd=build)


def structures(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Deshpande's three-layer road with its scatter, in metres and kPa."""
    rng = np.random.default_rng(0)
    thickness = np.array([4.5, 8]) * INCH * rng.lognormal(0, 0.15, (count, 2))
    return thickness, np.array([4e5, 2e4, 1e4]) * 6.895 * rng.lognormal(0, 0.2, (count, 3))


def poisson_of(layers: int) -> np.ndarray:
    return np.r_[np.full(layers - 3, POISSON[0]), POISSON]


class OpenPave:
    """OP_LE_Calc in its `fast` mode, from a shared library that the user has built."""

    name = "OpenPave"

    def __init__(self, path: Path) -> None:
        self.calc = ctypes.CDLL(str(path)).OP_LE_Calc
        self.calc.argtypes = [ctypes.c_uint if i in (0, 1, 6, 12) else ctypes.c_void_p for i in range(18)]

    def prepare(
        self, h: np.ndarray, e: np.ndarray, loads: list[Load], points: np.ndarray, layers: list[int]
    ) -> Callable[[], np.ndarray]:
        """A run that gives strain xx, strain zz and deflection, with its arguments packed beforehand."""
        out = np.zeros((*points.shape[:2], 27))
        wheels = np.array([(w.x, w.y, 0, w.pressure, w.radius) for w in loads]).T.copy()
        depth, xyz = np.hstack([h, np.zeros((len(h), 1))]), points.swapaxes(1, 2).copy()
        count, numbers = e.shape[1], np.array(layers, dtype=np.uint32) + 1
        slip, poisson = np.ones(count), poisson_of(count)
        rows = [
            (1, count, depth[i], e[i], poisson, slip, len(loads), *wheels, len(layers), *xyz[i], numbers, out[i])
            for i in range(len(h))
        ]
        calls = [[v if isinstance(v, int) else v.ctypes.data for v in row] for row in rows]

        def run(_alive: object = rows) -> np.ndarray:
            for call in calls:
                self.calc(*call)
            return out[..., [15, 17, 14]]

        return run


class PlainNumPy:
    """The tests' dense solver."""

    name = "plain NumPy"

    def prepare(
        self, h: np.ndarray, e: np.ndarray, loads: list[Load], points: np.ndarray, layers: list[int]
    ) -> Callable[[], np.ndarray]:
        sys.path.insert(0, str(ROOT / "tests"))
        from oracles.elastic import response

        def one(i: int, point: np.ndarray, layer: int) -> list[float]:
            values = response(h[i], e[i], poisson_of(e.shape[1]), loads, point, layer)
            return [values[name] for name in ("strain_xx", "strain_zz", "displacement_z")]

        return lambda: np.array([[one(i, *at) for at in zip(points[i], layers, strict=True)] for i in range(len(h))])


def layered_peer(description: str | None) -> tuple[OpenPave | PlainNumPy, int]:
    """The peer that the command line names, and how many structures to time it on."""
    options.description = description
    path = options.parse_args().openpave
    return (OpenPave(path), 2000) if path else (PlainNumPy(), 10)


def critical_run(peer: OpenPave | PlainNumPy, count: int, wheel: Load) -> Callable[[], np.ndarray]:
    h, e = structures(count)
    points = np.zeros((count, 2, 3))
    points[..., 2] = h.cumsum(axis=1)
    return peer.prepare(h, e, [wheel], points, [0, 2])


def unit_of(peer: OpenPave | PlainNumPy, few: int) -> float:
    """U: the peer's seconds for 50,000 structures."""
    return best_times(critical_run(peer, 5 * few, Load(3.78 * INCH, 689.5)), repeats=3)[0] * 50_000 / (5 * few)


def peak_megabytes() -> float:
    """This process's peak resident memory, on Linux."""
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) / 1024
