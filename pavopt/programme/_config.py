"""Reading a programme's file into the objects of `_settings.py`, and refusing what cannot be meant."""

import math
from collections.abc import Mapping
from typing import Any

from pavopt._core.document import open_document, slips_in
from pavopt._core.errors import InputError, brief, one_of, suggest
from pavopt._core.files import PathLike
from pavopt._core.units import SYSTEMS
from pavopt.programme._groups import header_in
from pavopt.programme._settings import Basis, Bundle, Config, Fund, Limit, Rules, Shown, Target
from pavopt.study import programme_file as schema
from pavopt.study.inventory import Inventory, read_inventory
from pavopt.study.programme_file import NONE, UNLIMITED
from pavopt.study.schema import validated
from pavopt.study.treatments import ACTIONS, Offer, read_treatment, set_aside
from pavopt.study.values import Mistake, at

MOST_SECTIONS = 200_000
_NO_UNITS = {"units": "us"}  # none of a programme's own numbers has one
_SIDES = ("least", "most")


def _treatment(table: schema.TreatmentTable, units: str) -> Offer:
    if len(actions := [name for name in ACTIONS if getattr(table, name) is not None]) != 1:
        raise Mistake(" needs one of overlay and maintenance.")
    with at(action := actions[0]):
        keys, formulas = read_treatment(action, getattr(table, action), units)
    terms = table.where, table.when, table.min_age, table.carbon, table.mobilisation
    return Offer(table.name.strip(), action, keys, formulas, *terms)


def _treatments(tables: list[schema.TreatmentTable], units: str) -> list[Offer]:
    treatments: list[Offer] = []
    for table in tables:
        with at("treatments"), at(table.name):
            if table.name.strip().casefold() in [one.name.casefold() for one in treatments]:
                raise Mistake(" is given twice.")
            treatments.append(_treatment(table, units))
    return treatments


def _treatment_called(name: str | None, treatments: list[Offer], key: str) -> int | None:
    names = [one.name for one in treatments]
    for number, known in enumerate(names):
        if name and known.casefold() == name.strip().casefold():
            return number
    if name:
        raise Mistake(f" = {brief(name)} is not a treatment. {suggest(name, names)}", key)
    return None


def _treatments_called(names: list[str] | None, treatments: list[Offer], key: str) -> tuple[int, ...] | None:
    if names is None:
        return None
    numbers = {_treatment_called(name, treatments, key) for name in names}
    if not numbers or None in numbers:
        raise Mistake(" must name some treatments. For them all, leave it out.", key)
    return tuple(sorted(number for number in numbers if number is not None))


def _unless_none(text: str | None) -> str | None:
    return None if text == NONE else text


def _by_year(value: Any, years: int, key: str) -> Any:
    if value is None or isinstance(value, str):
        return None
    if isinstance(value, list) and len(value) != years:
        raise Mistake(f" lists {len(value)} values for {years} years. Give one for each, or one for all.", key)
    return value if isinstance(value, list) else [value] * years


def _sides(table: schema.Target) -> dict[str, Any]:
    sides = {side: getattr(table, side) for side in _SIDES if getattr(table, side) is not None}
    if not sides:
        raise Mistake(" needs least, most or both.")
    return sides


def _limits(table: schema.Programme, treatments: list[Offer], budget: list[float] | None) -> list[Limit]:
    """A `change` is a share of that `budget`."""
    limits = []
    for number, limit in enumerate(table.limits, 1):
        with at("limits"), at(number):
            counted = _treatments_called(limit.treatment, treatments, "treatment")
            sides = {side: getattr(limit, side) for side in _SIDES if getattr(limit, side) is not None}
            if limit.change is not None:
                if budget is None:
                    raise Mistake(" is a share of the budget, and the programme has none.", "change")
                sides["change"] = [limit.change * budget[min(year, len(budget) - 1)] for year in range(table.years)]
            if not sides:
                raise Mistake(" needs least, most or change.")
            for side, cash in sides.items():
                cash = _by_year(cash, table.years, side) if isinstance(cash, list) else cash
                limits.append(Limit(limit.where, counted, side, cash, limit.by))
    return limits


