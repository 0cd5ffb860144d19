"""A study's result: the recommendation, and then each topic."""

from typing import Any

from pavopt.report._page import Page, Part
from pavopt.report._protocol import Kind, file_names
from pavopt.report._topics import (
    alternatives,
    costs,
    damage,
    guide,
    inputs,
    ratings,
    reliability,
    search,
    sensitivity,
    strategy,
    structure,
    traffic,
    verdict,
    warranty,
)
from pavopt.report._words import Section, amount, as_text, listed, money, number, percent, plan_words
from pavopt.solving import Result

_TOPICS = (
    structure.TOPIC,
    strategy.TOPIC,
    ratings.TOPIC,
    reliability.TOPIC,
    damage.TOPIC,
    traffic.TOPIC,
    costs.TOPIC,
    alternatives.TOPIC,
    warranty.TOPIC,
    guide.TOPIC,
    sensitivity.TOPIC,
    verdict.TOPIC,
    inputs.TOPIC,
    search.TOPIC,
)


def _lead(result: Result) -> str:
    kind = result.study["goal"]["kind"]
    was_chosen = result.search and result.search["evaluations"]
    if kind == "evaluate" or ((result.warranty or result.strategy) and not was_chosen):
        return "Plan" if result.feasible else "This plan does not meet the goal"
    if not result.feasible:
        return "No plan found meets the goal. The nearest"
    return "Recommended, at the knee of the trade-off" if kind == "tradeoff" else "Recommended"


def _at_least(check: dict[str, Any]) -> str:
    """With no failure among the samples, only the interval's lower end is known."""
    return percent(min(check["minimum"] if check["minimum"] < 1 else check["low"], 0.999999))


def _recommendation(result: Result) -> str:
    """Its figures are the check's: the search's own may have been flattered by the method, or by the choosing."""
    goal, found, check, years = result.study["goal"], result.reliability, result.check, result.study["years"]
    target = f" (target {percent(goal['reliability'])})" if "reliability" in goal else ""
    if found.get("certain"):
        reached = f"{'meets' if found['minimum'] else 'does not meet'} the criteria for {years} years"
        cost = f"It costs {amount(result, result.cost['total'])}, and" if result.cost["total"] else "It"
        return f"{_lead(result)}: {plan_words(vars(result), result.units)}. {cost} {reached}."
    if len(found["years"]) == 1:
        reached = f"at {years} years is {'at least ' * (check['minimum'] == 1)}{_at_least(check)}{target}"
    elif "mean" in check:
        mean = percent(check["mean"] if check["mean"] < 1 else check["mean_low"])
        reached = f"over {years} years averages {mean}{target}, and in each year is at least {_at_least(check)}"
    else:
        reached = f"in each of {years} years is at least {_at_least(check)}{target}"
    cost = f"It costs {amount(result, result.cost['total'])}, and its" if result.cost["total"] else "Its"
    return f"{_lead(result)}: {plan_words(vars(result), result.units)}. {cost} reliability {reached}."


def _never_failed(result: Result) -> list[str]:
    check, goal, years = result.check, result.study["goal"], result.study["years"]
    if "never_failed" not in check or result.reliability["certain"] or len(result.reliability["years"]) == 1:
        return []
    chance = _at_least(check) if check["never_failed"] == 1 else percent(check["never_failed"])
    line = f"The chance of no failure at any time in those {years} years is {chance}"
    may_mend = result.overlays or (result.strategy and result.ratings)
    if not may_mend and goal["measure"] == "minimum":
        return [f"{line}, the same."]
    which = "mean" if goal["measure"] == "mean" else "least yearly"
    subject = "is the" if goal["kind"] == "evaluate" and "reliability" not in goal else "and the goal are on the"
    mended = f", in which {'works' if result.strategy else 'an overlay'} may mend a road that has failed" * bool(
        may_mend
    )
    return [f"{line}. The figure above {subject} {which} reliability{mended}."]


