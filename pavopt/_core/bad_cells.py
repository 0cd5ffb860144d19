"""Naming all of a file's bad cells at once, so that it can be mended in one go.

A reader that finds some calls `refuse`. Within `together`, it then goes on as if they were blank.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pavopt._core.errors import InputError

_FOUND: ContextVar[list[str] | None] = ContextVar("bad cells", default=None)
_MOST_SHOWN = 30


def refuse(error: InputError) -> None:
    """Raise it: at the end of `together`, or else now."""
    if (found := _FOUND.get()) is None:
        raise error
    if str(error) not in found:
        found.append(str(error))


def _as_one(found: list[str]) -> InputError:
    if len(found) == 1:
        return InputError(found[0])
    lines = [f"- {message}" for message in found[:_MOST_SHOWN]] + ["- and more."] * (len(found) > _MOST_SHOWN)
    return InputError("\n".join([f"There are {len(found):,} faults:", *lines]))


@contextmanager
def together() -> Iterator[None]:
    """Around the reading of some tables, or as a decorator. No result may be saved within it."""
    if _FOUND.get() is not None:
        yield
        return
    found: list[str] = []
    token = _FOUND.set(found)
    try:
        yield
    except Exception as error:
        if not found:
            raise
        if isinstance(error, InputError):  # any other error comes of going on without those cells
            found.append(str(error))
    finally:
        _FOUND.reset(token)
    if found:
        raise _as_one(found) from None
