import tomllib

import numpy as np
import pytest
from oracles.lives import flexible_log10
from pytest import approx
from scipy import stats
from support import run

import pavopt
from pavopt import data
from pavopt._core.errors import InputError
from pavopt.surrogates.censored import Censored, Sample

SN = "pavement.structural_number"
PAVEMENT = {"model": "aashto-flexible", "structural_number": 3, "subgrade_modulus": 7000, "psi_loss": 2}
STUDY = {"units": "us", "years": 20, "pavement": PAVEMENT, "traffic": {"first_year_esal": 1e5}}


def surveyed(rng, count):
    """Made-up sections, whose lives are 0.7 of the Guide's with an error of 0.4, each seen twice."""
    number = rng.uniform(2.5, 5, count)
    predicted = flexible_log10(number, 7000)
    life, first = predicted + np.log10(0.7) + 0.4 * rng.normal(size=count), predicted + rng.uniform(-0.9, 0.2, count)
    seen = np.column_stack([first, first + 0.3])
    return (
        number,
        predicted,
        np.where(seen < life[:, None], seen, -np.inf).max(axis=1),
        np.where(seen >= life[:, None], seen, np.inf).min(axis=1),
    )


def written(tmp_path, number, low, high):
    cells = (
        ",".join(f"{x:.12g}" if 0 < x < np.inf else "" for x in row)
        for row in zip(number, 10**low, 10**high, strict=True)
    )
    (tmp_path / "t.csv").write_text("\n".join([f"{SN},sound_esals,failed_esals", *cells]))
    return tmp_path / "t.csv"


def test_the_fit_is_scipy_s_and_its_line_goes_into_a_study(tmp_path, cli):
    number, predicted, low, high = surveyed(np.random.default_rng(0), 120)
    high[:3] = low[:3] = predicted[:3]  # exact lives
    found = data.calibration(written(tmp_path, number, low, high), pavopt.load(STUDY))
    for ours, shift in ((found, predicted), (found["no_model"], 0)):
        mean, std = stats.norm.fit(stats.CensoredData(interval=np.column_stack([low - shift, high - shift])))
        assert (ours.get("factor") or ours["median_esals"], ours["error_std"]) == approx((10**mean, std), rel=2e-3)
    assert found["coverage"]["all"] == approx(0.9, abs=0.08)  # two standard errors, as half the sections tell
    pasted = tomllib.loads(found["study"])["calibration"]
    assert run(STUDY, {"pavement.calibration": pasted}).reliability["model_error"] == {
        "serviceability": approx(found["error_std"], rel=2e-3)
    }
    (tmp_path / "s.toml").write_text(cli("new", "short-term").out)
    assert "the model clearly helps" in " ".join(
        cli(
            "fit", "calibration", tmp_path / "t.csv", "--study", tmp_path / "s.toml", "--out", tmp_path / "c.json"
        ).out.split()
    )
    assert (tmp_path / "c-lives.png").exists()


def test_a_model_that_knows_nothing_is_exposed_and_gets_no_line(tmp_path, cli):
    rng = np.random.default_rng(2)
    life = rng.normal(6.5, 0.3, 600)  # whatever the structure
    found = data.calibration(written(tmp_path, rng.uniform(2, 6, 600), life - 0.05, life + 0.05), pavopt.load(STUDY))
    weakest, _, strongest = found["coverage"]["thirds"]
    assert (weakest > 0.97, strongest < 0.8, found["study"]) == (True, True, "")
    assert "strongest" in found["warnings"][0] and "worse than no model" in found["warnings"][1]


def test_the_intervals_cover_the_truth_nineteen_times_in_twenty():
    rng, covered = np.random.default_rng(1), []
    for _ in range(200):
        _, predicted, low, high = surveyed(rng, 30)
        if fit := Censored.fit(Sample.of(low - predicted, high - predicted)):
            covered.append(
                [
                    ends[0] < truth < ends[1]
                    for ends, truth in zip(fit.profile_intervals(), (np.log10(0.7), 0.4), strict=True)
                ]
            )
    assert len(covered) > 190
    assert np.mean(covered, axis=0) == approx([0.955, 0.955], abs=0.035)


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        ([5, 6, 7, 5], [np.inf] * 4, "0 failed sections"),
        ([5, 6, 7, 5], [np.inf, np.inf, 8, 6], "at least 3"),
        ([-np.inf] * 4, [5, 6, 7, 8], "no sound_esals"),
        ([5, 5, 5, 5], [7, 7, 8, np.inf], "one factor suits every section"),
        ([7, 5, 5, 5], [6, 7, 8, 8], "row 2, column 'sound_esals'"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_reason(tmp_path, low, high, words):
    with pytest.raises(InputError, match=words):
        data.calibration(
            written(tmp_path, [3] * 4, np.array(low, dtype=float), np.array(high, dtype=float)), pavopt.load(STUDY)
        )
