"""A schedule's works; or triggers as a policy, and what they do to drawn roads."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._core.errors import one_of
from pavopt.report._axes import COLOURS, DASHES, GREY, MARKERS, labelled, legend, literal, needs, prepared
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, amount, by_row, listed, money, number, percent
from pavopt.solving import Result, strategy_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _triggers(result: Result) -> dict[str, Any] | None:
    return result.strategy if result.strategy and "triggers" in result.strategy else None


def _beside_a_schedule(result: Result, schedule: dict[str, Any]) -> str:
    works = strategy_words(schedule)
    if not schedule["feasible"]:
        return f"No fixed schedule of up to {schedule['most']} works meets that goal."
    is_full = len(schedule["works"]) == schedule["most"]
    more = " It has as many works as were allowed, and more may do better." if is_full else ""
    if result.study["goal"]["kind"] == "max-reliability":
        return f"On that budget, the best fixed schedule is {percent(schedule['reliability'])} reliable: {works}.{more}"
    line = f"The best fixed schedule for that reliability costs {amount(result, schedule['cost'])}: {works}.{more}"
    if not result.feasible:
        return line
    saving = schedule["cost"] - result.cost["total"]
    if saving <= 0:
        return f"{line} So inspecting does not pay here."
    return f"{line} So acting on inspections saves {amount(result, saving)}, or {saving / schedule['cost']:.0%}."


def advice(result: Result) -> Iterator[str]:
    """For the designer."""
    schedule = (_triggers(result) or {}).get("schedule")
    if schedule and (not schedule["feasible"] or len(schedule["works"]) == schedule["most"]):
        yield "To set the triggers against a schedule with more works, raise strategy.most."


def lines(result: Result) -> list[str]:
    """For the opening."""
    strategy = _triggers(result)
    if not strategy:
        return []
    words = [_beside_a_schedule(result, strategy["schedule"])] if strategy["schedule"] else []
    if faster := strategy["at_p90"]:
        measure = result.study["goal"]["measure"]
        words.append(
            f"A fitted law's own error is shared by all its roads. If they wear as fast as its p90, up to "
            f"{faster['pace']:.2f} times its pace, these rules cost {amount(result, faster['cost'])} and their "
            f"{'mean' if measure == 'mean' else 'least'} reliability is {percent(faster[measure])}."
        )
    return words


def _rules(result: Result, strategy: dict[str, Any]) -> list[dict[str, Any]]:
    """In the order in which an inspector should try them."""
    terms, rows = result.rating_terms or {}, []
    for treatment in reversed(result.study["treatments"]):
        name = treatment["name"]
        readings = [
            f"{rating} reads {number(value)} {terms[rating]['unit']}".strip()
            for rating, value in strategy["triggers"][name].items()
        ]
        times = sum(strategy["chance_by_year"][name])
        use = "" if name not in strategy["never_used"] else " (hardly ever used)" if times else " (never used)"
        age = treatment.get("min_age") and f"the surface will be {number(treatment['min_age'])} years old"
        rows.append(
            {
                "treatment": name,
                "order it if": f"{', or '.join(readings)} or worse{use}",
                "provided that": listed(list(filter(None, [treatment.get("when"), age]))),
                "times on one road": times,
            }
        )
    return rows


def _policy(result: Result, strategy: dict[str, Any]) -> Section:
    every = strategy["every"]
    delay = result.study.get("inspection", {}).get("delay", 0)
    gap = result.study["strategy"]["min_gap"]
    how_often = "every year" if every == 1 else f"every {every} years"
    how_soon = {0: "in the same year", 1: "a year later"}.get(delay, f"{delay} years later")
    policy = f"Inspect {how_often}, from year 0. Order the first treatment below that applies, to be done {how_soon}."
    if gap > 1:
        policy += f" Leave at least {gap} years between works."

    p10, p50, p90 = (money(strategy["cost_spread"][level]) for level in ("p10", "p50", "p90"))
    spread = f"One road in ten costs under {p10}, half under {p50}, and one in ten over {p90}."

    rules = _rules(result, strategy)
    header = [column.capitalize() for column in rules[0]]
    rows = [
        [rule["treatment"], rule["order it if"], rule["provided that"] or "–", f"{rule['times on one road']:.2f}"]
        for rule in rules
    ]
    return Section("The rules", [policy, spread], [header, *rows])


def plot_triggers(result: Result, rating: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Some drawn roads' true ratings, with their works, against the triggers.

    Args:
        result: From `Study.run` or `pavopt.solve`, with triggers.
        rating: Its name. By default, the first.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    strategy = needs(_triggers(result), "triggers")
    name = rating or _triggered(strategy)[0]
    one_of("rating", name, result.ratings or {})
    terms = (result.rating_terms or {})[name]
    ax = prepared(ax, "Time (years)", labelled(name, terms["unit"]))
    for road in strategy["roads"]:
        ax.plot(road["ratings"][name], color=GREY, lw=0.9, alpha=0.55)
    for place, (treatment, by_rating) in enumerate(strategy["triggers"].items()):
        if treatment in strategy["never_used"]:
            continue
        colour, marker = COLOURS[place % len(COLOURS)], MARKERS[place % len(MARKERS)]
        done = [
            (work["year"], road["ratings"][name][work["year"]])
            for road in strategy["roads"]
            for work in road["works"]
            if work["treatment"] == treatment
        ]
        ax.plot(*np.reshape(done, (-1, 2)).T, marker, color=colour, ms=5, label=literal(treatment))
        if name in by_rating:
            ax.axhline(by_rating[name], color=colour, lw=1.2, ls=DASHES[1], label="its trigger")
    if terms["limit"] is not None:
        ax.axhline(terms["limit"], color="black", lw=1.2, label="limit")
    ax.set_xlim(0, result.study["years"])
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    legend(ax)
    return ax


def _triggered(strategy: dict[str, Any]) -> list[str]:
    return list(dict.fromkeys(rating for by_rating in strategy["triggers"].values() for rating in by_rating))


def _plot_chances(strategy: dict[str, Any], ax: "Axes | None" = None) -> "Axes":
    ax, below = prepared(ax, "Year", "Chance of works (%)"), np.zeros(1)
    for place, (treatment, chances) in enumerate(strategy["chance_by_year"].items()):
        if treatment not in strategy["never_used"]:
            heights = 100 * np.array(chances)
            ax.bar(
                range(len(heights)), heights, 0.85, below, color=COLOURS[place % len(COLOURS)], label=literal(treatment)
            )
            below = below + heights
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    legend(ax, reverse=True)
    return ax


def _chances(strategy: dict[str, Any]) -> Section:
    used = {name: chances for name, chances in strategy["chance_by_year"].items() if name not in strategy["never_used"]}
    rows = [
        [str(year), *(f"{chance:.1%}" for chance in chances)]
        for year, chances in enumerate(zip(*used.values(), strict=True))
        if any(chances)
    ]
    return Section("Each treatment's chance, by year", table=rows and [["Year", *used], *rows])


def _works(result: Result) -> Section:
    works = (result.strategy or {}).get("works") or []
    rows = [[str(work["year"]), work["treatment"]] for work in works]
    return Section("The schedule", table=rows and [["Year", "Treatment"], *rows])


def summary(result: Result) -> list[Section]:
    strategy = _triggers(result)
    return [_policy(result, strategy) if strategy else _works(result)]


def parts(result: Result) -> Iterator[Part]:
    strategy = _triggers(result)
    if not strategy:
        yield _works(result), {}
        return
    # A rating's name may not suit a file, so the plots are numbered.
    plots = {f"triggers-{i}": partial(plot_triggers, result, name) for i, name in enumerate(_triggered(strategy), 1)}
    yield _policy(result, strategy), plots
    if len(strategy["never_used"]) < len(strategy["triggers"]):
        yield _chances(strategy), {"chances": partial(_plot_chances, strategy)}


def tables(result: Result) -> Tables:
    strategy = _triggers(result)
    if not strategy:
        return {"schedule": (result.strategy or {}).get("works", [])}
    chances = {f"chance.{name}": chances for name, chances in strategy["chance_by_year"].items()}
    return {"rules": _rules(result, strategy), "chances": by_row({"year": range(result.study["years"])} | chances)}


TOPIC = Topic(
    parts, summary, tables, plot_names=["triggers-*", "chances"], table_names=["schedule", "rules", "chances"]
)
