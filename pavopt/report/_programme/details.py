"""The page's parts on the works themselves, the rules, and what it all rests on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from pavopt.report._page import Part
from pavopt.report._programme import plots
from pavopt.report._programme.stored import Found, aim_span, heading, is_rating, planned_years, spelt, spending
from pavopt.report._words import Section, money, number

MAP = "Map"
_SHOWN = 100  # rows of any one list, so that the page stays short
_ACROSS = 5  # treatments that a table has room for
_RULES = {"least": "at least", "most": "at most", "change": "changes by at most"}


def _excerpt(
    title: str, lines: Sequence[str], header: list[str], rows: list[list[str]], count: int, file: str
) -> Section:
    more = [f"These are the first {len(rows):,} of {count:,}; {file} has them all."] if count > len(rows) else []
    return Section(title, [*lines, *more], [header, *rows] if rows else [])


def by_treatment(found: Found) -> Section:
    counts, by_year = Counter(one["treatment"] for one in found["works"]), spending(found)
    total = sum(map(sum, by_year.values())) or 1
    rows = [[name, f"{counts[name]:,}", money(sum(own)), f"{sum(own) / total:.0%}"] for name, own in by_year.items()]
    return Section("Spending", table=[["Treatment", "Works", "Cash", "Share"], *rows])


def money_parts(found: Found) -> Iterator[Part]:
    yield by_treatment(found), {"programme-spending": partial(plots.spending_by_year, found)}
    by_year = {name: own for name, own in spending(found).items() if any(own)}
    for first in range(0, len(by_year), _ACROSS):
        names = list(by_year)[first : first + _ACROSS]
        rows = [
            [str(one["year"]), *(money(by_year[name][i]) for name in names)]
            for i, one in enumerate(planned_years(found))
        ]
        title = "Each treatment's cash by year" + (", continued" if first else "")
        yield Section(title, table=[["Year", *names], *rows], folded=True), {}


def changes(found: Found) -> Section:
    if not found["changes"]:
        return Section("Changes from the adopted list")
    counts = Counter(one["change"] for one in found["works"]) + Counter(dropped=len(found["dropped"]))
    rows = [[kind.capitalize(), f"{counts[kind]:,}", money(amount)] for kind, amount in found["changes"].items()]
    steadiness, measure = found["steadiness"], found["measure"]
    scale, unit = (1, "") if is_rating(found, measure) else (100, " points")
    given_up, allowance = (
        f"{number(scale * steadiness[key], 2)}{unit}" if found["goal"] == "budget" else money(steadiness[key])
        for key in ("given_up", "allowance")
    )
    of_what = (
        f"of the {heading(found, measure).lower()} over {aim_span(found)}"
        if found["goal"] == "budget"
        else "of present value"
    )
    lines = [
        "A work is kept if it has the same section, treatment and year, and moved if only its year differs. Dropped "
        "works are at their adopted cost. changes.csv lists them all.",
        f"Keeping the list steady gave up {given_up} {of_what}. It was allowed {allowance}.",
    ]
    return Section("Changes from the adopted list", lines, [["", "Works", "Cash"], *rows])


def map_part(found: Found) -> Iterator[Part]:
    if found["map"]:
        yield (
            Section(MAP, ["Each section, by the year of its first works."]),
            {"programme-map": partial(plots.network_map, found)},
        )


def reasons(found: Found) -> Section:
    meanings = {
        "not eligible": "No treatment's rules allow it in any year.",
        "no benefit": "Nothing that it may have would improve the measure.",
        "too large for any year": "Every work that would help costs more than a year's budget or a ceiling allows.",
        "outbid": "The money does more good elsewhere.",
        "not needed for the targets": "They are held more cheaply without it.",
        "no fund may pay": "No fund may pay for any work that would help.",
        "not on the list": "The agency's own list has none.",
    }
    rows = [[why.capitalize(), f"{count:,}", meanings[why]] for why, count in found["reasons"].items() if count]
    return Section("Sections with no works", table=[["Why", "Sections", ""], *rows] if rows else [])


def _limits(found: Found) -> Section:
    rows, years = [], [str(year["year"]) for year in planned_years(found)]
    for one in found["limits"]:
        about = ", ".join(filter(None, [one.get("treatment"), one["where"], one.get("group")])) or "all"
        side = next(side for side in _RULES if side in one)
        spans = [("all", one[side], sum(one["spent"]))]
        if isinstance(one[side], list):
            spans = list(zip(years, one[side], one["spent"], strict=True))
        if side == "change":
            spans[0] = years[0], None, one["spent"][0]
        rows += [[about, year, _RULES[side], money(limit), money(spent)] for year, limit, spent in spans]
    table = [["Works", "Year", "Rule", "Cash", "Spent"], *rows] if rows else []
    return Section("Floors and ceilings", table=table, folded=len(rows) > 12)


def _treatments(found: Found) -> Section:
    rules = found["rules"]
    apart = f", at least {rules['min_gap']} years apart" if rules["most"] > 1 else ""
    lines = [f"Works on one section: at most {rules['most']}{apart}."]
    if rules.get("project"):
        lines.append(
            f"Sections with the same {rules['project']} get one plan: {found['network']['projects']:,} projects."
        )
    if rules["when"]:
        lines.append(f"Every work must pass: {rules['when']}.")
    if mobilised := [one for one in found["treatments"] if one.get("mobilisation")]:
        costs = "; ".join(f"{one['name']} {money(one['mobilisation'])}" for one in mobilised)
        lines.append(f"Mobilising for a project costs, beside the prices below: {costs}.")
    if found["carbon"] or rules["carbon"] is not None:
        cap = "" if rules["carbon"] is None else f", for a cap of {number(rules['carbon'])}"
        lines.append(f"Carbon comes to {number(found['carbon'])}, in the treatments' own unit{cap}.")
    rows = [
        [one["name"], money(one["price"]), one["where"] or "any", one.get("when") or "any", number(one["min_age"])]
        for one in found["treatments"]
    ]
    return Section(
        "Treatments and rules", lines, [["Treatment", "Mean price today", "Where", "When", "Least age"], *rows]
    )


def check_words(found: Found) -> str:
    check, measure = found["check"], found["measure"]
    mean, low, high = (
        f"{check[key]:.4g}" if is_rating(found, measure) else f"{check[key]:.2%}"
        for key in ("objective", "low", "high")
    )
    return (
        f"Check: the forecast's mean over {aim_span(found)} is {spelt(found, measure, found['objective'])}, and a "
        f"simulation on fresh samples gives {mean} (95% interval {low} to {high}). That interval is the simulation's "
        "own scatter. It does not count an error in the model, the ratings or the prices."
    )


def _basis(found: Found) -> Iterator[str]:
    study = found["study"]
    yield from found["assumptions"]
    if "pavement" in study:
        yield f"A structure is sound until it fails in any mode of the {study['pavement']['model']} model."
    if study["is_asphalt"] and not study.get("condition"):
        yield (
            "On real roads, structural laws foretell cracking poorly, and age does better. To count that, add "
            '[condition] with name = "ltpp-cracking".'
        )
    yield "Works are done at the start of their year, whatever the road's state is then. Plan again after each survey."
    yield "Road users' costs and salvage are not counted. These figures are the agency's own, and no official measure."
    yield check_words(found)


def grounds(found: Found) -> Iterator[Part]:
    left_out, failing = found["left_out"], found["backlog"]
    rows = [[str(one["row"]), one["id"], one["reason"]] for one in left_out[:_SHOWN]]
    invalid = _excerpt("Rows that were left out", [], ["Row", "Section", "Reason"], rows, len(left_out), "sections.csv")
    rows = [
        [one["id"], "already" if one["failed_now"] else str(one["year"]), number(one["quantity"])]
        for one in failing[:_SHOWN]
    ]
    header = ["Section", "Failed by", "Quantity"]
    unmended = _excerpt("Sections that fail, and get no overlay", [], header, rows, len(failing), "sections.csv")
    sections = [_treatments(found), _limits(found), Section("What the programme rests on", list(_basis(found)))]
    sections.append(Section("Appendix: warnings about rows and cells", found["row_warnings"]))
    sections += [
        one._replace(folded=True) for one in (Section("Notes on the files", found["notes"]), invalid, unmended)
    ]
    return ((section, {}) for section in sections)
