"""A whole programme, in three steps: forecast the inventory once, optimise each scenario, and write the result."""

import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pavopt._core import bad_cells
from pavopt._core.files import PathLike
from pavopt._core.inputs import protecting_inputs
from pavopt._core.stored import stamped
from pavopt._core.threads import in_chunks
from pavopt.programme._config import Config, read_config
from pavopt.programme._forecast.forecast import forecast, menu_of
from pavopt.programme._forecast.runner import Runner
from pavopt.programme._result.content import Written, main_written, scenario_written
from pavopt.programme._scenario.optimising import Outcome, optimise
from pavopt.programme._scenario.rules import check_count
from pavopt.programme._scenario.scenario import Scenario, scenario_of
from pavopt.report import output
from pavopt.tables.shapes import wkt_column

Progress = Callable[[str, float], object]
_LARGE = 20_000  # sections, on which one scenario keeps the threads busy, and several at once would only take memory


def _scenarios(config: Config, folder: Path, runner: Runner) -> list[Scenario]:
    for rules in config.all_rules:
        menu_of(config, rules.basis)
        check_count(rules)
    output.claim(folder, "programme")
    bases = dict.fromkeys(rules.basis for rules in config.all_rules)
    forecasts = {basis: forecast(config, basis, runner) for basis in bases}
    return [scenario_of(forecasts[rules.basis], rules) for rules in config.all_rules]


def _solved(
    main: Scenario, others: dict[str, Scenario], *, tries_others: bool, progress: Progress
) -> tuple[Outcome, dict[str, Written]]:
    """The main programme's plans, and the other scenarios as they are stored. None depends on another."""
    outcomes, written = list[Outcome](), dict[str, Written]()
    names, caller = [None, *others], threading.current_thread()

    def solve(part: slice) -> None:
        for done, name in enumerate(names[part], part.start):
            if name is None:
                outcomes.append(optimise(main, is_main=True, tries_others=tries_others))
                continue
            if threading.current_thread() is caller:
                progress("Choosing the scenarios' works", done / len(names))
            written[name] = scenario_written(name, optimise(others[name], is_main=False, tries_others=False))

    is_large = len(main.forecast.sections) > _LARGE
    in_chunks(solve, len(names), size=len(names) if is_large else 1)
    return outcomes[0], written


def _planned(
    config: Config, every: list[Scenario], folder: Path, runner: Runner, progress: Progress
) -> tuple[dict[str, Any], dict[str, str | bytes]]:
    """programme.json's content, and the sections' files. The main programme is the first of `every` scenario."""
    main, named = every[0], dict(zip(config.scenarios, every[1:], strict=True))
    others = {name: one for name, one in named.items() if not config.scenarios[name].are_like(config.rules)}
    output.spare_inputs(folder, "programme")

    progress("Choosing the works", 0)
    outcome, others_written = _solved(main, others, tries_others=not named, progress=progress)
    written, only_main, files = main_written(outcome, runner)
    scenarios, warnings = [], [*written.warnings, *only_main.warnings]
    for name in named:
        own = others_written.get(name, written)
        scenarios.append({"name": name, "is_main": name not in others} | own.content)
        warnings += own.warnings

    table = main.forecast.reading.table
    table.name_unused([*(header for one in every for header in one.forecast.reading.used), wkt_column(table)])
    fields = {
        "title": config.inventory.title,
        "warnings": list(dict.fromkeys(warnings)),
        "notes": list(dict.fromkeys(table.notes)),
    }
    return stamped("programme", fields | written.content | {"scenarios": scenarios} | only_main.content), files


@protecting_inputs()
def plan(
    config: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Do what `pavopt programme` does: choose a network's works, and write their folder.

    Args:
        config: A programme's file, or its content as a dictionary.
        out: The folder. Structures that are stored there are not worked out again.
        workers: Local processes, for a structural model. With more than one, a script needs `if __name__ ==
            "__main__":`.
        scheduler: In place of `workers`: a Dask address, cluster or client.
        progress: Hears each stage's name, and its share done from 0 to 1.

    Returns:
        What programme.json holds. Each work's cost is cash, in the money of its own year.
    """
    folder, progress = Path(out), progress or (lambda stage, share: None)
    with Runner(folder, workers, scheduler, progress) as runner:
        progress("Forecasting the sections", 0)
        with bad_cells.together():
            settings = read_config(config)
            scenarios = _scenarios(settings, folder, runner)
        content, files = _planned(settings, scenarios, folder, runner, progress)
    progress("Writing the report", 0.9)
    output.store(content, folder, files, is_claimed=True)
    return content
