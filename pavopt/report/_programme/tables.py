"""A programme's CSV files, as columns."""

from operator import itemgetter
from typing import Any

import numpy as np

from pavopt._core.csv_files import Columns
from pavopt._core.numbers import key_of
from pavopt.report._programme.stored import Found, places, programmes

_LISTED = ("id", "year", "treatment", "cost")


def _columns(rows: list[Found], keys: tuple[str, ...] = _LISTED) -> dict[str, Any]:
    columns: dict[str, Any] = {key: list(map(itemgetter(key), rows)) for key in (rows[0] if rows else keys)}
    return columns | {"cost": np.round(columns["cost"], 2)}


def works(found: Found, scenario: Found) -> Columns:
    """With the inventory's columns. One that a later run could take for the list's own is renamed."""
    columns, inventory = _columns(scenario["works"]), found["inventory"]
    paid = columns.pop("funds", [])
    for name in (fund["name"] for fund in scenario["funds"]):
        columns[f"funds.{name}"] = np.round([funds.get(name, 0.0) for funds in paid], 2)
    place = np.array(places(found, scenario), dtype=int)
    for header, cells in inventory["columns"].items():
        if header != "id" or cells != inventory["ids"]:
            is_taken = header in columns or key_of(header.partition("(")[0]) == "piece"
            columns[f"inventory {header}" if is_taken else header] = np.array(cells, dtype=object)[place]
    return columns


def changes(found: Found) -> Columns:
    keys = (*_LISTED, "change", "adopted_year")
    dropped = [one | {"year": None, "change": "dropped", "adopted_year": one["year"]} for one in found["dropped"]]
    return _columns([{key: one[key] for key in keys} for one in (*found["works"], *dropped)], keys)


def years(found: Found) -> list[Found]:
    rows = []
    for name, own in programmes(found).items():
        for one in [own["today"] | {"year": "today"}, *own["years"]]:
            row = {"scenario": name} | {key: one.get(key) for key in ("year", "budget", "spent", "backlog")}
            row |= {key: one[key] for key in ("reliability", "good", "fair", "poor") if one[key] is not None}
            row |= {f"ratings.{rating}": mean for rating, mean in one["ratings"].items()}
            for measure, (low, high) in one["bands"].items():
                row |= {f"low.{measure}": low, f"high.{measure}": high}
            rows.append(row)
    return rows


def all_tables(found: Found) -> dict[str, Any]:
    tables = {"works": works(found, found), "programme-years": years(found)}
    if found["changes"]:
        tables["changes"] = changes(found)
    for number, own in enumerate(found["scenarios"], 1):
        if not own["is_main"]:
            tables[f"scenario-{number}-works"] = works(found, own)
    return tables
