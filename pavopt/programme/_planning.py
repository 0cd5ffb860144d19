"""A whole programme: read the sections, work out their plans, choose, check and write."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pavopt._core.errors import InputError, plural
from pavopt._core.files import PathLike, plain
from pavopt._core.inputs import note_input, protecting_inputs
from pavopt._core.version import VERSION
from pavopt.choice.relaxation import Relaxation
from pavopt.choice.rounding import Effort, rounded
from pavopt.programme import _advice, _jobs, _past, _result, _sheets
from pavopt.programme._alternatives import alternatives
from pavopt.programme._baselines import baselines
from pavopt.programme._check import check
from pavopt.programme._committed import read_committed
from pavopt.programme._config import Config, read_config
from pavopt.programme._forecast import Forecast
from pavopt.programme._menu import Menu
from pavopt.programme._network import Network, rules_of
from pavopt.programme._runner import Runner
from pavopt.programme._sections import Reading
from pavopt.report import output
from pavopt.tables.shapes import shapes_of

MOST_PLANS, MOST_PAIRS, MOST_FORECASTS, MOST_RULES = 10_000, 60_000_000, 100_000_000, 300
_EFFORT = Effort(gap=5e-5, core=700, nodes=100, whole=5000, chains=3000, rounds=3)
_TOLERANCE = 5e-6  # of the relaxation

Progress = Callable[[str, float], object]


def _menu(config: Config) -> Menu:
    """What is too large is refused here, before any work."""
    menu = Menu(tuple(one.action == "overlay" for one in config.treatments), config.years, config.most, config.min_gap)
    count = len(config.inventory.table or ())
    fewer = "Lower programme.most, raise programme.min_gap, or offer fewer treatments"
    if menu.size > MOST_PLANS:
        raise InputError(f"Each section would have {menu.size:,} plans, and the limit is {MOST_PLANS:,}. {fewer}.")
    if count * menu.size > MOST_PAIRS:
        raise InputError(
            f"{count:,} sections of {menu.size:,} plans are over the limit of {MOST_PAIRS:,} in all. {fewer}."
        )
    if (rules := len(list(rules_of(config)))) > MOST_RULES:
        raise InputError(
            f"There are {rules:,} rules, counting one for each year of a list, and the limit is {MOST_RULES}."
        )
    return menu


def _work_out(
    config: Config, menu: Menu, reading: Reading, runner: Runner
) -> tuple[Network, list[dict[str, Any]], list[dict[str, Any]]]:
    """The network of the valid sections, its studies, and what was worked out for each."""
    needed = np.unique(reading.valid().study).tolist()
    if (horizon := (first := reading.studies[needed[0]])["years"]) < config.years:
        raise InputError(f"programme.years = {config.years} is more than the study's years, {horizon}.")
    if len(needed) * menu.size * horizon > MOST_FORECASTS:
        raise InputError(
            f"{len(needed):,} different studies of {menu.size:,} plans over {horizon} years are over the limit of "
            f"{MOST_FORECASTS:,} forecasts. Round the inventory's values, so that sections share a study."
        )
    timing = [menu.years, menu.most, menu.min_gap]
    jobs = [_jobs.job_of(reading.studies[i], config.treatments, menu=timing) for i in needed]
    found = runner.run("Working out the plans", _jobs.work_out, jobs, is_quick="pavement" not in first)
    outcomes = dict(zip(needed, found, strict=True))
    for position, study in enumerate(reading.sections.study.tolist()):
        if reason := outcomes.get(study, {}).get("reason"):
            reading.faults.setdefault(position, reason)
    kept, study = np.unique((sections := reading.valid()).study, return_inverse=True)
    if not sections.weight.any():
        raise InputError("programme.weight is 0 for every section.")
    sections = sections._replace(study=study)
    studies, worked = [reading.studies[i] for i in kept], [outcomes[i]["result"] for i in kept]
    prices = np.array([one["prices"] for one in worked])[study]
    committed = read_committed(config, menu, reading, sections)
    past = _past.past_of(committed.done, menu, sections, studies, np.array([one["laws"] for one in worked]))
    config.notes.extend(_past.advice(committed.done, past, menu, sections, "pavement" in first))
    # Sections share their forecasts only if they share any past seal too.
    alike, study = np.unique(study + 1j * past.extends, return_inverse=True)
    studies, worked = ([column[int(i)] for i in alike.real] for column in (studies, worked))
    sections = sections._replace(study=study, age=past.age)
    forecast = Forecast(menu, sections, studies, worked, past)
    return Network(config, sections, forecast, prices, committed, first["costs"]["discount_rate"]), studies, worked


def _planned(config: Config, runner: Runner, progress: Progress) -> tuple[dict[str, Any], dict[str, str]]:
    """programme.json's content, and the sections' files."""
    menu = _menu(config)
    progress("Reading the sections", 0)
    network, studies, worked = _work_out(config, menu, reading := Reading(config), runner)

    progress("Choosing the works", 0)
    problem = network.within(network.caps)
    relaxed = (relaxation := Relaxation(problem)).solve(network.caps, _TOLERANCE)
    usual = {} if config.reliability else baselines(problem)
    starts = [network.committed, *(usual[name] for name in usual if name != "nothing")]
    plans = (chosen := rounded(problem, relaxed, _EFFORT, starts)).plans
    usual = usual or baselines(network, network.cash(network.all, plans).sum(axis=0))
    progress("Trying other budgets", 0.5)
    others = alternatives(network, relaxation, relaxed, chosen)
    checked, notes = check(network, plans, studies, runner)

    progress("Writing the report", 0.9)
    notes = [[*worked[study]["warnings"], *own] for study, own in zip(network.sections.study, notes, strict=True)]
    broken, failing = _advice.broken_rules(network, chosen), _result.failing_years(network, plans)
    rows = _sheets.section_rows(reading, network, plans, failing >= 0, notes)
    shapes = shapes_of(reading.table)
    faults, curves = len(reading.faults), {name: network.sound(own) for name, own in usual.items()}
    content = {"format": 1, "kind": "programme", "title": config.inventory.title} | _result.figures(network, chosen)
    content |= {
        "goal": "reliability" if config.reliability else "budget",
        "broken": broken,
        "is_impossible": chosen.bound == -np.inf,
        "check": checked,
        "warnings": [
            *(one["message"] for one in broken),
            *[f"{faults:,} invalid {plural('row', faults)} left out of every total. sections.csv gives each reason."]
            * bool(faults),
            *config.notes,
            *(shapes.warnings if shapes else ()),
            *_advice.of_check(network, checked, network.sound(plans)),
            *_advice.of_gap(chosen),
            *_advice.of_model(network, worked),
            *_advice.of_laws(network, studies, worked, plans),
            *_advice.of_works(network, plans),
            *_advice.by_message(network.sections.id, notes),
        ],
        "baselines": {name: curve.mean() for name, curve in curves.items()},
        "baseline_years": curves,
        **others,
        **_result.terms(network, plans),
        "study": studies[0] | {"is_asphalt": worked[0].get("is_asphalt", False)},
        "notes": reading.table.notes,
        "left_out": _result.left_out(reading),
        "backlog": _result.backlog(network, failing),
        "works": _result.works(network, plans),
        "map": _sheets.map_lines(shapes, rows),
        "version": VERSION,
    }
    return plain(content), _sheets.section_files(shapes, rows)


@protecting_inputs()
def plan(
    config: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Do what `pavopt programme` does, from its file or that file's content, and return programme.json's.

    Plans that are stored in the folder `out` are not worked out again. `workers` and `scheduler` are as in
    `pavopt.sweep.sweep`, so a script for a structural model needs `if __name__ == "__main__":`.
    """
    folder, settings, progress = Path(out), read_config(config), progress or (lambda stage, share: None)
    if settings.committed:
        note_input(settings.committed)
    output.claim(folder, "programme")
    with Runner(folder, workers, scheduler, progress) as runner:
        content, files = _planned(settings, runner, progress)
    output.store(content, folder, files)
    return content
