"""Users' tables, as they were saved: CSV, TSV or xlsx."""

from pavopt.tables._reading import read_table
from pavopt.tables._table import Table

__all__ = ["Table", "read_table"]
