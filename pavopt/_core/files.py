"""Reading text however it was saved, and writing files whole or not at all."""

import dataclasses
import itertools
import json
import math
import os
import re
import secrets
import stat
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pavopt._core.errors import InputError, brief
from pavopt._core.inputs import check_not_inputs, note_input

PathLike = str | os.PathLike[str]
LARGEST_RESULT = 2000  # megabytes
_LONG_LIST = 1000
_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_WINDOWS = ("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5")


class Decoded(NamedTuple):
    text: str  # with plain line ends
    notes: list[str]  # which code page was used, if it had to be guessed


def read_bytes(path: PathLike, megabytes: int, *, is_ours: bool = False) -> bytes:
    """Unless it `is_ours`, an earlier output that may be replaced, the file counts as one of the command's inputs."""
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
    if not is_ours:
        note_input(path)
    return data


def encoding_of(data: bytes) -> str:
    """The likeliest of the encodings that spreadsheets, editors and GIS programs save."""
    import chardet

    guess = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_UNICODE + _WINDOWS, compat_names=False)
    return guess["encoding"] or "utf-8"


def encoding_notes(name: str, guess: str) -> list[str]:
    if guess in _UNICODE:
        return []
    return [f"{name} is not UTF-8, and was read as {guess}. If its text looks wrong, save it as UTF-8."]


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """Every reader's bytes become text here."""
    used = encoding or encoding_of(data)
    try:
        text = data.decode(used)
    except LookupError:
        raise InputError(f"{brief(encoding)} is not a known encoding. Try cp1250, cp1251 or shift_jis.") from None
    except UnicodeError:
        raise InputError(f"{name} is not valid {used} text. If it is a text file, save it again as UTF-8.") from None
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.lstrip("\ufeff").rstrip("\x1a"), [] if encoding else encoding_notes(name, used))


def check_no_nul(text: str, name: str) -> None:
    if "\0" in text:
        raise InputError(f"{name} has a NUL character, so it is damaged or is not a text file.")


def write_atomically(path: PathLike, content: str | bytes, *, durably: bool = True) -> None:
    """After a crash or on a full disk, `path` has its old content or the new, never a part.

    Unless `durably`, it does not wait for the disk, so a power cut may still damage it.
    """
    check_not_inputs([target := Path(path)])
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        with open(draft, "xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            if durably:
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
    return plain(float(value)) if isinstance(value, float) else value


def _json_pieces(value: Any, margin: str) -> Iterator[str]:
    if isinstance(value, list) and len(value) > _LONG_LIST:
        try:
            yield json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            yield json.dumps(plain(value))
        return
    value = value if isinstance(value, dict | list) else plain(value)
    if not (value and isinstance(value, dict | list)):
        yield json.dumps(value)
        return
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    for i, item in enumerate(value):
        yield f"{',' if i else opening}{margin} "
        if isinstance(value, dict):
            yield json.dumps({item: 0})[1:-2]
        yield from _json_pieces(value[item] if isinstance(value, dict) else item, f"{margin} ")
    yield margin + closing


def as_json(value: Any) -> str:
    """Indented, except that a long list has one line: indenting is done in Python, and takes ten times as long."""
    return "".join([*_json_pieces(value, "\n"), "\n"])


def check_format(content: Any, name: str, kind: str, newest: int) -> dict[str, Any]:
    """The other fields of a stored object, if it is of this kind and of a format that this version reads."""
    if (found := content.get("kind") if isinstance(content, dict) else None) != kind:
        raise InputError(f"{name} is not a pavopt {kind} file" + (f", but a {brief(found)} one." if found else "."))
    if not isinstance(content.get("format"), int | float):
        raise InputError(f"{name} is a damaged {kind} file: its format must be a number.")
    if not 1 <= content["format"] <= newest:
        raise InputError(
            f"{name} has format {content['format']}, and this pavopt reads up to {newest}. Upgrade pavopt."
        )
    return {key: value for key, value in content.items() if key not in ("format", "kind")}


def _why_not_json(text: str, error: json.JSONDecodeError) -> str:
    rest = text[error.pos :].lstrip()
    if re.search(r"^\s*```", text, re.MULTILINE):
        return "it is inside a Markdown fence. Delete the lines of ``` and any words outside them"
    if rest.startswith(("//", "/*", "#")):
        return f"line {error.lineno} has a comment, which JSON does not allow. Delete it"
    if rest.startswith(("{", "\x1e")) and (error.msg == "Extra data" or not error.pos):
        return "it is JSON Lines, with a record on each line. Save it as one list, or as CSV"
    if re.search(r",\s*[]}]", text[max(error.pos - 40, 0) : error.pos + 1]) or "trailing comma" in error.msg:
        return f"near line {error.lineno}, a comma follows the last item. Delete it"
    if not rest or error.msg.startswith("Unterminated"):
        return f"it ends too soon, as a download that was cut short does ({error})"
    return str(error)


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        cause = _why_not_json(text, error) if isinstance(error, json.JSONDecodeError) else str(error)[:200]
        raise InputError(f"{name} is not valid JSON: {cause}.") from None


def read_json(path: PathLike, *, is_ours: bool = False, megabytes: int = 200) -> Any:
    name = os.fspath(path)
    data = read_bytes(path, megabytes, is_ours=is_ours)
    return parse_json(decode(data, name, "utf-8" if is_ours else None).text, name)


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal obeys and XML forbids."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", str(text))


def set_aside_if_damaged(path: Path) -> bool:
    """Rename a JSON file of ours that was cut short or garbled, so that it blocks nothing and nothing is lost."""
    try:
        read_json(path, is_ours=True, megabytes=LARGEST_RESULT)
        return False
    except InputError:
        start = read_bytes(path, LARGEST_RESULT, is_ours=True)[:400].lstrip(b"\0").translate(None, b" \n\r")
    if not b'{"format":'.startswith(start[:10]) and not any(path.parent.glob("cases/*.json")):
        return False
    path.replace(
        kept := next(name for n in itertools.count(1) if not (name := path.with_suffix(f".damaged-{n}.txt")).exists())
    )
    warnings.warn(f"{path} was damaged, and is kept as {kept.name}.", stacklevel=2)
    return True


def write_together(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write each file that can be. One that cannot, such as a table that is open in Excel, does not stop the others."""
    failures = []
    for name, content in files.items():
        try:
            write_atomically(folder / name, content)
        except OSError as error:
            failures.append(error)
    if failures:
        names = ", ".join(Path(error.filename).name for error in failures[:5])
        raise OSError(
            f"{folder}: could not write {names} ({failures[0].strerror}). Any such file there is out of date: "
            "close it, and run the command again."
        )
