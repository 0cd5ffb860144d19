import numpy as np
import pytest
from oracles.lives import LognormalLife, flexible_log10, total_esals
from oracles.miner import rates
from pytest import approx
from scipy.stats import norm
from support import road, run

import pavopt
from pavopt import data
from pavopt._core.errors import InputError
from pavopt.lifecycle import Calibration, Costs, Equivalency, LifeCycle, Overlay, Traffic, assess
from pavopt.models import Choice
from pavopt.problems import CostReliabilityTradeoff
from pavopt.uncertainty import lognormal

COUNT = {"aadt": 300, "direction": 1}
TABLE = [{"axle": "steer", "load": 53.3787, "per_truck": 1}, {"axle": "tandem", "load": 151.2395, "per_truck": 0.8}]


def test_a_random_count_gives_a_lognormal_demand():
    traffic = Traffic(
        aadt=lognormal(4000, cv=0.3), trucks=0.25, direction=0.5, lane=0.9, truck_factor=0.38, growth=0.05
    )
    found, first = assess(LifeCycle(LognormalLife(), 10, traffic), method="form"), 365 * 4000 * 0.25 * 0.5 * 0.9 * 0.38
    assert (found.traffic["first_year_esal"], found.traffic["total_esal"]) == approx((first, total_esals(10, first)))
    variance = np.log1p(0.09)
    assert found.reliability["minimum"] == approx(
        norm.cdf((np.log(1e6 / total_esals(10, first)) + variance / 2) / (0.25 + variance) ** 0.5)
    )


@pytest.mark.parametrize(
    ("basis", "rigid", "kips", "axles", "printed"),
    [
        (Equivalency(3), False, 30, 1, 7.9),
        (Equivalency(5), False, 40, 2, 2.08),
        (Equivalency(slab_thickness=7), True, 30, 1, 7.7),
        (Equivalency(slab_thickness=6, terminal_psi=2), True, 44, 2, 5.72),
        (Equivalency(), True, 18, 1, 1),
    ],
)
def test_the_guide_s_equivalency_factors(basis, rigid, kips, axles, printed):
    """AASHTO (1993), appendix D."""
    assert basis.factor(kips, axles, rigid=rigid, units="us") == approx(printed, rel=0.01)


@pytest.mark.parametrize(
    "overlay", [{"count": 0}, {"year": 0, "thickness": 110, "modulus": 3500, "poisson": 0.35, "on": "cracked"}]
)
def test_a_long_spectrum_matches_solving_every_axle(overlay):
    rng, groups = np.random.default_rng(1), {"steer": (1, 2), "single": (1, 4), "tandem": (2, 4), "tridem": (3, 4)}
    rows = [
        (kind, count * load, rng.random() * 0.1 * np.exp(-load / 45))
        for kind, (count, _) in groups.items()
        for load in np.linspace(12, 190, 30)
    ]
    axles = [dict(zip(("axle", "load", "per_truck"), row, strict=True)) for row in rows]
    found = road({"traffic": COUNT | {"axles": axles}, "overlay": overlay, "pavement.cracked_modulus": 700}).run()
    wheels = [
        (load / np.prod(groups[kind]), 330 * (kind != "steer"), share * groups[kind][0]) for kind, load, share in rows
    ]
    top = ([110], [3500, 700], [0.35]) if "year" in overlay else ([], [3500], [])
    structure = [*top[0], 160, 250], [*top[1], 200, 70], [*top[2], 0.35, 0.35, 0.45]
    exact = rates(*structure, 1, wheels=wheels)
    assert [found.damage["fatigue"][20], found.damage["rutting"][20]] == approx(365 * 300 * 20 * exact, rel=3e-3)
    assert found.traffic["axles"][40]["shares"]["rutting"] == approx(
        rates(*structure, 1, wheels=wheels[40:41])[1] / exact[1], rel=1e-3
    )
    assert "Share of fatigue" in pavopt.report.summary(found)


@pytest.mark.parametrize(
    "text",
    [
        "axle,load (lb),per_truck\nsteer,12000,1\ntandem,34000,0.8\n",
        "WIM site 4\n\nAxle type;Axle load [kips];Frequency (%)\nSteering "
        "axle;12;100\nTandem;34;80\n;36;0\nTotal;;180\n",
        "Load (kips),Steer,Tandem\n11-13,1,\n33-35,0,0.8\n",
        "Type,Weight (t),per truck\nSTEER,5.4431,1\n2,15.4221,0.8\n",
    ],
)
def test_axle_tables_as_people_save_them(tmp_path, text):
    (tmp_path / "axles.csv").write_text(text)
    assert road({"traffic": COUNT | {"axles": tmp_path / "axles.csv"}}).settings["traffic"]["axles"] == [
        row | {"load": approx(row["load"], rel=1e-4)} for row in TABLE
    ]
    assert [axle.load for axle in data.axles(tmp_path / "axles.csv", "us")] == approx([12_000, 34_000], rel=1e-4)


