"""Showing and saving any kind of result. A folder holds the stored result, and what is drawn from it."""

import importlib
import itertools
import pkgutil
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from pavopt._core.errors import InputError
from pavopt._core.files import (
    LARGEST_RESULT,
    PathLike,
    as_json,
    check_format,
    read_json,
    set_aside_if_damaged,
    write_atomically,
    write_together,
)
from pavopt._core.inputs import check_not_inputs
from pavopt._core.stored import FORMAT, Stored, WithTables, content_of
from pavopt.report import _kinds
from pavopt.report._page import Tables, page_files, plot_files, table_files
from pavopt.report._protocol import Kind
from pavopt.report._words import as_text
from pavopt.solving import Result

_MOST_PLOTS = 40


def _kind(name: str) -> Kind:
    """Only its own module is loaded."""
    return importlib.import_module(f"{_kinds.__name__}.{name.replace('-', '_')}").KIND


def _stored_in(folder: Path) -> list[Path]:
    """The results there of the kinds that fill a folder."""
    paths = (folder / f"{one.name}.json" for one in pkgutil.iter_modules(_kinds.__path__))
    return [path for path in paths if path.exists() and _kind(path.stem).files]


def text(kind: str, *found: Any) -> str:
    """For a terminal."""
    return as_text(_kind(kind).sections(*found))


def keys_in_markdown(keys: Any) -> str:
    """For the manual."""
    from pavopt.report._kinds.keys import markdown

    return markdown(keys)


def save_fit(path: Path, fit: Stored | dict[str, Any]) -> str:
    """Write a fit and its plots, and say so. A file is replaced only by a new fit of the same kind."""
    content = content_of(fit)
    if path.exists():
        try:
            stored_kind = read_json(path, is_ours=True).get("kind")
        except (InputError, AttributeError):
            stored_kind = None
        if stored_kind != content["kind"]:
            raise InputError(
                f"{path} exists and is not a {content['kind']} file, so it will not be overwritten. "
                "Choose another name."
            )
    write_atomically(path, as_json(content))
    kind = _kind(content["kind"])
    plots = kind.plots(fit)
    first_plots = dict(itertools.islice(plots.items(), _MOST_PLOTS))
    files = page_files(kind.page(fit)) if kind.page else plot_files(first_plots)
    for name, drawn in files.items():
        write_atomically(path.with_name(f"{path.stem}-{name}"), drawn)
    if kind.page:
        return f"Wrote {path} and {path.stem}-report.html"
    which = f"the first {_MOST_PLOTS} of its {len(plots):,}" if len(plots) > _MOST_PLOTS else "its"
    return f"Wrote {path}" + f", and {which} plots beside it" * bool(plots)


def _drawn_files(folder: Path, kind: str) -> list[Path]:
    return [path for pattern in ["report.html", *_kind(kind).files] for path in folder.glob(pattern)]


def spare_inputs(folder: Path, kind: str) -> None:
    """Refuse a folder in which a file that has been read would be overwritten."""
    check_not_inputs([folder / f"{kind}.json", *_drawn_files(folder, kind)])


def _holds_only_its_own(folder: Path) -> bool:
    """It is empty, or has the cases that an earlier run finished."""
    has_cases = any(re.fullmatch("[0-9a-f]{24}", path.stem) for path in folder.glob("cases/*.json"))
    return has_cases or all(path.name.startswith(".") for path in folder.glob("*"))


def claim(folder: PathLike, kind: str) -> None:
    """Refuse a folder in which anything but an earlier result of this kind would be overwritten."""
    folder = Path(folder)
    if blocker := next((path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()), None):
        raise InputError(f"{blocker} is a file, so {folder} cannot be the output folder.")
    spare_inputs(folder, kind)
    stored = folder / f"{kind}.json"
    if stored.exists() and set_aside_if_damaged(stored):
        _remove_older(folder, kind, kept=())
    elif stored.exists():
        check_format(read_json(stored, is_ours=True, megabytes=LARGEST_RESULT), str(stored), kind, FORMAT)
    elif _kind(kind).needs_own_folder:
        if _stored_in(folder) or not _holds_only_its_own(folder):
            raise InputError(
                f"{folder} holds something other than a {kind}, and will not be overwritten. Choose a new folder."
            )
    elif taken := [*_stored_in(folder), *_drawn_files(folder, kind)]:
        raise InputError(f"{folder} already has a {taken[0].name} from something else. Choose another folder.")


def _remove_older(folder: Path, kind: str, kept: Collection[str]) -> list[Path]:
    """An earlier run's page or table would pass for this one's. Those that cannot be removed are returned."""
    locked = []
    for old in _drawn_files(folder, kind):
        try:
            if old.name not in kept:
                old.unlink()
        except OSError:
            locked.append(old)
    return locked


def draw(
    content: dict[str, Any], folder: Path, tables: Mapping[str, str | bytes] | None = None, *, is_new: bool = False
) -> None:
    """The tables, plots and page of a stored result. The tables go first, each in one step in the place of the last,
    so that a fault or a kill while drawing cannot cost them.
    """
    kind = _kind(content["kind"])
    assert kind.page
    page = kind.page(content)
    unwritten = None
    files = {**table_files(page.tables), **page.files, **(tables or {})}
    try:
        write_together(folder, files)
    except OSError as error:  # a table that is open elsewhere must not cost the page
        unwritten = error
    locked = _remove_older(folder, content["kind"], files) if is_new else []
    write_together(folder, drawn := page_files(page))
    if unwritten:
        raise unwritten
    if stale := [path.name for path in locked if path.name not in drawn]:
        raise OSError(f"{folder}: could not remove {', '.join(stale)}, which is out of date. Close it and delete it.")


def store(
    content: dict[str, Any],
    folder: PathLike,
    tables: Mapping[str, str | bytes] | None = None,
    *,
    is_claimed: bool = False,
) -> None:
    """`tables` are more files by name, which cannot be drawn again from the content."""
    if not is_claimed:
        claim(folder, content["kind"])
    write_atomically(Path(folder, f"{content['kind']}.json"), as_json(content))
    draw(content, Path(folder), tables, is_new=True)


def store_undrawn(content: dict[str, Any], folder: Path, tables: Tables) -> None:
    """In a folder that is claimed: a result and its tables, for a script that needs no page."""
    files = table_files(tables)
    _remove_older(folder, content["kind"], kept=files)
    write_atomically(folder / f"{content['kind']}.json", as_json(content))
    write_together(folder, files)


def write(result: Result | dict[str, Any], folder: PathLike) -> None:
    """Write result.json, the CSV tables, the plots and report.html, as `pavopt run --out` does.

    Args:
        result: A study's; or what `pavopt.compare`, or `pavopt.data`'s `moduli`, `distress` or `forecast`, returns.
        folder: A new one, or one with an earlier result of the same kind, which is replaced.
    """
    store(content_of(result), folder, result.files() if isinstance(result, WithTables) else None)


def redraw(folder: PathLike) -> Path:
    """Draw a folder's tables, plots and page again from its stored result, and return the page's path.

    Args:
        folder: One that `--out` or `write` wrote, in this release or an earlier one.
    """
    folder = Path(folder)
    folder = folder.parent if folder in _stored_in(folder.parent) else folder
    if (stored := next(iter(_stored_in(folder)), None)) is None:
        raise InputError(f"{folder} has no stored result, such as result.json or sweep.json.")
    check_format(content := read_json(stored, megabytes=LARGEST_RESULT), str(stored), stored.stem, FORMAT)
    try:
        draw(content, folder)
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"{stored} is damaged: {type(error).__name__} {error}.") from error
    return folder / "report.html"
