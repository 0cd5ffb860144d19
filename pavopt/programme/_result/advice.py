"""Reasons not to take a programme at its word."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import brief, row_list, year_name
from pavopt.condition.latest import YOUNG
from pavopt.condition.network import SOUND
from pavopt.programme._forecast.eligibility import ages_at
from pavopt.programme._forecast.forecast import Forecast
from pavopt.programme._forecast.today import ratings_today
from pavopt.programme._result.check import Check
from pavopt.programme._result.figures import Figures, Programme
from pavopt.programme._scenario.scenario import Scenario

_SLIGHT = 0.005  # of a section's mean R, or of a rating's way from new to its limit
_SOUND = 0.95
_WIDE_GAP = 0.01
_WIDE = 0.6  # a project's range of ratings, as a share of the way from new to the limit
_MOST_MESSAGES = 8


def _named(forecast: Forecast, sections: Array) -> str:
    return row_list(list(forecast.reading.ids[np.unique(forecast.projects.position[sections])]), 5, "section")


def by_message(ids: Array, notes: Sequence[Sequence[str]]) -> Iterator[str]:
    """Sections' own warnings, the commonest first."""
    named = defaultdict(list)
    for name, own in zip(ids, notes, strict=True):
        for note in own:
            named[note].append(name)
    ranked = sorted(named.items(), key=lambda item: -len(item[1]))
    for note, names in ranked[:_MOST_MESSAGES]:
        yield f"For {'every section' if len(names) == len(ids) else row_list(names, 5, 'section')}: {note}"
    if rest := list(dict.fromkeys(name for _, names in ranked[_MOST_MESSAGES:] for name in names)):
        yield f"There are other warnings for {row_list(rest, 5, 'section')}. sections.csv has them all."


def of_gap(figures: Figures) -> Iterator[str]:
    if figures.gap and figures.gap > _WIDE_GAP:
        yield (
            f"The gap is {figures.gap:.1%}: a programme that is better by so much may exist, as the search could not "
            "rule one out. That happens where single works are large beside a budget or a floor. It is narrower "
            "with carry_over, with floors for all the years together, and with shorter sections or smaller bundles."
        )


def of_laws(programme: Programme) -> Iterator[str]:
    """What a run of each section would say of its law, and of the treatments that it gets."""
    forecast, works = programme.scenario.forecast, programme.works
    for number, family in enumerate(forecast.prospects.families):
        advice = family.law.advice
        yield from advice.of_fit()
        yield from advice.of_horizon(forecast.prospects.horizon)
        for treatment in np.unique(works.treatment[forecast.prospects.family[works.section] == number]):
            name = brief(forecast.reading.config.treatments[treatment].name)
            yield from (f"With {name}: {note}" for note in advice.of_treatment(family.treatments[treatment]))
    is_overlay = forecast.menu.is_overlay
    if forecast.prospects.structure is not None and any(is_overlay[one.treatment] for one in forecast.committed.done):
        yield "An overlay that is done already adds nothing to a structure: the inventory's layers must include it."


def of_readings(forecast: Forecast) -> Iterator[str]:
    """About some rows' ratings."""
    for family in forecast.prospects.families:
        yield from family.law.advice.of_network(family.surfaces)
    stale = [family.sections[family.integral.is_stale] for family in forecast.prospects.families]
    if sum(map(len, stale)):
        yield (
            f"{_named(forecast, np.concatenate(stale))} were overlaid since their rating, or lately and yet are rated "
            "as worn. The rating is taken to be from before the works, and the overlay's own figures are used."
        )


def _of_young_surfaces(programme: Programme, is_chosen: Array) -> Iterator[str]:
    forecast, works = programme.scenario.forecast, programme.works
    before = works.moment // (forecast.prospects.horizon + 1)
    is_young = is_chosen & (ages_at(forecast.menu, before, works.year, forecast.past.age[works.section]) < YOUNG)
    for number in np.unique(works.treatment[is_young]):
        one, sections = (
            forecast.reading.config.treatments[number],
            works.section[is_young & (works.treatment == number)],
        )
        remedy = f"raise its min_age from {one.min_age:g}" if one.min_age else "give it a min_age"
        yield (
            f"{_named(forecast, sections)} get {brief(one.name)} on a surface under {YOUNG} years old. The model "
            f"rewards that, and a real road would not: {remedy}."
        )


def _of_seals_on_seals(programme: Programme, is_chosen: Array) -> Iterator[str]:
    forecast, works = programme.scenario.forecast, programme.works
    if not forecast.prospects.families:
        return
    seals = forecast.prospects.families[0].treatments
    never_tires = np.array([not one.is_overlay and bool(one.gains or one.kind) and one.repeat == 1 for one in seals])
    order = np.lexsort([works.year, works.section])
    section, treatment = works.section[order], works.treatment[order]
    is_on_a_seal = (np.diff(section) == 0) & ~np.array(forecast.menu.is_overlay)[treatment[:-1]]
    if (repeated := section[1:][is_on_a_seal & never_tires[treatment[1:]] & is_chosen[order][1:]]).size:
        yield (
            f"{_named(forecast, repeated)} get a seal on a seal, and the second is taken to do as much as the first. "
            "On a real road it does less: give the treatment a maintenance.repeat."
        )


