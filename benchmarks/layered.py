"""The layered solver beside a peer, on one thread, and on two threads beside one."""

import os

import numpy as np
from peers import INCH, POISSON, best_times, critical_run, layered_peer, structures

from pavopt._kernels.elastic import INSTRUCTION_SET
from pavopt.layered import Load, critical_strains, respond

WHEEL = Load(3.78 * INCH, 689.5)
DUALS = [WHEEL, Load(WHEEL.radius, WHEEL.pressure, x=13.5 * INCH)]
BASIN = np.array([(6.75 * INCH, y * INCH, 0) for y in (0, 8, 12, 18, 24, 36, 48, 60, 72)])


def main() -> None:
    peer, few = layered_peer(__doc__)
    many = 400_000
    h, e = structures(many)
    print(f"pavopt on {INSTRUCTION_SET}, beside {peer.name}")

    def critical(threads: int) -> None:
        os.environ["PAVOPT_NUM_THREADS"] = str(threads)
        critical_strains(h, e, POISSON, [WHEEL])

    theirs = critical_run(peer, few, WHEEL)
    slow, two, one = best_times(theirs, lambda: critical(2), lambda: critical(1), repeats=9)
    gap = abs(abs(theirs()[:, 0, 0]) / critical_strains(*structures(few), POISSON, [WHEEL])[0] - 1).max()
    print(
        f"critical_strains: {1e6 * one / many:.2f} µs against {1e6 * slow / few:.0f} µs, "
        f"{slow / few / (one / many):.0f} times as fast; the answers differ by {gap:.0e}"
    )
    print(f"two threads: {one / two:.2f} times one")

    few, many = few // 5, 20_000
    theirs = peer.prepare(h[:few], e[:few], DUALS, np.tile(BASIN, (few, 1, 1)), [0] * len(BASIN))
    slow, fast = best_times(theirs, lambda: respond(h[:many], e[:many], POISSON, DUALS, BASIN))
    gap = abs(abs(theirs()[..., 2]) / respond(h[:few], e[:few], POISSON, DUALS, BASIN).displacement_z - 1).max()
    print(
        f"respond, dual wheels and a basin of {len(BASIN)}: {1e6 * fast / many:.1f} µs against "
        f"{1e6 * slow / few:.0f} µs, {slow / few / (fast / many):.0f} times as fast; the answers differ by {gap:.0e}"
    )


if __name__ == "__main__":
    main()
