"""TOML files, and their keys by dotted path."""

import copy
import os
import re
import tomllib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.files import PathLike, check_no_nul, decode, read_bytes
from pavopt._core.numbers import key_of

_DEEPEST = 12


def _check_depth(value: Any, name: str, depth: int = 0) -> None:
    if depth > _DEEPEST:
        raise InputError(f"{name} is nested more than {_DEEPEST} deep.")
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _check_depth(item, name, depth + 1)


def _hint(line: str) -> str:
    value = line.partition("=")[2].partition("#")[0]
    hints = {
        r"[“”‘’]": "Use plain quotes, not curly ones.",
        r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        r"\d,\d": "Write numbers with a decimal point and no commas: 4.5, or 100_000.",
        r"(?<!\d)\.\d": "Write a 0 before the decimal point.",
        r"[=,{\[]\s*-?[\d_.]+ ?(?!e[-+\d])[A-Za-z%°]": 'Put a number with a unit in quotes: "150 mm", "15%".',
        r"\\": "Write a path with / or in single quotes.",
        r"=\s*(?!true|false)[A-Za-z][\w-]*\s*[,}]": "Put words in quotes.",
        r"^[^\"']*[A-Za-z%]\s*$": 'Put words, and numbers with units, in quotes: "114 mm".',
    }
    return next((hint for pattern, hint in hints.items() if re.search(pattern, value)), "")


def read_toml(path: PathLike) -> dict[str, Any]:
    name = os.fspath(path)
    text, notes = decode(read_bytes(path, 1), name)
    check_no_nul(text, name)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    text = text.replace("\u00a0", " ")  # as in lines copied from a page
    if re.search(r"(?m)^[ \t\[]*(?:[\w\"' -]{1,99}\.){50}", text):  # the parser takes quadratic time on these
        raise InputError(f"{name} is nested more than {_DEEPEST} deep.")
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        shown = f"\n  {line[:120]}\n{_hint(line[:500])}".rstrip()
        raise InputError(f"{name} is not valid TOML: {str(error)[:200]}.{shown}") from None
    _check_depth(content, name)
    return content


def doubtful_lists(text: str) -> list[str]:
    """Warnings about lists such as [12,500, 37,500], which TOML reads as four numbers."""
    lists = re.findall(r"=\s*(\[[\d\s,._-]+\])", re.sub(r"#.*", "", text))
    return [
        f"{brief(' '.join(one.split()))} is read as {one.strip('[], ').count(',') + 1} numbers. Write each with "
        "no comma inside it: 12_500 or 4.5."
        for one in lists
        if (re.search(r"\d,\d", one) and re.search(r"\d,\s+\d", one)) or re.fullmatch(r"\[\s*[1-9]\d?,\d{3}\s*\]", one)
    ]


def slips_in(source: PathLike | Mapping[str, Any]) -> list[str]:
    return [] if isinstance(source, Mapping) else doubtful_lists(decode(read_bytes(source, 1), os.fspath(source)).text)


def parse_value(text: str) -> Any:
    """A TOML value; a bare word is a string."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        if text.lstrip()[:1] in ("{", "["):
            raise InputError(
                f"{brief(text)} is not a valid TOML table or list. {_hint('=' + text[:500])}".strip()
            ) from None
        return text.strip()
    _check_depth(parsed, brief(text))
    for slip in doubtful_lists(f"={text}"):
        warnings.warn(slip, stacklevel=2)
    return parsed["value"] if len(parsed) == 1 else text


def _labels(items: list[Any]) -> list[str]:
    """A list's entries go by their names, or else by their numbers from 1."""
    return [str(item.get("name", i)) if isinstance(item, dict) else str(i) for i, item in enumerate(items, 1)]


def with_dotted_name(keys: list[str], names: Iterable[str]) -> list[str]:
    """The keys, with the first few as one if they spell a name that has dots in it, such as "12.5 mm Superpave"."""
    dotted = {key_of(name): name for name in names if "." in name}
    for count in range(len(keys), 1, -1) if dotted else ():
        if name := dotted.get(key_of(".".join(keys[:count]))):
            return [name, *keys[count:]]
    return keys


