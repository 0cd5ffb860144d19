"""A large file is split by pandas, and must give what the reader of small ones gives."""

import numpy as np
import pytest

from pavopt import InputError
from pavopt.tables import read_table, reading
from pavopt.tables.cells import Figures

ROWS = [f'{i:04},"Elm St, {i % 7}",{i / 8},{i % 5 or ""}' for i in range(1, 400)]
LATE = {
    "plain": [],
    "a duplicate": [ROWS[3]],
    "one number in two spellings": ["400.1,Oak,1,2", "400.10,Oak,1,2"],
    "a total": [f"Total,,{399 * 400 / 16},"],
    "a remark": ["0400,Oak,see notes,1"],
    "words that pandas knows": ["0400,NA,inf,True"],
    "a short row": ["0400,Oak"],
    "a blank row and a note": ["", "Source: the county"],
    "a header": ["id,name,length (km),lanes"],
    "a long row": ["0400,Oak,1,2,3"],
    "an open quote": ['0400,"Oak,1,2', ROWS[0]],
    "a long id": ["12345678901234567891,Oak,1,2"],
    "padding": ["0400, Oak , 1.5 ,2"],
}


def outcome(read):
    try:
        return np.asarray(read()).astype(str).tolist()
    except InputError as error:
        return str(error)


def everything(path):
    try:
        table = read_table(path, missing=[4])
    except InputError as error:
        return str(error)
    tables = table, table.take(np.arange(5, 399, 7))
    reads = [lambda f=f, name=name: f(name) for one in tables for f in (one.text, one.numbers) for name in one.columns]
    return [table.rows.tolist(), *map(outcome, reads), table.notes, table.warnings]


@pytest.mark.parametrize("late", LATE)
def test_both_ways_agree(tmp_path, monkeypatch, late):
    (path := tmp_path / "t.csv").write_text("\n".join(["Streets", "id,name,length (km),lanes", *ROWS, *LATE[late], ""]))
    row_by_row = everything(path)
    monkeypatch.setattr(reading, "LARGE", 0)
    assert everything(path) == row_by_row
    if late == "plain":
        assert isinstance(read_table(path).labels("length"), Figures)
        assert read_table(path).text("id")[6] == "0007"
