from dataclasses import replace

import numpy as np
import pytest
from oracles.elastic import response
from oracles.lives import flexible_log10, rigid_log10, total_esals
from pytest import approx
from scipy import stats
from scipy.stats import norm
from support import MAINTENANCE, MECHANISTIC, RIGID, SURFACE, TRADEOFF, run

import pavopt
from pavopt.layered import Load, critical_strains
from pavopt.lifecycle import LifeCycle, Overlay, Traffic, assess
from pavopt.models import AashtoFlexible, AashtoLayer, AashtoRigid, Layer, Mechanistic, Wheel
from pavopt.uncertainty import lognormal, normal

LAYERS = [
    Layer("top", 5e5, 0.35, 2, asphalt=True),
    Layer("binder", 4e5, 0.35, 3, asphalt=True),
    Layer("base", 2e4, 0.3, 8),
    Layer("soil", 1e4, 0.4),
]


def asphalt_institute(tension, compression, modulus):
    with np.errstate(divide="ignore"):
        return 0.0796 * np.maximum(tension, 0) ** -3.291 * modulus**-0.854, 1.365e-9 * compression**-4.477


def decay(esals):
    return np.exp(-0.0024 * esals**0.4674)


def test_lives_after_two_overlays_follow_the_dense_solver():
    settings = pavopt.load(
        MECHANISTIC, {"years": 20, "traffic": {"first_year_esal": 1e5, "growth": 0.05, "carried": 2e5}}
    ).settings
    settings["overlay"] |= {"year": [5, 12], "thickness": [3, 2.5]}
    found = pavopt.load(settings).response()["periods"][2]
    h, nu = [2.5, 3, 4.5, 8], [0.35, 0.35, 0.35, 0.3, 0.4]
    e = [4e5, 4e5 * decay(total_esals(12) - total_esals(5)), 4e5 * decay(total_esals(12) + 2e5), 2e4, 1e4]
    tension = response(h, e, nu, [Load(3.78, 100)], (0, 0, 2.5), 0)["strain_xx"]
    compression = -response(h, e, nu, [Load(3.78, 100)], (0, 0, 18), 4)["strain_zz"]
    assert list(found["esals"].values()) == approx(asphalt_institute(tension, compression, 4e5), rel=1e-5)


def test_reliability_matches_a_plain_simulation():
    rng = np.random.default_rng(0)

    def draw(mean, cv):
        return mean * rng.lognormal(-np.log1p(cv**2) / 2, np.log1p(cv**2) ** 0.5, 200_000)

    h, e = [draw(mean, 0.15) for mean in (2.2, 4.5, 8)], [draw(mean, 0.2) for mean in (4e5, 4e5, 2e4, 1e4)]
    first, growth, wheel = draw(1e5, 0.2), draw(0.08, 0.2), [Load(3.78, 100)]
    used = total_esals(6, first, growth)
    before = asphalt_institute(
        *critical_strains(np.transpose(h[1:]), np.transpose(e[1:]), [0.35, 0.3, 0.4], wheel), e[1]
    )
    e[1] = e[1] * decay(used)
    after = asphalt_institute(*critical_strains(np.transpose(h), np.transpose(e), [0.35, 0.35, 0.3, 0.4], wheel), e[0])
    found = run(MECHANISTIC, {"reliability.sensitivity": False}).reliability
    for year, lives, demand in ((6, before, used), (11, after, total_esals(11, first, growth) - used)):
        ours = [found["modes"]["fatigue"][year], found["modes"]["rutting"][year], found["system"][year]]
        assert ours == approx([np.mean(life > demand) for life in (*lives, np.minimum(*lives))], abs=0.004)


