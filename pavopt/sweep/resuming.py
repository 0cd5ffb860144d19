"""Jobs that are never run twice: each one's outcome is stored in a file of its own as it finishes."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pavopt._core.errors import InputError
from pavopt._core.files import as_json, check_format, read_json, write_atomically
from pavopt._core.stored import FORMAT, stamped
from pavopt._core.version import VERSION
from pavopt.sweep.cluster import Outcome, Work, Workers


def key_of_job(job: str) -> str:
    """It changes with anything that could change the answer."""
    return hashlib.sha256(f"{VERSION} {job}".encode()).hexdigest()[:24]


class Outcomes(NamedTuple):
    folder: Path
    check: Callable[[Any], object]  # raises InputError for a stored result that is not whole
    is_dear: bool = True  # to work out again, beside waiting for the disk

    def get(self, key: str) -> dict[str, Any] | None:
        """None if it is missing or damaged, and so must be run."""
        with suppress(InputError):
            content = read_json(self.folder / f"{key}.json", is_ours=True)
            if isinstance(content, dict) and content.get("kind") == "failure":
                failure = check_format(content, key, "failure", FORMAT)
                return failure if failure.keys() == {"status", "reason"} else None
            self.check(content)
            return {"result": content}
        return None

    def put(self, key: str, outcome: dict[str, Any]) -> None:
        if "result" in outcome:
            write_atomically(self.folder / f"{key}.json", json.dumps(outcome["result"]), durably=self.is_dear)
        elif outcome["status"] != "error":  # a crash may not recur, so it is tried again
            write_atomically(self.folder / f"{key}.json", as_json(stamped("failure", outcome)))

    def resumed(
        self, jobs: Mapping[str, str], work: Work, workers: Workers, progress: Callable[[float], object], few: int = 0
    ) -> Iterator[tuple[Outcome, bool]]:
        """The stored outcomes and then the others, each with whether it had to be run. `jobs` are by their keys."""
        missing = {}
        for key, job in jobs.items():
            if outcome := self.get(key):
                yield (key, outcome), False
            else:
                missing[key] = job
        if not missing:
            return
        progress(1 - len(missing) / len(jobs))
        for done, (key, outcome) in enumerate(workers.outcomes(missing, work, few=few), 1):
            self.put(key, outcome)
            yield (key, outcome), True
            progress(1 - (len(missing) - done) / len(jobs))
