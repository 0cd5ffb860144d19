"""Against NCHRP 1-37A, Appendix BB. Its worked examples are read off charts, and so are loose."""

import numpy as np
import pytest
from pytest import approx

from pavopt import InputError
from pavopt.models import distress, smoothness


@pytest.mark.parametrize(
    ("name", "mean", "damage", "reliability", "printed", "within"),
    [
        ("cracking", 10, None, 0.9, 24, 1),
        ("faulting", 0.10, None, 0.9, 0.16, 0.005),
        ("bottom_up_cracking", 13, 30, 0.9, 28, 1),
        ("thermal_cracking", 25, None, 0.9, 84, 0.5),
        ("thermal_cracking", 25, None, 0.99, 132, 0.6),
        ("cracking", 90, None, 0.9, 100, 0),
        ("thermal_cracking", 150, None, 0.9, 200, 0),
    ],
)
def test_worked_examples_and_caps(name, mean, damage, reliability, printed, within):
    error = distress.standard_error(name, mean, damage=damage)
    assert distress.at_reliability(name, mean, error, reliability) == approx(printed, abs=within)


def test_standard_errors():
    table_4 = [0.002473, 0.015071, 0.039882, 0.073545], [0.013854, 0.025465, 0.039594, 0.047311]
    assert distress.standard_error("faulting", table_4[0]) == approx(table_4[1], abs=0.003)
    assert distress.standard_error("punchouts", 1) == 4.04
    assert [distress.standard_error("thermal_cracking", 100, level=k) for k in (1, 2, 3)] == approx(
        [35.359, 48.178, 97.227]
    )
    assert distress.standard_error("top_down_cracking", [0, 600], damage=[0, 1]) == approx(
        [200, 200 + 2300 / (1 + np.exp(1.07))]
    )
    assert distress.total_rutting(1, 1, 1) == approx((3, np.linalg.norm([0.1587, 0.1169, 0.1724])))


@pytest.mark.parametrize("name", distress.NATIONAL)
def test_a_mean_of_zero_works(name):
    error = distress.standard_error(name, 0, damage=0)
    assert 0 <= distress.at_reliability(name, 0, error, 0.9) < 300
    assert 0.5 < distress.reliability(0, error, 0.5) <= 1


def test_iri_variances_are_the_printed_ones():
    """Equations 26, 31 and 32."""
    means = {"initial_iri": 1, "cracking": 10, "spalling": 5, "total_faulting": 200, "site_factor": 0.5}
    mean, error = smoothness.iri(
        "jpcp", means, {"initial_iri": 0.01, "cracking": 100, "spalling": 46, "total_faulting": 900}
    )
    assert (mean, error**2) == approx((1.665, 0.01 + 0.0169 + 0.000049 * 46 + 0.00000225 * 900 + 0.3234**2))
    means = {
        "initial_iri": 1,
        "age": 10,
        "freezing_index": 100,
        "fatigue_cracking": 4,
        "crack_spacing": 50,
        "patching": 0.2,
    }
    mean, error = smoothness.iri(
        "asphalt-treated-base", means, {"crack_spacing": 100, "patching": 0.5, "fatigue_cracking": 9}
    )
    assert mean == approx(1 + 0.099947 + 0.05183 + 0.0094 + 18.36 / 50 + 0.19388 + 36.72 / 50**3 / 2 * 100)
    assert error**2 == approx(5.5225e-6 * 9 + 337.09 / 50**4 * 100 + 0.9397 * 0.5 + 0.292**2, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "total", "error"),
    [
        ("crcp", 0.08 + 0.45, 0.1592),
        ("granular-base", 0.0463 * (np.exp(0.05) - 1) + 0.00384 + 0.1834 + 0.00119 + 0.00736 + 0.00155, 0.387),
        ("overlay-on-flexible", 0.011505 + 0.0035986 + 3.4300573 + 0.0112407 + 9.04244 + 0.000723, 0.179),
        ("overlay-on-rigid", 0.0082627 + 0.0221832 + 1.33041, 0.197),
    ],
)
def test_iri_with_every_term_at_one(model, total, error):
    assert smoothness.iri(model, dict.fromkeys(["initial_iri", "age", *smoothness.MODELS[model][1]], 1)) == approx(
        (1 + total, error)
    )


def test_lost_constants_are_asked_for():
    means = dict.fromkeys(["initial_iri", *smoothness.MODELS["cement-treated-base"][1]], 1)
    with pytest.raises(InputError, match="does not print"):
        smoothness.iri("cement-treated-base", means)
    assert smoothness.iri("cement-treated-base", means, model_error=0.2) == approx((1.0925664, 0.2))
    with pytest.raises(InputError, match="lost from the appendix"):
        smoothness.iri("granular-base", {"initial_iri": 1})


@pytest.mark.parametrize(("name", "model"), smoothness.SECONDARY)
def test_secondary_distresses_grow_with_potential_and_lose_their_variance_at_none(name, model):
    means, variances = np.transpose(
        [smoothness.secondary_distress(name, model, 8, level) for level in smoothness.POTENTIALS]
    )
    assert (np.diff(means) <= 0).all()
    assert variances[-1] < 1e-3 * variances[0]


def test_midpoints_of_the_curves():
    assert smoothness.spalling([0, 25], 300) == approx([0, 50 * 25 / 25.01])
    assert smoothness.secondary_distress("block_cracking", "granular-base", 10 / 1.008, "high") == approx((50, 11.25))
    assert smoothness.secondary_distress("patching", "overlay-on-flexible", 3.9 / 0.328, "medium")[0] == approx(
        20 / np.e
    )