def _check(result: Result) -> str:
    check, goal = result.check, result.study["goal"]
    if result.reliability.get("certain"):
        what = "about this road" if result.cost_spread else "in this study"
        return f"Nothing {what} is random, so it has no reliability of its own, and nothing to simulate."
    text = f"Check: an independent simulation of {check['samples']:,} samples gives a least reliability of "
    text += f"{percent(check['minimum'])} (95% interval {percent(check['low'])} to {percent(check['high'])})"
    if "mean" in check:
        text += f", a mean of {percent(check['mean'])} ({percent(check['mean_low'])} to {percent(check['mean_high'])})"
    if "cost" in check:
        text += f", at a mean cost of {amount(result, check['cost'])}"
    if check.get("risk"):
        claims = f"{number(100 * goal['percentile'])}% claims" if "percentile" in goal else "claims"
        text += (
            f", and {claims} of {amount(result, check['risk'])} ({money(check['risk_low'])} to "
            f"{money(check['risk_high'])})"
        )
    if "tolerance" in check:
        text += (
            f". To pass, the {'interval of the mean' if goal['measure'] == 'mean' else 'interval'} must lie above "
            f"the target less a tolerance of {100 * check['tolerance']:.2g} percentage points"
        )
    return text + "."


def _model_error(result: Result) -> list[str]:
    if not (errors := result.reliability.get("model_error")):
        if errors != {} or ratings.lines(result):
            return []
        traffic = "" if "factors" in result.study["condition"] else ", whatever this one carries"
        return [f"The forecast is for roads like those behind its law{traffic}."]
    model = "structural model" if "condition" in result.study else "model"
    counted = [f"{mode} {error:g}" for mode, error in errors.items() if error and error != "fitted"]
    if not any(errors.values()):
        is_inputs_alone = not (result.reliability["certain"] or "condition" in result.study)
        advice = ": this reliability is that of the inputs' scatter alone" * is_inputs_alone
        return [f"The {model}'s own error is not counted{advice}."]
    missing = [mode for mode, error in errors.items() if not error]
    how = f"as a scatter in log10 of the life: {', '.join(counted)}" if counted else "as it was fitted"
    return [f"The {model}'s own error is counted ({how}){f', but not for {listed(missing)}' * bool(missing)}."]


def _in_the_field(result: Result) -> list[str]:
    if not (seen := result.in_the_field):
        return []
    surfaces = "overlays" if seen["surface"] == "overlay" else "new surfaces"
    return [
        f"In the field, {seen['uncracked']:.0%} of LTPP's {surfaces} were still uncracked (under 20% of the lane) "
        f"at {number(seen['age'], 3)} years, the longest that this plan leaves one in service. "
        "The reliability does not count that."
    ]


def _advice(result: Result) -> list[str]:
    """What to change in the study. A client has no use for it, so it stays out of the opening."""
    lines = [*verdict.edges(result), *strategy.advice(result)]
    if result.in_the_field:
        lines.append('To count the cracking that LTPP saw, add [condition] with name = "ltpp-cracking".')
    return lines


def _opening(result: Result) -> list[str]:
    bid, plan = warranty.bid(result), [_recommendation(result)]
    return [
        *(bid + plan if result.feasible else plan + bid),
        *_never_failed(result),
        _check(result),
        *strategy.lines(result),
        *verdict.lines(result),
        *ratings.lines(result),
        *_model_error(result),
        *_in_the_field(result),
    ]


def sections(result: Result) -> list[Section]:
    head = [Section("", [result.title]), Section("", [*_opening(result), *_advice(result)])]
    topics = [section for topic in _TOPICS for section in topic.summary(result)]
    return [*head, Section("Warnings", result.warnings), *topics]


def summary(result: Result) -> str:
    """The plan, its cost, its reliability and the check, as `pavopt run` prints them.

    Args:
        result: From `Study.run` or `pavopt.solve`.
    """
    return as_text(sections(result))


def page(content: dict[str, Any]) -> Page:
    result = Result.from_dict(content, "result.json")
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    parts: list[Part] = [(Section("Warnings", result.warnings), {})]
    parts += [part for topic in _TOPICS for part in topic.parts(result)]
    parts.append((Section("For the designer", _advice(result)), {}))
    return Page(
        result.title or "Pavement study",
        _opening(result),
        sorted(parts, key=lambda part: part[0].folded),
        {name: rows for topic in _TOPICS for name, rows in topic.tables(result).items()},
        failed=not result.feasible,
        footer=f"{versions}. Seed {result.seed}.",
    )


_FILES = [name for topic in _TOPICS for name in file_names(topic.plot_names, topic.table_names)]
KIND = Kind(sections, page=page, files=_FILES)
