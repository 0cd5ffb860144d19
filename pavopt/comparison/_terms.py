"""What alternatives must share for their costs to compare."""

from collections.abc import Iterator, Sequence
from typing import Any

from pavopt._core.errors import InputError, brief
from pavopt.study.alternatives import Alternative
from pavopt.study.values import as_quantity
from pavopt.uncertainty.prices import Uncertain, as_number


def _rate(settings: dict[str, Any]) -> str:
    rate = as_number(as_quantity(settings["costs"]["discount_rate"]), "", least=-1)
    return rate.key.strip() if isinstance(rate, Uncertain) else f"{rate:.10g}"


def _terms(settings: dict[str, Any]) -> dict[str, str]:
    """By key, as a message shows them."""
    return {
        "years": str(settings["years"]),
        "units": settings["units"],
        "costs.quantity": f"{settings['costs']['quantity']:.10g}",
        "costs.currency": settings["costs"].get("currency", "").strip() or "none",
        "costs.discount_rate": _rate(settings),
    }


def check_alike(alternatives: Sequence[Alternative]) -> None:
    names = [one.name for one in alternatives]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two alternatives are called {brief(twice[0])}. Give each its own title, or its own name.")
    first, *others = alternatives
    usual = _terms(first.settings)
    for other in others:
        unlike = [
            f"{key} is {usual[key]} in {brief(first.name)}, but {own} in {brief(other.name)}"
            for key, own in _terms(other.settings).items()
            if own != usual[key]
        ]
        if unlike:
            raise InputError(f"Alternatives must be on like terms: {'; '.join(unlike)}.")


def _mean(value: Any) -> Any:
    return value.get("mean", value) if isinstance(value, dict) else value


def _doubts_about(settings: dict[str, Any]) -> Iterator[str]:
    goal = settings["goal"]
    if goal["kind"] == "tradeoff":
        yield "It is compared at the knee of its trade-off, which is not its cheapest plan."
    if "percentile" in goal:
        yield f"Its claims count at their {100 * goal['percentile']:g}% figure, and not at their mean."
    if settings.get("warranty", {}).get("kind") == "maintenance":
        yield "Its maintenance warranty is for a road that exists, so none of its layers is paid for."


def doubts(alternatives: Sequence[Alternative]) -> Iterator[str]:
    """Differences that may be meant, but that tilt the comparison."""
    for one in alternatives:
        yield from (f"{one.name}: {doubt}" for doubt in _doubts_about(one.settings))
    for key in ("aadt", "growth"):
        given = {one.name: _mean(one.settings.get("traffic", {}).get(key)) for one in alternatives}
        by_value = {str(value): name for name, value in given.items() if value is not None}
        if len(by_value) > 1:
            (a, first), (b, second) = sorted(by_value.items())[:2]
            yield f"They carry different traffic: traffic.{key} is {a} in {first}, but {b} in {second}."
