"""HiGHS, through SciPy. Every call is bounded, and its stray lines on standard output are dropped."""

import ctypes
import functools
import os
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue
from typing import Any

import numpy as np

from pavopt._core.arrays import Array

INFEASIBLE = 2  # among the statuses, where 0 is success
LONGEST = 120.0  # seconds. The limits on nodes come long before this, so that load does not change an answer.

# From a good answer, HiGHS's searches for others and its strong branching take four fifths of its time, to no gain.
_ONLY_TO_PROVE = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def _flush() -> None:
    if sys.stdout:
        sys.stdout.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


@contextmanager
def _filtered_output() -> Iterator[None]:
    """What other threads print meanwhile is held back, not lost."""
    with tempfile.TemporaryFile() as held, open(os.dup(1), "wb") as real:
        _flush()
        os.dup2(held.fileno(), 1)
        try:
            yield
        finally:
            _flush()
            os.dup2(real.fileno(), 1)
            held.seek(0)
            real.writelines(line for line in held if not line.startswith(b"Highs"))


class _Shared:
    """Standard output belongs to the process, so the first thread in diverts it and the last one out restores it."""

    def __init__(self) -> None:
        self.lock, self.users, self.stack = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                with suppress(OSError):  # there is no standard output
                    os.fstat(1)
                    self.stack.enter_context(_filtered_output())
            self.users += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.stack.close()


_QUIET = _Shared()


class _SolverThread:
    """It lasts as long as the process: on Windows, HiGHS can hang where a thread that has used it ends."""

    def __init__(self) -> None:
        self.jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        # Not in a ThreadPoolExecutor, for which the program would wait after Ctrl-C.
        threading.Thread(target=self._serve, name="pavopt-highs", daemon=True).start()

    def _serve(self) -> None:
        while True:
            self._do(*self.jobs.get())

    def _do(self, solve: Callable[[], Any], outcome: Future[Any]) -> None:
        try:
            answer = functools.partial(outcome.set_result, solve())
        except BaseException as error:
            answer = functools.partial(outcome.set_exception, error)
        _idle_threads(os.getpid()).append(self)  # first, so that the caller's next job finds it free
        answer()


@functools.cache
def _idle_threads(process: int) -> list[_SolverThread]:
    """By process, as a forked child inherits no threads."""
    return []


def _heeding_interrupts(solve: Callable[[], Any]) -> Any:
    """Python hears Ctrl-C only in its main thread, and only outside compiled code. So the solver gets another."""
    try:
        thread = _idle_threads(os.getpid()).pop()
    except IndexError:
        thread = _SolverThread()
    outcome: Future[Any] = Future()
    thread.jobs.put((solve, outcome))
    while not outcome.done():
        wait([outcome], timeout=0.2)
    return outcome.result()


def linprog(*arguments: Any, method: str = "highs", **options: Any) -> Any:
    from scipy import optimize

    return optimize.linprog(*arguments, method=method, options=options | {"time_limit": LONGEST})


def milp(
    costs: Array, constraints: list[Any], gap: float, nodes: int, deadline: float, *, is_proof: bool = False
) -> Any:
    """Over binary variables, until `deadline` on the monotonic clock at the latest.

    With `is_proof`, a good answer is at hand, and what is wanted is a closer bound.
    """
    from scipy import optimize

    # SciPy takes keys out of the options that it is given, so each call has its own.
    seconds = max(deadline - time.monotonic(), 0)
    options = {"mip_rel_gap": gap, "node_limit": nodes, "time_limit": seconds, "presolve": False}
    if is_proof:
        options |= _ONLY_TO_PROVE
        # SciPy hands them on with a warning, and an older HiGHS does without some.
        warnings.filterwarnings("ignore", "Unrecognized options detected.*mip_(heuristic_run|pscost)")
    binary = {"integrality": np.ones(len(costs)), "bounds": optimize.Bounds(0, 1)}
    with _QUIET:
        return _heeding_interrupts(lambda: optimize.milp(costs, constraints=constraints, options=options, **binary))
