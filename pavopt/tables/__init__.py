"""Users' tables, as they were saved: CSV, TSV, xlsx, JSON, shapefiles and GeoPackage."""

from pavopt.tables._table import Table
from pavopt.tables.reading import read_table

__all__ = ["Table", "read_table"]
