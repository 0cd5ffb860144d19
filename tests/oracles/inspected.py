"""Streets on one typed curve of PCI, stepped a year at a time under triggers or a fixed plan."""

from typing import NamedTuple

import numpy as np


class Streets(NamedTuple):
    pci: np.ndarray  # (years + 1, streets), just before each year's works
    cost: np.ndarray  # (streets,), as a present value
    works: np.ndarray  # (years, streets): each treatment's number, or -1


def _by_before(figure, before):
    figure = figure["pci"] if isinstance(figure, dict) and "pci" in figure else figure
    return np.interp(before, figure["before"], figure["value"]) if isinstance(figure, dict) else figure + 0 * before


def followed(study, count=40_000, seed=0, plan=None):
    """Under the study's fixed triggers; or under a `plan`, which has a treatment's number by year."""
    rng, law, menu = np.random.default_rng(seed), study["condition"]["ratings"]["pci"], study["treatments"]
    ages, ratings = (np.array(law["curve"][key], float) for key in ("age", "rating"))
    inspection, gap = study.get("inspection", {}), study["strategy"].get("min_gap", 1)
    delay, horizon = inspection.get("delay", 0), study["years"]

    def place_of(pci):
        return np.interp(-pci, -ratings, ages)

    def luck():
        return 10 ** rng.normal(0, law["log_std"], count)

    place, pace = np.full(count, place_of(law["now"])), luck()
    seals, laid, booked = np.zeros(count), np.full(count, -study["condition"].get("age", 0.0)), np.full(count, -999)
    works, pci, cost = np.full((horizon, count), -1), np.empty((horizon + 1, count)), np.zeros(count)
    for year, number in (plan or {}).items():
        works[year] = number
    for year in range(horizon):
        pci[year] = before = np.interp(place, ages, ratings)
        worth = (1 + study["costs"]["discount_rate"]) ** -year
        if plan is None and year % inspection.get("every", 1) == 0:
            cost += worth * inspection.get("cost", 0)
            read = before + rng.normal(0, inspection.get("error", {}).get("pci", 0), count)
            is_free = (booked < year) & (year + delay - booked >= gap)
            for number, treatment in enumerate(menu if year + delay < horizon else ()):
                holds = eval(treatment.get("when", "True"), {"pci": read, "age": year - laid, "year": year})
                is_old = year + delay - laid >= treatment.get("min_age", 0)
                is_due = is_free & is_old & holds & (read <= treatment["trigger"]["pci"])
                works[year + delay, is_due], booked[is_due] = number, year + delay
        for number, treatment in enumerate(menu):
            gets = works[year] == number
            if seal := treatment.get("maintenance"):
                gain = _by_before(seal["gains"], before) * seal.get("repeat", 1) ** seals
                place, seals = np.maximum(place - gets * gain, 0), seals + gets
                cost += gets * worth * seal["cost"]
            elif gets.any():
                overlay = treatment["overlay"]
                place[gets] = place_of(_by_before(overlay.get("resets", ratings[0]), before))[gets]
                pace[gets] = (_by_before(overlay.get("pace", 1), before) * luck())[gets]
                seals[gets], laid[gets] = 0, year
                cost += gets * worth * overlay["fixed_cost"]
        place = place + pace
    pci[horizon] = np.interp(place, ages, ratings)
    return Streets(pci, cost, works)
