"""The layered solver beside a peer, on one thread, and on two threads beside one."""

import os

import numpy as np
from peers import INCH, POISSON, OpenPave, PlainNumPy, best_times, critical_run, layered_peer, poisson_of, structures

from pavopt._kernels.elastic import INSTRUCTION_SET
from pavopt.layered import Load, critical_strains, respond
from pavopt.layered.axles import peak_responses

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

    for layers in (4, 5, 6):
        overlaid(peer, few, layers)


def overlaid(peer: OpenPave | PlainNumPy, few: int, layers: int, many: int = 100_000) -> None:
    """The incremental model's solve: every asphalt course and the subgrade, under a wheel and between the two."""
    h, e = structures(many)
    courses = layers - 2
    h, e = np.hstack([np.full((many, courses - 1), 2 * INCH), h]), np.hstack([e[:, :1].repeat(courses - 1, axis=1), e])
    places = [*range(courses), layers - 1]
    points = np.zeros((few, len(places), 2, 3))
    points[..., 0], points[..., 2] = (0, DUALS[1].x / 2), h[:few].cumsum(axis=1)[..., None]
    theirs = peer.prepare(h[:few], e[:few], DUALS, points.reshape(few, -1, 3), np.repeat(places, 2).tolist())
    wheels, wanted = (
        ((WHEEL.radius, DUALS[1].x),),
        [*((i, "strain") for i in range(courses)), (layers - 1, "compression")],
    )

    def ours() -> np.ndarray:
        return WHEEL.pressure * peak_responses(h, e, poisson_of(layers), None, wheels, wanted)

    slow, fast = best_times(theirs, ours)
    gap = abs(abs(theirs()[:, -2:, 1]).max(axis=1) / ours()[-1, 0, :few] - 1).max()
    print(
        f"dual wheels on {layers} layers: {1e6 * fast / many:.1f} µs against {1e6 * slow / few:.0f} µs, "
        f"{slow / few / (fast / many):.0f} times as fast; the answers differ by {gap:.0e}"
    )


if __name__ == "__main__":
    main()
