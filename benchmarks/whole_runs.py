"""Whole commands, with their start-up."""

import subprocess
import sys
from pathlib import Path

from peers import INCH, ROOT, best_times, critical_run, layered_peer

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


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def main() -> None:
    peer, few = layered_peer(__doc__)
    theirs = critical_run(peer, 5 * few, Load(3.78 * INCH, 689.5))
    slow, fast = best_times(
        theirs, lambda: output(PAVOPT, "run", ROOT / "studies/deshpande/cheapest_overlay.toml"), repeats=7
    )
    slow *= 50_000 / (5 * few)
    print(
        f"cheapest_overlay: {fast:.2f} s, "
        f"{fast / slow:.2f} of the {slow:.2f} s that {peer.name} needs for 50,000 structures"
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