def _assign(holder: Any, keys: list[str], value: Any, above: str) -> Any:
    """`holder` with the value at `keys` replaced."""
    if not keys:
        return copy.deepcopy(value)
    if isinstance(holder, dict | list):
        keys = with_dotted_name(keys, [name for name, _ in entries(holder)])
    key, here = keys[0], f"{above}.{keys[0]}".lstrip(".")
    if isinstance(holder, list):
        if key not in (labels := _labels(holder)):
            raise InputError(f"{here}: {above} has no entry {brief(key)}. {suggest(key, labels)}".strip())
        at = labels.index(key)
        return [*holder[:at], _assign(holder[at], keys[1:], value, here), *holder[at + 1 :]]
    is_plain = not isinstance(holder, dict) or "min" in holder
    if is_plain and holder is not None:
        if key == "mean":  # a fixed value or a range is its own mean
            return _assign(holder, keys[1:], value, here)
        if key in ("cv", "std", "dist"):
            holder = {"mean": holder}
    # A key below a published law's name adds to that law, which must not be lost.
    table = (
        dict(holder)
        if isinstance(holder, dict)
        else {"name": holder}
        if isinstance(holder, str) and holder[:1].isalpha()
        else {}
    )
    table.pop({"cv": "std", "std": "cv"}.get(key), None)
    return table | {key: _assign(table.get(key), keys[1:], value, here)}


def split_path(path: str) -> list[str]:
    return [key.strip() for key in str(path).split(".")]


def with_values(document: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with new values at these paths. Each replaces the whole old one, but not a part that is set too.

    So the order does not matter: `x = 3` with `x.cv = 0.2` is random about 3. Only a later value that
    spells out the same part wins over it.
    """
    settings = [(split_path(path), value) for path, value in values.items()]
    for keys, _ in settings:
        if not all(keys) or len(keys) > _DEEPEST:
            raise InputError(f"{brief('.'.join(keys))} is not a key's path, such as traffic.growth.")
        if keys[-1] == "cv" and any(other == [*keys[:-1], "std"] for other, _ in settings):
            raise InputError(f"{'.'.join(keys[:-1])} is given both a cv and a std. Give one.")
    kept = [
        (keys, value)
        for i, (keys, value) in enumerate(settings)
        if not any(
            isinstance(later, dict) and keys[:-1] == above and keys[-1] in later for above, later in settings[i + 1 :]
        )
    ]
    for keys, value in sorted(kept, key=lambda setting: (setting[0][-1] == "name", len(setting[0]))):
        document = _assign(document, keys, value, "")
    return document


def entries(value: Any) -> Iterator[tuple[str, Any]]:
    """The members of a table or a list, by the keys that paths use."""
    return iter(value.items()) if isinstance(value, dict) else zip(_labels(value), value, strict=True)


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Every single value, by path."""
    if isinstance(value, dict | list):
        for key, item in entries(value):
            yield from leaves(item, f"{path}.{key}".lstrip("."))
    else:
        yield path, value


def path_of(document: Any, location: tuple[int | str, ...]) -> str:
    """The dotted path for keys and list positions."""
    keys = []
    for step in location:
        if isinstance(document, list) and isinstance(step, int):
            keys.append(_labels(document)[step][:60])
            document = document[step]
        else:
            keys.append(str(step + 1 if isinstance(step, int) else step)[:60])
            document = document.get(step) if isinstance(document, dict) else None
    return ".".join(keys)


def open_document(
    source: PathLike | Mapping[str, Any], values: Mapping[str, Any] | None
) -> tuple[dict[str, Any], Path]:
    """The study as written, with new values, and the folder that its files are relative to."""
    document, folder = (
        (plain_input(source), Path()) if isinstance(source, Mapping) else (read_toml(source), Path(source).parent)
    )
    return with_values(document, plain_input(values or {})), folder


def plain_input(value: Any) -> Any:
    """A script's arrays, tuples and paths as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: plain_input(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_input(item) for item in value]
    return str(value) if isinstance(value, Path) else value.tolist() if hasattr(value, "tolist") else value
