"""A sweep's folder: sweep.json marks it and holds the table, and cases/ has a file for each finished case."""

import re
from pathlib import Path

from pavopt._core.errors import InputError
from pavopt._core.files import (
    check_format,
    csv_file,
    read_json,
    set_aside_if_damaged,
    write_together,
)
from pavopt._core.inputs import check_not_inputs
from pavopt.solving import Result
from pavopt.sweep._record import SweepRecord
from pavopt.sweep.resuming import Outcomes

_WRITTEN = ("sweep.json", "cases.csv", "network.csv", "programme.csv", "report.html")


def case_file(key: str) -> str:
    return f"cases/{key}.json"


def _is_case(path: Path) -> bool:
    return bool(re.fullmatch("[0-9a-f]{24}", path.stem))


class Store:
    def __init__(self, folder: Path, title: str) -> None:
        self.folder, self.record = folder, folder / "sweep.json"
        self.cases = Outcomes(folder / "cases", Result.from_dict)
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

    def finish(self, record: SweepRecord) -> None:
        for drawn in ("report.html", "sweep-*.svg", "sweep-*.png"):  # they would pass for the new table's
            for path in self.folder.glob(drawn):
                path.unlink()
        record.save(self.record)
        tables = {"cases.csv": record.rows, "network.csv": (record.network or {}).get("plans")}
        if not tables["network.csv"]:
            (self.folder / "network.csv").unlink(missing_ok=True)
        write_together(self.folder, {name: csv_file(rows) for name, rows in tables.items() if rows})
