"""Running jobs, here or on Dask. Their outcomes go in one file as they finish, so that none is run twice."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pavopt._core.version import VERSION
from pavopt.sweep.cluster import Work, Workers, outcome_of

STORE = "plans.jsonl"
_FEW = 50  # jobs, which take less time than starting workers would


class Runner(Workers):
    def __init__(
        self, folder: Path, workers: int | None, scheduler: Any, progress: Callable[[str, float], object]
    ) -> None:
        super().__init__(workers, scheduler)
        self.path, self.progress = folder / STORE, progress

    def _stored(self, keys: set[str]) -> Iterator[tuple[str, dict[str, Any]]]:
        with suppress(FileNotFoundError), open(self.path, "rb") as file:
            for line in file:
                with suppress(ValueError, KeyError, TypeError):  # a killed run may leave half a line
                    if (entry := json.loads(line))["key"] in keys and entry["format"] == 1:
                        yield entry["key"], entry["outcome"]

    def run(self, stage: str, work: Work, jobs: list[str], *, is_quick: bool = False) -> list[dict[str, Any]]:
        """Each job's outcome. Jobs that are quick are neither sent out nor stored."""
        if is_quick and len(jobs) <= _FEW:
            return [outcome_of(work, job) for job in jobs]
        keys = [hashlib.sha256(f"{VERSION} {job}".encode()).hexdigest()[:24] for job in jobs]
        done = dict(self._stored(set(keys)))
        if missing := {key: job for key, job in zip(keys, jobs, strict=True) if key not in done}:
            self.progress(stage, len(done) / len(jobs))
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with open(self.path, "a", buffering=1, encoding="utf-8") as file:
                file.write("\n")  # ends any half line
                for key, outcome in self.outcomes(missing, work, few=_FEW):
                    if outcome.get("status") != "error":  # a crash may not recur, so it is tried again
                        file.write(json.dumps({"format": 1, "key": key, "outcome": outcome}) + "\n")
                    done[key] = outcome
                    self.progress(stage, len(done) / len(jobs))
        if crash := next((one["reason"] for one in done.values() if one.get("status") == "error"), None):
            raise OSError(f"A section's job crashed ({crash}). The others are kept: run it again to go on.")
        return [done[key] for key in keys]
