"""One self-contained HTML page, with its plots also saved beside it."""

import base64
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path

from pavopt._files import printable, write_atomically
from pavopt._version import VERSION
from pavopt.report._axes import Draw, render
from pavopt.report._words import Section, figure_columns

Part = tuple[Section, Mapping[str, Draw]]


def save_plot(stem: Path, draw: Draw) -> bytes:
    """Write `stem`.svg and `stem`.png, and return the former."""
    files = render(draw)
    for kind, content in files.items():
        write_atomically(f"{stem}.{kind}", content)
    return files["svg"]


def write_page(
    folder: Path, title: str, lead: Sequence[str], parts: Sequence[Part], *, failed: bool = False, footer: str = ""
) -> None:
    import jinja2

    drawn = [
        (section, [(name, base64.b64encode(save_plot(folder / name, draw)).decode()) for name, draw in plots.items()])
        for section, plots in parts
        if section.lines or section.table or plots
    ]
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(
        resources.files(__package__).joinpath("page.html").read_text("utf-8")
    )
    page = template.render(
        title=title,
        lead=lead,
        parts=drawn,
        failed=failed,
        footer=footer or f"pavopt {VERSION}",
        figure_columns=figure_columns,
    )
    write_atomically(folder / "report.html", printable(page))