def _of_blank_ages(programme: Programme) -> Iterator[str]:
    forecast, rules = programme.scenario.forecast, programme.scenario.rules
    treatments, blank = forecast.reading.config.treatments, np.flatnonzero(np.isnan(forecast.past.age))
    if not len(blank):
        return
    opening = f"{_named(forecast, blank)} have no condition.age, so they are taken as new"
    remedy = "Give their ages, or a usual one as the study's condition.age."
    if waiting := [one for one in treatments if one.min_age]:
        first_year, early = rules.basis.first_year, slice(math.ceil(max(one.min_age for one in waiting)))
        barred = (f"{brief(one.name)} before {year_name(first_year + math.ceil(one.min_age))}" for one in waiting)
        words = f"{opening}, and min_age bars {', '.join(barred)}."
        budget, spent = sum((rules.budget or [])[early]), sum(year.spent for year in programme.figures.years[early])
        if spent < 0.9 * budget:
            words += f" Until then, {budget - spent:,.0f} of the budget of {budget:,.0f} lies idle, and is unspent."
        yield f"{words} {remedy}"
    elif "age" in forecast.reading.asked:
        yield f"{opening} by the treatments' when. {remedy}"


def _of_slight_gains(programme: Programme, is_chosen: Array) -> Iterator[str]:
    scenario, works = programme.scenario, programme.works
    measure, per_unit = scenario.measure, 1.0
    if measure.rating:
        per_unit = abs(np.diff(scenario.forecast.reading.scales[measure.rating].wear_of(np.arange(2.0))).item())
    is_slight = is_chosen & (works.gain * per_unit < _SLIGHT)
    if not scenario.rules.seeks_least_cost and works.cash[is_slight].sum() > 0.02 * works.cash.sum():
        what = "reliability" if measure == SOUND else measure.name if measure.rating else f"chance of {measure.name}"
        yield (
            f"{works.cash[is_slight].sum() / works.cash.sum():.0%} of the money goes on works that better their "
            f"section's mean {what} by under {f'{_SLIGHT / per_unit:.2g}' if measure.rating else 'half a point'}, in "
            f"{_named(scenario.forecast, works.section[is_slight])}. Either a rule forces them, or the budget is more "
            "than these treatments can use well."
        )


def _of_sound_roads(programme: Programme, is_chosen: Array) -> Iterator[str]:
    forecast, works = programme.scenario.forecast, programme.works
    is_unruled = np.array([one.is_overlay and not one.when for one in forecast.reading.config.treatments])
    if programme.scenario.measure != SOUND and forecast.prospects.families:  # such works have reason to come early
        is_unruled &= [not one.may_remember for one in forecast.prospects.families[0].treatments]
    if SOUND not in forecast.measures or not (some := np.flatnonzero(is_chosen & is_unruled[works.treatment])).size:
        return
    # A work in year 0 has no R of its own before it, so it is judged by the end of that year, were it left undone.
    before = forecast.prospects.at(SOUND, np.maximum(works.moment[some], 1), works.section[some])
    if (early := some[before >= _SOUND]).size:
        yield (
            f"{_named(forecast, works.section[early])} are resurfaced while at least {_SOUND:.0%} likely to be still "
            f"sound, for {works.cash[early].sum() / works.cash.sum():.1%} of the money. The model may favour that to "
            "spare an overlay a failed base, or to use a year's money. If you would wait, narrow the treatments' when, "
            "where or min_age, or allow carry_over."
        )


def _of_dead_ends(programme: Programme) -> Iterator[str]:
    """A decision tree may leave out the very roads that need it most."""
    forecast, sound = programme.scenario.forecast, programme.by_measure.get(SOUND)
    if sound is None or not any(one.when for one in forecast.reading.config.treatments):
        return
    has_a_way = forecast.projects.spread(forecast.eligible[forecast.menu.has_overlay].max(axis=0, initial=False))
    if (stranded := np.flatnonzero((sound[:, 0] < 0.5) & ~has_a_way)).size:
        yield (
            f"{_named(forecast, stranded)} have failed already, and are eligible for no overlay in any year, so no "
            "budget can mend them. Check the treatments' when, where and min_age."
        )


