"""Reading a table, and its numbers and dates, beside pandas; at 100,000 rows and at a million."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from peers import best_times

from pavopt.surveys.headers import Wanted
from pavopt.surveys.reading import read_surveys
from pavopt.tables import read_table
from pavopt.tables.dates import years_in

RATINGS = ["iri", "rutting", "cracking"]


def history(rows: int) -> pd.DataFrame:
    """Ten yearly surveys of each section, a year at a time."""
    rng, count = np.random.default_rng(0), rows // 10
    year, section = np.divmod(np.arange(rows), count)
    built = rng.integers(1990, 2012, count)[section]
    wear = (2012 + year - built) * rng.lognormal(0, 0.3, count)[section] + rng.normal(0, 1, (3, rows))
    dates = pd.to_datetime((2012 + year).astype(str)) + pd.to_timedelta(rng.integers(90, 300, rows), "D")
    ratings = [(0.9 + 0.04 * wear[0]).round(2), (2 + 0.3 * wear[1]).round(1), (wear[2] - 5).clip(0).round()]
    labels = {"section": np.char.add("S", section.astype(str)), "district": np.array(["North", "South"])[section % 2]}
    return pd.DataFrame(labels | {"built": built, "surveyed": dates} | dict(zip(RATINGS, ratings, strict=True)))


def measurements(rows: int) -> pd.DataFrame:
    """The hardest case: few cells repeat."""
    return pd.DataFrame(np.random.default_rng(0).random((rows, 3)).round(8), columns=RATINGS)


def as_table(path: Path) -> None:
    table = read_table(path)
    for column in RATINGS:
        table.numbers(column)
    if "surveyed" in table:
        years_in(table, "surveyed")


def as_history(path: Path) -> None:
    read_surveys(path, Wanted(RATINGS))


def compare(
    name: str, make: Callable[[int], pd.DataFrame], read: Callable[[Path], None], path: Path, *, blank_row: bool = False
) -> None:
    times = []
    for rows in (100_000, 1_000_000):
        lines = make(rows).to_csv(index=False).splitlines(keepends=True)
        if blank_row:
            lines.insert(rows // 2, "\n")
        path.write_text("".join(lines))
        times.append(best_times(partial(read, path), partial(pd.read_csv, path), repeats=3))
    (few, peer_few), (ours, peer) = times
    print(
        f"{name}: a million rows in {ours:.2f} s, {ours / peer:.1f} times pandas. Ten times the rows take "
        f"{ours / few:.1f} times as long, and for pandas {peer / peer_few:.1f}."
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        compare("A history's table", history, as_table, path)
        compare("The same, sorted and screened", history, as_history, path)
        compare("Numbers that never repeat", measurements, as_table, path)
        compare("The history with a blank row", history, as_table, path, blank_row=True)
        compare("Those numbers with a blank row", measurements, as_table, path, blank_row=True)


if __name__ == "__main__":
    main()
