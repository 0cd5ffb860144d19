"""The alternatives that a study file stands for: itself, or one for each of its `[[alternatives]]`."""

import functools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pavopt._core.document import (
    entries,
    open_document,
    plain_input,
    slips_in,
    split_path,
    with_dotted_name,
    with_values,
)
from pavopt._core.errors import InputError, brief
from pavopt._core.files import PathLike
from pavopt.study import schema
from pavopt.study._fields import in_a_list
from pavopt.study._study import Study

Source = PathLike | Mapping[str, Any] | Study
_NONE = "none"
_OF_A_QUANTITY = ({"dist"}, {"min", "max"}, {"mean", "cv"}, {"mean", "std"})  # keys that spell out a whole value


class Alternative(NamedTuple):
    name: str
    settings: dict[str, Any]  # its resolved study
    notes: list[str]


class Written(NamedTuple):
    """A study's file, before anything in it is resolved."""

    label: str  # for messages, and for a study that has no title
    document: dict[str, Any]
    folder: Path
    notes: list[str]

    @property
    def title(self) -> str:
        return str(self.document.get("title", "")).strip()

    @property
    def entries(self) -> list[Any]:
        """Of `[[alternatives]]`."""
        listed = in_a_list(self.document.get("alternatives", []))
        if not isinstance(listed, list):
            raise InputError(f"{self.label}: alternatives = {brief(listed)} must be a list of tables.")
        return listed


def opened(source: Source, number: int, values: Mapping[str, Any] | None) -> Written:
    """`number` is its place among the studies, from 1."""
    if isinstance(source, Study):
        document, folder = source._written or (source.settings, Path())
        return Written(f"Study {number}", with_values(dict(document), plain_input(values or {})), folder, [])
    if not isinstance(source, Mapping | str | Path):
        raise InputError(f"A study is a file, a dictionary or what `load` gives, and not a {type(source).__name__}.")
    label = f"Study {number}" if isinstance(source, Mapping) else Path(source).stem
    return Written(label, *open_document(source, values), slips_in(source))


def _without(holder: Any, keys: list[str], path: str) -> Any:
    """A table or a list, less its member at `keys`."""
    members = dict(entries(holder)) if isinstance(holder, dict | list) else {}
    key, *below = with_dotted_name(keys, members)
    if key not in members:
        raise InputError(f'{path} = "{_NONE}" removes nothing, as the study has no such key.')
    if below:
        members[key] = _without(members[key], below, path)
    else:
        del members[key]
    return members if isinstance(holder, dict) else list(members.values())


def _key_by_key(values: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """TOML nests a dotted key that is not quoted. This spells such paths out again."""
    for key, value in values.items():
        is_table = isinstance(value, dict) and value and "." not in key
        if is_table and not any(keys <= value.keys() for keys in _OF_A_QUANTITY):
            yield from _key_by_key(value, f"{above}{key}.")
        else:
            yield above + key, value


def _changed(document: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    kept = {path: value for path, value in values.items() if value != _NONE}
    for path in sorted(values.keys() - kept.keys(), key=len, reverse=True):
        document = _without(document, split_path(path), path)
    return with_values(document, kept)


def _checked(document: Mapping[str, Any], folder: Path) -> Study:
    study = Study.from_document(document, folder)
    study.check_goal()
    return study


def _dropped_keys(document: Mapping[str, Any], values: Mapping[str, Any]) -> Iterator[str]:
    """Warnings where a whole table is replaced by one that may have been meant to change only some of its keys."""
    for name, table in values.items():
        usual = document.get(name)
        if not (isinstance(table, dict) and isinstance(usual, dict)) or "model" in table or table.get("count") == 0:
            continue
        if dropped := [key for key in usual if key not in table]:
            yield (
                f"Its {name} replaces the study's whole table, and so has no {', '.join(dropped)}. To change one key, "
                f'put its path in quotes, as "{name}.{next(iter(table), "key")}".'
            )


def _varied(document: dict[str, Any], folder: Path, values: Mapping[str, Any]) -> tuple[Study, list[str]]:
    """A table in `values` replaces the study's if it can stand alone, and otherwise changes only its own keys.

    The terms in `costs` are the same for all the alternatives, so that table is never replaced.
    """
    whole = {path: value for path, value in values.items() if path != "costs"}
    whole |= _key_by_key({"costs": values["costs"]}) if "costs" in values else ()
    by_key = dict(_key_by_key(values))
    check = functools.partial(_checked, folder=folder)
    try:
        return check(_changed(document, whole)), list(_dropped_keys(document, whole))
    except InputError as as_whole:
        if by_key == whole:
            raise
        try:
            return check(_changed(document, by_key)), []
        except InputError as as_keys:
            is_new_model = "pavement.model" in by_key
            raise (as_whole if is_new_model else as_keys) from None


def alternatives_in(written: Written) -> Iterator[Alternative]:
    """Each is checked. A fault is named with its alternative."""
    base = {key: value for key, value in written.document.items() if key != "alternatives"}
    above = f"{written.label}: alternatives."
    tables = [schema.validated(schema.Alternative, one, {"units": ""}, above) for one in written.entries]
    for name, values in [(table.name.strip(), table.set) for table in tables] or [(written.title or written.label, {})]:
        try:
            study, notes = _varied(base, written.folder, values)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        yield Alternative(name, study.settings | {"title": name}, [*written.notes, *study.file_notes, *notes])
