"""Figures and names as an engineer reads them."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pavopt._core.errors import plural
from pavopt._core.files import printable
from pavopt._core.units import SYSTEMS
from pavopt.solving import Result, strategy_words

_DIMENSIONS = {
    "length": ("thickness", "slab_thickness", "radius", "dual_spacing", "mill", "soil_over_rock"),
    "temperature": ("temperature", "air_temperature", "reference_temperature"),
    "stress": ("modulus", "subgrade_modulus", "rupture_modulus", "concrete_modulus", "cracked_modulus", "pressure"),
    "force": ("force", "load"),
    "reaction": ("subgrade_reaction",),
}
_OTHER_UNITS = dict.fromkeys(["year", "years", "every", "min_gap", "service_life", "age", "median"], "years")
_OTHER_UNITS |= {
    "first_year_esal": "ESALs",
    "carried": "ESALs",
    "esals": "ESALs",
    "air_voids": "%",
    "binder_volume": "%",
    "growth": "per year",
    "discount_rate": "per year",
}
_OTHER_UNITS |= dict.fromkeys(["cost", "annual_cost", "user_cost", "fixed_cost", "failure", "budget"], "money")
_OTHER_UNITS |= {"cap": "money", "bond": "money", "inflation": "per year"}
_PLAIN_NAMES = {
    "cost.total": "total cost",
    "cost.risk": "warranty claims",
    "pavement.unit_cost": "pavement unit cost",
    "costs.failure": "cost of a failure",
    "costs.discount_rate": "discount rate",
    "goal.reliability": "target reliability",
    "goal.budget": "budget",
    "reliability.minimum": "least reliability",
    "reliability.mean": "mean reliability",
}


class Section(NamedTuple):
    """A part of a summary or a page. The table's first row is its header."""

    title: str
    lines: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()
    folded: bool = False  # on a page, until the reader opens it


def number(value: Any, digits: int = 4) -> str:
    if not isinstance(value, int | float) or isinstance(value, bool):
        return "–" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value + 0:,.{digits}g}"


def figure(value: float, largest: float) -> str:
    """With the decimals that give three figures to the largest of its column, so that the column lines up."""
    return f"{value:,.{int(min(max(2 - math.floor(math.log10(abs(largest) or 1) - 1e-9), 0), 8))}f}"


def money(value: float | None) -> str:
    return (
        "–"
        if value is None
        else f"{value:,.0f}"
        if abs(value) >= 100 or not value
        else f"{value:.2f}"
        if abs(value) >= 1
        else f"{value:.3g}"
    )


def percent(share: float | None) -> str:
    """With enough decimals to show the chance of failure, and never rounded up to certainty."""
    if share is None:
        return "–"
    if 1 - 1e-6 < share < 1:
        return ">99.9999%"
    decimals = 1 if not 0.95 < share < 1 else min(math.ceil(-math.log10(1 - share) - 1e-9), 4)
    return f"{100 * share:.{decimals}f}%"


def in_column(share: float) -> str:
    """A reliability with fixed decimals, so that a column of them lines up."""
    return ">99.99%" if share > 0.9999 else f"{100 * share:.2f}%"


def unit_of(path: str, system: str) -> str:
    """The unit of a study's key, or of a column named like one; empty if it has none that pavopt knows."""
    keys = [key for key in path.split(".") if not key.isdigit()]
    while len(keys) > 1 and keys[-1] in ("mean", "std", "min", "max", "step", "low", "mode", "high"):
        keys.pop()
    if not keys or keys[:2] in (["pavement", "variables"], ["pavement", "terms"]) or system not in SYSTEMS:
        return ""
    if keys[:2] == ["costs", "failure"]:
        return "money"
    if keys[-1] == "mill_cost":
        return f"money per {SYSTEMS[system]['length']}"
    if keys[-1] == "unit_cost":
        return f"money per {SYSTEMS[system]['length']}" if "layers" in keys else "money per unit of size"
    dimension = next((name for name, members in _DIMENSIONS.items() if keys[-1] in members), None)
    return SYSTEMS[system][dimension] if dimension else "money" if keys[0] == "cost" else _OTHER_UNITS.get(keys[-1], "")


def with_unit(path: str, value: Any, system: str) -> str:
    return f"{number(value)} {unit_of(path, system)}".strip()


