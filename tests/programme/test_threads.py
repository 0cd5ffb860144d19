"""Scenarios that are solved at once, and the threads on which HiGHS runs."""

import json
import threading

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint

from pavopt.choice import _highs
from pavopt.programme import _planning, plan

pytestmark = pytest.mark.usefixtures("no_page")
SCENARIOS = [
    {"name": "Less", "budget": 100},
    {"name": "The same"},
    {"name": "A target for two years", "budget": "none", "reliability": 0.6, "years": 2},
    {"name": "A target", "budget": "none", "reliability": 0.6},
    {"name": "Too much to ask", "reliability": 0.9999},
]


def town(network):
    rng = np.random.default_rng(0)
    return network(rng.integers(2, 18, 12), rng.uniform(0.5, 2, 12).round(2), budget=200)


def test_neither_the_threads_nor_the_other_scenarios_change_a_list(network, tmp_path, monkeypatch):
    def planned(threads, scenarios):
        monkeypatch.setenv("PAVOPT_NUM_THREADS", threads)
        return plan(town(network) | {"scenarios": scenarios}, tmp_path / "out")

    one, four, backwards = planned("1", SCENARIOS), planned("4", SCENARIOS), planned("2", SCENARIOS[::-1])
    assert json.dumps(one) == json.dumps(four)
    assert json.dumps(one["scenarios"]) == json.dumps(backwards["scenarios"][::-1])
    assert [scenario["name"] for scenario in one["scenarios"]] == [scenario["name"] for scenario in SCENARIOS]


def test_scenarios_run_at_once_and_only_the_caller_s_thread_hears_of_progress(network, tmp_path, monkeypatch):
    both_have_begun, optimise, hearers = threading.Barrier(2, timeout=60), _planning.optimise, set()

    def together(*arguments, **options):
        both_have_begun.wait()
        return optimise(*arguments, **options)

    monkeypatch.setenv("PAVOPT_NUM_THREADS", "2")
    monkeypatch.setattr(_planning, "optimise", together)
    config = town(network) | {"scenarios": SCENARIOS[:1]}
    plan(config, tmp_path / "out", progress=lambda stage, share: hearers.add(threading.current_thread()))
    assert hearers == {threading.current_thread()}


def test_highs_keeps_its_thread_even_after_an_error(monkeypatch):
    threads, milp = [], optimize.milp

    def heard(*arguments, **options):
        threads.append(threading.current_thread())
        return milp(*arguments, **options)

    def best_of(values):
        return _highs.milp(-np.array(values), [LinearConstraint([[2, 2, 3]], ub=4)], 0, 100, np.inf).x

    monkeypatch.setattr(optimize, "milp", heard)
    assert best_of([3, 3, 5]) == pytest.approx([1, 1, 0])
    with pytest.raises(ValueError, match="finite"):
        best_of([3, 3, np.nan])
    assert best_of([2, 2, 5]) == pytest.approx([0, 0, 1])
    assert len(set(threads)) == 1 and threads[0].is_alive() and threads[0] is not threading.current_thread()
