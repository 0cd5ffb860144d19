"""Which rules a programme breaks, and reasons not to take it at its word."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import brief, row_list, year_name
from pavopt.choice.rounding import Chosen
from pavopt.condition.law import YOUNG, inherited
from pavopt.programme._network import Network

_SLIGHT = 0.005  # of a section's mean R
_SOUND = 0.95
_WIDE_GAP = 0.01
_MOST_MESSAGES = 8


def _named(ids: Sequence[str] | Array) -> str:
    return row_list(list(ids), 5, "section")


def broken_rules(network: Network, chosen: Chosen) -> list[dict[str, Any]]:
    config, found = network.config, []
    for rule, excess in zip(network.rules, chosen.excess.tolist(), strict=True):
        if not excess:
            continue
        year = None if rule.year is None else config.first_year + rule.year
        when = "in all" if year is None else f"in {year_name(year)}"
        reached = rule.amount + rule.sign * excess
        if rule.kind == "reliability":
            short = f"{100 * excess:.3g} points short of {rule.amount:.2%}"
            words = f"programme.reliability: R is {reached:.2%} {when}, {short}"
        else:
            name = f"limits ({brief(config.limits[rule.limit].where)})" if rule.limit >= 0 else rule.kind
            when = when.replace("in", "by the end of", 1) if rule.kind == "budget" and config.carry_over else when
            side = "over" if rule.sign > 0 else "short of"
            words = f"programme.{name}: the works come to {reached:,.0f} {when}, {excess:,.0f} {side} "
            words += f"{rule.amount:,.0f}"
        found.append({"rule": rule.kind, "year": year, "short": excess, "message": f"{words}."})
    return found


def by_message(ids: Array, notes: Sequence[Sequence[str]]) -> Iterator[str]:
    """Sections' own warnings, the commonest first."""
    named = defaultdict(list)
    for name, own in zip(ids, notes, strict=True):
        for note in own:
            named[note].append(name)
    ranked = sorted(named.items(), key=lambda item: -len(item[1]))
    for note, names in ranked[:_MOST_MESSAGES]:
        yield f"For {'every section' if len(names) == len(ids) else _named(names)}: {note}"
    if rest := list(dict.fromkeys(name for _, names in ranked[_MOST_MESSAGES:] for name in names)):
        yield f"There are other warnings for {_named(rest)}. sections.csv has them all."


def _of_young_surfaces(network: Network, treatments: Array) -> Iterator[str]:
    """`treatments` (sections, works) is −1 but for the works on young surfaces."""
    for number in np.unique(treatments[treatments >= 0]):
        one, ids = network.config.treatments[number], network.sections.id[(treatments == number).any(axis=1)]
        remedy = f"raise its min_age from {one.min_age:g}" if one.min_age else "give it a min_age"
        yield (
            f"{_named(ids)} get {brief(one.name)} on a surface under {YOUNG} years old. The model rewards that, and a "
            f"real road would not: {remedy}."
        )


def _of_blank_ages(network: Network, plans: Array) -> Iterator[str]:
    config, is_blank = network.config, np.isnan(network.sections.age)
    if not (is_blank.any() and (waiting := [one for one in config.treatments if one.min_age])):
        return
    barred = (f"{brief(one.name)} before {year_name(config.first_year + math.ceil(one.min_age))}" for one in waiting)
    words = (
        f"{_named(network.sections.id[is_blank])} have no condition.age, so they are taken as new, and min_age bars "
    )
    words += f"{', '.join(barred)}."
    early = slice(math.ceil(max(one.min_age for one in waiting)))
    budget, spent = sum((config.budget or [])[early]), network.cash(network.all, plans)[:, early].sum()
    if spent < 0.9 * budget:
        words += f" Until then, {budget - spent:,.0f} of the budget of {budget:,.0f} lies idle, and is unspent."
    yield f"{words} Give their ages, or a usual one as the study's condition.age."


def of_gap(chosen: Chosen) -> Iterator[str]:
    if not chosen.excess.any() and (gap := (chosen.bound - chosen.value) / (abs(chosen.value) or 1)) > _WIDE_GAP:
        yield (
            f"The gap is {gap:.1%}: a programme that is better by so much may exist, as the search could not rule one "
            "out. That happens where single works are large beside a budget or a floor. Allow carry_over, give floors "
            "for all the years together, or split the longest sections."
        )


