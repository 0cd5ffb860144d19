"""Running cases on Dask. A job is its study as JSON, so workers need no file."""

import logging
import os
import sys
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
_ALL_DEAD = "Every worker has died, and none came back. The finished cases are kept: run it again to go on."
_NOT_STARTED = (
    'The workers could not start ({}). A script needs if __name__ == "__main__": around its work, or else workers=1.'
)
_LONGEST_RESTART = 120.0  # seconds
# Dask gives a worker up if it is absent some time after it died, even if it came back and died again in between.
_NEVER_GIVE_UP = {"distributed.deploy.lost-worker-timeout": "1000 days"}
_NO_WORKERS = "The Dask scheduler has no workers, so pavopt waits. Start some with: dask worker {}"


Work = Callable[[str], Any]  # from a job to its result. It must be a module's own function, which workers import.
Outcome = tuple[str, dict[str, Any]]  # a job's key, and what `outcome_of` gives


def check_workers(workers: int | None, scheduler: Any) -> None:
    if workers is not None and (scheduler is not None or not 1 <= workers <= 1024):
        raise InputError("Give either workers, from 1 to 1,024, or a scheduler.")


def outcome_of(work: Work, job: str) -> dict[str, Any]:
    """Its "result", or else a "status" and a "reason"."""
    try:
        return {"result": work(job)}
    except (InputError, ConvergenceError) as error:
        return {"status": "invalid" if isinstance(error, InputError) else "failed", "reason": str(error)}
    except MemoryError:
        return {"status": "error", "reason": "It ran out of memory."}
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
def _without_missing_main() -> Iterator[None]:
    """A new process first runs the main script's file again, and piped input has none."""
    main = vars(sys.modules["__main__"])
    is_missing = main.get("__file__") and not os.path.isfile(main["__file__"])
    hidden = {"__file__": main.pop("__file__")} if is_missing else {}
    try:
        yield
    finally:
        main.update(hidden)


def _local_cluster(count: int, stack: ExitStack) -> Any:
    import dask
    from distributed import LocalCluster

    stack.enter_context(dask.config.set(_NEVER_GIVE_UP))
    stack.enter_context(_without_missing_main())
    try:
        cluster = LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            silence_logs=logging.CRITICAL,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )
    except RuntimeError as error:
        raise OSError(_NOT_STARTED.format(str(error).strip().partition("\n")[0])) from None
    return stack.enter_context(cluster)


@contextmanager
def _connect(workers: int | None, scheduler: Any, jobs: int) -> Iterator[Any]:
    from distributed import Client

    with ExitStack() as stack:
        for name in _CHATTY:
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        if scheduler is None:
            scheduler = _local_cluster(min(workers or cores(), jobs), stack)
        if not isinstance(scheduler, Client):
            try:
                scheduler = stack.enter_context(Client(scheduler, timeout=20, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from None
        yield scheduler


def _next_finished(client: Any, flying: Mapping[Any, Any], is_local: bool) -> Any:
    """On the user's cluster, workers may come, so with none it waits, and says so once. Local ones restart soon."""
    from distributed import wait

    told, last_seen = False, time.monotonic()
    while True:
        with suppress(TimeoutError, CancelledError), client.as_current():
            wait(list(flying), _PATIENCE, "FIRST_COMPLETED")
        if done := next((future for future in flying if future.done()), None):
            return done
        if client.nthreads():
            last_seen = time.monotonic()
        elif is_local and time.monotonic() - last_seen > _LONGEST_RESTART:
            raise OSError(_ALL_DEAD)
        elif not (is_local or told):
            warnings.warn(_NO_WORKERS.format(client.scheduler.address), stacklevel=1)
            told = True


def _on_dask(client: Any, jobs: Mapping[str, str], work: Work, is_local: bool) -> Iterator[Outcome]:
    """Quick jobs go in groups, and few groups are out at a time."""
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
            future = _next_finished(client, flying, is_local)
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


class Workers(ExitStack):
    """Where jobs run. A cluster starts when it is first needed, and one worker is this process itself."""

    def __init__(self, workers: int | None, scheduler: Any) -> None:
        super().__init__()
        check_workers(workers, scheduler)
        self.workers, self.scheduler = workers, scheduler
        self.client: Any = None

    def outcomes(self, jobs: Mapping[str, str], work: Work, *, few: int = 0) -> Iterator[Outcome]:
        """As each job finishes. Unless workers were asked for, so `few` jobs are not worth starting them."""
        if self.scheduler is None and (self.workers == 1 or (self.workers is None and len(jobs) <= few)):
            return ((key, outcome_of(work, job)) for key, job in jobs.items())
        self.client = self.client or self.enter_context(_connect(self.workers, self.scheduler, len(jobs)))
        return _on_dask(self.client, jobs, work, self.scheduler is None)
