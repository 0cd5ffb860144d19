"""Users' tables, as they were saved: CSV, TSV or xlsx."""

from pavopt.tables._table import Table, read_table

__all__ = ["Table", "read_table"]
