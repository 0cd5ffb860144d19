"""Running cases on Dask. A job is its study as JSON, so workers need no file."""

import logging
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from pavopt._core.errors import ConvergenceError, InputError
from pavopt._core.threads import cores, single_threaded
from pavopt._core.version import VERSION

_GROUP_SECONDS = 1.0
_LARGEST_GROUP = 100
_PATIENCE = 2.0  # seconds between looks at the workers
# They log a traceback for each lost connection.
_CHATTY = ("distributed", "distributed.client", "tornado.application", "asyncio")
_LOST = "The connection to the Dask scheduler was lost. The finished cases are kept: run it again to go on."
_NO_WORKERS = "The Dask scheduler has no workers, so pavopt waits. Start some with: dask worker {}"


Work = Callable[[str], Any]  # from a job to its result. It must be a module's own function, which workers import.


def check_workers(workers: int | None, scheduler: Any) -> None:
    if workers is not None and (scheduler is not None or not 1 <= workers <= 1024):
        raise InputError("Give either workers, from 1 to 1,024, or a scheduler.")


def outcome_of(work: Work, job: str) -> dict[str, Any]:
    """Its "result", or else a "status" and a "reason"."""
    try:
        return {"result": work(job)}
    except (InputError, ConvergenceError) as error:
        return {"status": "invalid" if isinstance(error, InputError) else "failed", "reason": str(error)}
    except Exception as error:  # one case must not end the sweep
        return {"status": "error", "reason": f"{type(error).__name__}: {error}"}


def run_group(jobs: list[str], version: str, work: Work) -> tuple[list[dict[str, Any]], float]:
    """On a worker: each job's outcome, and the seconds that they took."""
    if version != VERSION:
        raise RuntimeError(f"a worker has pavopt {VERSION}, and the client {version}")
    start = time.perf_counter()
    with single_threaded():  # Dask already gives each core a task
        return [outcome_of(work, job) for job in jobs], time.perf_counter() - start


@contextmanager
def connect(workers: int | None, scheduler: Any, jobs: int) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        for name in _CHATTY:
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        if scheduler is None:
            loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
            scheduler = stack.enter_context(
                LocalCluster(
                    n_workers=min(workers or cores(), jobs),
                    threads_per_worker=1,
                    silence_logs=logging.CRITICAL,
                    scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                    **loopback,
                )
            )
        if not isinstance(scheduler, Client):
            try:
                scheduler = stack.enter_context(Client(scheduler, timeout=20, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from None
        yield scheduler


def _next_finished(client: Any, flying: Mapping[Any, Any]) -> Any:
    """Workers may come, or come back, so with none it waits, and says so once."""
    from distributed import wait

    told = False
    while True:
        with suppress(TimeoutError, CancelledError), client.as_current():
            wait(list(flying), _PATIENCE, "FIRST_COMPLETED")
        if done := next((future for future in flying if future.done()), None):
            return done
        if not told and (told := not client.nthreads()):
            warnings.warn(_NO_WORKERS.format(client.scheduler.address), stacklevel=1)


def outcomes(client: Any, jobs: Mapping[str, str], work: Work) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each job's key and outcome, as it finishes. Quick jobs go in groups, and few groups are out at a time."""
    waiting, alone = deque(jobs), deque[str]()
    flying: dict[Any, list[str]] = {}
    pace = _GROUP_SECONDS  # seconds for one job
    try:
        while waiting or alone or flying:
            slots = max(sum(client.nthreads().values()), 1)
            while (waiting or alone) and len(flying) < 2 * slots:
                size = max(int(min(_GROUP_SECONDS / pace, _LARGEST_GROUP, len(waiting) / (4 * slots))), 1)
                keys = [alone.popleft()] if alone else [waiting.popleft() for _ in range(size)]
                flying[client.submit(run_group, [jobs[key] for key in keys], VERSION, work, pure=False)] = keys
            future = _next_finished(client, flying)
            keys = flying.pop(future)
            try:
                found, seconds = future.result()
            except Exception as error:
                if client.status != "running" or "scheduler-connection-lost" in str(error):
                    raise OSError(_LOST) from None
                if len(keys) > 1:  # find the case that kills its worker, and spare the others
                    alone.extend(keys)
                    continue
                found, seconds = [{"status": "error", "reason": f"{type(error).__name__}: {error}"}], pace
            pace = (pace + seconds / len(keys)) / 2
            yield from zip(keys, found, strict=True)
    except Exception:  # Dask raises many kinds, from any of its calls
        if client.status != "running" or client.scheduler_comm is None or client.scheduler_comm.closed():
            raise OSError(_LOST) from None
        raise
    finally:
        if flying and client.status == "running":
            with suppress(Exception):
                client.cancel(list(flying))
