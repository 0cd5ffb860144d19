"""The files that a command has read, so that it never writes over one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from pavopt._core.errors import InputError

_READ: ContextVar[list[str] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Around a whole command, or as its decorator."""
    outer = _READ.get()
    token = _READ.set([] if outer is None else outer)
    try:
        yield
    finally:
        _READ.reset(token)


def note_input(path: str | os.PathLike[str]) -> None:
    if (read := _READ.get()) is not None and (name := os.path.abspath(path)) not in read:
        read.append(name)


def check_not_inputs(paths: Iterable[Path]) -> None:
    """Refuse to replace an input, under whatever name or link it was read."""
    for path in paths:
        for name in _READ.get() or ():
            with suppress(OSError):  # one of them is not there
                if os.path.samefile(path, name):
                    raise InputError(
                        f"{path} is an input, and would be overwritten by the results. Copy it elsewhere and name "
                        "the copy, or write the results to another place."
                    )
