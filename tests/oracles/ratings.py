"""Ratings by brute force: whole roads drawn by lot and stepped through time; and surveys of them, with real flaws."""

import numpy as np
import pandas as pd

CURVE = {"age": [0, 5, 15, 25, 35, 50], "rating": [100, 92, 75, 52, 28, 0]}


def place(curve, rating):
    order = np.argsort(curve["rating"])
    return np.interp(rating, np.take(curve["rating"], order), np.take(curve["age"], order))


def effect(given, before):
    """A number, or a table by the rating before."""
    return (
        np.interp(before, given["before"], given["value"]) if isinstance(given, dict) else np.full(len(before), given)
    )


def simulate(laws, works, years, correlation=0.0, since=0, roads=200_000):
    """By name, the ratings (years + 1, roads) just before each year's works. `works` has a list for each year."""
    rng = np.random.default_rng(1)

    def paces():
        scores = rng.multivariate_normal(
            np.zeros(len(laws)), correlation + (1 - correlation) * np.eye(len(laws)), roads
        )
        return {name: 10 ** (law["log_std"] * score) for (name, law), score in zip(laws.items(), scores.T, strict=True)}

    pace, rows, seals = paces(), {name: [] for name in laws}, 0
    at = {name: place(law["curve"], law["now"]) + since * pace[name] for name, law in laws.items()}
    for year in range(years + 1):
        for name, law in laws.items():
            rows[name].append(np.interp(at[name], law["curve"]["age"], law["curve"]["rating"]))
        for work in works.get(year, ()):
            fresh = paces()
            before = {
                name: np.interp(at[name], law["curve"]["age"], law["curve"]["rating"]) for name, law in laws.items()
            }
            for name, rating in work.get("resets", {}).items():
                factor = work.get("pace", 1)
                factor = factor.get(name, 1) if isinstance(factor, dict) else factor
                at[name] = place(laws[name]["curve"], effect(rating, before[name]))
                pace[name] = effect(factor, before[name]) * fresh[name]
            for name, gain in work.get("gains", {}).items():
                at[name] = np.maximum(at[name] - effect(gain, before[name]) * work.get("repeat", 1) ** seals, 0)
            seals = seals + 1 if "gains" in work else 0
        at = {name: at[name] + pace[name] for name in laws}
    return {name: np.array(own) for name, own in rows.items()}


def town(seed, count=800, years=range(2010, 2025), *, noise=2.5, shift=0.8, relaid_at=45, speed=1):
    """Yearly PCI with raters' noise, surveys that shift, hard and mild years, and works that nobody recorded.

    Busy roads wear twice as fast. `truth` is the rating itself, and `surface` counts the works so far.
    """
    rng = np.random.default_rng(seed)
    busy, surface, frames = rng.integers(0, 2, count), np.zeros(count, int), []
    at, pace = rng.uniform(0, 26, count), 10 ** (0.15 * rng.normal(size=count))
    for year in years:
        truth = np.interp(at, CURVE["age"], CURVE["rating"])
        read = (truth + rng.normal(0, shift) + rng.normal(0, noise, count)).clip(1, 100).round()
        columns = {"section": np.arange(count), "district": np.arange(count) % 6, "trucks": 100 + 900 * busy}
        frames.append(pd.DataFrame(columns | {"surveyed": year, "pci": read, "truth": truth, "surface": surface}))
        is_relaid = (truth < relaid_at(year) if callable(relaid_at) else truth < relaid_at) & (rng.random(count) < 0.5)
        at, surface = np.where(is_relaid, 0, at), surface + is_relaid
        pace = np.where(is_relaid, 10 ** (0.15 * rng.normal(size=count)), pace)
        at = at + speed * 0.7 * 2.0**busy * pace * rng.lognormal(0, 0.15)
    return pd.concat(frames, ignore_index=True)


def relaid(years, count=2000, seed=0, noise=2):
    """Yearly ratings of an old network, whose surfaces last a median of 15 years and are relaid two years later."""
    rng = np.random.default_rng(seed)
    lives = 15 * 10 ** rng.normal(0, 0.2, (count, 40))
    laid = rng.integers(1880, 1920, (count, 1)) + np.cumsum(np.ceil(lives) + 2, axis=1) - np.ceil(lives) - 2
    frames = []
    for year in years:
        own = np.arange(count), (laid < year).sum(axis=1) - 1
        rating = 100 - 50 * (year - laid[own]) / lives[own] + rng.normal(0, noise, count)
        columns = {"section": own[0], "built": laid[own], "surveyed": year, "condition": rating.clip(1, 100).round(1)}
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


THIN = {"before": [20, 80], "value": [62, 95]}, {"before": [20, 80], "value": [2.0, 1.1]}  # its start, and its pace


def treated_town(seed, count=900, noise=2.0, least_age=0):
    """Yearly PCI, and the table of works: thin overlays that remember, milling that does not, and seals of three years.

    Whole years date both. In any year, the survey comes before the works on half of the roads.
    """
    rng = np.random.default_rng(seed)
    names = np.array([f"{number:04}" for number in range(count)])
    age, pace = rng.integers(least_age, 28, count), 10 ** (0.12 * rng.normal(size=count))
    at, is_surveyed_first = age * pace, rng.random(count) < 0.5
    treated, kind = rng.integers(2012, 2026, count), rng.choice(["thin", "mill", "chip seal"], count)
    surveys, works = [], [pd.DataFrame({"section": names, "built": 2010 - age, "kind": "new"})]
    for year in range(2010, 2023):
        before, is_due = np.interp(at, CURVE["age"], CURVE["rating"]), treated == year
        is_thin, is_milled, is_sealed = (is_due & (kind == name) for name in ("thin", "mill", "chip seal"))
        fresh = 10 ** (0.12 * rng.normal(size=count))
        at = np.select(
            [is_thin, is_milled, is_sealed], [place(CURVE, effect(THIN[0], before)), 1, (at - 3).clip(0)], at
        )
        pace = np.select([is_thin, is_milled], [effect(THIN[1], before) * fresh, fresh], pace)
        truth = np.where(is_surveyed_first, before, np.interp(at, CURVE["age"], CURVE["rating"]))
        read = (truth + rng.normal(0, noise, count)).clip(1, 100).round()
        surveys.append(pd.DataFrame({"section": names, "surveyed": year, "pci": read})[rng.random(count) < 0.9])
        works.append(pd.DataFrame({"section": names, "built": year, "kind": kind})[is_due])
        at = at + pace
    return pd.concat(surveys, ignore_index=True), pd.concat(works, ignore_index=True)