@pytest.mark.parametrize("spacing", [13.5, lognormal(13.5, cv=1e-6)])
def test_fatigue_is_checked_under_the_lowest_asphalt_between_dual_wheels(spacing):
    wheel = Wheel(100, force=100 * np.pi * 16, dual_spacing=spacing)
    strains = critical_strains(
        [2, 3, 8], [5e5, 4e5, 2e4, 1e4], [0.35, 0.35, 0.3, 0.4], [Load(4, 100), Load(4, 100, 13.5)], layer=1
    )
    found = assess(
        LifeCycle(Mechanistic(LAYERS, wheel), 3, Traffic(lognormal(2e5, cv=0.5))), method="moments-2"
    ).reliability
    traffic = stats.lognorm(np.log(1.25) ** 0.5, scale=6e5 / 1.25**0.5)
    assert [curve[3] for curve in found["modes"].values()] == approx(
        traffic.cdf(asphalt_institute(*strains, 4e5)), abs=2e-4
    )


def test_a_thin_overlay_that_hides_fatigue_is_warned_of():
    life = LifeCycle(
        Mechanistic(LAYERS, Wheel(100, 4)),
        5,
        Traffic(lognormal(1e4, cv=0.2)),
        [Overlay(1, 0.75, modulus=3e5, poisson=0.35)],
    )
    found = assess(life)
    assert found.reliability["modes"]["fatigue"][5] == 1
    assert "wipes out all earlier fatigue" in found.warnings[0] and "not in tension in 100%" in found.warnings[2]
    assert "0.75 in thick. A course under 25 mm" in found.warnings[1]


@pytest.mark.parametrize(
    ("model", "units", "log_life"),
    [
        (AashtoFlexible(7000, 1.7, 3.3), "us", flexible_log10(3.3, 7000, 1.7)),
        (
            AashtoFlexible(50, 2.0, layers=[AashtoLayer("a", 0.44, 127), AashtoLayer("b", 0.14, 254, 0.9)]),
            "si",
            flexible_log10(3.46, 7251.887),
        ),
        (AashtoRigid(8.2, 650, 5e6, 72, 1.7, 2.8, 3.0, 0.9), "us", rigid_log10(8.2, 650, 5e6, 72, 1.7, 2.8, 3.0, 0.9)),
    ],
)
def test_the_aashto_kernels_are_the_printed_equations(model, units, log_life):
    life = LifeCycle(model, 1, Traffic(normal(10**log_life, cv=0.01)), units=units)
    assert assess(life, method="form").reliability["minimum"] == approx(0.5, abs=1e-4)


def test_an_overlay_keeps_the_structural_number_s_cv():
    life = LifeCycle(
        AashtoFlexible(7000, 2.0, normal(3.2, cv=0.1)), 15, Traffic(1e5, 0.05), [Overlay(7, structural_number=0.5)]
    )
    remaining = 1 - total_esals(7) / 10 ** flexible_log10(3.2, 7000)
    mean = 3.2 * (1 - 0.7 * np.exp(-((remaining + 0.85) ** 2))) + 0.5
    new = replace(
        life,
        model=AashtoFlexible(7000, 2.0, normal(mean, cv=0.1)),
        years=8,
        traffic=Traffic(1e5 * 1.05**7, 0.05),
        overlays=[],
    )
    assert assess(life, method="form").reliability["system"][8:] == approx(
        assess(new, method="form").reliability["system"][1:]
    )


@pytest.mark.parametrize("left", [0.005, 0.1, 0.6])
def test_each_sample_has_the_measured_share_of_its_own_life_left(left):
    """Only the subgrade is random, so log W is normal, with 2.32 times its scatter."""
    effective, spread = 3.6 * (1 - 0.7 * np.exp(-((left + 0.85) ** 2))), np.log1p(0.3**2) ** 0.5
    road = {"model": "aashto-flexible", "structural_number": 3.6, "effective_structural_number": effective}
    road |= {"subgrade_modulus": {"mean": 7000, "cv": 0.3}, "psi_loss": 2}
    study = {"units": "us", "years": 5, "pavement": road, "traffic": {"first_year_esal": 1e5}}
    life = left * 10 ** flexible_log10(3.6, 7000 / np.hypot(1, 0.3))
    expected = norm.sf(np.log(1e5 * np.arange(1, 6) / life) / (2.32 * spread))
    assert run(study).reliability["system"][1:] == approx(expected, abs=1e-3)

    used = 2e5 / 10 ** flexible_log10(3.6, 7000)
    number = 3.6 * (1 - 0.7 * np.exp(-((max(left - used, 0) + 0.85) ** 2))) + 0.2
    life = 10 ** flexible_log10(number, 7000 / np.hypot(1, 0.3))
    overlaid = run(study, {"overlay": {"year": 2, "structural_number": 0.2}}).reliability["system"][5]
    assert overlaid == approx(norm.sf(np.log(3e5 / life) / (2.32 * spread)), abs=1e-3)


