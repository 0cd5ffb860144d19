"""A sweep's folder: sweep.json marks it and holds the table, and cases/ has a file for each finished case."""

from pathlib import Path

from pavopt.report import output
from pavopt.solving import Result
from pavopt.sweep._record import SweepRecord
from pavopt.sweep.resuming import Outcomes


def case_file(key: str) -> str:
    return f"cases/{key}.json"


class Store:
    def __init__(self, folder: Path, title: str) -> None:
        self.folder = folder
        self.cases = Outcomes(folder / "cases", Result.from_dict)
        output.claim(folder, "sweep")
        if not (folder / "sweep.json").exists():
            SweepRecord(title, [], [], [], [], None, [], "us", complete=False).save(folder / "sweep.json")

    def finish(self, record: SweepRecord) -> None:
        tables = {"cases": record.rows, "network": (record.network or {}).get("plans", [])}
        output.store_undrawn(record.to_dict(), self.folder, tables)
