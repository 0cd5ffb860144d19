"""What only single roads can show of some triggers: percentiles, bands, and a few roads to plot."""

from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._strategy.triggers import Paths, Rules

LEVELS = {"p10": 10, "p50": 50, "p90": 90}
_SHOWN = 8  # roads


def _years_laid(rules: Rules, paths: Paths) -> Array:
    """(years, roads): when the last overlay so far was laid, or 0."""
    is_overlay = np.array([*(action.is_overlay for action in rules.actions), False])
    years = np.arange(len(paths.works))[:, None]
    return np.asarray(np.maximum.accumulate(is_overlay[paths.works] * years, axis=0))


def longest_on_one_surface(rules: Rules, paths: Paths) -> int:
    """In years, on the median road."""
    year_ends = 1 + np.arange(len(paths.works))[:, None]
    return int(np.median((year_ends - _years_laid(rules, paths)).max(axis=0)))


def costs_of_works(rules: Rules, paths: Paths) -> Array:
    """(roads,): their present value at the mean prices, with users' costs and the credit for remaining life."""
    prices = rules.prices
    years = np.arange(len(paths.works))[:, None]

    def by_year_and_road(table: Array) -> Array:
        with_no_work = np.column_stack([table, np.zeros(len(table))])
        return with_no_work[years, paths.works]

    works = by_year_and_road(prices.overlay + prices.maintenance + prices.user).sum(axis=0)
    last_overlay = _years_laid(rules, paths)[-1:]
    salvage = np.take_along_axis(by_year_and_road(prices.salvage), last_overlay, axis=0)[0]
    return np.asarray(works + salvage)


def spread_of_cost(totals: Array) -> dict[str, float]:
    """From road to road."""
    percentiles = {name: float(np.percentile(totals, level)) for name, level in LEVELS.items()}
    return {"std": float(totals.std())} | percentiles


def luck(totals: Array) -> dict[str, list[float]]:
    """What one road may cost beyond the mean, as `CashFlows` takes it."""
    levels = (np.arange(100) + 0.5) / 100
    return {"probability": levels.tolist(), "cost": (np.quantile(totals, levels) - totals.mean()).tolist()}


def percentiles_by_year(path: Array) -> dict[str, list[float]]:
    """Of one rating (years + 1, roads)."""
    ordered = np.sort(path, axis=1)
    return {name: ordered[:, level * path.shape[1] // 100].tolist() for name, level in LEVELS.items()}


def shares_of_bands(rules: Rules, paths: Paths) -> dict[str, list[float]] | None:
    """By year. Good takes every rating. Poor takes two, or the only one."""
    is_past_good, is_poor = [], []
    for rating, path in zip(rules.ratings, paths.ratings, strict=True):
        if "fair" not in rating.terms:
            continue
        best, worst = rules.life.rating_ranges[rating.name]
        trend = np.sign(worst - best)
        is_past_good.append(trend * (path - rating.reached_at(rating.terms["fair"])) >= 0)
        is_poor.append(trend * (path - rating.reached_at(rating.terms["poor"])) >= 0)
    if not is_poor:
        return None
    good = (np.sum(is_past_good, axis=0) == 0).mean(axis=1)
    poor = (np.sum(is_poor, axis=0) >= min(len(is_poor), 2)).mean(axis=1)
    return {"good": good.tolist(), "fair": (1 - good - poor).clip(0).tolist(), "poor": poor.tolist()}


def some_roads(rules: Rules, paths: Paths) -> list[dict[str, Any]]:
    """Each one's ratings by year, and its works."""
    roads = []
    for road in range(_SHOWN):
        ratings = paths.ratings[..., road].astype(float).round(4).tolist()
        works = [
            {"year": year, "treatment": rules.treatments[number].name}
            for year, number in enumerate(paths.works[:, road])
            if number >= 0
        ]
        roads.append({"ratings": dict(zip(rules.names, ratings, strict=True)), "works": works})
    return roads
