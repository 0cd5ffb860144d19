"""What a council reads first: the condition today and at the programme's end, the money and the backlog."""

from typing import NamedTuple

from pavopt._core.errors import plural, year_name
from pavopt.report._programme.stored import (
    Found,
    cash,
    heading,
    is_rating,
    name_of,
    planned_years,
    round_cash,
    span,
    spelt,
    value_of,
)
from pavopt.report._words import money


class Tile(NamedTuple):
    title: str
    figure: str
    lines: list[str]


def _big(found: Found, state: Found) -> str:
    measure = found["measure"]
    value = spelt(found, measure, value_of(state, measure))
    if is_rating(found, measure):
        return f"{name_of(measure)} {value} {found['measures'][measure].get('unit') or ''}".rstrip()
    return f"{value} {measure if measure == 'sound' else name_of(measure)}"


def _shares(state: Found) -> list[str]:
    if state["good"] is None:
        return []
    return [", ".join(f"{state[band]:.0%} {band.capitalize()}" for band in ("good", "fair", "poor"))]


def _band(found: Found, state: Found) -> str:
    measure = found["measure"]
    return " to ".join(spelt(found, measure, end) for end in state["bands"].get(measure, ()))


def _at_todays_prices(found: Found, end: Found) -> float:
    return float(end["backlog"] / (1 + found["rules"]["inflation"]) ** (found["programme_years"] - 1))


def _with_no_works(found: Found) -> str:
    return spelt(found, found["measure"], found["baseline_years"]["nothing"][found["programme_years"] - 1])


def _works(found: Found) -> str:
    works, count = found["works"], found["network"]["sections"]
    treated = len({(one["id"], one.get("piece")) for one in works})
    return f"{len(works):,} {plural('work', len(works))} on {treated:,} of {count:,} {plural('section', count)}"


def tiles(found: Found) -> list[Tile]:
    today, years = found["today"], planned_years(found)
    end, shown = years[-1], []
    if value_of(today, found["measure"]) is not None:
        shown.append(Tile("Today", _big(found, today), _shares(today)))
    band = [f"80% band: {_band(found, end)}"] if end["bands"] else []
    beside = [*_shares(end), *band, f"With no works: {_with_no_works(found)}"]
    shown.append(Tile(f"At the end of {year_name(end['year'])}", _big(found, end), beside))
    shown.append(
        Tile(f"Spending, {span(years)}", round_cash(found, sum(one["spent"] for one in years)), [_works(found)])
    )
    if today["backlog"] is not None:
        later = [f"At the end of {year_name(end['year'])}: {round_cash(found, end['backlog'])}"]
        if found["rules"]["inflation"]:
            later.append(f"That is {round_cash(found, _at_todays_prices(found, end))} at today's prices")
        shown.append(Tile("Backlog today", round_cash(found, today["backlog"]), later))
    return shown


def _condition(found: Found) -> str:
    measure, end = found["measure"], planned_years(found)[-1]
    subject = heading(found, measure).replace("Share that", "The share that").replace("Mean", "The mean")
    then = f"{spelt(found, measure, value_of(end, measure))} at the end of {year_name(end['year'])}"
    band = f" (80% band {_band(found, end)})" if end["bands"] else ""
    today = value_of(found["today"], measure)
    verb = "is forecast at" if today is None else f"is {spelt(found, measure, today)} today, and is forecast at"
    return f"{subject} {verb} {then}{band}, against {_with_no_works(found)} with no works."


def verdict(found: Found) -> list[str]:
    """Whether the rules hold, and how good the choice is."""
    if found["is_own_list"]:
        broken = f"It breaks its rules. {found['broken'][0]['message']}" if found["broken"] else "It keeps every rule."
        return [f"This is the agency's own list, scored as it stands. {broken}"]
    if not found["feasible"]:
        opening = (
            "The rules cannot all be met" if found["is_impossible"] else "No programme was found that meets every rule"
        )
        return [f"{opening}, so this is the nearest. {found['broken'][0]['message']}"]
    aim = "do better" if found["goal"] == "budget" else "cost less"
    gap = f"by more than {100 * found['gap']:.2g}%" if found["gap"] > 1e-8 else "at all"
    if (steadiness := found.get("steadiness")) and steadiness["given_up"] > 0:
        gap += ", beyond what keeping the adopted list gives up"
    return [f"By these forecasts, no programme within the rules can {aim} {gap}."]


def lead(found: Found) -> list[str]:
    """For the page, whose tiles have the rest."""
    return [_condition(found), *verdict(found)] if found["feasible"] else [*verdict(found), _condition(found)]


def warnings_for_all(found: Found) -> list[str]:
    """Those that are not about rows and cells."""
    of_rows = set(found["row_warnings"])
    return [warning for warning in found["warnings"] if warning not in of_rows]


def count_of_warnings(found: Found) -> list[str]:
    """For the top of the page."""
    general, of_rows, left_out = len(warnings_for_all(found)), len(found["row_warnings"]), len(found["left_out"])
    sentences = [
        f"Read the {general:,} {plural('warning', general)} below." * bool(general),
        f"{left_out:,} {plural('row', left_out)} of the inventory could not be used." * bool(left_out),
        f"The appendix has {of_rows:,} {plural('warning', of_rows)} about rows and cells." * bool(of_rows),
    ]
    return [" ".join(filter(None, sentences))] if any(sentences) else []


def lead_in_full(found: Found) -> list[str]:
    years = planned_years(found)
    lines = [
        f"Programme: {_works(found)} in {span(years)}, for {cash(found, sum(one['spent'] for one in years))} in cash "
        f"(a present value of {money(found['present_value'])})."
    ]
    if found["today"]["backlog"] is not None:
        lines.append(
            f"The backlog is {round_cash(found, found['today']['backlog'])} today, and "
            f"{round_cash(found, _at_todays_prices(found, years[-1]))} at the end, at today's prices."
        )
    first, *rest = lead(found)
    return [first, *lines, *rest]
