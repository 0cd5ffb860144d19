"""Running the studies' jobs, here or on Dask. Those that take time are kept in the folder, as a sweep's cases are."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pavopt._core.files import check_format
from pavopt.sweep.cluster import Work, Workers, outcome_of
from pavopt.sweep.resuming import Outcomes, key_of_job

KIND = "plans"
_FEW = 50  # jobs, which take less time than starting workers would


class Runner(Workers):
    def __init__(
        self, folder: Path, workers: int | None, scheduler: Any, progress: Callable[[str, float], object]
    ) -> None:
        super().__init__(workers, scheduler)
        self.store = Outcomes(folder / KIND, partial(check_format, name=KIND, kind=KIND, newest=1), is_dear=False)
        self.progress = progress

    def run(self, stage: str, work: Work, jobs: list[str], *, is_quick: bool = False) -> list[dict[str, Any]]:
        """Each job's outcome. Jobs that are quick are neither sent out nor stored."""
        if is_quick:
            return [outcome_of(work, job) for job in jobs]
        keys, progress = list(map(key_of_job, jobs)), partial(self.progress, stage)
        finished = self.store.resumed(dict(zip(keys, jobs, strict=True)), work, self, progress, _FEW)
        done = dict(outcome for outcome, _ in finished)
        if crash := next((one["reason"] for one in done.values() if one.get("status") == "error"), None):
            raise OSError(f"A section's job crashed ({crash}). The others are kept: run it again to go on.")
        return [done[key] for key in keys]
