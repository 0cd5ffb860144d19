"""The kernels that wear out roads and count their failures, beside their plain twins; and the fit beside the solver."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, ndtri
from support import INCREMENTAL, STUDIES

import pavopt
from pavopt._core.cache import Cache
from pavopt._kernels import reliability as kernel
from pavopt.lifecycle import assess
from pavopt.lifecycle._decisions import Decisions
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._samples import random_vector
from pavopt.lifecycle._structure.engines import engine_of
from pavopt.lifecycle._structure.wear import Fidelity
from pavopt.models import Fatigue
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
    clock = np.tile(np.arange(3), (3, 1)), edges[:, :-1].copy(), edges[:, 1:].copy(), period, year
    options = most, width, first_failure, True
    kernel.count_failures(np.array([2, 0, 1]), wear, sums, structure, *clock, traffic, unusable, *options, counts)
    for plan, moment in itertools.product(range(3), range(4)):
        own, at = [wear[p][structure[plan, p]] for p in range(3)], (year[plan, moment], period[plan, moment])
        largest = plain_largest(own, sums, edges[plan], *at, traffic[plan], most, first_failure)
        largest = np.vstack([largest, largest.max(axis=0)])
        failed = expit(np.log(largest + 1e-300) / width) if width else largest >= 1
        expected = np.nansum((np.stack([failed, 1 - failed]) + unusable).reshape(2, 3, 2, -1), axis=3).T
        assert counts[plan, moment] == approx(expected, abs=1e-8)


def test_distinct_rows_are_numpy_s():
    rows = np.random.default_rng(0).integers(4, size=(500, 4)) / 3
    examples, own = kernel.distinct(rows, np.array([0, 2, 3]))
    assert len(examples) == len(np.unique(rows[:, [0, 2, 3]], axis=0))
    assert (rows[examples][own] == rows)[:, [0, 2, 3]].all()


def scattered(mean, cv=0.1):
    return {"mean": mean, "cv": cv}


def layer(name, thickness, modulus, **more):
    own = {"name": name, "modulus": scattered(modulus, 0.2), "poisson": 0.35} | more
    return own | ({"thickness": scattered(thickness)} if thickness else {})


MIX = {"asphalt": True, "air_voids": scattered(5), "binder_volume": 11}
SOIL = [layer("base", 250, 200), layer("subgrade", 600, 60, damage=scattered(0.1)), layer("clay", None, 40)]
AXLES = [{"axle": kind, "load": load, "per_truck": 0.3} for kind in ("steer", "single") for load in range(30, 150, 10)]
TRUCKS = {"traffic": {"aadt": scattered(900), "direction": 0.5, "axles": AXLES}}
TWO = {"overlay.count": 2, "overlay.year.min": 0}
CEMENTED = [layer("asphalt", 120, 3000, **MIX), layer("cement", 200, 5000, rupture_modulus=scattered(1.4)), *SOIL]
BURIED = [layer("top", 40, 3500, asphalt=True), layer("old", 50, 3000, asphalt=True, cracked=True)]
BURIED += [layer("asphalt", 60, 3000, **MIX, bonded=False), *SOIL]
PAPERS = STUDIES / "deshpande/two_overlays.toml"
ROADS = {
    "deep milling": (INCREMENTAL, TWO | {"overlay.mill": [scattered(160), 30], "traffic.carried": 3e5}),
    "all milled": (INCREMENTAL, TWO | {"overlay.mill": ["all", 10], "overlay.thickness.mean.min": 10}),
    "thin on cracked": (
        INCREMENTAL,
        TWO | {"overlay.on": "cracked", "overlay.thickness.mean": {"min": 5.1, "max": 40}},
    ),
    "a cracked surface": (INCREMENTAL, {"pavement.layers": BURIED[1:], "pavement.cracked_modulus": scattered(600)}),
    "a buried crack": (INCREMENTAL, {"pavement.layers": BURIED, "overlay.mill": {"min": 60, "max": 110}}),
    "cemented": (INCREMENTAL, {"pavement.layers": CEMENTED, "pavement.fatigue": "irc-37-80"}),
    "cemented under axles": (INCREMENTAL, TRUCKS | {"pavement.layers": CEMENTED}),
    "air and axles": (INCREMENTAL, TRUCKS | {"seasons": {"air_temperature": [-20, 1, 2, 6, 11, 16, 20, 30]}}),
    "endurance": (INCREMENTAL, {"pavement.fatigue": {"endurance_limit": 1e-4}, "overlay.on": "cracked"}),
    "calibrated": (INCREMENTAL, {"pavement.calibration": {"factor": 2, "error_std": 0.3}, "overlay.year": 0}),
    "a random wheel": (INCREMENTAL, {"load": {"force": scattered(20), "pressure": scattered(0.7)}}),
    "chosen traffic": (INCREMENTAL, {"traffic.first_year_esal.mean": {"min": 1e5, "max": 4e5}}),
    "Fahrenheit": (PAPERS, {"pavement.model": "incremental", "seasons": {"air_temperature": [30, 80]}}),
    "the papers'": (PAPERS, {"traffic.carried": 2e5, "maintenance.years": [4, 11]}),
    "restarted": (PAPERS, {"traffic.clock": "restart", "pavement.calibration": {"error_std": 0.3}}),
    "a count": (PAPERS, {"traffic": {"aadt": scattered(900), "direction": 0.5, "truck_factor": 0.8}}),
    "only traffic is random": (
        PAPERS,
        {f"{part}.cv": 0 for part in ("overlay.thickness", "overlay.modulus", "pavement.layers.subgrade.modulus")}
        | {f"pavement.layers.{name}.{key}.cv": 0 for name in ("asphalt", "base") for key in ("thickness", "modulus")},
    ),
}


def engines(life, query, fit="", size=12):
    """For some plans that share their first decisions: with the kernel, and with the model's own NumPy."""
    decisions, rng = Decisions(life), np.random.default_rng(0)
    shares = np.take_along_axis(rng.random((2, len(decisions.lower))), rng.integers(2, size=(size, 1)), 0)
    shares = np.where(rng.random(shares.shape) < 0.3, rng.random(shares.shape), shares)
    X = decisions.spread_out(decisions.lower + shares * (decisions.upper - decisions.lower))
    own = type("Own", (type(life.road),), {"__module__": __name__})(
        *(getattr(life.road, f.name) for f in fields(life.road))
    )
    for one in (life, replace(life, model=own)):
        yield engine_of(
            Decisions(one).decode(X), query, random_vector(one, None), fidelity=Fidelity(fit), cache=Cache()
        )


