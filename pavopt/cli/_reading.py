"""The options that say how to read a table. They are declared once, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

if TYPE_CHECKING:
    from pavopt.tables import Table

Command = Callable[..., None]


class Reading(NamedTuple):
    sheet: Annotated[
        str | None, typer.Option(help="The workbook's sheet or the map's layer, if there are several.")
    ] = None
    encoding: Annotated[str | None, typer.Option(help="The table's code page, such as cp1251.")] = None
    decimal: Annotated[str | None, typer.Option(help='The decimal mark, "." or ",", if the table leaves it open.')] = (
        None
    )
    dates: Annotated[str | None, typer.Option(help="dmy, mdy or ymd, if the dates leave their order open.")] = None
    drop_duplicates: Annotated[
        bool, typer.Option("--drop-duplicates", help="Skip rows that repeat an earlier one.")
    ] = False

    def table(self, path: Path) -> "Table":
        from pavopt.tables import read_table

        return read_table(path, **self._asdict())


def reads_tables(*more: str) -> Callable[[Command], Command]:
    """Give a command the usual options and any `more`, which it gets together as its argument `reading`."""
    names = ("sheet", "encoding", "decimal", *more)
    fields = inspect.signature(Reading).parameters
    options = [fields[name].replace(kind=inspect.Parameter.KEYWORD_ONLY) for name in names]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**given: Any) -> None:
            reading = Reading(**{name: given.pop(name) for name in names})
            command(reading=reading, **given)

        own = [one for one in inspect.signature(command).parameters.values() if one.name != "reading"]
        with_options.__signature__ = inspect.Signature([*own, *options])  # type: ignore[attr-defined]
        with_options.__annotations__ = {one.name: one.annotation for one in (*own, *options)}
        return with_options

    return decorate
