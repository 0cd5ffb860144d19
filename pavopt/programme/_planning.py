"""A whole programme, in three steps: forecast the inventory once, optimise each scenario, and write the result."""

import itertools
import threading
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from pavopt._core import bad_cells
from pavopt._core.files import PathLike
from pavopt._core.inputs import protecting_inputs
from pavopt._core.stored import stamped
from pavopt._core.threads import in_chunks
from pavopt.programme._config import read_config
from pavopt.programme._forecast.forecasting import check_size, forecast, menu_of
from pavopt.programme._forecast.runner import Runner
from pavopt.programme._groups import few_groups_in
from pavopt.programme._result.content import Written, main_written, scenario_written
from pavopt.programme._scenario.alternatives import MANY_ROWS
from pavopt.programme._scenario.optimising import Outcome, optimise
from pavopt.programme._scenario.rules.rulebook import check_count
from pavopt.programme._scenario.scenario import Scenario, scenario_of
from pavopt.programme._settings import Config
from pavopt.report import output
from pavopt.tables.shapes import wkt_column

Progress = Callable[[str, float], object]
_LARGE = 20_000  # sections, on which one scenario keeps the threads busy, and several at once would only take memory


def _scenarios(config: Config, folder: Path, runner: Runner) -> list[Scenario]:
    assert config.inventory.table
    if config.shown.group:
        few_groups_in(config.inventory.table, config.shown.group, "programme.group")
    for rules in config.all_rules:
        check_size(menu_of(config, rules.basis), config)
        check_count(rules, config.inventory.table)
    output.claim(folder, "programme")
    bases = dict.fromkeys(rules.basis for rules in config.all_rules)
    forecasts = {basis: forecast(config, basis, runner) for basis in bases}
    forecasts[config.rules.basis].reading.shapes  # noqa: B018  (a map that does not join is refused before the choice)
    return [scenario_of(forecasts[rules.basis], rules) for rules in config.all_rules]


def _by_block(main: Scenario) -> Outcome | None:
    """The main programme with no bundles, if it has any."""
    if (blocks := main.forecast.by_block) is None:
        return None
    return optimise(main._replace(forecast=blocks, previous=None), is_main=False, tries_others=False)


def _scenario(name: str, scenario: Scenario) -> Written:
    return scenario_written(name, optimise(scenario, is_main=False, tries_others=False))


def _solved(
    main: Scenario, others: dict[str, Scenario], *, tries_others: bool, progress: Progress
) -> tuple[Outcome, Outcome | None, dict[str, Written]]:
    """The main programme's plans; the same block by block; and the other scenarios as they are stored."""
    tasks: list[Callable[[], Any]] = [
        partial(optimise, main, is_main=True, tries_others=tries_others),
        partial(_by_block, main),
        *(partial(_scenario, name, scenario) for name, scenario in others.items()),
    ]
    caller = threading.current_thread()

    def solve(part: slice) -> list[Any]:
        solved = []
        for done, task in enumerate(tasks[part], part.start):
            if done and threading.current_thread() is caller:
                progress("Choosing the scenarios' works", done / len(tasks))
            solved.append(task())
        return solved

    # None depends on another. One that is alone keeps the threads for its own pricing.
    in_turn = len(main.forecast.sections) > _LARGE or not (others or main.forecast.by_block)
    outcome, by_block, *written = itertools.chain(*in_chunks(solve, len(tasks), size=len(tasks) if in_turn else 1))
    return outcome, by_block, dict(zip(others, written, strict=True))


def _planned(
    config: Config, every: list[Scenario], folder: Path, runner: Runner, progress: Progress
) -> tuple[dict[str, Any], dict[str, str | bytes]]:
    """programme.json's content, and the sections' files. The main programme is the first of `every` scenario."""
    main, named = every[0], dict(zip(config.scenarios, every[1:], strict=True))
    others = {name: one for name, one in named.items() if not config.scenarios[name].are_like(config.rules)}
    output.spare_inputs(folder, "programme")

    progress("Choosing the works", 0)
    outcome, by_block, others_written = _solved(main, others, tries_others=not named, progress=progress)
    written, only_main, files = main_written(outcome, by_block, runner)
    scenarios, warnings = [], [*written.warnings, *only_main.warnings]
    for name in named:
        own = others_written.get(name, written)
        scenarios.append({"name": name, "is_main": name not in others} | own.content)
        warnings += own.warnings
    of_rows = set(only_main.content["row_warnings"])
    warnings.sort(key=of_rows.__contains__)

    table = main.forecast.reading.table
    table.name_unused([*(header for one in every for header in one.forecast.reading.used), wkt_column(table)])
    if not named and len(outcome.network.caps) > MANY_ROWS:
        table.notes.append(f"With over {MANY_ROWS} rules, no other budgets were tried. Add a scenario for each.")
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