def of_laws(
    network: Network, studies: Sequence[Mapping[str, Any]], worked: Sequence[Mapping[str, Any]], plans: Array
) -> Iterator[str]:
    """What a run of each section would say of its law, and of the treatments that it gets."""
    fits = dict.fromkeys(tuple(one.get("condition", {}).get("warnings", ())) for one in studies)
    yield from dict.fromkeys(inherited(one) for fit in fits for one in fit)
    slots, treatments = network.menu.slots[plans], network.config.treatments
    section, place = np.nonzero(slots >= 0)
    given = np.unique(
        np.column_stack([network.sections.study[section], slots[section, place] % len(treatments)]), axis=0
    )
    yield from dict.fromkeys(
        f"With {brief(treatments[number].name)}: {note}"
        for study, number in given.tolist()
        for note in worked[study]["treatment_warnings"][number]
    )


def of_works(network: Network, plans: Array) -> Iterator[str]:
    menu, sections = network.menu, network.sections
    slots, rows = menu.slots[plans], network.all[:, None]
    year, treatment = np.divmod(slots, len(menu.is_overlay))
    is_chosen, since = (slots >= 0) & (menu.takes[network.committed[:, None], slots] == 0), menu.since_overlay[plans]
    age = np.where(np.isnan(since), sections.age[:, None] + year, since)
    yield from _of_young_surfaces(network, np.where(is_chosen & (age < YOUNG), treatment, -1))
    yield from _of_blank_ages(network, plans)
    gain = network.mean[network.all, plans, None] - network.mean[rows, menu.without[plans]]
    cost = np.where(slots >= 0, network.cost[rows, treatment], 0)
    if not network.config.reliability and cost[slight := is_chosen & (gain < _SLIGHT)].sum() > 0.02 * cost.sum():
        yield (
            f"{cost[slight].sum() / cost.sum():.0%} of the money goes on works that add under half a point to their "
            f"section's mean reliability, in {_named(sections.id[slight.any(axis=1)])}. Either a floor forces them, "
            "or the budget is more than these treatments can use well."
        )
    # A work in year 0 has no R of its own before it, so it is judged by the end of that year, were it left undone.
    undone = [network.forecast.of(network.all, own, network.config.years) for own in menu.without[plans].T]
    before = np.take_along_axis(np.stack(undone, axis=1), np.maximum(year - 1, 0)[..., None], 2)[..., 0]
    if (early := is_chosen & np.array(menu.is_overlay)[treatment] & (before >= _SOUND)).any() and cost.any():
        yield (
            f"{_named(sections.id[early.any(axis=1)])} are resurfaced while at least {_SOUND:.0%} likely to be still "
            f"sound, for {cost[early].sum() / cost.sum():.1%} of the money. The model may favour that to spare an "
            "overlay a failed base, or to use a year's money. If you would wait, narrow the treatments' where or "
            "min_age, or allow carry_over."
        )
    if (doubted := (sections.assumed != "") & (plans > 0)).any() and cost.any():
        yield (
            f"{_named(sections.id[doubted])} have a blank that the study filled in, and get "
            f"{cost[doubted].sum() / cost.sum():.1%} of the money. The column `assumed` names the keys."
        )


def of_model(network: Network, worked: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    config, first = network.config, worked[0]
    if free := [one.name for one, costs in zip(config.treatments, network.cost.T, strict=True) if not costs.all()]:
        yield f"These treatments cost nothing, so they are given away freely: {', '.join(free)}."
    if "structure" not in first:
        return
    if not first["has_memory"]:
        yield (
            "This structural model forgets all damage at each treatment, even a seal, so the programme takes credit "
            'for repairs that no road gets. For damage that lasts, use pavement.model = "incremental".'
        )
    elif not network.forecast.surface and not all(network.menu.is_overlay):
        yield "Maintenance changes no damage in this model, so it is never chosen. It needs [condition]."
    if first["is_fixed"]:
        yield "Nothing in the structure is random, so each is counted as wholly sound or wholly failed."


def of_check(network: Network, check: Mapping[str, Any], sound: Array) -> Iterator[str]:
    config, width = network.config, check["high"] - check["low"]
    if abs(sound.mean() - check["objective"]) > max(width, 0.001):
        yield f"The estimates' mean is {sound.mean():.2%}, but trust the check's {check['objective']:.2%}."
    for year, (target, one) in enumerate(zip(config.reliability or (), check["years"], strict=False)):
        if sound[year] >= target - 1e-9 and target - one["reliability"] > one["high"] - one["low"]:
            yield (
                f"The check gives {one['reliability']:.2%} in {config.first_year + year}, for a target of "
                f"{target:.2%}. Raise the study's reliability.samples, or the target."
            )
