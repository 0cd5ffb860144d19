"""The chosen programme on fresh samples, since choosing among estimates flatters the winner."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import ConvergenceError
from pavopt._core.statistics import generator, jackknife_error
from pavopt.condition.network import SOUND
from pavopt.programme._forecast import jobs
from pavopt.programme._forecast.forecast import Forecast
from pavopt.programme._forecast.runner import Runner
from pavopt.programme._scenario.scenario import Scenario
from pavopt.reliability.estimator import REPLICATES

_STRUCTURES = 2**17  # samples over the whole network
_BLOCK = 20_000  # paths


class Check(NamedTuple):
    figures: Array  # (1 + years, 3): the mean over the aim's years, and then each, with its 95% interval
    samples: dict[str, int]
    notes: list[list[str]]  # by section: its structural model's warnings


def _structures(forecast: Forecast, plans: Array, runner: Runner) -> tuple[Array, Array, int, list[list[str]]]:
    """R (pairs, 1 + replicates, years) for each distinct pair of a study and a plan; each section's pair; the samples
    for each; and each pair's warnings.
    """
    menu = forecast.menu
    pairs, pair = np.unique(forecast.prospects.study * menu.size + plans, return_inverse=True)
    samples = int(np.clip(2 ** np.round(np.log2(_STRUCTURES / len(pairs))), 128, 2**15))
    job = partial(jobs.job_of, treatments=forecast.reading.config.treatments, samples=samples)
    texts = [job(forecast.studies[one // menu.size].settings, plan=menu.plans[one % menu.size]) for one in pairs]
    outcomes = runner.run("Checking by simulation", jobs.check, texts)
    if reason := next((one["reason"] for one in outcomes if "reason" in one), None):
        raise ConvergenceError(f"The check of the programme failed: {reason}")
    sound = np.array([jobs.unpacked(one["result"]["structure"]).reshape(1 + REPLICATES, -1) for one in outcomes])
    return sound, pair, samples, [one["result"]["warnings"] for one in outcomes]


def _surfaces(scenario: Scenario, plans: Array, structure: Array, samples: int) -> tuple[Array, Array]:
    """By drawn paths: each section's mean (sections, years); and the variance of the network's, over the years and in
    each. `structure` (sections, years) multiplies them.
    """
    forecast = scenario.forecast
    means, variance = np.ones(structure.shape), np.zeros(1 + structure.shape[1])
    rng = generator(forecast.studies[0].settings["seed"], 4)
    for part in slices(len(plans), _BLOCK // samples):
        for integral, own, rows in forecast.prospects.by_family(forecast.sections[part]):
            drawn = integral.drawn(scenario.measure, plans[part][own], rows, samples, rng)
            drawn = np.ascontiguousarray(np.moveaxis(drawn, 2, 0), float)
            means[part][own] = drawn.mean(axis=0)
            drawn *= structure[part][own]
            spread = np.column_stack(
                [drawn[..., : scenario.aim_years].mean(axis=2).var(axis=0, ddof=1), drawn.var(axis=0, ddof=1)]
            )
            variance += np.square(scenario.shares[part][own]) @ spread / samples
    return means, variance


def check(scenario: Scenario, plans: Array, runner: Runner) -> Check:
    """`plans` are by section."""
    forecast, prospects, count = scenario.forecast, scenario.forecast.prospects, len(plans)
    structures, pair = np.ones((1, 1 + REPLICATES, prospects.horizon)), np.zeros(count, int)
    samples, notes = dict[str, int](), [list[str]()]
    if prospects.structure is not None:
        sound, pair, samples["structure"], notes = _structures(forecast, plans, runner)
        structures = sound if scenario.measure == SOUND else np.ones_like(sound)
    means, variance = np.ones((count, prospects.horizon)), np.zeros(1 + prospects.horizon)
    if prospects.families:
        samples["surface"] = max(min(one.integral.samples for one in prospects.families) // count, 2)
        means, variance = _surfaces(scenario, plans, structures[pair, 0], samples["surface"])
    by_pair = np.zeros((len(structures), prospects.horizon))
    np.add.at(by_pair, pair, scenario.shares[:, None] * means)
    by_year = np.einsum("prt,pt->rt", structures, by_pair)
    estimates = np.column_stack([by_year[:, : scenario.aim_years].mean(axis=1), by_year])
    half = np.sqrt(jackknife_error(estimates) ** 2 + 1.96**2 * variance)
    if not scenario.measure.rating:
        half = np.maximum(half, 3 / (count * min(samples.values())))  # samples may all agree by chance
    figures = estimates[0, :, None] + np.outer(half, [0, -1, 1])
    return Check(figures if scenario.measure.rating else figures.clip(0, 1), samples, [notes[i] for i in pair])
