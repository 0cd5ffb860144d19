"""An axle table for scripts."""

import warnings

from pavopt._core.errors import one_of
from pavopt._core.units import SYSTEMS
from pavopt.data._columns import Source, as_table
from pavopt.lifecycle import Axle
from pavopt.study.axles import read_axles


def axles(table: Source, units: str) -> list[Axle]:
    """An axle table, for a script's `Traffic(axles=...)`.

    Args:
        table: A file, or what `pavopt.tables.read_table` gives.
        units: Of the loads that it gives: "us" for lbf, or "si" for kN.
    """
    one_of("units", units, SYSTEMS)
    rows = read_axles(as_table(table), units, notes := list[str]())
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return [Axle(**row) for row in rows]
