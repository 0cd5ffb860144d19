"""A sweep's folder: sweep.json marks it and holds the table, and cases/ has a file for each finished case."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from pavopt._core.errors import InputError
from pavopt._core.files import (
    as_json,
    check_format,
    csv_file,
    read_json,
    set_aside_if_damaged,
    write_atomically,
    write_together,
)
from pavopt._core.inputs import check_not_inputs
from pavopt._core.version import VERSION
from pavopt.solving import Result
from pavopt.sweep._record import SweepRecord

_WRITTEN = ("sweep.json", "cases.csv", "network.csv", "programme.csv", "report.html")


def case_key(job: str) -> str:
    """It changes with anything that could change the answer."""
    return hashlib.sha256(f"{VERSION} {job}".encode()).hexdigest()[:24]


def case_file(key: str) -> str:
    return f"cases/{key}.json"


def _is_case(path: Path) -> bool:
    return bool(re.fullmatch("[0-9a-f]{24}", path.stem))


class Store:
    def __init__(self, folder: Path, title: str) -> None:
        self.folder, self.record = folder, folder / "sweep.json"
        check_not_inputs(path for name in _WRITTEN for path in folder.glob(name))
        was_ours = self.record.exists() and set_aside_if_damaged(self.record)
        if self.record.exists():
            check_format(read_json(self.record, is_ours=True), str(self.record), "sweep", SweepRecord.format)
        elif (
            not (was_ours or any(map(_is_case, folder.glob("cases/*.json"))))
            and folder.exists()
            and (not folder.is_dir() or any(not path.name.startswith(".") for path in folder.iterdir()))
        ):
            raise InputError(
                f"{folder} holds something other than a sweep, and will not be overwritten. Choose a new folder."
            )
        else:
            SweepRecord(title, [], [], [], [], None, [], "us", complete=False).save(self.record)

    def get(self, key: str) -> dict[str, Any] | None:
        """A case's outcome; None if it is missing or damaged, and so must be run."""
        with suppress(InputError):
            content = read_json(self.folder / case_file(key), is_ours=True)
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
        for drawn in ("report.html", "sweep-*.svg", "sweep-*.png"):  # they would pass for the new table's
            for path in self.folder.glob(drawn):
                path.unlink()
        record.save(self.record)
        tables = {"cases.csv": record.rows, "network.csv": (record.network or {}).get("plans")}
        if not tables["network.csv"]:
            (self.folder / "network.csv").unlink(missing_ok=True)
        write_together(self.folder, {name: csv_file(rows) for name, rows in tables.items() if rows})
