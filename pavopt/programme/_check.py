"""The chosen programme on fresh samples, since choosing among estimates flatters the winner."""

from functools import partial
from typing import Any

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import ConvergenceError
from pavopt._core.statistics import generator, jackknife_error
from pavopt.condition.surfaces import FirstSurface
from pavopt.programme import _jobs
from pavopt.programme._forecast import surfaces_of
from pavopt.programme._network import Network
from pavopt.programme._runner import Runner
from pavopt.reliability.estimator import REPLICATES

_LIVES, _STRUCTURES = 2**20, 2**17  # samples over the whole network


def _surfaces(network: Network, rows: slice, plans: Array, size: int, rng: np.random.Generator) -> Array:
    """R (1 + replicates, sections, years) by simulated lives: on them all, then without each replicate."""
    forecast = network.forecast
    assert forecast.surface
    laws = forecast.laws[forecast.study[rows]]
    surfaces = surfaces_of(network.menu, forecast.horizon, plans[rows], laws, forecast.past.extends[rows])
    ends = surfaces.simulated(FirstSurface(*(column[rows] for column in forecast.surface)), REPLICATES * size, rng)
    years, own = np.arange(1.0, forecast.horizon + 1), np.arange(len(plans[rows]))[:, None]
    is_sound = ends[surfaces.surface_at(years[None]), own] > years[:, None]
    shares = np.moveaxis(is_sound.reshape(len(own), len(years), REPLICATES, size).mean(axis=3), 2, 0)
    return np.vstack([[shares.mean(axis=0)], (shares.sum(axis=0) - shares) / (REPLICATES - 1)])


def check(
    network: Network, plans: Array, studies: list[dict[str, Any]], runner: Runner
) -> tuple[dict[str, Any], list[list[str]]]:
    """The result's `check`, and each section's warnings from its structural model."""
    forecast, menu, count, samples = network.forecast, network.menu, len(plans), {}
    structures, notes = np.ones((1, 1, 1)), [list[str]()]
    pair = np.zeros(count, int)
    if "pavement" in studies[0]:
        pairs, pair = np.unique(forecast.study * menu.size + plans, return_inverse=True)
        samples["structure"] = int(np.clip(2 ** np.round(np.log2(_STRUCTURES / len(pairs))), 128, 2**15))
        job = partial(_jobs.job_of, treatments=network.config.treatments, samples=samples["structure"])
        jobs = [job(studies[one // menu.size], plan=menu.plans[one % menu.size]) for one in pairs]
        found = runner.run("Checking by simulation", _jobs.check, jobs)
        if reason := next((one["reason"] for one in found if "reason" in one), None):
            raise ConvergenceError(f"The check of the programme failed: {reason}")
        structures = np.array([_jobs.unpacked(one["result"]["structure"], forecast.horizon) for one in found])
        notes = [one["result"]["warnings"] for one in found]
    size, rng = max(_LIVES // REPLICATES // count, 1), generator(studies[0]["seed"], 4)
    by_year = np.zeros((1 + REPLICATES, forecast.horizon))
    for rows in slices(count, max(2000 // size, 1)):
        sound = structures[pair[rows]].swapaxes(0, 1)
        if forecast.surface:
            sound, samples["surface"] = sound * _surfaces(network, rows, plans, size, rng), REPLICATES * size
        by_year += network.share[rows] @ sound
    estimates = np.column_stack([by_year.mean(axis=1), by_year])
    half = np.maximum(jackknife_error(estimates), 3 / (count * min(samples.values())))  # replicates may agree by chance
    bounded = np.clip(estimates[0, :, None] + np.outer(half, [0, -1, 1]), 0, 1).tolist()
    (objective, low, high), *years = bounded
    found_by_year = [dict(zip(("reliability", "low", "high"), one, strict=True)) for one in years]
    result = {"objective": objective, "low": low, "high": high, "samples": samples, "years": found_by_year}
    return result, [notes[i] for i in pair]
