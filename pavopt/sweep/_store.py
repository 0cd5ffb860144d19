"""A sweep's folder: sweep.json marks it and holds the table, and cases/ has a file for each finished case."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pavopt._errors import InputError
from pavopt._files import as_json, check_format, read_json, write_atomically, write_csv
from pavopt._version import VERSION
from pavopt.solving import Result
from pavopt.sweep._record import SweepRecord


def case_key(job: str) -> str:
    """It changes with anything that could change the answer."""
    return hashlib.sha256(f"{VERSION} {job}".encode()).hexdigest()[:24]


def case_file(key: str) -> str:
    return f"cases/{key}.json"


class Store:
    def __init__(self, folder: Path, title: str) -> None:
        self.folder, self.record = folder, folder / "sweep.json"
        if self.record.exists():
            SweepRecord.read(self.record)
        elif folder.exists() and (
            not folder.is_dir() or any(not path.name.startswith(".") for path in folder.iterdir())
        ):
            raise InputError(
                f"{folder} holds something other than a sweep, and will not be overwritten. Choose a new folder."
            )
        else:
            SweepRecord(title, [], [], [], [], None, [], "us", complete=False).save(self.record)

    def get(self, key: str) -> dict[str, Any] | None:
        """A case's outcome; None if it is missing or damaged, and so must be run."""
        with suppress(InputError):
            content = read_json(self.folder / case_file(key))
            if isinstance(content, dict) and content.get("kind") == "failure":
                failure = check_format(content, key, "failure", 1)
                return failure if failure.keys() == {"status", "reason"} else None
            Result.from_dict(content)
            return {"result": content}
        return None

    def put(self, key: str, outcome: dict[str, Any]) -> None:
        if "result" in outcome:
            write_atomically(self.folder / case_file(key), json.dumps(outcome["result"]))
        elif outcome["status"] != "error":  # a crash may not recur, so it is tried again
            write_atomically(self.folder / case_file(key), as_json({"format": 1, "kind": "failure"} | outcome))

    def finish(self, record: SweepRecord) -> None:
        write_csv(self.folder / "cases.csv", record.rows)
        if record.network and record.network["plans"]:
            write_csv(self.folder / "network.csv", record.network["plans"])
        else:
            (self.folder / "network.csv").unlink(missing_ok=True)
        record.save(self.record)
