"""Time and peak memory at ten times the samples, years and layers. Each is measured in a new process."""

import subprocess
import sys

from peers import ROOT, best_times, peak_megabytes

import pavopt

SIZES = {"samples": 2**18, "years": 11, "layers": 5}


def study(what: str, size: int) -> pavopt.Study:
    path, values = ROOT / "studies/deshpande/reliability.toml", {"reliability.sensitivity": False}
    if what == "layers":
        asphalt, base, subgrade = pavopt.load(path).settings["pavement"]["layers"]
        thin = base | {"thickness": {"mean": 8 / (size - 2), "cv": 0.15}}
        values["pavement.layers"] = [asphalt, *(thin | {"name": f"base {i}"} for i in range(size - 2)), subgrade]
    return pavopt.load(
        path, values | {"samples": {"reliability.samples": size}, "years": {"years": size}}.get(what, {})
    )


def measure(what: str, size: int) -> None:
    print(*best_times(study(what, size).run, repeats=2), peak_megabytes())


def main() -> None:
    for what, size in SIZES.items():
        outputs = (subprocess.check_output([sys.executable, __file__, what, str(n)]) for n in (size, 10 * size))
        (time, memory), (more_time, more_memory) = (map(float, output.split()) for output in outputs)
        print(
            f"{size:,} to {10 * size:,} {what}: {more_time / time:.1f} times the time ({more_time:.1f} s); "
            f"{memory:.0f} to {more_memory:.0f} MB"
        )


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
