"""A whole comparison: check every alternative, solve those that are missing, and set them side by side."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pavopt._core.errors import InputError
from pavopt._core.files import PathLike
from pavopt._core.inputs import protecting_inputs
from pavopt._core.limits import MOST_ALTERNATIVES
from pavopt.comparison._content import content_of
from pavopt.comparison._terms import check_alike
from pavopt.report import output
from pavopt.solving import Result
from pavopt.study.alternatives import Alternative, Source, Written, alternatives_in, opened
from pavopt.sweep.cluster import Workers
from pavopt.sweep.resuming import Outcomes, key_of_job
from pavopt.sweep.running import run_case

Progress = Callable[[str, float], object]
_FEW = 12  # alternatives, which are solved in less time than it takes to start workers


def _alternatives(studies: Sequence[Written]) -> list[Alternative]:
    count = sum(len(study.entries) or 1 for study in studies)
    if count > MOST_ALTERNATIVES:
        raise InputError(f"There are {count:,} alternatives, and the limit is {MOST_ALTERNATIVES}.")
    if count < 2:
        raise InputError("A comparison needs two or more studies, or one with two or more [[alternatives]].")
    alternatives = [one for study in studies for one in alternatives_in(study)]
    check_alike(alternatives)
    return alternatives


def _outcomes(
    jobs: Mapping[str, str], folder: Path | None, workers: Workers, progress: Callable[[float], object]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """By each job's key. With a folder, they are kept there as a sweep's cases are."""
    if folder is None:
        for done, (key, outcome) in enumerate(workers.outcomes(jobs, run_case, few=_FEW), 1):
            progress(done / len(jobs))
            yield key, outcome
        return
    cases = Outcomes(folder / "cases", Result.from_dict)
    for (key, outcome), _ in cases.resumed(jobs, run_case, workers, progress, few=_FEW):
        yield key, outcome | {"file": f"cases/{key}.json" if "result" in outcome else None}


@protecting_inputs()
def compare(
    *studies: Source | Sequence[Source],
    out: PathLike | None = None,
    values: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Do what `pavopt compare` does: solve each alternative for its own goal, and say which is the cheapest.

    Args:
        *studies: Files, dictionaries, or what `load` gives; or a list of them. One that has `[[alternatives]]` stands
            for those. All need the same years, units, quantity, currency and discount rate.
        out: A folder for compare.json and the page. Alternatives that are stored there are not solved again.
        values: Replaces keys of every study by dotted path, as in `load`.
        workers: Local processes. By default, up to 12 alternatives are solved in this one. With more, a script needs
            `if __name__ == "__main__":`.
        scheduler: In place of `workers`: a Dask address, cluster or client.
        progress: Hears each stage's name, and its share done from 0 to 1.

    Returns:
        The content of compare.json. Costs are present values for the whole quantity, and chances are fractions.

    Examples:
        >>> road = {"units": "us", "years": 40, "condition": {"life": {"median": 90, "log_std": 0.1}}}
        >>> now = road | {"title": "Now", "activities": [{"name": "Build", "year": 0, "cost": 100}]}
        >>> later = road | {"title": "Later", "activities": [{"name": "Build", "year": 20, "cost": 200}]}
        >>> found = compare(now, later, values={"costs.discount_rate": "3%"})
        >>> found["best"], round(found["break_even"][0]["rate"], 4)
        ('Now', 0.0353)
    """
    report = progress or (lambda stage, share: None)
    sources: list[Any] = [one for given in studies for one in (given if isinstance(given, list | tuple) else [given])]
    report("Checking the alternatives", 0)
    written = [opened(source, number, values) for number, source in enumerate(sources, 1)]
    alternatives = _alternatives(written)
    jobs = {key_of_job(job): job for job in (json.dumps(one.settings) for one in alternatives)}

    folder = None if out is None else Path(out)
    with Workers(workers, scheduler) as pool:
        if folder:
            output.claim(folder, "compare")
        outcomes = dict(_outcomes(jobs, folder, pool, partial(report, "Solving the alternatives")))
    title = written[0].title if len(written) == 1 else ""
    content = content_of(title, alternatives, [outcomes[key] for key in jobs])
    if folder:
        report("Writing the report", 0.9)
        output.store(content, folder, is_claimed=True)
    return content
