"""The whole first step: read the inventory, make the projects, and forecast every plan once."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.programme._forecast import jobs
from pavopt.programme._forecast.bundles import bundled
from pavopt.programme._forecast.committed import done_works, let_together, plans_by_row, read_committed
from pavopt.programme._forecast.eligibility import Tests, eligible_plans
from pavopt.programme._forecast.forecast import Forecast
from pavopt.programme._forecast.jobs import Worked
from pavopt.programme._forecast.menu import Menu, Plan
from pavopt.programme._forecast.own_list import OwnList
from pavopt.programme._forecast.projects import Projects
from pavopt.programme._forecast.prospects import Prospects
from pavopt.programme._forecast.reading import Reading
from pavopt.programme._forecast.runner import Runner
from pavopt.programme._forecast.studies import Study
from pavopt.programme._forecast.surfaces import Family, Past, families_of, past_of
from pavopt.programme._forecast.today import ratings_today
from pavopt.programme._settings import Basis, Bundle, Config

MOST_PLANS, MOST_PAIRS, MOST_FORECASTS = 10_000, 60_000_000, 100_000_000


def check_size(menu: Menu, config: Config) -> None:
    """What is too large is refused before any work."""
    count = len(config.inventory.table or ())
    fewer = "Lower programme.most, raise programme.min_gap, or offer fewer treatments"
    if menu.is_closed:
        fewer = "Score a shorter list in programme.works"
    if menu.size > MOST_PLANS:
        raise InputError(f"Each section would have {menu.size:,} plans, and the limit is {MOST_PLANS:,}. {fewer}.")
    if count * menu.size > MOST_PAIRS:
        raise InputError(
            f"{count:,} sections of {menu.size:,} plans are over the limit of {MOST_PAIRS:,} in all. {fewer}."
        )


def menu_of(config: Config, basis: Basis, let: tuple[Plan, ...] = ()) -> Menu:
    return Menu(tuple(one.is_overlay for one in config.treatments), basis.years, basis.most, basis.min_gap, let)


def _work_out(reading: Reading, menu: Menu, runner: Runner) -> dict[int, Worked]:
    """By study, for those that valid rows have. A study that turns out to be invalid is its rows' fault."""
    needed = np.unique(reading.study[reading.valid()]).tolist()
    settings = [study.settings for number in needed if (study := reading.studies[number])]
    if (horizon := settings[0]["years"]) < menu.years:
        raise InputError(f"programme.years = {menu.years} is more than the study's years, {horizon}.")
    if len(needed) * menu.size * horizon > MOST_FORECASTS:
        raise InputError(
            f"{len(needed):,} different studies of {menu.size:,} plans over {horizon} years are over the limit of "
            f"{MOST_FORECASTS:,} forecasts. Round the inventory's values, so that sections share a study."
        )
    texts = [jobs.job_of(one, reading.config.treatments, menu=menu.timing) for one in settings]
    outcomes = runner.run("Working out the plans", jobs.work_out, texts, is_quick="pavement" not in settings[0])
    reasons = {number: one["reason"] for number, one in zip(needed, outcomes, strict=True) if "reason" in one}
    for position in np.flatnonzero(np.isin(reading.study, list(reasons))).tolist():
        reading.faults.setdefault(position, reasons[reading.study[position]])
    return {number: Worked.of(one["result"]) for number, one in zip(needed, outcomes, strict=True) if "result" in one}


def _prices(reading: Reading, position: Array, worked: Sequence[Worked], study: Array) -> Array:
    prices = np.array([one.prices for one in worked])[study]
    for number, formulas in enumerate(reading.prices):
        for key, values in formulas.items():
            prices[:, number] += np.array([one.per_unit[number][key] for one in worked])[study] * values[position]
    return np.asarray(reading.quantity[position, None] * prices)


