"""A comparison's sentences and tables."""

from collections.abc import Iterator

from pavopt.report._axes import labelled
from pavopt.report._comparison.stored import (
    Found,
    amount,
    by_year,
    currency,
    input_name,
    plotted,
    ranked,
    users_cost,
)
from pavopt.report._words import Section, capitalised, listed, money, number, percent, plan_words

_FAR = 3  # a price that must rise by more than so many times itself decides nothing


def _chance(share: float) -> str:
    """To a point, and never rounded to certainty."""
    return ">99%" if 0.995 <= share < 1 else "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def _how_sure(found: Found) -> Iterator[str]:
    best, lead = ranked(found)[0], found["lead"]
    if not found["random_inputs"]:
        yield "No price or rate is given as uncertain, so the ranking is only as sure as those figures."
    elif lead["p10"] == lead["p90"] == 0:
        yield "The two cost the same in every draw of the uncertain inputs."
    elif best["cheapest"] == 1:
        yield f"{best['name']} is the cheapest in every draw of the uncertain inputs."
    else:
        yield (
            f"The chance that {best['name']} turns out the cheapest is {_chance(best['cheapest'])}. "
            "In eight draws of ten, it costs from "
            f"{_more_or_less(found, lead['p90'])} to {_more_or_less(found, lead['p10'])} than {lead['over']}."
        )
        likeliest = max(ranked(found), key=lambda one: one["cheapest"])
        if likeliest["cheapest"] > best["cheapest"] + 0.01:
            chance = _chance(likeliest["cheapest"])
            yield f"{likeliest['name']} is more often the cheapest ({chance}), but costs more on average."
    if best["cheapest_on_one_job"] is not None:
        yield (
            "Claims, and works that inspections order, count there at their averages. With one job's own luck in "
            f"them, the chance that {best['name']} is the cheapest is {_chance(best['cheapest_on_one_job'])}."
        )


def _more_or_less(found: Found, saving: float) -> str:
    return f"{amount(found, abs(saving))} {'less' if saving >= 0 else 'more'}"


def lead(found: Found) -> list[str]:
    """The cheapest, by how much, and how sure that is."""
    if not found["best"]:
        return ["No alternative meets its goal, so none is recommended."]
    best, *others = ranked(found)
    cost = f"an expected present value of {amount(found, best['cost']['total'])} over {found['years']} years"
    if not others:
        return [f"{best['name']} is the only alternative that meets its goal, with {cost}."]
    saving, dearer = found["lead"]["mean"], others[0]
    if saving <= 1e-9 * abs(dearer["cost"]["total"]):
        opening = f"{best['name']} and {dearer['name']} tie as the cheapest, with {cost}."
    else:
        opening = (
            f"{best['name']} is the cheapest, with {cost}. That is {amount(found, saving)}, or "
            f"{saving / dearer['cost']['total']:.1%}, less than {dearer['name']}."
        )
    lines = [opening, *_how_sure(found), *found["caveats"]]
    if unranked := [one["name"] for one in found["alternatives"] if not one["feasible"]]:
        which = listed(unranked) if len(unranked) < 5 else f"{len(unranked)} alternatives"
        lines.append(f"Not ranked, for want of a plan that meets the goal: {which}.")
    return lines


def _in_order(found: Found) -> list[Found]:
    return [*ranked(found), *(one for one in found["alternatives"] if not one["feasible"])]


def _name(alternative: Found) -> str:
    marks = {"ok": "", "infeasible": " (infeasible)"}
    return alternative["name"] + marks.get(alternative["status"], " (not solved)")


def costs(found: Found) -> Section:
    is_random = any(one["cost"] and one["cost_spread"]["p10"] < one["cost_spread"]["p90"] for one in _in_order(found))
    has_users = any(one["cost"] and users_cost(one) for one in found["alternatives"])
    header = ["Alternative", *["Agency", "Road users"] * has_users, "Total", "A year"]
    header += ["p10", "p90", "Chance cheapest"] * is_random
    table = [header]
    for one in _in_order(found):
        cells = ["–"] * (len(header) - 1)
        if one["cost"]:
            total, spread = one["cost"]["total"], one["cost_spread"]
            cells = [money(total - users_cost(one)), money(users_cost(one))] * has_users
            cells += [money(total), money(one["annual_cost"])]
            chance = _chance(one["cheapest"]) if one["feasible"] else "–"
            cells += [money(spread["p10"]), money(spread["p90"]), chance] * is_random
        table.append([_name(one), *cells])
    return Section(labelled("Expected present values", currency(found)), table=table)


