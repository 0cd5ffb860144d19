"""pymoo callbacks for any algorithm: progress, a convergence history and checkpoints."""

import copy
import hashlib
import io
import json
import math
import pickle
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np
import pymoo
from numpy.typing import ArrayLike
from pymoo.core.callback import Callback

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.files import PathLike, read_bytes, write_atomically
from pavopt._core.version import VERSION

__all__ = ["Checkpoint", "History", "Progress", "combine"]
_PROBES = 64
_UNUSABLE = 1e29  # an objective this large marks a failure


class _Shared(Callback):
    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # pymoo copies an algorithm with its callback, and the caller's would stay empty


class Progress(_Shared):
    """Shows how far a search has come.

    Args:
        report: Is called with the share done, from 0 to 1, and the evaluations so far. By default, a bar on the
            terminal.
    """

    def __init__(self, report: Callable[[float, int], object] | None = None) -> None:
        super().__init__()
        self.report = report
        self._bar: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"report": None, "_bar": None}

    def update(self, algorithm: Any) -> None:
        share, evaluations = min(algorithm.termination.perc, 1.0), algorithm.evaluator.n_eval
        if self.report:
            self.report(share, evaluations)
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress as Bar

            console = Console(stderr=True)
            self._bar = Bar(console=console, transient=True, disable=not console.is_terminal)
            self._bar.add_task("", total=1)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=share, description=f"{evaluations:,} evaluations")
        if share == 1:
            self._bar.stop()
            self._bar = None


class History(_Shared):
    """A few numbers for each generation, in place of pymoo's copy of the whole algorithm.

    `best` is the least feasible first objective, NaN until there is one. With several objectives there is also
    `hypervolume`.

    Args:
        reference: The point from which that is measured, in the units of F. By default it lies a little beyond the
            worst of 64 fixed points within the problem's bounds, so that all runs on one problem compare.
    """

    def __init__(self, reference: ArrayLike | None = None) -> None:
        super().__init__()
        self.reference = None if reference is None else np.asarray(reference, dtype=float)
        self.evaluations: list[int] = []
        self.best: list[float] = []
        self.violation: list[float] = []
        self.hypervolume: list[float] = []

    @property
    def feasible(self) -> list[bool]:
        """Whether each generation had a feasible point."""
        return [violation <= 0 for violation in self.violation]

    def update(self, algorithm: Any) -> None:
        F, violation = algorithm.opt.get("F", "cv")
        F = F[(violation <= 0) & np.isfinite(F).all(axis=1)]
        self.evaluations.append(algorithm.evaluator.n_eval)
        self.violation.append(float(violation.min()))
        self.best.append(float(F[:, 0].min()) if len(F) else math.nan)
        if algorithm.problem.n_obj > 1:
            self.hypervolume.append(self._volume(algorithm.problem, F) if len(F) else 0.0)

    def _volume(self, problem: Any, F: Array) -> float:
        from pymoo.indicators.hv import HV

        if self.reference is None:
            seen = _fixed_sample(problem)
            if not len(seen):
                warnings.warn("To compare runs on this problem, give History a reference.", stacklevel=1)
                seen = F
            worst, spread = seen.max(axis=0), np.ptp(seen, axis=0)
            self.reference = worst + 0.1 * np.where(spread > 0, spread, abs(worst) + 1)
        return float(HV(ref_point=self.reference)(F))