@pytest.mark.parametrize(
    ("traffic", "words"),
    [
        (COUNT | {"axles": [row | {"per_truck": 50} for row in TABLE]}, "percentages"),
        (COUNT | {"axles": [{"axle": "single", "load": 20, "per_truck": 2}]}, "not a wheel's"),
        (COUNT | {"axles": [{"axle": "tandom", "load": 150, "per_truck": 2}]}, "Did you mean 'tandem'"),
        (COUNT | {"axles": [{"axle": "single", "load": 18_000, "per_truck": 2}]}, "18000 lbf"),
        (COUNT | {"truck_factor": 1, "trucks": 12}, "12%"),
        ({"aadt": 300, "truck_factor": 1}, "direction is missing"),
        (COUNT, "one of truck_factor and axles"),
        ({"first_year_esal": 1e5, "trucks": 0.1}, "goes with traffic.aadt"),
    ],
)
def test_slips_in_a_count_are_named(traffic, words):
    with pytest.raises(InputError, match=words):
        road({"traffic": traffic})


def credited(rate, year=8, thickness=2.0):
    overlays = [
        Overlay(3, 1.0, fixed_cost=50, service_life=30),
        Overlay(year, thickness, unit_cost=100, service_life=10, user_cost=40),
    ]
    return LifeCycle(LognormalLife(), 12, Traffic(1e5, 0.05), overlays, costs=Costs(3, rate))


def test_remaining_life_users_costs_and_the_annual_cost():
    found = assess(credited(0.04), method="form")
    parts = {
        "overlay": 150 / 1.04**3 + 600 / 1.04**8,
        "user": 120 * (1.05 / 1.04) ** 8,
        "salvage": -600 * 0.6 / 1.04**12,
    }
    assert {key: found.cost[key] for key in [*parts, "total"]} == approx(parts | {"total": sum(parts.values())})
    assert found.annual_cost == approx(found.cost["total"] * 0.04 / (1 - 1.04**-12))
    assert "credited with life until year 18" in " ".join(found.warnings)


@pytest.mark.parametrize("rate", [-0.05, 0, 0.05])
def test_the_credit_never_pays_for_a_thicker_overlay_nor_eases_a_budget(rate):
    problem = CostReliabilityTradeoff(credited(rate, Choice(4, 12), Choice(1, 9)), budget=500, method="form")
    years = np.arange(4.0, 13)
    (thin, _), (thick, G) = (problem.evaluate(np.column_stack([np.full(9, size), years])) for size in (1, 9))
    assert (thick[:, 0] >= thin[:, 0] - 1e-9).all()
    assert G[:, 0] == approx((150 / (1 + rate) ** 3 + 2700 / (1 + rate) ** years) / 500 - 1)


@pytest.mark.parametrize("method", ["sobol", "form", "moments-2"])
def test_a_calibration_scales_the_life_and_adds_its_error(method):
    found = assess(
        LifeCycle(LognormalLife(), 10, Traffic(1e5, 0.05), calibration=Calibration(2, 0.3)),
        method=method,
        sensitivity=True,
    )
    spread = np.hypot(0.5, 0.3 * np.log(10))
    assert found.reliability["minimum"] == approx(norm.cdf(np.log(2e6 / total_esals(10)) / spread), abs=1e-3)
    assert found.sensitivity["failure"]["alpha_squared"]["z"][-1] == approx(0.25 / spread**2, abs=1e-4)


def test_the_guide_s_own_error_gives_the_guide_s_design():
    pavement = {
        "model": "aashto-flexible",
        "structural_number": {"min": 2, "max": 8},
        "unit_cost": 1,
        "subgrade_modulus": 5000,
        "psi_loss": 2,
    }
    study = {
        "units": "us",
        "years": 20,
        "pavement": pavement | {"calibration": {"error_std": 0.35}},
        "traffic": {"first_year_esal": 250_000},
    }
    found = run(study, {"goal": {"kind": "min-cost", "reliability": 0.95}, "reliability.method": "form"})
    assert flexible_log10(found.cost["total"], 5000) - 1.644854 * 0.35 == approx(np.log10(5e6), abs=2e-3)
    assert "error is counted (as a scatter in log10 of the life: serviceability 0.35)" in pavopt.report.summary(found)


def test_a_calibration_by_mode_leaves_earlier_damage_and_other_modes_alone():
    plain, used = road().run().damage, {"pavement.layers.asphalt.damage": 0.3}
    found = road(used | {"pavement.calibration": {"fatigue": {"factor": 2}}}).run().damage
    assert (found["fatigue"][20], found["rutting"]) == (approx(0.3 + plain["fatigue"][20] / 2), plain["rutting"])
    with pytest.raises(InputError, match="Did you mean 'fatigue'"):
        road({"pavement.calibration": {"fatige": {"factor": 2}}})
