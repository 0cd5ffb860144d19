"""The layered solver beside a peer, on one thread, and on two threads beside one."""

import os
from collections.abc import Callable

import numpy as np
from peers import (
    INCH,
    POISSON,
    ROOT,
    OpenPave,
    PlainNumPy,
    best_times,
    critical_run,
    layered_peer,
    options,
    poisson_of,
    python,
    structures,
)

from pavopt._kernels.elastic import INSTRUCTION_SET
from pavopt.layered import Load, critical_strains, respond
from pavopt.layered.axles import peak_responses

WHEEL = Load(3.78 * INCH, 689.5)
DUALS = [WHEEL, Load(WHEEL.radius, WHEEL.pressure, x=13.5 * INCH)]
BASIN = np.array([(6.75 * INCH, y * INCH, 0) for y in (0, 8, 12, 18, 24, 36, 48, 60, 72)])
TIMED = "import layered; print(*layered.own_times())"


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
    if released := options.parse_args().released:
        turns = [[python("-c", TIMED, build=build).split() for build in (released, ROOT)] for _ in range(3)]
        ratios = np.divide(*np.array(turns, dtype=float).min(axis=0))
        print(f"Times as fast as the other build, for those five in turn: {ratios.round(2)}")


def own_times(many: int = 100_000) -> list[float]:
    h, e = structures(many)
    runs = [
        lambda: critical_strains(h, e, POISSON, [WHEEL]),
        lambda: respond(h[: many // 10], e[: many // 10], POISSON, DUALS, BASIN),
    ]
    return best_times(*runs, *(with_overlays(layers, many)[2] for layers in (4, 5, 6)))


def with_overlays(layers: int, many: int) -> tuple[np.ndarray, np.ndarray, Callable[[], np.ndarray]]:
    """The incremental model's solve: every asphalt course and the subgrade, under a wheel and between the two."""
    (h, e), courses = structures(many), layers - 2
    h, e = np.hstack([np.full((many, courses - 1), 2 * INCH), h]), np.hstack([e[:, :1].repeat(courses - 1, axis=1), e])
    wheels = ((WHEEL.radius, DUALS[1].x),)
    wanted = [*((i, "strain") for i in range(courses)), (layers - 1, "compression")]
    return h, e, lambda: WHEEL.pressure * peak_responses(h, e, poisson_of(layers), None, wheels, wanted)


def overlaid(peer: OpenPave | PlainNumPy, few: int, layers: int, many: int = 100_000) -> None:
    (h, e, ours), places = with_overlays(layers, many), [*range(layers - 2), layers - 1]
    points = np.zeros((few, len(places), 2, 3))
    points[..., 0], points[..., 2] = (0, DUALS[1].x / 2), h[:few].cumsum(axis=1)[..., None]
    theirs = peer.prepare(h[:few], e[:few], DUALS, points.reshape(few, -1, 3), np.repeat(places, 2).tolist())
    slow, fast = best_times(theirs, ours)
    gap = abs(abs(theirs()[:, -2:, 1]).max(axis=1) / ours()[-1, 0, :few] - 1).max()
    print(
        f"dual wheels on {layers} layers: {1e6 * fast / many:.2f} µs against {1e6 * slow / few:.0f} µs, "
        f"{slow / few / (fast / many):.0f} times as fast; the answers differ by {gap:.0e}"
    )


if __name__ == "__main__":
    main()