def _fixed_sample(problem: Any) -> Array:
    """The objectives at the same points in every run, or none if the problem cannot give them."""
    from pymoo.core.mixed import MixedVariableSampling
    from pymoo.core.problem import Problem

    rng, nothing = np.random.default_rng(0), np.empty((0, problem.n_obj))
    if type(problem) is Problem:  # its caller evaluates, by ask and tell
        return nothing
    if getattr(problem, "vars", None):
        X = MixedVariableSampling().do(problem, _PROBES, random_state=rng).get("X")
    elif problem.has_bounds() and np.isfinite(problem.bounds()).all():
        shares = rng.random((_PROBES, problem.n_var))
        shares[: _PROBES // 2] = shares[: _PROBES // 2].round()  # the worst is often at a corner
        shares[:2] = [[0], [1]]
        X = problem.xl + shares * (problem.xu - problem.xl)
        X = X.round().astype(problem.vtype) if problem.vtype in (int, bool) else X
    else:
        return nothing
    try:
        F = np.asarray(copy.copy(problem).evaluate(X, return_values_of=["F"]), dtype=float)
    except Exception:  # it may take only what its own operators make, such as permutations
        return nothing
    return F[(abs(F) < _UNUSABLE).all(axis=1)]


class Checkpoint(_Shared):
    """Saves the algorithm from time to time and at the end, so that a run can be resumed.

    A checkpoint is a pickle, and loading one runs code: resume only your own.

    Args:
        path: The file, which is written whole or not at all.
        seconds: The least time between two saves.
        key: Names the run. A file with another key, or from another version of pavopt or pymoo, is refused before it is
            loaded.
    """

    def __init__(self, path: PathLike, *, seconds: float = 5.0, key: str = "") -> None:
        super().__init__()
        self.path, self.seconds, self.key = Path(path), seconds, key
        self._saved = -math.inf

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_saved": -math.inf}

    def _header(self, body: bytes) -> dict[str, str]:
        versions = f"pavopt {VERSION} with pymoo {pymoo.__version__}"
        return {"versions": versions, "key": self.key, "sha256": hashlib.sha256(body).hexdigest()}

    def update(self, algorithm: Any) -> None:
        if time.monotonic() - self._saved >= self.seconds or not algorithm.has_next():
            body = _pickled(algorithm)
            write_atomically(self.path, json.dumps(self._header(body)).encode() + b"\n" + body)
            self._saved = time.monotonic()

    def _body(self) -> bytes:
        line, _, body = read_bytes(self.path, 4096, is_ours=True).partition(b"\n")
        wanted = self._header(body)
        try:
            found = {name: json.loads(line)[name] for name in wanted}
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self.path} is not a pavopt checkpoint.") from None
        reasons = {
            "versions": f"is from {found['versions']}, not {wanted['versions']}",
            "key": "is from another study",
            "sha256": "is damaged",
        }
        for name, reason in reasons.items():
            if found[name] != wanted[name]:
                raise InputError(f"The checkpoint {self.path} {reason}. Start the run afresh.")
        return body

    def load(self, problem: Any = None) -> Any:
        """The algorithm, with its callbacks, ready for `run()`.

        If given, `problem` must be the one it was solving, and lends it its parallel runner.
        """
        algorithm, elapsed = pickle.loads(self._body())
        if problem is not None:
            if not _same_problem(problem, algorithm):
                raise InputError(f"The checkpoint {self.path} is from another problem. Start the run afresh.")
            algorithm.problem.elementwise_runner = problem.elementwise_runner
        # pymoo does these after it calls back; without them a generation would repeat.
        algorithm.n_iter += 1
        if algorithm.archive is not None and algorithm.off is not None:
            algorithm.archive = algorithm.archive.add(algorithm.off)
        algorithm.start_time = time.time() - elapsed
        return algorithm


def _archive(kind: Any, members: list[Any], attributes: dict[str, Any]) -> Any:
    archive = np.array(members, dtype=object).view(kind)
    vars(archive).update(attributes)
    return archive


def _pickled(algorithm: Any) -> bytes:
    """The algorithm and its running time, whole; or a refusal, if it would not resume to the same answer."""
    import cloudpickle
    from pymoo.core.problem import LoopedElementwiseEvaluation
    from pymoo.util.archive import Archive

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            if isinstance(thing, Archive):  # as an array, it would lose its settings
                return _archive, (type(thing), list(thing), vars(thing))
            if thing is algorithm.problem.elementwise_runner:  # a pool of workers cannot be saved
                return LoopedElementwiseEvaluation, ()
            return super().reducer_override(thing)

    refusal, file = (
        f"{type(algorithm).__name__} cannot be resumed exactly, so it cannot have a Checkpoint",
        io.BytesIO(),
    )
    state = algorithm.__getstate__() or {}
    if lost := [name for name, value in vars(algorithm).items() if value is not None and state.get(name) is None]:
        raise InputError(f"{refusal}: it leaves out its {lost[0]} when it is saved.")
    try:
        Pickler(file).dump((algorithm, time.time() - algorithm.start_time))
    except (TypeError, NotImplementedError, pickle.PicklingError) as error:
        raise InputError(f"{refusal}: {error}.") from None
    return file.getvalue()


def _same_problem(problem: Any, algorithm: Any) -> bool:
    saved, X = algorithm.problem, algorithm.pop.get("X")[:10]
    traits = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu")
    if not all(np.array_equal(getattr(problem, name), getattr(saved, name)) for name in traits):
        return False
    ours, theirs = (one.evaluate(X, return_as_dictionary=True) for one in (problem, saved))
    return all(
        np.allclose(ours[name], theirs[name], rtol=1e-9, atol=0, equal_nan=True) for name in ours.keys() & set("FGH")
    )


class _Combined(_Shared):
    def __init__(self, callbacks: tuple[Callable[[Any], object], ...]) -> None:
        super().__init__()
        # A checkpoint goes last, so that it holds what the others made of this generation.
        self.callbacks = sorted(callbacks, key=lambda callback: isinstance(callback, Checkpoint))

    def update(self, algorithm: Any) -> None:
        for callback in self.callbacks:
            callback(algorithm)


def combine(*callbacks: Callable[[Any], object]) -> Callback:
    """One callback that calls them all. pymoo's own `CallbackCollection` never calls `notify`.

    Args:
        *callbacks: pymoo callbacks, or any functions of the algorithm. They are called in order.
    """
    return _Combined(callbacks)
