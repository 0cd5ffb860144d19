"""A small network's best programme, by trying every one. Its forecasts are closed forms written out here."""

import functools
import itertools

import numpy as np
from scipy.stats import norm

from oracles.ratings import CURVE, place

YEARS = 12
LIFE = {"median": 12, "log_std": 0.2}
TREATMENTS = {
    "Seal": {"maintenance": {"cost": 20, "extends": 1.4}, "carbon": 1},
    "Thin": {"overlay": {"fixed_cost": 60, "life": {"median": 7, "log_std": 0.15}, "on_failed": 0.5}, "carbon": 8},
    "Deep": {"overlay": {"fixed_cost": 110, "life": {"median": 15, "log_std": 0.15}}, "carbon": 20},
}


def outlives(years, law, factor=1.0):
    return norm.sf(np.log10(np.maximum(years, 1e-12) / (factor * law["median"])) / law["log_std"])


def forecast(age, work):
    """R at each year's end of a surface known only by its age, with one work (year, treatment) or None."""

    def first(t):
        return outlives(age + t, LIFE)

    t = np.arange(1.0, YEARS + 1)
    if work is None:
        return first(t)
    year, keys = work[0], TREATMENTS[work[1]]
    if seal := keys.get("maintenance"):
        return np.where(t <= year, first(t), first(year + (t - year) / seal["extends"]))
    on_sound, on_failed = (
        outlives(t - year, keys["overlay"]["life"], x) for x in (1, keys["overlay"].get("on_failed", 1))
    )
    return np.where(t <= year, first(t), first(year) * on_sound + (1 - first(year)) * on_failed)


def price(name):
    keys = TREATMENTS[name]
    return keys["overlay"]["fixed_cost"] if "overlay" in keys else keys["maintenance"]["cost"]


def every_programme(ages, lengths, years):
    """Today's cost (programmes, sections, years), carbon (programmes,), the network's R (programmes, YEARS), works."""
    works = [None, *itertools.product(range(years), TREATMENTS)]
    choices = np.array(list(itertools.product(range(len(works)), repeat=len(ages))))
    cost = np.array([[price(w[1]) if w and w[0] == year else 0 for year in range(years)] for w in works])
    carbon = np.array([TREATMENTS[w[1]]["carbon"] if w else 0 for w in works])
    curves = np.array([[forecast(age, work) for work in works] for age in ages])
    sound = np.einsum("psy,s->py", curves[np.arange(len(ages)), choices], lengths / lengths.sum())
    return cost[choices] * lengths[:, None], carbon[choices] @ lengths, sound, np.array(works, dtype=object)[choices]


PCI = {"limit": 50, "good": 70, "poor": 40, "curve": CURVE, "log_std": 0.15}
RATED_TREATMENTS = {
    "Seal": {"maintenance": {"cost": 15, "gains": {"pci": 4}}},
    "Overlay": {"overlay": {"fixed_cost": 70, "resets": {"pci": 95}, "pace": 1.3}},
}
PRICES = {"Seal": 15, "Overlay": 70}
_PACES = 10 ** (0.15 * norm.ppf((np.arange(4001) + 0.5) / 4001))


@functools.cache
def rated(now, work=None):
    """PCI (1 + YEARS, equally likely roads), with one work, which is a year and a treatment."""
    at, pace, rows = np.full(len(_PACES), place(CURVE, now)), _PACES, []
    for year in range(YEARS + 1):
        rows.append(np.interp(at, CURVE["age"], CURVE["rating"]))
        if work == (year, "Seal"):
            at = np.maximum(at - 4, 0)
        elif work == (year, "Overlay"):
            at, pace = np.full(len(at), place(CURVE, 95)), 1.3 * _PACES
        at = at + pace
    return np.array(rows)


def measured(measure, ratings):
    return {"pci": ratings, "good": ratings >= 70, "poor": ratings <= 40, "sound": ratings > 50}[measure].mean(axis=-1)


def every_rated_programme(ratings, lengths, measure, years=3):
    """For each way to give each section one work or none: the costs and the measure, by section and year."""
    works = [None, *itertools.product(range(years), PRICES)]
    cost = np.array([[PRICES[work[1]] * (work[0] == year) if work else 0 for year in range(years)] for work in works])
    values = np.array([[measured(measure, rated(now, work)) for work in works] for now in ratings])
    chosen = np.array(list(itertools.product(range(len(works)), repeat=len(ratings))))
    return cost[chosen] * np.array(lengths)[:, None], values[np.arange(len(ratings)), chosen]


def line_at(place):
    """A block of 111 m. Those at places 1 and 2 meet end to end, though they are drawn in opposite directions."""
    return {"type": "LineString", "coordinates": [[place / 1000, 0], [(place + 1) / 1000, 0]][:: (-1) ** place]}


def rated_works(sections, years=3):
    """The treatments of `every_rated_programme`, by name: (programmes, sections), with "" for none."""
    names = np.array(["", *(name for _ in range(years) for name in PRICES)])
    return names[np.array(list(itertools.product(range(len(names)), repeat=sections)))]
