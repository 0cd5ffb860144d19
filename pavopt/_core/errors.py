"""The errors that pavopt raises on purpose."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and is fit to show to a user."""


class NoRoomError(InputError):
    """The overlays do not fit in their years."""


class NothingToWarrantError(InputError):
    """The road has failed before its warranty begins."""


class ConvergenceError(RuntimeError):
    """A method could not give an answer.

    Args:
        message: Why not, in words for a user.
        partial: What the method had by then, if anything.
    """

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


def brief(value: object, limit: int = 60) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def plural(noun: str, count: float) -> str:
    return noun if count == 1 else f"{noun}s"


def row_list(rows: Sequence[object], most: int = 20, noun: str = "row") -> str:
    """How many rows, and which, up to `most`."""
    shown = ", ".join(map(str, rows[:most])) + ", ..." * (len(rows) > most)
    return f"{len(rows):,} {plural(noun, len(rows))} ({shown})"


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    options = list(known)
    if near := difflib.get_close_matches(str(word)[:200].lower(), options, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"Expected one of: {', '.join(options[:30])}{', ...' * (len(options) > 30)}." if options else ""


def one_of(name: str, word: object, known: Iterable[str]) -> None:
    """Refuse a word that is not among the known ones."""
    options = list(known)
    if word not in options:
        raise InputError(f"{name} = {brief(word)} is not known. {suggest(word, options)}".strip())


def year_name(year: int) -> str:
    """A calendar year speaks for itself, and a count from 0 does not."""
    return f"year {year}" if year < 1000 else str(year)
