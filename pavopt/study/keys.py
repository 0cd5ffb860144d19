"""The reference of study keys, read from the schema so that the two cannot differ."""

import json
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.units import SYSTEMS
from pavopt.study._fields import BySeason, Table
from pavopt.study._pavements import MODELS, table_of
from pavopt.study.schema import StudyFile
from pavopt.study.values import Reader, Temperature

_PLAIN = {list: "a list", dict: "a table", bool: "true, false", str: "text"}
IN_PROGRAMMES = "in a programme's file"
_WITH_TIME = ("condition", "traffic", "overlay", "maintenance", "warranty", "inspection", "strategy", "treatments")


class Key(NamedTuple):
    path: str  # with NAME for a layer's name, and N for any other entry of a list
    meaning: str
    unit: str
    default: str
    allowed: str
    models: str = ""


def _parts(annotation: Any) -> Iterator[Any]:
    """Every type and marker inside an annotation."""
    yield get_origin(annotation) or annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _unit(reader: Reader) -> str:
    reader = reader.each if isinstance(reader, BySeason) else reader
    dimension = "temperature" if isinstance(reader, Temperature) else getattr(reader, "dimension", None)
    return " or ".join(dict.fromkeys(SYSTEMS[system].get(dimension or "", "") for system in ("si", "us")))


def _written(value: Any) -> str:
    return "" if value in (None, "", {}, []) else f"{value:g}" if isinstance(value, float) else json.dumps(value)


def _keys(table: type[Table], prefix: str) -> Iterator[Key]:
    for name, field in table.model_fields.items():
        parts = list(_parts(Annotated[field.annotation, None, *field.metadata]))
        reader = next((one for one in parts if isinstance(one, Reader)), Reader())
        inner = next((one for one in parts if isinstance(one, type) and issubclass(one, Table)), None)
        if meaning := next((one for one in reversed(parts) if isinstance(one, str)), None):
            meaning, _, usual = meaning.partition(" By default ")  # where the default depends on other keys
            default = "required" if field.is_required() else usual.removesuffix(".") or _written(field.default)
            plain = next((words for kind, words in _PLAIN.items() if kind in parts), "")
            yield Key(prefix + name, meaning, _unit(reader), default, reader.allowed("si") or plain)
        if inner := inner or getattr(reader, "table", None):
            entry = ("NAME." if "name" in inner.model_fields else "N.") * (list in parts) or "NAME." * (dict in parts)
            yield from _keys(inner, f"{prefix}{name}.{entry}")


def _takers(path: str) -> list[str]:
    """The models that take a key outside `pavement`."""
    top, _, key = path.replace("mill_cost", "mill").partition(".")
    built = {name: get_type_hints(table_of(name).build)["return"] for name in MODELS}
    if top == "overlay":
        own = [name for name, model in built.items() if key in (*model.overlay_keys, *model.overlay_options)]
        return own or [name for name, model in built.items() if model.overlay_keys]
    own = [name for name in MODELS if top in table_of(name).other_tables]
    return own or [name for name, model in built.items() if model.has_time or top not in _WITH_TIME]


def _in_words(models: list[str]) -> str:
    others = [name for name in MODELS if name not in models]
    return ", ".join(models) if len(others) > 2 else " but ".join(filter(None, ["all", " and ".join(others)]))


def reference(path: str = "") -> list[Key]:
    """Every key, or those at and under `path`. A key that differs between models has a row for each."""
    takers = {key: _takers(key.path) for key in _keys(StudyFile, "")}
    takers[Key("pavement.model", "The pavement model.", "", "required", ", ".join(MODELS))] = list(MODELS)
    for model in sorted(MODELS, key=lambda model: -len(table_of(model).other_tables)):
        for key in _keys(table_of(model), "pavement."):
            takers.setdefault(key, []).append(model)
    order = list(StudyFile.model_fields)
    keys = sorted(
        (key._replace(models=_in_words(models)) for key, models in takers.items()),
        key=lambda key: order.index(key.path.partition(".")[0]),
    )
    if found := [key for key in keys if _lies_under(key.path, path)]:
        return found
    raise InputError(f"{brief(path)} is not a key. {suggest(path, [*order, *(key.path for key in keys)])}")


def every_key(path: str = "") -> list[Key]:
    """As `reference`, and then a programme file's."""
    from pavopt.study.programme_file import ProgrammeFile

    own = [key._replace(models=IN_PROGRAMMES) for key in _keys(ProgrammeFile, "")]
    keys = [*reference(), *own]
    if found := [key for key in keys if _lies_under(key.path, path) or _lies_under(key.path.replace(".N.", "."), path)]:
        return found
    tables = [*StudyFile.model_fields, *ProgrammeFile.model_fields]
    raise InputError(f"{brief(path)} is not a key. {suggest(path, [*tables, *(key.path for key in keys)])}")


def _lies_under(own: str, asked: str) -> bool:
    """`asked` may also be a key's last word, or go on into a quantity's parts, as `.mean` does."""
    pairs = zip(own.split("."), filter(None, asked.split(".")), strict=False)
    return own.endswith(f".{asked}") or all(a in (b, "NAME", "N") for a, b in pairs)


def unit_of_key(path: str, system: str) -> str:
    """The unit of a key's bare numbers; empty if it has none, or is no key."""
    try:
        keys = [key for key in reference(path) if key.path.count(".") <= path.count(".")]
    except InputError:
        return ""
    if not keys or path.endswith(".cv"):
        return ""
    in_each = max(keys, key=lambda key: key.path.count(".")).unit.split(" or ")
    return in_each[0] if system == "si" else in_each[-1]
