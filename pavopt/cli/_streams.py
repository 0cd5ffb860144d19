"""Output that survives a closed stream, or the narrow code page that a redirected one has on Windows."""

import codecs
import io
import os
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


def reopen_closed_streams() -> None:
    """Otherwise the next file to be opened would take a stream's place, and get what is printed."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            if (null := os.open(os.devnull, os.O_RDWR)) != number:
                os.dup2(null, number)
                os.close(null)
            setattr(sys, name, os.fdopen(number, "w" if number else "r", closefd=False))
