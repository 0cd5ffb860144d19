"""A study that is ready to run."""

import copy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pavopt._errors import InputError
from pavopt._files import PathLike, plain
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle._decisions import Decisions
from pavopt.lifecycle._life import NoRoomError
from pavopt.problems._goals import PavementProblem
from pavopt.study._advice import review
from pavopt.study._build import build_life, overlay_counts
from pavopt.study._document import read_toml, with_values
from pavopt.study._response import response
from pavopt.study._result import Result
from pavopt.study._run import run
from pavopt.study._schema import resolve
from pavopt.study._search import PROBLEMS, Search, algorithm_name, make_problem


class Study:
    """A checked study. Make one with `pavopt.load`."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings, self._lives, self._warnings = settings, {}, []
        for count in overlay_counts(settings):
            try:
                self._lives[count] = build_life(settings, count)
            except NoRoomError:
                if not self._lives:
                    raise
                self._warnings.append(f"{count} or more overlays do not fit in overlay.year, and were not tried.")
                break
        self._warnings += review(settings, self.life())

    @property
    def settings(self) -> dict[str, Any]:
        """The study with its defaults, in its own units. `load` takes it back."""
        return copy.deepcopy(self._settings)

    def life(self, count: int | None = None) -> LifeCycle:
        """The life cycle with `count` overlays; by default the most that the study allows."""
        if count is not None and count not in self._lives:
            raise InputError(f"count = {count} is not among the study's numbers of overlays, {list(self._lives)}.")
        return self._lives[max(self._lives) if count is None else count]

    def problem(self, count: int | None = None) -> PavementProblem:
        """The goal as a pymoo problem, with `count` overlays; by default the most that the study allows."""
        if self._settings["goal"]["kind"] not in PROBLEMS:
            raise InputError(f'goal.kind = "evaluate" has nothing to optimise. Use one of: {", ".join(PROBLEMS)}.')
        return make_problem(self._settings, self.life(count))

    def response(self) -> dict[str, Any]:
        """What `pavopt response` shows: each period's stresses, strains and basin, with ranges at their midpoints."""
        return plain(response(self.life()))

    def _check_goal(self) -> None:
        goal = self._settings["goal"]
        algorithm_name(self._settings)
        if goal["kind"] in PROBLEMS:
            PROBLEMS[goal["kind"]]._check(self.life(), goal.get("reliability"), goal.get("budget"))
        elif ranges := ["overlay.count"] if len(self._lives) > 1 else Decisions(self.life()).names:
            raise InputError(
                f'{ranges[0]} is a range, but goal.kind = "evaluate" chooses nothing. Give a value, or a goal.'
            )

    def run(
        self,
        *,
        progress: Callable[[str, float], object] | None = None,
        callback: Callable[[Any], object] | None = None,
        checkpoints: PathLike | None = None,
        resume: bool = False,
    ) -> Result:
        """Do what `pavopt run` does.

        `progress` hears each stage's name and share done; `callback` is a pymoo callback for every
        optimiser. The folder `checkpoints` holds their state until the run ends, and `resume` goes on
        from it. Resume only your own checkpoints: loading one runs code.
        """
        self._check_goal()
        if resume and checkpoints is None:
            raise InputError("Resuming needs the folder that holds the checkpoints.")
        folder = None if checkpoints is None else Path(checkpoints)
        if folder and not resume:
            _clear(folder)
        search = Search(self._settings, progress or (lambda stage, share: None), callback, folder, resume)
        result = run(search, list(self._lives.values()), self._warnings)
        if folder:
            _clear(folder)
        return result


def _clear(folder: Path) -> None:
    for path in folder.glob("checkpoint-*.pickle"):
        path.unlink()


def open_document(
    source: PathLike | Mapping[str, Any], values: Mapping[str, Any] | None
) -> tuple[dict[str, Any], Path]:
    """The study as written, with new values, and the folder that its files are relative to."""
    document, folder = (
        (plain_input(source), Path()) if isinstance(source, Mapping) else (read_toml(source), Path(source).parent)
    )
    return with_values(document, plain_input(values or {})), folder


def plain_input(value: Any) -> Any:
    """A script's arrays, tuples and paths as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: plain_input(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_input(item) for item in value]
    return str(value) if isinstance(value, Path) else value.tolist() if hasattr(value, "tolist") else value


def load(source: PathLike | Mapping[str, Any], values: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study file, or its content as a dictionary. `values` replaces keys by dotted path."""
    return Study(resolve(*open_document(source, values)))
