"""What went into the study, as an engineer lists it, and then by its keys."""

from collections.abc import Iterator, Mapping
from typing import Any

from pavopt._core.document import leaves
from pavopt.report._page import Part
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, capitalised, currency_of, listed, number, short_name, unit_of
from pavopt.solving import Result

_TABLES = {
    "pavement": "Pavement model",
    "condition": "Condition",
    "traffic": "Traffic",
    "load": "Wheel load",
    "seasons": "Seasons",
    "overlay": "Overlays",
    "maintenance": "Maintenance",
    "strategy": "Strategy",
    "warranty": "Warranty terms",
    "inspection": "Inspections",
    "costs": "Prices",
    "goal": "Goal",
}
_LABELS = {
    "poisson": "Poisson's ratio",
    "first_year_esal": "First year's traffic",
    "aadt": "Vehicles a day (AADT)",
    "direction": "Share in the design direction",
    "trucks": "Share of trucks",
    "lane": "Share in the design lane",
    "truck_factor": "ESALs for each truck",
    "carried": "Traffic carried already",
    "psi_loss": "Loss of serviceability",
    "terminal_psi": "Terminal serviceability",
    "mill": "Milling depth",
    "mill_cost": "Milling cost",
    "min_gap": "Least time between overlays",
    "failure": "Cost of a remedy",
    "cap": "Cap on the claims",
    "force": "Load on each wheel",
    "on": "Laid on",
    "esals": "Traffic covered",
    "traffic": "Relative traffic",
    "damage": "Damage so far",
    "now": "Last rating",
    "years_since_rating": "Years since that rating",
    "limit": "Rating at failure",
    "remaining": "Life left at each rating",
    "resets": "Ratings that it resets",
    "pace": "Factor on the pace",
    "gains": "Years gained",
    "repeat": "Share that each later seal gains",
    "extends": "Factor on the life left",
    "on_failed": "Factor on a failed surface",
}
_SHARES = ("growth", "discount_rate", "direction", "trucks", "lane", "reliability", "inflation", "percentile", "repeat")
_SHOWN_ELSEWHERE = ("layers", "axles", "currency", "surface", "terms", "strain_surfaces", "law")


def _label(key: str) -> str:
    return _LABELS.get(key) or capitalised(key.replace("_", " "))


def _unit(result: Result, path: str) -> str:
    pavement = result.study.get("pavement", {})
    size = "SN" if "psi_loss" in pavement and "slab_thickness" not in pavement else unit_of("thickness", result.units)
    return unit_of(path, result.units).replace("unit of size", size).replace("money", currency_of(result)).strip()


def _words(result: Result, path: str, value: Any, unit: str = "") -> str:
    """A fixed, random or chosen quantity; a list of them; or a small table."""
    if isinstance(value, list):
        return listed([_words(result, path, item, unit) for item in value])
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, Mapping):
        is_share = path.rpartition(".")[2] in _SHARES and isinstance(value, int | float)
        unit = "year" if (value, unit) == (1, "years") else unit
        return f"{number(100 * value) + '%' if is_share else number(value, 5)} {unit}".strip()
    if value.keys() == {"before", "value"}:
        points = zip(value["before"], value["value"], strict=True)
        return ", ".join(f"{number(figure, 5)} over {number(before, 5)}" for before, figure in points)
    part = {key: _words(result, path, item, unit) for key, item in value.items()}
    if "min" in value and "max" in value:
        steps = f", in steps of {part['step']}" if "step" in value else ""
        return f"chosen from {_words(result, path, value['min'])} to {part['max']}{steps}"
    if "low" in value and "high" in value:
        peak = f", most likely {part['mode']}" if "mode" in value else ", evenly"
        return f"{_words(result, path, value['low'])} to {part['high']}{peak}"
    if "mean" in value:
        spread = f"CV {number(100 * value['cv'], 3)}%" if "cv" in value else f"standard deviation {part.get('std', 0)}"
        family = value.get("dist", "lognormal")
        return f"{part['mean']} ({spread}{f', {family}' * (family != 'lognormal')})"
    if "kind" in value and "format" in value:
        return "fitted"
    entries = ((key.replace("_", " "), _words(result, f"{path}.{key}", x)) for key, x in value.items())
    return "; ".join(words if key == "name" else f"{key} = {words}" for key, words in entries)


