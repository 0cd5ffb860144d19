"""An axle table for scripts."""

from pavopt._core.errors import one_of
from pavopt._core.units import SYSTEMS
from pavopt.data._columns import Source
from pavopt.lifecycle import Axle
from pavopt.study.axles import read_axles


def axles(table: Source, units: str) -> list[Axle]:
    """An axle table, for a script's `Traffic(axles=...)`. `units` is "us" or "si"."""
    one_of("units", units, SYSTEMS)
    return [Axle(**row) for row in read_axles(table, units)]
