"""Global optimisation test functions with known minima (Dixon and Szegő, 1978; Jamil and Yang, 2013)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pymoo.core.problem import Problem


class Landscape(NamedTuple):
    f: Callable
    bounds: list
    minimum: float

    def is_reached(self, value):
        return value - self.minimum <= 1e-4 * (abs(self.minimum) or 1)


def as_problem(landscape, f=None):
    class Boxed(Problem):
        def _evaluate(self, X, out):
            out["F"] = (f or landscape.f)(X)

    lower, upper = np.transpose(landscape.bounds)
    return Boxed(n_var=len(lower), xl=lower, xu=upper)


def digits(text):
    return np.array([row.split() for row in text.split(";")], dtype=float)


def hartmann(sharpness, centres):
    wells = list(zip((1, 1.2, 3, 3.2), digits(sharpness), digits(centres) / 1e4, strict=True))
    return lambda X: -sum(depth * np.exp(-((X - centre) ** 2) @ weights) for depth, weights, centre in wells)


def shekel(count):
    rows = digits(
        "4 4 4 4 .1; 1 1 1 1 .2; 8 8 8 8 .2; 6 6 6 6 .4; 3 7 3 7 .4; 2 9 2 9 .6; 5 5 3 3 .3; 8 1 8 1 .7; 6 2 "
        "6 2 .5; 7 3.6 7 3.6 .5"
    )
    return lambda X: -sum(1 / (np.square(X - row[:4]).sum(axis=1) + row[4]) for row in rows[:count])


def of_two(f):
    return lambda X: f(*X.T)


def goldstein_price(a, b):
    s, t = a + b, 2 * a - 3 * b
    return (1 + (s + 1) ** 2 * (19 - 14 * s + 3 * s**2)) * (30 + t**2 * (18 - 16 * t + 3 * t**2))


def branin(a, b):
    return (b - 1.275 * (a / np.pi) ** 2 + 5 * a / np.pi - 6) ** 2 + (10 - 1.25 / np.pi) * np.cos(a) + 10


def rastrigin(X):
    return np.sum(X**2 + 20 * np.sin(np.pi * X) ** 2, axis=1)


def ackley(X):
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(X**2, axis=1))) - np.exp(np.cos(2 * np.pi * X).mean(axis=1))


def levy(X):
    w = (X - 1) / 4
    inner = np.sum(w[:, :-1] ** 2 * (1 + 10 * np.sin(np.pi * w[:, :-1] + 1) ** 2), axis=1)
    return np.sin(np.pi * w[:, 0]) ** 2 + inner + w[:, -1] ** 2 * (1 + np.sin(2 * np.pi * w[:, -1]) ** 2)


HARTMANN_3 = hartmann(
    "3 10 30; .1 10 35; 3 10 30; .1 10 35", "3689 1170 2673; 4699 4387 7470; 1091 8732 5547; 381 5743 8828"
)
HARTMANN_6 = hartmann(
    "10 3 17 3.5 1.7 8; .05 10 17 .1 8 14; 3 3.5 1.7 10 17 8; 17 8 .05 10 .1 14",
    "1312 1696 5569 124 8283 5886; 2329 4135 8307 3736 1004 9991; 2348 1451 3522 2883 3047 6650; 4047 8828 "
    "8732 5743 1091 381",
)
TURN = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]

CLASSIC = {
    "Branin": Landscape(of_two(branin), [(-5, 10), (0, 15)], 0.397887),
    "six-hump camel": Landscape(
        of_two(lambda a, b: 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4),
        [(-3, 3), (-2, 2)],
        -1.031628,
    ),
    "Goldstein-Price": Landscape(of_two(goldstein_price), [(-2, 2)] * 2, 3),
    "Hartmann 3": Landscape(HARTMANN_3, [(0, 1)] * 3, -3.86278),
    "Hartmann 6": Landscape(HARTMANN_6, [(0, 1)] * 6, -3.32237),
    "Shekel 5": Landscape(shekel(5), [(0, 10)] * 4, -10.1532),
    "Shekel 7": Landscape(shekel(7), [(0, 10)] * 4, -10.4029),
    "Shekel 10": Landscape(shekel(10), [(0, 10)] * 4, -10.5364),
    "Shubert": Landscape(
        lambda X: np.prod(sum(j * np.cos((j + 1) * X + j) for j in range(1, 6)), axis=1), [(-10, 10)] * 2, -186.7309
    ),
    "Rosenbrock 5": Landscape(
        lambda X: sum(100 * (b - a**2) ** 2 + (a - 1) ** 2 for a, b in zip(X.T, X.T[1:], strict=False)),
        [(-5, 10)] * 5,
        0,
    ),
    "Rastrigin 5": Landscape(rastrigin, [(-4, 6)] * 5, 0),
}
OTHERS = {
    "Ackley 4": Landscape(ackley, [(-15, 30)] * 4, 0),
    "Levy 6": Landscape(levy, [(-10, 10)] * 6, 0),
    "Schwefel 4": Landscape(lambda X: -np.sum(X * np.sin(np.sqrt(abs(X))), axis=1), [(-500, 500)] * 4, -4 * 418.9829),
    "Griewank 2": Landscape(
        of_two(lambda a, b: 1 + (a**2 + b**2) / 4000 - np.cos(a) * np.cos(b / 2**0.5)), [(-80, 120)] * 2, 0
    ),
    "Styblinski-Tang 8": Landscape(
        lambda X: np.sum(X**4 - 16 * X**2 + 5 * X, axis=1) / 2, [(-5, 5)] * 8, -8 * 39.16617
    ),
    "Michalewicz 5": Landscape(
        lambda X: -np.sum(np.sin(X) * np.sin(np.arange(1, 6) * X**2 / np.pi) ** 20, axis=1), [(0, np.pi)] * 5, -4.687658
    ),
    "turned Rastrigin 3": Landscape(lambda X: rastrigin(X @ TURN), [(-4, 6)] * 3, 0),
}
