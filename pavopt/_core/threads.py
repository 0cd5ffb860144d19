"""Threads for `nogil` kernels.

Python threads rather than OpenMP: they survive a fork, need no runtime library and let Ctrl-C through.
"""

import functools
import itertools
import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from pavopt._core.arrays import slices

T = TypeVar("T")
U = TypeVar("U")
_local = threading.local()


@functools.cache
def _quota(root: Path = Path("/")) -> float:
    """A container's CPU quota: the least of this process's control groups and their parents, in version 1 or 2."""
    least, groups = math.inf, ["/"]
    with suppress(OSError):
        lines = (line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines())
        groups += [line[2] for line in lines if len(line) == 3 and (not line[1] or "cpu" in line[1].split(","))]
    for group, controller in itertools.product(groups, ("", "cpu", "cpu,cpuacct")):
        for level in (own := Path(group.lstrip("/")), *own.parents):
            folder = root / "sys/fs/cgroup" / controller / level
            for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
                with suppress(OSError, ValueError, ZeroDivisionError):
                    allowed, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                    least = min(least, math.ceil(allowed / period)) if allowed > 0 else least
    return least


def cores() -> int:
    """The processors that this process may use."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(visible, _quota()))


@functools.cache
def _native_pools() -> Any:
    return sys.modules["threadpoolctl"].ThreadpoolController()


def _setting(name: str) -> int:
    first = os.environ.get(name, "").split(",")[0].strip()
    return int(first) if first.isdecimal() else 0


def thread_count() -> int:
    """PAVOPT_NUM_THREADS, or the fewest that the cores, OpenMP's variables and threadpoolctl allow."""
    if getattr(_local, "single", False):
        return 1
    if chosen := _setting("PAVOPT_NUM_THREADS"):
        return min(chosen, 256)
    limits = [cores(), _setting("OMP_NUM_THREADS"), _setting("OMP_THREAD_LIMIT")]
    if "threadpoolctl" in sys.modules:
        limits += [pool.num_threads for pool in _native_pools().lib_controllers]
    return min(limit for limit in limits if limit)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep the kernels that this thread calls on this thread."""
    before, _local.single = getattr(_local, "single", False), True
    try:
        yield
    finally:
        _local.single = before


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    # Keyed by process, as a forked child inherits the pool without its threads.
    return ThreadPoolExecutor(256, thread_name_prefix="pavopt")


def in_chunks(work: Callable[[slice], T], total: int, size: int) -> list[T]:
    """What `work` gives for consecutive slices. They do not depend on the thread count, so nor do results."""
    chunks = list(enumerate(slices(total, size)))[::-1]
    results: list[Any] = [None] * len(chunks)

    if len(chunks) < 2 or not (spare := min(thread_count(), len(chunks)) - 1):
        return [work(chunk) for _, chunk in chunks[::-1]]

    @single_threaded()  # every thread is busy already
    def drain() -> None:
        try:
            while True:
                try:
                    number, chunk = chunks.pop()
                except IndexError:
                    return
                results[number] = work(chunk)
        finally:
            chunks.clear()  # after an error or Ctrl-C, the other threads stop too

    helpers = [_pool(os.getpid()).submit(drain) for _ in range(spare)]
    drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


def at_once(first: Callable[[], T], second: Callable[[], U]) -> tuple[T, U]:
    """What two jobs give. The first runs on this thread, and the second on a spare one if there is any."""
    if thread_count() < 2:
        return first(), second()
    helper = _pool(os.getpid()).submit(single_threaded()(second))
    return first(), helper.result()
