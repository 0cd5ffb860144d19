"""A study that is ready to run."""

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

from pavopt._core.document import open_document, slips_in
from pavopt._core.errors import InputError, NoRoomError
from pavopt._core.files import PathLike, plain
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.stages import mean_stages, middle_plan
from pavopt.models import Mechanistic
from pavopt.problems.goals import PROBLEMS, PavementProblem
from pavopt.solving import Result
from pavopt.solving.solver import Solver
from pavopt.study._advice import review
from pavopt.study._build import build_life, overlay_counts
from pavopt.study._pavements import MODELS, Structure, table_in, table_of
from pavopt.study._variations import variations
from pavopt.study.schema import resolve

_ONLY_COMPARE = "Only `pavopt compare` runs its [[alternatives]]."


class Study:
    """A checked study. Make one with `pavopt.load`.

    Args:
        settings: Its resolved keys, as the property of that name gives them.
    """

    file_notes: Sequence[str] = ()  # what was skipped or assumed in the files that it names
    _written: tuple[Mapping[str, Any], Path] | None = None  # its document, and the folder of its files

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings, self._lives, self._warnings = settings, {}, []
        self._table = table_in(settings)
        for count in overlay_counts(settings):
            try:
                self._lives[count] = build_life(settings, count)
            except NoRoomError:
                if not self._lives:
                    raise
                self._warnings.append(f"{count} or more overlays do not fit in overlay.year, and were not tried.")
                break
        self._warnings += review(settings, self.life())

    @classmethod
    def from_document(cls, document: Mapping[str, Any], folder: Path, *, for_runs: bool = False) -> Self:
        """A study as written, whose files lie in `folder`. One `for_runs` needs no fitted surface yet."""
        if for_runs and isinstance(pavement := document.get("pavement"), dict) and pavement.get("model") in MODELS:
            document = {**document, "pavement": table_of(pavement["model"]).before_runs(pavement)}
        own = {key: value for key, value in document.items() if key != "alternatives"}
        try:
            study = cls(resolve(own, folder, notes := list[str]()))
        except InputError as error:
            if "alternatives" not in document:
                raise
            raise InputError(f"{error} {_ONLY_COMPARE}") from None
        if "alternatives" in document:
            notes.append(f"This is the study as it stands. {_ONLY_COMPARE}")
        study.file_notes = notes
        study._written = document, folder
        study._warnings[:0] = notes
        return study

    @property
    def settings(self) -> dict[str, Any]:
        """The study with its defaults, in its own units. `load` takes it back."""
        return copy.deepcopy(self._settings)

    def life(self, count: int | None = None) -> LifeCycle:
        """The study's life cycle.

        Args:
            count: How many overlays. By default, the most that the study allows.
        """
        if count is not None and count not in self._lives:
            raise InputError(f"count = {count} is not among the study's numbers of overlays, {list(self._lives)}.")
        return self._lives[max(self._lives) if count is None else count]

    def problem(self, count: int | None = None) -> PavementProblem:
        """The study's goal, as a pymoo problem.

        Args:
            count: How many overlays. By default, the most that the study allows.
        """
        goal, method = dict(self._settings["goal"]), self._settings["reliability"]
        if goal["kind"] not in PROBLEMS:
            raise InputError(f'goal.kind = "evaluate" has nothing to optimise. Use one of: {", ".join(PROBLEMS)}.')
        options = {"method": method["method"], "samples": method.get("samples"), "seed": self._settings["seed"]}
        return PROBLEMS[goal.pop("kind")](self.life(count), **goal, **options)

    def response(self) -> dict[str, Any]:
        """What `pavopt response` shows: each period's stresses, strains and basin, with ranges at their midpoints."""
        life = self.life()
        return plain(
            {"units": life.units, "midpoints": middle_plan(life).chosen, "periods": self._table.response(life)}
        )

    def solver(self) -> Mechanistic:
        return self._table.solver(self.life())

    def structure(self) -> Structure:
        return self._table.structure(self._settings, mean_stages(self.life())[0])

    def lives_as_built(self) -> dict[str, float]:
        """By mode: the ESALs that the undamaged road can carry, at the means."""
        return self.life().road.lives(mean_stages(self.life(), {})[0])

    def check_goal(self) -> None:
        goal = self._settings["goal"]
        Solver(self._settings["optimizer"].get("algorithm")).check_algorithm(goal["kind"])
        problem, life = PROBLEMS.get(goal["kind"], PavementProblem), self.life()
        problem.check_percentile(goal.get("percentile"))
        problem.check_objectives(goal.get("objectives"), life, goal.get("reliability"))
        if goal["kind"] == "evaluate" and life.strategy and not life.has_triggers:
            raise InputError(
                'A schedule is still to be chosen, but goal.kind = "evaluate" chooses nothing. Give a goal.'
            )
        if goal["kind"] in PROBLEMS:
            problem.check_goal(life, goal.get("reliability"), goal.get("budget"))
        elif ranges := ["overlay.count"] if len(self._lives) > 1 else list(middle_plan(self.life()).chosen):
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

        Args:
            progress: Hears each stage's name, and its share done from 0 to 1.
            callback: A pymoo callback, for every optimiser that runs.
            checkpoints: A folder that holds the optimisers' state until the run ends.
            resume: Whether to go on from that state. Resume only your own checkpoints: loading one runs code.
        """
        self.check_goal()
        if resume and checkpoints is None:
            raise InputError("Resuming needs the folder that holds the checkpoints.")
        settings = self._settings
        optimizer, method = settings["optimizer"], settings["reliability"]
        solver = Solver(
            optimizer.get("algorithm"),
            optimizer.get("evaluations"),
            callback,
            progress,
            method["sensitivity"],
            checkpoints=None if checkpoints is None else Path(checkpoints),
            resume=resume,
            vary=partial(variations, settings),
            study=settings,
            warnings=self._warnings,
        )
        if settings["goal"]["kind"] == "evaluate":
            result = solver.evaluate(
                self.life(), settings["goal"], method["method"], method.get("samples"), settings["seed"]
            )
        else:
            compare = isinstance(settings.get("overlay", {}).get("count"), dict)
            result = solver.optimise(list(map(self.problem, self._lives)), compare=compare)
        life = self.life(None if result.strategy else len(result.overlays))
        guide = self._table.by_guide(settings, life, middle_plan(life).chosen | result.design)
        return dataclasses.replace(result, guide=plain(guide))


def load(source: PathLike | Mapping[str, Any], values: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study.

    Args:
        source: A study's file, or its content as a dictionary.
        values: New values for the study's keys, by dotted path. Bare numbers are in the study's units.

    Returns:
        The study. Its `run()` gives a `Result`, and its `problem()` a pymoo problem.
    """
    study = Study.from_document(*open_document(source, values))
    study._warnings[:0] = slips_in(source)
    return study