class _Roads(NamedTuple):
    """Some projects' sections, with their studies, their pasts and their forecasts."""

    studies: list[Study]
    numbers: Array  # of those studies, among the reading's
    study: Array  # by section: its place among them
    past: Past
    families: list[Family]

    @classmethod
    def of(cls, reading: Reading, projects: Projects, menu: Menu) -> "_Roads":
        position = projects.position
        numbers, study = np.unique(reading.study[position], return_inverse=True)
        studies = [one for number in numbers if (one := reading.studies[number])]
        past = past_of(done_works(reading, projects), menu, reading.surfaces, position)
        families = families_of(studies, study, reading.config.treatments, menu, reading.surfaces, position, past)
        return cls(studies, numbers, study, past, families)

    def prospects(self, menu: Menu, structure: Array | None) -> Prospects:
        return Prospects(menu.moments(self.studies[0].settings["years"]), self.families, structure, self.study)


def _bundles(reading: Reading, bundle: Bundle, menu: Menu, own_list: OwnList | None) -> Projects:
    """An agency's own list has for projects the runs of neighbours that get the same works."""
    blocks = Projects.of_sections(reading, reading.valid())
    position = blocks.position
    if own_list:
        any_run = bundle._replace(spread=np.inf, least=0, most=np.inf)
        return bundled(reading, any_run, position, np.zeros(len(position)), own_list.numbers(position))

    no_works = replace(menu, let=(), is_closed=True)
    roads = _Roads.of(reading, blocks, no_works)
    today = ratings_today(reading, bundle.measure, position, roads.prospects(no_works, None), roads.past)
    if np.isfinite(bundle.spread) and np.isnan(today.ratings).all():
        raise InputError("programme.bundle.spread is a range of ratings, and no section has one. Leave it out.")

    # A block that is let, or was treated too lately to be treated again, would hold its neighbours to that.
    let = plans_by_row(reading.committed, range(menu.years))
    first_free_year = np.maximum(roads.past.last_work + menu.min_gap, 0).tolist()
    kinds: dict[tuple[Plan, float], int] = {}
    ties = zip((let.get(row, ()) for row in position.tolist()), first_free_year, strict=True)
    kind = np.array([kinds.setdefault(tie, len(kinds)) for tie in ties])
    return bundled(reading, bundle, position, today.ratings, kind)


def projects_of(reading: Reading, menu: Menu, own_list: OwnList | None) -> Projects:
    if reading.basis.bundle:
        return _bundles(reading, reading.basis.bundle, menu, own_list)
    named = Projects.read(reading)
    return named.split_by(own_list.numbers(named.position)) if own_list else named


def _with_blocks_apart(bundles: Forecast) -> Forecast:
    """Its `by_block` is what would be planned with no bundles."""
    reading, projects = bundles.reading, bundles.projects
    blocks = Projects.of_sections(reading, projects.position)
    committed = bundles.committed._replace(plans=projects.spread(bundles.committed.plans))
    eligible = eligible_plans(Tests(reading, blocks, bundles.menu, bundles.prospects, bundles.past), committed.plans)
    also_eligible = projects.spread(bundles.eligible)
    by_block = replace(bundles, projects=blocks, committed=committed, eligible=eligible, also_eligible=also_eligible)
    return replace(bundles, by_block=by_block)


def forecast(config: Config, basis: Basis, runner: Runner) -> Forecast:
    reading = Reading(config, basis)
    own_list = OwnList(reading, reading.own_list) if reading.own_list else None
    menu = own_list.menu if own_list else menu_of(config, basis, let_together(reading))
    check_size(menu, config)
    by_study = _work_out(reading, menu, runner)
    projects = projects_of(reading, menu, own_list)
    committed = read_committed(reading, projects, menu)

    roads = _Roads.of(reading, projects, menu)
    worked = [by_study[number] for number in roads.numbers]
    structure = np.array([jobs.unpacked(one.structure) for one in worked]) if worked[0].structure else None
    prospects = roads.prospects(menu, structure)
    prices = _prices(reading, projects.position, worked, roads.study)

    tests = Tests(reading, projects, menu, prospects, roads.past)
    breaches = []
    if own_list:
        own_list.check()
        committed = own_list.as_promised(committed, projects)
        eligible = np.arange(menu.size)[:, None] == committed.plans
        breaches = own_list.breaches(tests, committed)
    else:
        eligible = eligible_plans(tests, committed.plans)
    found = Forecast(
        reading, projects, menu, roads.studies, worked, prospects, prices, committed, roads.past, eligible, breaches
    )
    is_main = basis == config.rules.basis
    return _with_blocks_apart(found) if basis.bundle and is_main and not own_list else found
