"""The keys that sweeps and programmes share: a study, a table of cases, a filter and a map of columns."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.document import open_document
from pavopt._core.errors import InputError, brief
from pavopt.study.cases import Column
from pavopt.study.values import Mistake, at, check_keys
from pavopt.tables import Table
from pavopt.tables.formula import Formula
from pavopt.tables.reading import Options, read_with

TABLE_OPTIONS = ("sheet", "encoding", "decimal", "dates", "missing")
KEYS = ("title", "study", "cases", "where", *TABLE_OPTIONS, "columns")


class Inventory(NamedTuple):
    title: str
    document: dict[str, Any]  # the study as written
    folder: Path  # that its files are relative to
    table: Table | None  # the rows that `where` keeps
    columns: dict[str, Column]
    used: list[str]  # the headers that `where` read


def _columns(table: Any, above: str = "") -> Iterator[tuple[str, Column]]:
    """TOML nests a dotted key that is not quoted."""
    if not isinstance(table, dict):
        raise Mistake(f" = {brief(table)} must be a header in quotes, or a table with a column or a formula.")
    for key, value in table.items():
        path = f"{above}.{key}".lstrip(".")
        with at(key):
            if isinstance(value, str):
                yield path, Column(value)
            elif isinstance(value, dict) and value.keys() & set(Column._fields):
                check_keys(value, Column._fields)
                if bool(value.get("column")) == bool(value.get("formula")):
                    raise Mistake(" needs one of column and formula.")
                if wrong := [name for name, text in value.items() if not isinstance(text, str)]:
                    raise Mistake(f" = {brief(value[wrong[0]])} must be text, in quotes.", wrong[0])
                yield path, Column(**value)
            else:
                yield from _columns(value, path)


def _kept(table: Table, where: str) -> tuple[Table, list[str]]:
    formula = Formula(where, table, "where")
    if not (kept := np.flatnonzero(formula.test())).size:
        why = "".join(f" {doubt}." for doubt in formula.doubts)
        raise InputError(f"where = {brief(where)} keeps none of the {len(table):,} rows of {table.name}.{why}")
    table.notes.append(f"where keeps {len(kept):,} of the {len(table):,} rows.")
    for header in dict.fromkeys(formula.used):
        if blanks := np.delete(table.filled(header).equal(""), kept).sum():
            table.notes.append(f"{header} is blank in {blanks:,} of the rows that where leaves out.")
    return table.take(kept), formula.used


def table_options(config: Mapping[str, Any]) -> Options:
    """From the keys that stand beside a file's name. A bad one raises `Mistake`."""
    given = {key: config[key] for key in TABLE_OPTIONS if key in config}
    codes = given.pop("missing", [])
    listed = tuple(codes) if isinstance(codes, list | tuple) else (codes,)
    if any(type(code) not in (int, float, str) for code in listed):
        raise Mistake(f' = {brief(codes)} must be a list of numbers or texts, such as [-1, 999, "NR"].', "missing")
    for key, value in given.items():
        if not isinstance(value, str):
            raise Mistake(f" = {brief(value)} must be text, in quotes.", key)
    return Options(**given, missing=listed)


def read_inventory(config: Mapping[str, Any], folder: Path, most: int, id_headers: Sequence[str] = ()) -> Inventory:
    """`most` is the limit on rows. A bad key raises `Mistake`."""
    for key in config.keys() & {"title", "study", "cases", "where"}:
        if not isinstance(config[key], str) and not (key == "study" and isinstance(config[key], dict)):
            raise Mistake(f" = {brief(config[key])} must be text, in quotes.", key)
    options = table_options(config)._replace(id_headers=tuple(id_headers))
    with at("columns"):
        columns = dict(_columns(config.get("columns", {})))
    if "cases" not in config and (columns or "where" in config):
        raise Mistake(" is about the headers of a table, so it needs cases.", "columns" if columns else "where")
    study = config["study"]
    document, study_folder = open_document(folder / study if isinstance(study, str) else study, None)
    table, used = None, list[str]()
    if "cases" in config:
        table = read_with(folder / config["cases"], options)
        if "where" in config:
            table, used = _kept(table, config["where"])
        if len(table) > most:
            raise InputError(f"{table.name} has {len(table):,} cases, and the limit is {most:,}. Split it.")
    return Inventory(config.get("title", str(document.get("title", ""))), document, study_folder, table, columns, used)
