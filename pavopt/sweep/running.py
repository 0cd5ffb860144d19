"""A whole sweep: check every case, run those that are missing, and tabulate."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.document import leaves, with_values
from pavopt._core.errors import InputError
from pavopt._core.files import PathLike
from pavopt._core.inputs import protecting_inputs
from pavopt._core.pareto import area_under, share_beaten
from pavopt.problems.goals import USUAL
from pavopt.solving import Result
from pavopt.study import Study
from pavopt.study.cases import NO_QUANTITY, Case, has_usual_quantity
from pavopt.sweep._config import Config, read_config
from pavopt.sweep._programme import programme
from pavopt.sweep._record import SweepRecord, beside, marked
from pavopt.sweep._store import Store, case_file
from pavopt.sweep.cluster import Workers, check_workers
from pavopt.sweep.resuming import key_of_job

if TYPE_CHECKING:
    import pandas as pd


def _job(config: Config, case: Case) -> str:
    if "costs.quantity" in case.assumed and not has_usual_quantity(config.document):
        raise InputError(NO_QUANTITY)
    study = Study.from_document(with_values(config.document, case.values), config.folder)
    study.check_goal()
    config.notes.extend(note for note in study.file_notes if note not in config.notes)
    return json.dumps(study.settings)


def run_case(job: str) -> dict[str, Any]:
    return Study(json.loads(job)).run().to_dict()


def _for_budget(job: str) -> str:
    """The job without the costs that no budget pays, so that its front is efficient in those that one does."""
    study = json.loads(job)
    for key in ("user_cost", "service_life"):
        study.get("overlay", {}).pop(key, None)
    for activity in study.get("activities", ()):
        activity.pop("user_cost", None)
    return json.dumps(study)


class _Front(NamedTuple):
    objectives: tuple[str, ...]
    F: Array


def _columns(outcome: Mapping[str, Any], key: str = "") -> dict[str, Any]:
    if (result := outcome.get("result")) is None:
        return {"status": outcome["status"], "reason": " ".join(outcome["reason"].split("\n"))}
    feasible, warnings = result["feasible"], result["warnings"]
    row = {
        "status": "ok" if feasible else "infeasible",
        "reason": "" if feasible else warnings[0],
    } | Result.plan_columns(result)
    row |= {f"cost.{name}": value for name, value in result["cost"].items()}
    row |= {f"cost_spread.{name}": value for name, value in (result.get("cost_spread") or {}).items()}
    row |= {"annual_cost": result.get("annual_cost"), "total_esal": (result.get("traffic") or {}).get("total_esal")}
    row |= {"carbon": result["carbon"]} if result.get("carbon") is not None else {}
    if (schedule := (result.get("strategy") or {}).get("schedule")) and schedule["feasible"]:
        row |= {f"strategy.schedule.{name}": schedule[name] for name in ("cost", "reliability")}
    row |= {f"reliability.{name}": result["reliability"][name] for name in ("minimum", "mean")}
    row |= {f"check.{name}": result["check"][name] for name in ("minimum", "low", "high")}
    for name, own in (result.get("ratings") or {}).items():  # in the last year
        row |= {f"ratings.{name}.{key}": values[-1] for key, values in own.items()}
    row |= {f"shares.{band}": values[-1] for band, values in (result.get("shares") or {}).items()}
    if plan := result.get("buildable"):
        figures = Result.plan_columns(plan) | {"cost": plan["cost"], "reliability": plan["reliability"]}
        row |= {f"buildable.{name}": value for name, value in figures.items()}
    if warranty := result["warranty"]:
        row |= {f"warranty.{name}": warranty["distribution"][name] for name in ("p90", "p95", "p99")}
        cash = warranty.get("cash", {})
        row |= {f"warranty.cash.{name}": cash.get(name) for name in ("mean", "p90", "p95", "p99")}
        if warranty.get("rejected"):
            row["warranty.rejected"] = warranty["rejected"]
        if warranty.get("bond") is not None:
            row["warranty.cash.exceeds_bond"] = cash["exceeds_bond"]
        if len(by_mode := warranty.get("by_mode", {})) > 1:
            row |= {f"warranty.by_mode.{mode}": value for mode, value in by_mode.items()}
        values = [action["value"] for action in warranty["actions"]]
        row["warranty.value_of_actions"] = None if None in values else sum(values)
    if result["front"]:  # `_with_hypervolumes` turns it into a number, once all the fronts are known
        names = tuple(result["study"]["goal"].get("objectives", USUAL))
        row["hypervolume"] = _Front(
            names, np.array([plan.get("F", (plan["cost"], -plan["reliability"])) for plan in result["front"]])
        )
    return row | {"warnings": " ".join(warnings[0 if feasible else 1 :]), "file": case_file(key)}


def _with_hypervolumes(rows: list[dict[str, Any]], notes: list[str]) -> list[dict[str, Any]]:
    """One reference serves all the fronts that have the same objectives, so that they compare."""
    fronts = {place: row["hypervolume"] for place, row in enumerate(rows) if "hypervolume" in row}
    volumes: dict[int, float] = {}
    for names in dict.fromkeys(front.objectives for front in fronts.values()):
        alike = {place: front.F for place, front in fronts.items() if front.objectives == names}
        every = np.vstack(list(alike.values()))
        if names == USUAL:
            most = 1.1 * every[:, 0].max() or 1
            notes.append(
                f"hypervolume is the mean reliability that a front buys, over all budgets from 0 to {most:,.0f}."
            )
            volumes |= {place: area_under(F[:, 0], -F[:, 1], most) for place, F in alike.items()}
        else:
            notes.append(
                f"hypervolume is the share of a box in {', '.join(names)} that a front beats. The box runs from the "
                "best of each on any front to a tenth beyond the worst."
            )
            volumes |= {place: share_beaten(F, every) for place, F in alike.items()}
    return [row | {"hypervolume": volumes[place]} if place in volumes else row for place, row in enumerate(rows)]


def _shown(value: Any) -> Any:
    return (
        json.dumps(value, default=str)
        if isinstance(value, dict | list)
        else value
        if isinstance(value, int | float)
        else str(value)
    )


def _record(config: Config, found: list[dict[str, Any]], network: dict[str, Any] | None) -> SweepRecord:
    if config.cases[0].labels:
        found = [row | {"assumed": ", ".join(case.assumed)} for case, row in zip(config.cases, found, strict=True)]
    results = dict.fromkeys(name for row in sorted(found, key=len, reverse=True) for name in row)
    varied = dict.fromkeys(path for case in config.cases for path in case.values)
    rows = [
        beside(case.labels | varied | {path: _shown(value) for path, value in case.values.items()}, results | row)
        for case, row in zip(config.cases, found, strict=True)
    ]
    labels, paths, grid = (
        [marked(name, results) for name in names] for names in (config.cases[0].labels, varied, config.grid)
    )
    currency = "" if "costs.currency" in varied else str(dict(leaves(config.document)).get("costs.currency", ""))
    return SweepRecord(
        config.title,
        labels,
        paths,
        grid,
        rows,
        network,
        config.notes,
        str(config.document.get("units")),
        currency=currency,
    )


@protecting_inputs()
def run_sweep(
    source: PathLike | Mapping[str, Any],
    out: PathLike,
    workers: int | None,
    scheduler: Any,
    progress: Callable[[str, float], object],
) -> tuple[SweepRecord, int]:
    """The record, and how many cases had to be run."""
    check_workers(workers, scheduler)
    config = read_config(source)
    keys: list[str | None] = []
    jobs, refusals = {}, {}
    for i, case in enumerate(config.cases):
        progress("Checking the cases", i / len(config.cases))
        try:
            job = _job(config, case)
            key = key_of_job(job)
            jobs[key] = job
            keys.append(key)
        except InputError as error:
            keys.append(None)
            refusals[i] = _columns({"status": "invalid", "reason": str(error)})
    if not jobs:
        raise InputError(f"No case is valid. The first: {refusals[0]['reason']}")

    budgeted = {key: _for_budget(job) for key, job in jobs.items()} if config.network else {}
    jobs |= {key_of_job(job): job for job in budgeted.values()}

    store = Store(Path(out), config.title)
    done, count_run = {}, 0
    with Workers(workers, scheduler) as pool:
        for (key, outcome), was_run in store.cases.resumed(
            jobs, run_case, pool, partial(progress, "Running the cases")
        ):
            done[key] = _columns(outcome, key)
            count_run += was_run

    found = _with_hypervolumes([done[key] if key else refusals[i] for i, key in enumerate(keys)], config.notes)
    network = None
    if config.network:
        keys = [key and key_of_job(budgeted[key]) for key in keys]
        network = programme(config, store, keys, [done[key] if key else refusals[i] for i, key in enumerate(keys)])
    record = _record(config, found, network)
    store.finish(record)
    return record, count_run


def sweep(
    config: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[str, float], object] | None = None,
) -> "pd.DataFrame":
    """Do what `pavopt sweep` does, without drawing its page.

    Args:
        config: A sweep's file, or its content as a dictionary.
        out: The folder. Cases that are stored there are not run again.
        workers: Local processes; by default one for each core. With 1, all is done in this process. With more, a script
            needs `if __name__ == "__main__":`.
        scheduler: In place of `workers`: a Dask address, cluster or client.
        progress: Hears each stage's name, and its share done from 0 to 1.

    Returns:
        The table of cases.csv, in the study's units. Its `attrs` have the "network" allocation and the "warnings".
    """
    import pandas as pd

    record, _ = run_sweep(config, out, workers, scheduler, progress or (lambda stage, share: None))
    table = pd.DataFrame(record.rows)
    table.attrs = {"network": record.network, "warnings": record.warnings}
    return table
