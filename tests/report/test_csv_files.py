"""The one CSV writer, against Python's own reader."""

import csv
import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pavopt._core.csv_files import csv_file

TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff"), max_size=8)
CELLS = st.none() | st.booleans() | st.integers() | st.floats() | TEXT | st.sampled_from(["=1+1", "-5", " @x", "a,b"])


def read(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


@given(st.lists(CELLS, min_size=1, max_size=12))
def test_every_cell_comes_back_and_none_is_a_formula(cells):
    header, *rows = read(csv_file({"row": np.arange(len(cells)), "cell": cells}))
    assert header == ["row", "cell"] and len(rows) == len(cells)
    for given_cell, (_, text) in zip(cells, rows, strict=True):
        if isinstance(given_cell, float):
            assert float(text) == given_cell if np.isfinite(given_cell) else text == ""
        else:
            written = "" if given_cell is None else str(given_cell)
            assert text in (written, f"'{written}")
        assert text.lstrip()[:1] not in ("=", "@")


def test_rows_and_columns_give_the_same_file_however_wide_a_cell_is():
    names = ["é" * 300_000 if row == 7 else f"S{row}" for row in range(40)]
    by_column = csv_file({"id": names, "cost": np.arange(40) / 4})
    assert by_column == csv_file([{"id": name, "cost": row / 4} for row, name in enumerate(names)])
    assert by_column.decode() == "\ufeffid,cost\r\n" + "".join(f"{x},{row / 4}\r\n" for row, x in enumerate(names))


def test_an_empty_table_keeps_its_header():
    assert csv_file([{"id": None, "year": None}]) == csv_file({"id": [], "year": np.empty(0)}) == b"id,year\r\n"
