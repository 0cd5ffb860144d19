"""SciPy's `milp`, without the debugging lines that HiGHS prints to standard output whatever its options."""

import ctypes
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


def _flush() -> None:
    if sys.stdout:
        sys.stdout.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


@contextmanager
def _filtered_output() -> Iterator[None]:
    """What other threads print meanwhile is held back, not lost."""
    with tempfile.TemporaryFile() as held, open(os.dup(1), "wb") as real:
        _flush()
        os.dup2(held.fileno(), 1)
        try:
            yield
        finally:
            _flush()
            os.dup2(real.fileno(), 1)
            held.seek(0)
            real.writelines(line for line in held if not line.startswith(b"Highs"))


class _Shared:
    """Standard output belongs to the process, so the first thread in diverts it and the last one out restores it."""

    def __init__(self) -> None:
        self.lock, self.users, self.stack = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.stack.enter_context(_filtered_output())
            self.users += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.stack.close()


_QUIET = _Shared()


def milp(*arguments: Any, **options: Any) -> Any:
    from scipy import optimize

    with _QUIET:
        return optimize.milp(*arguments, **options)
