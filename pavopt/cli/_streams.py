"""Output that survives a narrow code page, as a redirected stream has on Windows."""

import codecs
import io
import sys
import unicodedata

_SIGNS = {"≤": "<=", "≥": ">=", "−": "-", "–": "-", "∂": "d", "·": "*", "×": "x", "…": "...", "°": "deg", "±": "+/-"}
_SIGNS |= {"µ": "u", "²": "^2", "Λ": "Lambda", "λ": "lambda"}
_GREEK = "αβγεμρστχ"  # those that pavopt itself writes


def _in_letters(character: str) -> str:
    if character in _GREEK:
        return unicodedata.name(character).split()[-1].lower()
    plain = _SIGNS.get(character) or unicodedata.normalize("NFKC", character)
    return plain.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_letters, error.object[error.start : error.end])), error.end


def spell_out_what_cannot_be_encoded() -> None:
    codecs.register_error("pavopt", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pavopt")