def _funds(tables: list[schema.Fund], treatments: list[Offer], years: int) -> list[Fund]:
    funds: list[Fund] = []
    for table in tables:
        name = table.name.strip()
        with at("funds"), at(name):
            if name.casefold() in [fund.name.casefold() for fund in funds]:
                raise Mistake(" is given twice.")
            paid_for = _treatments_called(table.treatments, treatments, "treatments")
            funds.append(Fund(name, _by_year(table.budget, years, "budget"), table.where, paid_for))
    return funds


def _bundle(table: schema.Programme, measure: str | None) -> Bundle | None:
    if (given := table.bundle) is None:
        return None
    if _unless_none(table.project):
        raise Mistake(" and project both make the projects. Give one.", "bundle")
    spread, most = (math.inf if value is None else value for value in (given.spread, given.most))
    if (least := given.least or 0.0) > most:
        raise Mistake(f" = {least:g} is more than its most, {most:g}.", "bundle", "least")
    return Bundle(given.street, tuple(given.ends or ()), measure, spread, least, most)


def _targets(table: schema.Programme, path: str) -> list[Target]:
    targets = []
    for number, target in enumerate(table.targets, 1):
        with at("targets"), at(number):
            years = [year - table.first_year for year in target.years] if target.years else list(range(table.years))
            if years[0] < 0:
                raise Mistake(f" has {target.years[0]}, which is before first_year, {table.first_year}.", "years")
            for side, given in _sides(target).items():
                if isinstance(given, list) and len(years) != len(given) == table.years > years[-1]:
                    given = [given[year] for year in years]
                levels = dict(zip(years, _by_year(given, len(years), side), strict=True))
                targets.append(
                    Target(f"{path}.targets.{number}", target.measure, target.where, side, levels, target.by)
                )
    return targets


def _rules(table: schema.Programme, treatments: list[Offer], funds: list[Fund], path: str, main: Rules | None) -> Rules:
    """A scenario shares the `main` programme's bundles, and its budget for a `change` if it has none of its own."""
    budget, reliability = (_by_year(getattr(table, key), table.years, key) for key in ("budget", "reliability"))
    if funds:
        if table.budget not in (None, NONE):
            raise Mistake(" cannot go with [[funds]], which take its place. Make it a fund of its own.", "budget")
        budget = [sum(amounts) for amounts in zip(*(fund.budget for fund in funds), strict=True)]
    has_money = budget is not None or table.budget == UNLIMITED
    if not (has_money or reliability or table.targets or table.works):
        raise Mistake(" needs a budget, targets or a reliability to hold, or both.")
    if table.carbon not in (None, NONE) and (lacking := [one.name for one in treatments if one.carbon is None]):
        raise Mistake(f" is a cap, but {brief(lacking[0])} has no carbon. Give it one, even if 0.", "carbon")
    basis = Basis(
        table.years,
        table.first_year,
        table.most,
        table.min_gap,
        id=tuple(table.id),
        project=_unless_none(table.project),
        bundle=_bundle(table, main.measure if main else table.measure),
        when=_unless_none(table.when),
        history=table.history,
        committed=table.committed,
        works=table.works,
    )
    seeks_least_cost = bool(reliability or (table.targets and not has_money))
    return Rules(
        basis,
        budget=budget,
        funds=funds,
        seeks_least_cost=seeks_least_cost,
        is_unlimited=table.budget == UNLIMITED and not seeks_least_cost,
        measure=table.measure,
        reliability=reliability,
        targets=_targets(table, path),
        limits=_limits(table, treatments, budget or (main.budget if main else None)),
        inflation=table.inflation,
        carry_over=table.carry_over,
        weight=_unless_none(table.weight),
        carbon=None if table.carbon == NONE else table.carbon,
        backlog=_treatment_called(table.backlog, treatments, "backlog"),
        previous=table.previous,
        steady=table.steady,
    )