def test_the_guide_s_own_designs():
    """The flexible example of AASHTO (1993), and a slab that satisfies the rigid equation."""
    shared = {
        "years": 10,
        "traffic": {"first_year_esal": 5e5},
        "pavement.psi_loss": 1.9,
        "pavement.subgrade_modulus": 5000,
    }
    flexible = run(MAINTENANCE, shared | {"pavement.guide": {"reliability": "95%", "overall_std": 0.35}})
    rigid = run(
        RIGID,
        {
            "years": 10,
            "traffic": {"first_year_esal": 5.1e5},
            "pavement.psi_loss": 1.7,
            "pavement.guide.overall_std": 0.29,
        },
    )
    assert flexible.guide["structural_number"] == approx(4.98, abs=0.005)
    assert rigid_log10(rigid.guide["slab_thickness"], 650, 5e6, 72, 1.7, 2.5, 3.2, 1) - 1.644854 * 0.29 == approx(
        np.log10(5.1e6)
    )


PLAN = {"goal": {}, "traffic.growth": 0.07, "overlay.year": 4, "overlay.thickness": 3, "reliability.method": "form"}


def test_the_published_fragility():
    """Deshpande (2008), table 4."""
    h, e, base = 5.51 / 9.5, 4 / 6, 2 / 3
    median = 6.47 + 12.74 * h + 1.87 * e + 1.02 * base - 5.05 * h**2
    expected = stats.norm.sf((np.log(total_esals([1, 2, 3, 4], 189_292, 0.07)) - median) / 0.67)
    assert run(TRADEOFF, PLAN).reliability["system"][1:5] == approx(expected)
    # Independent coefficients would scatter ψ by 1.9; with their correlations it is under 0.2.
    uncertain = run(
        TRADEOFF, PLAN | {"pavement.coefficient_uncertainty": True, "reliability.method": "sobol"}
    ).reliability["system"]
    assert 0.001 < expected[1] - uncertain[2] < 0.01


def test_the_published_fragility_warns_outside_its_range():
    warnings = " ".join(run(TRADEOFF, PLAN | {"overlay.year": 1, "traffic.first_year_esal": 20_000}).warnings)
    assert "asphalt_modulus is outside its fitted range" in warnings
    assert "thicker overlay a shorter life" in warnings


def test_a_linear_surface_has_a_closed_form_and_the_guide_s_rule_beside_it():
    slopes, means = np.array([-0.088, 1.39e-4, -2.4e-6, -1.25e-6, 0.018, 0.015]), [4.5, 14, 22_000, 10_000, 5, 7]
    a = slopes * [0.33, 1.44, 2222, 930, 0.32, 0.36]
    spread = np.sqrt(a @ a + 0.004**2 + 2 * (-0.21 * a[0] * a[1] + 0.32 * a[2] * a[3] - 0.18 * a[4] * a[5]))
    mean, found = 0.481 + slopes @ means, run(SURFACE)
    assert (found.reliability["years"], found.reliability["minimum"]) == (
        [17],
        approx(stats.norm.cdf(0.25, mean, spread)),
    )
    assert found.guide["reliability"] == approx(stats.norm.cdf(0.25, mean, 0.1587 * mean**0.4579))
    chosen = {
        "pavement.variables.hma.mean": {"min": 4, "max": 6},
        "pavement.unit_costs.hma": 10,
        "goal": {"kind": "min-cost", "reliability": 0.95},
    }
    thicker = 4.5 + (mean + stats.norm.ppf(0.95) * spread - 0.25) / 0.088
    assert run(SURFACE, chosen).design == {"pavement.variables.hma.mean": approx(thicker, abs=0.003)}