def _plan(found: Found, alternative: Found) -> str:
    if not alternative["cost"]:
        return alternative["reason"]
    activities = dict.fromkeys(row["name"] for row in alternative["spending"] if "name" in row)
    also = f" Also paid for: {'; '.join(activities)}." if activities else ""
    return f"{capitalised(plan_words(alternative, found['units']))}.{also}"


def plans(found: Found) -> Section:
    return Section("The plans", [f"{_name(one)}: {_plan(found, one)}" for one in _in_order(found)])


def spending_table(found: Found) -> Section:
    columns = {one["name"]: by_year(found, one, "agency") for one in plotted(found)}
    years = [
        year
        for year in range(found["years"] + 1)
        if any(costs[year] >= 0.5 or costs[year] < 0 for costs in columns.values())
    ]
    rows = [[str(year), *(money(costs[year]) if costs[year] else "" for costs in columns.values())] for year in years]
    return Section("The agency's spending by year, in figures", table=rows and [["Year", *columns], *rows], folded=True)


def _rate_words(rate: float | Found) -> str:
    if isinstance(rate, int | float):
        return f"{number(100 * rate)}%"
    if "low" in rate:
        return f"uncertain, from {number(100 * rate['low'])} to {number(100 * rate['high'])}%"
    return f"uncertain, with a mean of {number(100 * rate['mean'])}%"


def rates(found: Found) -> Section:
    lines = [f"The comparison's own rate is {_rate_words(found['costs']['discount_rate'])}."]
    for turn in found["break_even"]:
        lines.append(
            f"Just below {turn['rate']:.2%}, {turn['below']} is the cheapest; just above it, {turn['above']} is."
        )
    if not found["break_even"]:
        cheapest = min(ranked(found), key=lambda one: sum(one["cost_by_rate"]))
        lines.append(f"{cheapest['name']} is the cheapest at every rate from 0 to 15%.")
    return Section("Cost against the discount rate", [*lines, "The plans are held fixed, at their mean prices."])


def reliability(found: Found) -> Section:
    solved = [one for one in _in_order(found) if one["cost"]]
    has_carbon = any(one["carbon"] is not None for one in solved)
    table = [["Alternative", "Reliability in the worst year", "Chance of never failing", *["Carbon"] * has_carbon]]
    for one in solved:
        check = one["check"]
        cells = [
            percent(min(check[key], check["low"]) if check[key] == 1 else check[key])
            for key in ("minimum", "never_failed")
        ]
        if one["reliability"]["certain"]:
            cells = ["meets the criteria" if one["reliability"]["minimum"] else "fails", "–"]
        table.append([_name(one), *cells, *[money(one["carbon"])] * has_carbon])
    lines = [
        "Each figure is from an independent simulation, and is for what that alternative's model counts as failure."
    ]
    lines += ["Carbon is in the unit that was given, and is not discounted."] * has_carbon
    return Section("Reliability and carbon" if has_carbon else "Reliability", lines, table if solved else ())


def deciding(found: Found) -> Section:
    turns = [row for row in found["turning_prices"] if row["change"] < _FAR]
    lines = []
    if inputs := found["random_inputs"]:
        turning = [input_name(found, row) for row in inputs if min(row["leads"]) < 0]
        lines.append(
            f"Between its own p10 and p90, {'each of these' if len(turning) > 1 else 'this'} alone can change the "
            f"cheapest: {'; '.join(turning)}."
            if turning
            else "No uncertain input changes the cheapest alone, between its own p10 and p90."
        )
    if turns:
        lines.append("The table shows how far a price alone must move to change it. The plans are held fixed.")
    else:
        lines.append("No single price changes the cheapest, from nothing to four times what was given.")
    rows = [
        [capitalised(input_name(found, row)), money(row["price"]), f"{row['change']:+.1%}", row["to"]] for row in turns
    ]
    return Section("What decides the ranking", lines, rows and [["Price", "Given", "Change", "Then cheapest"], *rows])


def grounds(found: Found) -> Section:
    quantity = number(found["costs"]["quantity"])
    lines = [
        f"Each alternative is solved for its own goal. Costs are for a quantity of {quantity}, at today's prices.",
        "A price is drawn once for the whole life. One with the same key and the same distribution in several "
        "alternatives is the same draw in each. All others are independent, even two prices of one material.",
        f"The only credit for life that is left after {found['years']} years is an overlay's, where it is given one.",
    ]
    return Section("What the comparison rests on", lines)