def _heading(result: Result, path: str, label: str) -> str:
    return f"{label} ({unit})" if (unit := _unit(result, path)) else label


def _layers(result: Result) -> Section:
    layers = result.study.get("pavement", {}).get("layers") or []
    usual = {"asphalt": False, "bonded": True, "cracked": False, "unit_cost": 0, "drainage": 1}
    keys = dict.fromkeys(key for one in layers for key, x in one.items() if key != "name" and x != usual.get(key))
    header = [_heading(result, f"pavement.layers.x.{key}", _label(key)) for key in keys]
    rows = [[one["name"], *(_words(result, key, one.get(key)) for key in keys)] for one in layers]
    return Section("Inputs: layers", table=rows and [["Layer", *header], *rows])


def _seasons(result: Result, given: Mapping[str, Any]) -> list[list[str]]:
    columns = {_heading(result, key, _label(key)): x for key, x in given.items() if key != "factors"}
    columns |= {f"Factor on {name}": x for name, x in given.get("factors", {}).items()}
    lists = [values if isinstance(values, list) else [values] for values in columns.values()]
    count = max(map(len, lists), default=0)
    rows = [[str(i + 1), *(number(values[i % len(values)]) for values in lists)] for i in range(count)]
    return rows and [["Season", *columns], *rows]


def _table(result: Result, name: str) -> Section:
    given, title = result.study.get(name) or {}, f"Inputs: {_TABLES[name].lower()}"
    if name == "seasons":
        return Section(title, table=_seasons(result, given))
    rows = [
        [_label(key), _words(result, f"{name}.{key}", value, "" if key == "year" else _unit(result, f"{name}.{key}"))]
        for key, value in given.items()
        if key not in _SHOWN_ELSEWHERE and (value or key in ("year", "now", "correlation", "cap", "repeat"))
    ]
    note = ["Every price is for one unit of the quantity, and a budget for the whole."] * (name == "costs")
    return Section(title, note, [["Item", "Value"], *rows]) if rows else Section(title)


def _treatments(result: Result) -> Section:
    rows = [
        [
            one["name"],
            _words(result, "treatments", {key: value for key, value in one.items() if value and key != "name"}),
        ]
        for one in result.study.get("treatments", ())
    ]
    return Section("Inputs: treatments", table=rows and [["Treatment", "Terms"], *rows])


def _activities(result: Result) -> Section:
    activities = result.study.get("activities", ())
    labels = {"year": "Year", "every": "Every (years)", "cost": "Cost", "user_cost": "Users' cost", "carbon": "Carbon"}
    keys = [key for key in labels if any(one.get(key) or (key == "year" and key in one) for one in activities)]
    rows = [[one["name"], *(_words(result, key, one.get(key)) for key in keys)] for one in activities]
    return Section("Inputs: activities", table=rows and [["Activity", *map(labels.__getitem__, keys)], *rows])


def _correlations(result: Result) -> Section:
    rows = [[*map(short_name, one["between"]), number(one["rho"])] for one in result.study.get("correlations", ())]
    return Section("Inputs: correlations", table=rows and [["Between", "And", "Correlation"], *rows])


def _keys(result: Result) -> Section:
    rows = [
        [path, number(value, 7), _unit(result, path)]
        for path, value in leaves(result.study)
        if ".covariance." not in path
        and not path.startswith("condition.law.")
        and path != "title"
        and not path.endswith(".name")
    ]
    return Section("Every input, by its key", table=[["Key", "Value", "Unit"], *rows], folded=True)


def parts(result: Result) -> Iterator[Part]:
    tables = (_table(result, name) for name in _TABLES if name != "costs" or result.cost["total"])
    return (
        (section, {})
        for section in (
            _layers(result),
            *tables,
            _treatments(result),
            _activities(result),
            _correlations(result),
            _keys(result),
        )
    )


TOPIC = Topic(parts)
