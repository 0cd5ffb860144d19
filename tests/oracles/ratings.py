"""Ratings by brute force: whole roads drawn by lot and stepped through time; and surveys of them, with real flaws."""

import numpy as np
import pandas as pd

CURVE = {"age": [0, 5, 15, 25, 35, 50], "rating": [100, 92, 75, 52, 28, 0]}


def place(curve, rating):
    order = np.argsort(curve["rating"])
    return np.interp(rating, np.take(curve["rating"], order), np.take(curve["age"], order))


def simulate(laws, works, years, correlation=0.0, since=0, roads=200_000):
    """By name, the ratings (years + 1, roads) just before each year's works. `works` has a list for each year."""
    rng = np.random.default_rng(1)

    def paces():
        scores = rng.multivariate_normal(
            np.zeros(len(laws)), correlation + (1 - correlation) * np.eye(len(laws)), roads
        )
        return {name: 10 ** (law["log_std"] * score) for (name, law), score in zip(laws.items(), scores.T, strict=True)}

    pace, rows = paces(), {name: [] for name in laws}
    at = {name: place(law["curve"], law["now"]) + since * pace[name] for name, law in laws.items()}
    for year in range(years + 1):
        for name, law in laws.items():
            rows[name].append(np.interp(at[name], law["curve"]["age"], law["curve"]["rating"]))
        for work in works.get(year, ()):
            fresh = paces()
            for name, rating in work.get("resets", {}).items():
                at[name], pace[name] = (
                    np.full(roads, place(laws[name]["curve"], rating)),
                    work.get("pace", 1) * fresh[name],
                )
            for name, gain in work.get("gains", {}).items():
                at[name] = np.maximum(at[name] - gain, 0)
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
