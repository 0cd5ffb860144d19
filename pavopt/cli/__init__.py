"""The command line. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc
import os
import warnings

from pavopt._core.errors import ConvergenceError, InputError
from pavopt._core.inputs import protecting_inputs
from pavopt.cli import _studies, _data, _fit, _surveys  # noqa: F401  (they register their commands, in this order)
from pavopt.cli._app import BAD_INPUT, app, complain
from pavopt.cli._streams import reopen_closed_streams, spell_out_what_cannot_be_encoded

__all__ = ["main"]


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 3 if no plan meets the goal, and 1 for anything else."""
    # The matrices here are tiny, and idle BLAS threads would spin on the kernels' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a million objects that live to the end; searching them for garbage costs a fifth of a run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    reopen_closed_streams()
    spell_out_what_cannot_be_encoded()
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        with protecting_inputs():
            app(prog_name="pavopt")
    except InputError as error:
        complain(str(error), BAD_INPUT)
    except ConvergenceError as error:
        complain(str(error), 1)
    except MemoryError:
        complain("There is not enough memory. Use fewer samples, sections or plans, or a larger machine.", 1)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}." if error.filename else str(error), 1)
    except SystemExit as stop:
        if stop.code == 130:  # how Typer ends on Ctrl-C
            complain("Interrupted.", 1)
        raise
