"""The kernel that counts every plan's failures, beside a plain twin; and the fit beside the solver."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, ndtri
from support import INCREMENTAL, STUDIES

import pavopt
from pavopt._core.cache import Cache
from pavopt._kernels import miner
from pavopt.lifecycle._decisions import Decisions
from pavopt.lifecycle._engine import Query
from pavopt.lifecycle.analysis import engine_of
from pavopt.reliability.states import LimitStates


def plain_largest(wear, sums, edges, year, period, traffic, most, first_failure):
    """Each mode's largest sum at one moment of one plan."""

    def esals(t):
        return np.minimum(traffic[0] * ((1 + traffic[1]) ** t - 1) / traffic[1], most)

    last, largest = {}, np.zeros((2, traffic.shape[1]))
    for p in range(period + 1):
        carried = esals(year if p == period else edges[p + 1]) - (esals(edges[p]) if p else -traffic[2])
        for (slot, mode), kept, slope in zip(sums[p].T, *np.split(wear[p], 2), strict=True):
            last[slot] = kept * last.get(slot, 1) + slope * carried
            if edges[p + 1] > edges[p] if first_failure else p == period:
                largest[mode] = np.maximum(largest[mode], last[slot])
    return largest


@pytest.mark.parametrize(("width", "first_failure", "most"), [(0, False, np.inf), (0.1, True, np.inf), (0, True, 9.0)])
def test_the_count_is_its_plain_twin_s(width, first_failure, most):
    rng, size = np.random.default_rng(0), 2 * 301
    sums = [np.array(own, dtype=np.int64) for own in ([[0, 1], [0, 1]], [[2, 0, 1], [0, 0, 1]], [[2, 1], [0, 1]])]
    wear = [rng.uniform(0, 1, (3, own.size, size)) * np.repeat([0.9, 0.12], own.shape[1])[:, None] for own in sums]
    edges = np.array([[0, 4, 9, 12], [0, 0, 6, 12], [0, 2.5, 2.5, 12]], dtype=float)
    year = np.tile([0, 1.5, 5, 12.0], (3, 1))
    period, structure = (edges[:, None, 1:3] < year[..., None]).sum(axis=2), rng.integers(3, size=(3, 3))
    traffic = rng.uniform([[0.5], [-0.02], [0]], [[1.5], [0.08], [2]], (3, 3, size))
    unusable, counts = np.where(rng.random(size) < 0.02, np.nan, 0), np.zeros((3, 4, 2, 3, 2))
    miner.count(wear, sums, structure, edges, period, year, traffic, unusable, most, width, first_failure, True, counts)
    for plan, moment in itertools.product(range(3), range(4)):
        own, at = [wear[p][structure[plan, p]] for p in range(3)], (year[plan, moment], period[plan, moment])
        largest = plain_largest(own, sums, edges[plan], *at, traffic[plan], most, first_failure)
        largest = np.vstack([largest, largest.max(axis=0)])
        failed = expit(np.log(largest + 1e-300) / width) if width else largest >= 1
        expected = np.nansum((np.stack([failed, 1 - failed]) + unusable).reshape(2, 3, 2, -1), axis=3).T
        assert counts[plan, moment] == approx(expected, abs=1e-8)


@pytest.mark.parametrize("crossed", [False, True])
def test_the_fitted_polynomial_is_its_plain_twin(crossed):
    rng, out = np.random.default_rng(0), np.empty((1, 45))
    a, b = z = rng.normal(size=(2, 64))
    terms = np.array([a**0, a, a * a, *[a * b] * crossed, b, b * b])
    miner.fitted(np.r_[(c := rng.normal(size=len(terms)) / 2), 0.7][None], z, crossed, out)
    assert out[0] == approx(np.maximum(np.exp(c @ terms) - 0.7, 0)[:45], abs=1e-12)


@pytest.mark.parametrize("warranty", [{"years": 12}, {"esals": 2e6}, {"esals": 7e6, "ends": "traffic"}])
@pytest.mark.parametrize("covered", [False, True])
def test_the_kernel_agrees_with_the_model_s_own_margins(warranty, covered):
    values = {"overlay.count": 2, "overlay.mill": [160, 30], "overlay.year.min": 0, "traffic.carried": 3e5}
    life = pavopt.load(INCREMENTAL, values | {"warranty": {"kind": "long-term"} | warranty}).life()
    for plan in ([150, 40, 0, 9], [120, 60, 5, 14]):
        engine = engine_of(Decisions(life).decode(plan), Query([1, 7, 12], True, True, covered=covered))
        u = np.random.default_rng(0).normal(size=(len(engine.vector), 300))
        by_kernel, by_margins = np.zeros((2, engine.cases, 1, 3, 2))
        engine.count(u, 0.02, by_kernel)
        LimitStates.count(engine, u, 0.02, by_margins)
        assert by_kernel == approx(by_margins, abs=1e-6)
        assert by_kernel[:, 0, -1, 0].max() > 0


@pytest.mark.parametrize(
    ("study", "values", "plan"),
    [
        (INCREMENTAL, {}, [65, 6]),
        (INCREMENTAL, {"overlay.count": 3}, [55, 40, 40, 6, 15, 16]),
        (INCREMENTAL, {"overlay.on": "cracked", "traffic.first_year_esal.mean": 1e5}, [65, 6]),
        (INCREMENTAL, {"pavement.layers.base.modulus.dist": "normal"}, [65, 6]),
        (STUDIES / "deshpande/two_overlays.toml", {}, [2, 1.5, 7, 12]),
    ],
)
def test_the_fit_gives_the_solver_s_index(study, values, plan):
    exact = pavopt.load(study, values).problem()
    both = [
        one.evaluate(np.array(plan, float), return_values_of=["reliability"])
        for one in (exact, exact.variant(fit="quadratic"))
    ]
    assert 0 < abs(np.subtract(*ndtri(both))) < 0.01


def test_threads_may_share_the_cache(monkeypatch):
    monkeypatch.setattr("pavopt._core.cache._MOST_VALUES", 2000)
    cache, decisions = Cache(), np.random.default_rng(0).integers(60, size=(400, 20, 1)).astype(float)

    def is_right(rows):
        return (cache.rows("", rows, lambda new: rows[new].repeat(50, axis=1), 4) == rows).all()

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(is_right, decisions))
    assert cache._values == sum(size for _, size in cache._kept.values()) == 2000