def _given(table: Any) -> Any:
    """A script may write None for a key that it leaves out."""
    if isinstance(table, list):
        return list(map(_given, table))
    return {key: _given(x) for key, x in table.items() if x is not None} if isinstance(table, dict) else table


def _scenario(own: Mapping[str, Any], document: Mapping[str, Any], main: Rules, treatments: list[Offer]) -> Rules:
    """`own` has the keys that differ from the main programme's."""
    path = f"scenarios.{own['name'].strip()}"
    if shared := [key for key in Shown._fields if key in own]:
        raise Mistake(" is the same for every scenario. Give it in [programme].", path, shared[0])
    keys = {key: value for key, value in own.items() if key not in ("name", "funds")}
    if own.get("funds") not in (None, NONE, []):
        keys.setdefault("budget", NONE)
    table = validated(schema.Programme, _given(document["programme"] | keys), _NO_UNITS, f"{path}.")
    funds = own.get("funds", None if "budget" in own else document.get("funds"))
    funds = [] if funds in (None, NONE) else _given(funds)
    fund_tables = validated(schema.ScenarioFunds, {"funds": funds}, _NO_UNITS, f"{path}.").funds
    with at(path):
        if table.first_year != (first_year := main.basis.first_year):
            raise Mistake(
                f" = {table.first_year} must be the programme's, {first_year}, which is the inventory's today. To "
                "see what a delay costs, give the first years no money: budget = [0, 0, 2_000_000, …].",
                "first_year",
            )
        return _rules(table, treatments, _funds(fund_tables, treatments, table.years), path, main)


def _scenarios(document: Mapping[str, Any], main: Rules, treatments: list[Offer]) -> dict[str, Rules]:
    scenarios, tables = dict[str, Rules](), document.get("scenarios") or []
    for number, own in enumerate([tables] if isinstance(tables, dict) else tables, 1):
        name = own["name"].strip() if isinstance(own.get("name"), str) else ""
        if not name or name in scenarios:
            raise Mistake(" needs a name of its own, in quotes.", "scenarios", number)
        scenarios[name] = _scenario(own, document, main, treatments)
    return scenarios


def _shown(table: schema.Programme, inventory: Inventory) -> Shown:
    """With the headers as the inventory spells them."""
    assert inventory.table
    label = tuple(header_in(inventory.table, header, "programme.label") for header in table.label)
    group = _unless_none(table.group) and header_in(inventory.table, table.group, "programme.group")
    return Shown(label, group, table.shapes)


def read_config(source: PathLike | Mapping[str, Any]) -> Config:
    document, folder = open_document(source, None)
    with_blanks = ("programme", "scenarios", "funds")
    cleaned = {key: _given(value) if key in with_blanks else value for key, value in document.items()}
    file = validated(schema.ProgrammeFile, cleaned, _NO_UNITS)
    try:
        inventory = read_inventory(document, folder, MOST_SECTIONS, file.programme.id)
        one_of("The study's units", units := inventory.document.get("units"), SYSTEMS)
        treatments = _treatments(file.treatments, str(units))
        funds = _funds(file.funds, treatments, file.programme.years)
        with at("programme"):
            rules = _rules(file.programme, treatments, funds, "programme", None)
        scenarios = _scenarios(document, rules, treatments)
    except Mistake as mistake:
        raise InputError(".".join(map(str, mistake.keys)) + str(mistake)) from None
    assert inventory.table
    shown = _shown(file.programme, inventory)
    doubts = [*slips_in(source), *set_aside(inventory.document)]
    return Config(inventory, folder, treatments, rules, scenarios, shown, list(inventory.table.warnings), doubts)
