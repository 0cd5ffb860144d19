"""Naming all of a file's bad cells at once, so that it can be mended in one go.

A reader that finds some calls `refuse`. Within `together`, it then goes on as if they were blank.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pavopt._core.errors import InputError

_FAULTS: ContextVar[list[str] | None] = ContextVar("bad cells", default=None)
_MOST_SHOWN = 30


def refuse(error: InputError) -> None:
    """Raise it: at the end of `together`, or else now."""
    faults = _FAULTS.get()
    if faults is None:
        raise error
    if str(error) not in faults:
        faults.append(str(error))


def _as_one(faults: list[str]) -> InputError:
    if len(faults) == 1:
        return InputError(faults[0])
    lines = [f"- {message}" for message in faults[:_MOST_SHOWN]]
    if len(faults) > _MOST_SHOWN:
        lines.append("- and more.")
    return InputError("\n".join([f"There are {len(faults):,} faults:", *lines]))


@contextmanager
def together() -> Iterator[None]:
    """Around the reading of some tables, or as a decorator. No result may be saved within it."""
    if _FAULTS.get() is not None:
        yield
        return
    faults: list[str] = []
    token = _FAULTS.set(faults)
    try:
        yield
    except Exception as error:
        if not faults:
            raise
        if isinstance(error, InputError):  # any other error comes of going on without those cells
            faults.append(str(error))
    finally:
        _FAULTS.reset(token)
    if faults:
        raise _as_one(faults) from None
