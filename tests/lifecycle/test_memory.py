"""A model that gives margins from a plan's history, against closed forms."""

import numpy as np
import pytest
from oracles.lives import RememberedLife, survives, total_esals
from pytest import approx

from pavopt.lifecycle import Costs, LifeCycle, Maintenance, Overlay, Traffic, Warranty, assess
from pavopt.models import Choice
from pavopt.problems import CostMinimization
from pavopt.reliability.estimator import METHODS


def life(kept=1.0, year=6, **more):
    more = {"traffic": Traffic(1e5, 0.05), "overlays": [Overlay(year, 2.0)]} | more
    return LifeCycle(RememberedLife(kept=kept), 12, **more)


def used(years, kept=1.0):
    """The sum, as ESALs on the first structure."""
    years = np.asarray(years)
    return np.where(years <= 6, total_esals(years), kept * total_esals(6) + (total_esals(years) - total_esals(6)) / 2)


@pytest.mark.parametrize("method", METHODS)
def test_damage_outlasts_an_overlay_and_maintenance(method):
    found = assess(life(maintenance=Maintenance(every=1)), method=method)
    assert found.reliability["system"] == approx(survives(used(range(13))), abs=0.006)
    assert found.check["minimum"] == approx(survives(used(12)), abs=0.006)


@pytest.mark.parametrize("method", ["sobol", "importance", "form", "sorm", "moments-4"])
def test_a_warranty_counts_a_road_that_failed_before_its_overlay_once(method):
    """The same samples fail in both periods, so the chance of any failure is that of the worse one."""
    found = assess(life(kept=0.0, warranty=Warranty("short-term"), costs=Costs(failure=1000)), method=method)
    assert found.cost["risk"] == approx(1000 * (1 - survives(total_esals(6))), rel=0.01)
    assert found.check["risk"] == approx(found.cost["risk"], rel=0.02)


def test_earlier_traffic_is_not_a_condition_and_a_period_of_no_length_does_not_count():
    traffic = Traffic(1e5, 0.05, carried=2e6)
    found = assess(life(kept=0.0, year=0, traffic=traffic), method="form").reliability
    assert found["system"][0] == approx(survives(2e6))
    assert found["minimum"] == approx(survives(total_esals(12), 2))


def test_plans_that_share_a_structure_solve_it_once_whatever_their_years(monkeypatch):
    problem, solved = CostMinimization(life(overlays=[Overlay(Choice(1, 11), Choice(1, 3))]), reliability=0.5), []

    def wear(self, stage):
        solved.append((found := self.log_capacity(stage))[0].shape[0])
        return found

    monkeypatch.setattr(RememberedLife, "wear", wear)
    for years in ([2, 4, 6], [3, 5]):
        problem.evaluate(np.array([(size, year) for size in (1.5, 2.5) for year in years]))
    assert solved == [1, 2]
