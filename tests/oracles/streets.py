"""Random streets with a menu, for the tests of strategies and their benchmark."""

import itertools

import numpy as np

LIMIT = 45


def street(seed, kind="triggers", **changes):
    """With fixed triggers, and a goal of the least cost."""
    rng = np.random.default_rng(seed)

    def table(before, value):
        return {"pci": {"before": before, "value": value}}

    def price(usual):
        return round(usual * rng.uniform(0.6, 1.3))

    seal = {"cost": price(22_000), "gains": table([50, 78], [0, 4]), "repeat": 0.5}
    thin = {"fixed_cost": price(110_000), "resets": table([35, 70], [78, 96]), "pace": table([35, 70], [2, 1.2])}
    mill = {"fixed_cost": price(220_000), "pace": table([20, 50], [1.5, 1])}
    curve = {"age": [0, 6, 14, 22, 32, 45], "rating": [100, 90, 74, 54, 30, 0]}
    pci = {"now": rng.uniform(65, 95), "limit": LIMIT, "curve": curve, "log_std": 0.15}
    inspection = {"every": int(rng.integers(1, 4)), "cost": 900, "error": {"pci": 4}, "delay": int(rng.integers(3))}
    return {
        "units": "us",
        "years": int(rng.integers(20, 31)),
        "seed": seed,
        "condition": {"ratings": {"pci": pci}, "age": 6},
        "strategy": {"kind": kind, "min_gap": int(rng.integers(1, 5)), "most": 3},
        "inspection": inspection,
        "treatments": [
            {
                "name": "Seal",
                "maintenance": seal,
                "trigger": {"pci": rng.uniform(70, 88)},
                "when": "pci >= 62",
                "carbon": 4,
            },
            {"name": "Thin", "overlay": thin, "trigger": {"pci": rng.uniform(52, 66)}, "carbon": 28},
            {"name": "Mill", "overlay": mill, "trigger": {"pci": rng.uniform(40, 56)}, "carbon": 55},
        ],
        "costs": {"discount_rate": float(rng.choice([0, 0.03, 0.06]))},
        "goal": {"kind": "min-cost", "reliability": float(rng.choice([0.7, 0.8, 0.9]))},
    } | changes


def with_ranges(study, step):
    ranges = {"Seal": (60, 90), "Thin": (36, 78), "Mill": (30, 72)}
    menu = [
        one | {"trigger": {"pci": {"min": ranges[one["name"]][0], "max": ranges[one["name"]][1], "step": step}}}
        for one in study["treatments"]
    ]
    return study | {"treatments": menu}


def every_plan(problem):
    """All the rows that a strategy's problem allows."""
    strategy, years = problem.life.strategy, problem.life.years
    if strategy.kind == "triggers":
        return np.array(list(itertools.product(*map(np.arange, problem.xl, problem.xu + 1e-9, problem.steps))))
    rows = []
    for count in range(strategy.most + 1):
        unused = (0,) * (strategy.most - count)
        dates = [one for one in itertools.combinations(range(years), count) if (np.diff(one) >= strategy.min_gap).all()]
        orders = itertools.product(range(1, len(strategy.treatments) + 1), repeat=count)
        rows += [(*when, *unused, *what, *unused) for what in orders for when in dates]
    return np.array(rows, dtype=float)


def least_by_enumeration(problem):
    F, G = np.hsplit(np.vstack([np.hstack(problem.evaluate(X)) for X in np.array_split(every_plan(problem), 16)]), [1])
    return F[(G <= 0).all(axis=1)].min(initial=np.inf)
