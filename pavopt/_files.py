"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import csv
import dataclasses
import io
import json
import math
import os
import re
import secrets
import stat
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pavopt._errors import InputError, brief

PathLike = str | os.PathLike[str]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: PathLike, megabytes: int) -> bytes:
    limit = megabytes * 2**20
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            data = (
                b""
                if status.st_size > limit
                else file.read(status.st_size if stat.S_ISREG(status.st_mode) else limit + 1)
            )
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {os.fspath(path)}: {getattr(error, 'strerror', error)}.") from None
    if max(status.st_size, len(data)) > limit:
        raise InputError(f"{os.fspath(path)} is larger than the limit of {megabytes} MB for this kind of file.")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be assumed."""
    encoding = encoding or next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    head = data[:2000]
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    assumed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{brief(encoding)} is not a known encoding. Try cp1250, cp1251 or shift_jis.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{name} is not valid {encoding} text. Save it again as UTF-8.") from None
        text, assumed = data.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(f"{name} is not a text file.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), assumed


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """After a crash or on a full disk, `path` has its old content or the new, never a part."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        with open(draft, "xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(target)) from None
    finally:
        draft.unlink(missing_ok=True)


def plain(value: Any) -> Any:
    """`value` in JSON's own types. A number that is not finite becomes None."""
    if type(value) is float:
        return value if math.isfinite(value) else None
    if value is None or type(value) in (str, int, bool):
        return value
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(value: Any) -> str:
    return json.dumps(plain(value), indent=1) + "\n"


def check_format(content: Any, name: str, kind: str, newest: int) -> dict[str, Any]:
    """The other fields of a stored object, if it is of this kind and of a format that this version reads."""
    if not isinstance(content, dict) or type(content.get("format")) is not int or content.get("kind") != kind:
        found = content.get("kind") if isinstance(content, dict) else None
        raise InputError(f"{name} is not a pavopt {kind} file" + (f", but a {brief(found)} one." if found else "."))
    if not 1 <= content["format"] <= newest:
        raise InputError(
            f"{name} has format {content['format']}, and this pavopt reads up to {newest}. Upgrade pavopt."
        )
    return {key: value for key, value in content.items() if key not in ("format", "kind")}


def read_json(path: PathLike) -> Any:
    text, _ = decode(read_bytes(path, 200), os.fspath(path))
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{os.fspath(path)} is not valid JSON: {error}.") from None


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal obeys and XML forbids."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", str(text))


def _cell(value: Any) -> Any:
    # A leading apostrophe stops a spreadsheet from running text as a formula.
    risky = isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in tuple("\t\r\n"))
    return f"'{value}" if risky else plain(value)


def as_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    """A table that a spreadsheet opens safely. Its columns are the rows' keys, in order of first use."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def write_csv(path: PathLike, rows: Iterable[Mapping[str, Any]]) -> None:
    content = as_csv(rows)
    # Excel needs the mark to read UTF-8, and other programs trip over it, so plain ASCII has none.
    write_atomically(path, content if content.isascii() else "\ufeff" + content)