def of_works(programme: Programme) -> Iterator[str]:
    forecast, works = programme.scenario.forecast, programme.works
    is_chosen = ~forecast.projects.spread(forecast.projects.any(forecast.committed.is_let.T))[works.year, works.section]
    if forecast.reading.own_list:  # no optimiser chose these
        return
    yield from _of_young_surfaces(programme, is_chosen)
    yield from _of_seals_on_seals(programme, is_chosen)
    yield from _of_blank_ages(programme)
    yield from _of_dead_ends(programme)
    if not works.cash.any():
        return
    if programme.figures.is_bunched_at_the_end:
        yield (
            f"{works.cash[works.year == forecast.menu.years - 1].sum() / works.cash.sum():.0%} of the money waits for "
            "the last year, which flatters that year's figures. Give a budget or a ceiling by year to spread it."
        )
    yield from _of_slight_gains(programme, is_chosen)
    yield from _of_sound_roads(programme, is_chosen)
    if (is_doubted := (forecast.reading.assumed != "")[forecast.projects.position[works.section]]).any():
        yield (
            f"{_named(forecast, works.section[is_doubted])} have a blank that the study filled in, and get "
            f"{works.cash[is_doubted].sum() / works.cash.sum():.1%} of the money. The column `assumed` names the keys."
        )


def of_projects(programme: Programme) -> Iterator[str]:
    """A project is judged by its mean, which may suit none of its blocks."""
    forecast = programme.scenario.forecast
    projects, measure = forecast.projects, programme.scenario.rules.measure
    if projects.are_sections:
        return
    scale, ratings = ratings_today(forecast.reading, measure, projects.position, forecast.prospects, forecast.past)
    if scale is None:
        return
    lowest, highest = projects.ranges(ratings)
    width = np.nan_to_num(abs(scale.wear_of(highest) - scale.wear_of(lowest)))
    wide = [project for project in np.argsort(-width, kind="stable").tolist() if width[project] > _WIDE]
    if wide:
        widest = wide[0]
        bundle = forecast.reading.basis.bundle
        remedy = "Lower programme.bundle's least or its spread" if bundle else "Split them, or use programme.bundle"
        yield (
            f"The blocks differ widely in {row_list(list(projects.names[wide]), 5, 'project')}: in the first, "
            f"{scale.name} runs from {lowest[widest]:.4g} to {highest[widest]:.4g} today. All of a project's blocks "
            f"get the treatment that suits their mean, which may suit neither the best nor the worst. {remedy}."
        )


def of_funds(scenario: Scenario) -> Iterator[str]:
    """The works that a section may have, and that no fund may pay for."""
    forecast = scenario.forecast
    if (purses := scenario.purses) is None or scenario.rules.basis.works:
        return
    for number, offer in enumerate(forecast.reading.config.treatments):
        has_it = (forecast.menu.work_treatments == number).any(axis=1)
        is_eligible = forecast.projects.spread(forecast.eligible[has_it].any(axis=0))
        if (sections := np.flatnonzero(is_eligible & (purses.payers[purses.part, number] == 0))).size:
            also = "" if forecast.projects.are_sections else ", nor for the rest of their projects"
            named = _named(forecast, sections)
            yield f"No fund may pay for {brief(offer.name)} on {named}, so it is not chosen there{also}."


def of_model(forecast: Forecast) -> Iterator[str]:
    treatments, first = forecast.reading.config.treatments, forecast.worked[0]
    if free := [one.name for one, costs in zip(treatments, forecast.prices.T, strict=True) if not costs.all()]:
        yield f"These treatments cost nothing, so they are given away freely: {', '.join(free)}."
    if not first.structure:
        return
    if not first.has_memory:
        yield (
            "This structural model forgets all damage at each treatment, even a seal, so the programme takes credit "
            'for repairs that no road gets. For damage that lasts, use pavement.model = "incremental".'
        )
    elif not forecast.prospects.families and not all(forecast.menu.is_overlay):
        yield "Maintenance changes no damage in this model, so it is never chosen. It needs [condition]."
    if first.is_fixed:
        yield "Nothing in the structure is random, so each is counted as wholly sound or wholly failed."


def of_check(programme: Programme, check: Check) -> Iterator[str]:
    figures, is_rating = programme.figures, bool(programme.scenario.measure.rating)
    ((mean, low, high), *years), spelt = check.figures.tolist(), ".4g" if is_rating else ".2%"
    if abs(figures.objective - mean) > max(high - low, 0.001 * (abs(mean) if is_rating else 1)):
        yield f"The estimates' mean is {figures.objective:{spelt}}, but trust the check's {mean:{spelt}}."
    for year, (checked, low, high) in zip(figures.years, years, strict=True):
        is_promised = year.target and figures.measure == SOUND.name and (year.reliability or 0) >= year.target - 1e-6
        if year.target and is_promised and year.target - checked > high - low:
            yield (
                f"The check gives {checked:.2%} in {year.year}, for a target of {year.target:.2%}. Raise the study's "
                "reliability.samples, or the target."
            )
