"""One self-contained HTML page, with its plots and tables as files too."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from importlib import resources
from types import MappingProxyType
from typing import Any, NamedTuple

from pavopt._core.csv_files import Columns, Rows, csv_file
from pavopt._core.files import printable
from pavopt._core.version import VERSION
from pavopt.report._axes import Draw, render
from pavopt.report._words import Section, figure_columns

Part = tuple[Section, Mapping[str, Draw]]  # words, and the plots that go with them by their files' names
Tables = Mapping[str, Rows | Columns]  # by their CSV files' names


class Page(NamedTuple):
    title: str
    lead: Sequence[str]
    parts: Sequence[Part]
    tables: Tables = MappingProxyType({})
    failed: bool = False
    footer: str = ""
    template: str = "page.html"
    script: str = ""  # the one that the page may run, from among the templates
    more: Mapping[str, Any] = MappingProxyType({})  # for that template
    files: Mapping[str, bytes] = MappingProxyType({})  # any others that go with the tables, by name


def plot_files(plots: Mapping[str, Draw]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for name, draw in plots.items():
        try:
            files |= {f"{name}.{suffix}": content for suffix, content in render(draw).items()}
        except Exception as error:  # Matplotlib and its fonts raise many kinds
            raise OSError(
                f"The plot {name} could not be drawn ({type(error).__name__}: {error}). The tables are saved."
            ) from error
    return files


def table_files(tables: Tables) -> dict[str, bytes]:
    """An empty table has no file."""
    return {f"{name}.csv": csv_file(table) for name, table in tables.items() if table}


def _template(name: str) -> str:
    return resources.files(__package__).joinpath("templates", name).read_text("utf-8")


def page_files(page: Page) -> dict[str, str | bytes]:
    """report.html, and the plots that go beside it, by name."""
    import jinja2

    plots = plot_files({name: draw for _, named in page.parts for name, draw in named.items()})
    parts = [
        (section, [(name, base64.b64encode(plots[f"{name}.svg"]).decode()) for name in named])
        for section, named in page.parts
        if section.lines or section.table or named
    ]
    templates = jinja2.Environment(loader=jinja2.FunctionLoader(_template), autoescape=True, trim_blocks=True)
    script = page.script and _template(page.script)
    fields = page._asdict() | {"parts": parts, "footer": page.footer or f"pavopt {VERSION}", **page.more}
    fields |= {"script": script, "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}
    template = templates.get_template(page.template)
    return {**plots, "report.html": printable(template.render(fields, figure_columns=figure_columns))}