@pytest.mark.parametrize("fit", ["", "additive", "quadratic"])
@pytest.mark.parametrize("name", ROADS)
def test_the_compiled_wear_is_the_model_s_own(name, fit):
    compiled, plain = engines(pavopt.load(*ROADS[name]).life(), Query(), fit * (name != "endurance"))
    assert compiled.is_compiled and not plain.is_compiled
    for size in (1, 45, 300):
        u = np.random.default_rng(size).normal(size=(len(plain.vector), size))
        for ours, theirs in zip(*(one.wear.tables(one.draw(u)) for one in (compiled, plain)), strict=True):
            scale = np.where(np.isfinite(theirs), abs(theirs), 0).max(axis=2, keepdims=True)
            assert np.isclose(ours, theirs, rtol=1e-7, atol=1e-9 * scale + 1e-25).all()


@pytest.mark.parametrize("warranty", [{"years": 12}, {"esals": 2e6}, {"esals": 7e6, "ends": "traffic"}])
@pytest.mark.parametrize("covered", [False, True])
@pytest.mark.parametrize("name", ["deep milling", "chosen traffic", "the papers'", "restarted"])
def test_the_kernel_counts_the_model_s_own_margins(name, warranty, covered):
    study, values = ROADS[name]
    life = pavopt.load(study, values | {"warranty": {"kind": "long-term"} | warranty}).life()
    compiled, plain = engines(life, Query([1, 7, 12], True, True, covered=covered))
    u = np.random.default_rng(0).normal(size=(len(plain.vector), 300))
    by_kernel, by_margins = np.zeros((2, plain.cases, 1, 3, 2))
    compiled.count(u, 0.02, by_kernel)
    LimitStates.count(plain, u, 0.02, by_margins)
    assert by_kernel == approx(by_margins, abs=1e-6)
    assert by_kernel[:, 0, -1, 0].max() > 0


@pytest.mark.parametrize("values", [{"load.force": scattered(20)}, {"load.dual_spacing": {"min": 300, "max": 400}}])
def test_a_spacing_that_varies_is_left_to_numpy(values):
    assert not next(engines(pavopt.load(INCREMENTAL, values).life(), Query())).is_compiled


def test_a_law_of_your_own_is_asked():
    class Doubled(Fatigue):
        def log_life(self, stage, strain, modulus):
            return super().log_life(stage, strain, modulus) + np.log(2)

    life, plan = pavopt.load(INCREMENTAL).life(), {"overlay.year": 6, "overlay.thickness.mean": 50}
    own, twice = (replace(life, model=replace(life.road, fatigue=law)) for law in (Doubled(), Fatigue(k1=2 * 0.0796)))
    assert assess(own, plan).reliability["system"] == approx(assess(twice, plan).reliability["system"], abs=1e-9)


@pytest.mark.parametrize("name", ["thin on cracked", "the papers'"])
def test_a_plan_s_values_depend_on_neither_the_threads_nor_its_company(name, monkeypatch):
    problem = pavopt.load(*ROADS[name]).problem()
    X, found = np.random.default_rng(0).uniform(problem.xl, problem.xu, (60, problem.n_var)), set()
    for threads, parts in (("1", 1), ("3", 1), ("2", 60)):
        monkeypatch.setenv("PAVOPT_NUM_THREADS", threads)
        fresh = problem.variant(fit="quadratic")
        found.add(np.vstack([fresh.evaluate(part)[1] for part in np.split(X, parts)]).tobytes())
    assert len(found) == 1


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


def test_threads_may_share_the_cache():
    cache, decisions = Cache(2000), np.random.default_rng(0).integers(60, size=(400, 20, 1)).astype(float)

    def is_right(rows):
        return (cache.rows("", rows, lambda new: rows[new].repeat(50, axis=1), 4) == rows).all()

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(is_right, decisions))
    assert cache._values == sum(size for _, size in cache._kept.values()) == 2000
