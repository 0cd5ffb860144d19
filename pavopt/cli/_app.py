"""The application, and the options and output that its commands share."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from pavopt._core.errors import InputError, brief
from pavopt._core.files import as_json, printable
from pavopt._core.stored import content_of
from pavopt._core.version import VERSION

BAD_INPUT, INFEASIBLE = 2, 3
STYLE: dict[str, Any] = {
    "no_args_is_help": True,
    "add_completion": False,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
}
app = typer.Typer(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}, **STYLE)

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file.")]
TablePath = Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV, xlsx or JSON file, or a map.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Replace a key of the study; repeatable.")
]


def _version(asked: bool) -> None:
    if asked:
        emit(f"pavopt {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Reliability-based pavement design: how thick to build, when to overlay, and what a warranty is worth."""


def emit(text: str, end: str = "\n") -> None:
    """Print. If the reader has gone, as `head` does, the command still goes on to save its files."""
    try:
        print(text, end=end, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries again as it exits
        if not isinstance(error, BrokenPipeError):
            raise OSError(f"Cannot write to standard output: {error.strerror}.") from None


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def complain(message: str, code: int) -> NoReturn:
    tell(f"pavopt: {message}")
    sys.exit(code)


def assignments(option: str, items: Sequence[str] | None) -> dict[str, str]:
    """NAME=VALUE options, in the order that they take effect."""
    pairs: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise InputError(f"{option} {brief(item)} must have the form NAME=VALUE.")
        pairs.pop(name, None)
        pairs[name] = value
    return pairs


def study_values(sets: Sequence[str] | None) -> dict[str, Any]:
    from pavopt._core.document import parse_value

    return {path: parse_value(text) for path, text in assignments("--set", sets).items()}


def numbers(option: str, text: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = [-1]
    if not all(0 <= value < 1e15 for value in values):
        raise InputError(f"{option} {brief(text)} must be numbers from 0 up, separated by commas.")
    return values


def show(kind: str, found: Any, json: bool) -> None:
    from pavopt.report import output

    emit(as_json(content_of(found)).rstrip() if json else output.text(kind, found))


def tell_warnings(warnings: Iterable[str], json: bool) -> None:
    """A summary shows them itself, but in JSON they would pass unseen."""
    for warning in warnings if json else ():
        tell(f"Warning: {warning}")


def require_new(path: Path | None) -> None:
    if path and (path.exists() or path.is_symlink()):
        raise InputError(f"{path} already exists, and will not be overwritten. Choose another name.")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], object]]:
    """A function that shows a stage and its share done, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda stage, share: bar.update(task, description=stage, completed=min(share, 0.999))