def short_name(path: str) -> str:
    """pavement.layers.base.thickness.mean as "base thickness"."""
    path = _PLAIN_NAMES.get(path, path).replace("costs.failure.", "remedy for ")
    return re.sub(
        r"_|(?<!\d)\.|\.(?!\d)",
        " ",
        re.sub(r"^pavement\.(layers\.|variables\.)?|^treatments\.|^activities\.|\.mean$", "", path),
    )


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest of a user's name as typed."""
    return text[:1].upper() + text[1:]


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def overlay_words(overlay: Mapping[str, Any], system: str) -> str:
    size = (
        with_unit("thickness", overlay["thickness"], system)
        if "thickness" in overlay
        else f"SN {number(overlay['structural_number'], 3)}"
        if "structural_number" in overlay
        else "a new surface"
    )
    stiffness = f" at {with_unit('modulus', overlay['modulus'], system)}" if "modulus" in overlay else ""
    milling = f" after milling {with_unit('mill', overlay['mill'], system)}" if overlay.get("mill") else ""
    return size + stiffness + milling + ", which is all the asphalt" * bool(overlay.get("mill_all"))


def plan_words(plan: Mapping[str, Any], system: str) -> str:
    """A result's plan, or one on its front, as a clause."""
    design = [
        f"{short_name(path)} {with_unit(path, value, system)}"
        for path, value in plan["design"].items()
        if not path.startswith(("maintenance.", "treatments.", "inspection."))
    ]
    if strategy := plan.get("strategy"):
        rules = strategy if isinstance(strategy, str) else strategy_words(strategy)  # a table's row has it in words
        return f"build with {listed(design)}; {rules}" if design else rules
    overlays = [f"in year {number(one['year'], 3)} with {overlay_words(one, system)}" for one in plan["overlays"]]
    years = [number(year, 3) for year in plan["maintenance"]]
    clauses = {"build with": design, "overlay": overlays, f"maintain in {plural('year', len(years))}": years}
    words = "; ".join(f"{verb} {listed(items)}" for verb, items in clauses.items() if items)
    return words or "the pavement as given, with no overlay"


def row_plan_words(row: Mapping[str, Any], after: str, system: str) -> str:
    """The plan that `Result.plan_columns` laid out in a table's row, from the column `after` on."""
    names = list(row)
    if row.get("overlays.count") is None:
        return "–"
    chosen = names[names.index(after) + 1 : names.index("overlays.count")]
    overlays = [
        {
            name.rpartition(".")[2]: x
            for name, x in row.items()
            if name.startswith(f"overlays.{i + 1}.") and x is not None
        }
        for i in range(row["overlays.count"])
    ]
    design = {name: row[name] for name in chosen if row[name] is not None}
    if (strategy := row.get("strategy")) is not None:
        return plan_words({"design": design, "strategy": strategy}, system)
    maintenance = [x for name, x in design.items() if name.startswith("maintenance.years")]
    return plan_words({"design": design, "overlays": overlays, "maintenance": maintenance}, system)


def figure_columns(table: Sequence[Sequence[str]]) -> list[bool]:
    """Which columns hold only figures, and so line up on the right."""
    figure = re.compile(r"[-+<>]?[\d,.]+(e[-+]\d+)?%?|–|")
    return [all(map(figure.fullmatch, column[1:])) for column in zip(*table, strict=True)]


def _aligned(table: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    sides = [">" if right else "<" for right in figure_columns(table)]
    for row in table:
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)).rstrip()


def _wrapped(line: str, indent: str) -> str:
    is_toml = " = {" in line or line.startswith(("#", "between = "))  # to be pasted, so left whole
    return line if is_toml else textwrap.fill(line, 100 - len(indent), subsequent_indent=indent, break_on_hyphens=False)


def as_text(sections: Sequence[Section]) -> str:
    """For a terminal. Empty sections are left out."""
    blocks = []
    for title, lines, table, _ in sections:
        indent = "  " if title else ""
        if body := "\n".join([*(_wrapped(line, indent) for line in lines), *_aligned(table)]):
            blocks.append(f"{title}\n{textwrap.indent(body, indent)}" if title else body)
    return printable("\n\n".join(blocks))


def by_row(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def terms_left_out(statistics: dict[str, Any]) -> list[str]:
    reasons = {"eliminated": "Eliminated", "aliased": "Left out, as the rows cannot tell them from other terms"}
    return [f"{why}: {', '.join(statistics[key])}." for key, why in reasons.items() if statistics[key]]


def currency_of(result: Result) -> str:
    return result.study.get("costs", {}).get("currency") or ""


def priced(value: float | None, currency: str) -> str:
    return f"{currency}{money(value)}" if currency[-1:] in set("$€£¥₹") else f"{money(value)} {currency}".strip()


def amount(result: Result, value: float | None) -> str:
    """Money, with the study's currency."""
    return priced(value, currency_of(result))


def in_currency(heading: str, result: Result) -> str:
    return f"{heading} ({currency})" if (currency := currency_of(result)) else heading
