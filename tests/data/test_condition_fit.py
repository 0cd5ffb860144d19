"""Surveys of made-up roads, whose laws are known."""

import numpy as np
import pandas as pd
import pytest
from oracles.ratings import relaid
from pytest import approx
from scipy import optimize, stats
from support import run

from pavopt import InputError, data
from pavopt.surrogates.censored import Censored, Sample
from pavopt.surrogates.coverage import Turnbull, coverage


def history(count=3000, visits=(2, 5, 8, 11, 14, 17), seed=0):
    """A rating that falls evenly to 50, in a median of 20 years, or for an overlay 12·(mm/50)^0.5, times 0.6."""
    rng = np.random.default_rng(seed)
    roads = pd.DataFrame({"section": range(count), "built": rng.uniform(1990, 2000, count).round(1)})
    is_overlay, thickness, before = (
        roads.section % 2 == 1,
        rng.choice([30, 50, 100], count),
        rng.choice([30, 70], count),
    )
    median = np.where(is_overlay, 12 * (thickness / 50) ** 0.5 * np.where(before < 50, 0.6, 1), 20)
    roads = roads.assign(kind=np.where(is_overlay, "overlay", "new"), thickness=thickness, before=before)
    roads = roads.assign(life=median * 10 ** rng.normal(0, 0.2, count), late=rng.uniform(0, 12 / len(visits), count))
    rows = pd.concat([roads.assign(surveyed=roads.built + roads.late + age) for age in visits])
    rows["condition"] = np.maximum(100 - 50 * (rows.surveyed - rows.built) / rows.life, 0).round(2)
    return rows.drop(columns=["life", "late"]).assign(district=lambda rows: rows.section % 13)


def fit(folder, rows, limit=50, **options):
    rows.to_csv(folder / "surveys.csv", index=False)
    return data.condition(folder / "surveys.csv", limit, **options)


def test_known_laws_are_found_and_go_into_a_study(tmp_path, cli):
    history().to_csv(tmp_path / "s.csv", index=False)
    options = "--limit", 50, "--group", "district", "--out", tmp_path / "law.json", "--json"
    found = cli("fit", "condition", tmp_path / "s.csv", *options).json
    assert (found["direction"], found["life"]) == ("falls", approx({"median": 20, "log_std": 0.2}, rel=0.06))
    for key, truth in {"median": 12, "thickness_power": 0.5, "on_failed": 0.6, "log_std": 0.2}.items():
        low, high = found["statistics"]["overlay"]["intervals"][key]
        assert (found["overlay"][key], low < truth < high) == (approx(truth, rel=0.08), True)
    assert [found["coverage"][law]["all"] for law in ("life", "overlay", "remaining")] == approx([0.9] * 3, abs=0.04)
    assert (np.diff(found["remaining"]["median"]) <= 0).all() and (tmp_path / "law-report.html").exists()
    result = run({"units": "si", "years": 20, "condition": {"name": str(tmp_path / "law.json")}})
    assert result.reliability["minimum"] == approx(0.5, abs=0.04)


def test_a_rising_rating_gives_the_same_laws(tmp_path):
    rows = history(400)
    falling = fit(tmp_path, rows)
    rising = fit(tmp_path, rows.assign(condition=100 - rows.condition, before=100 - rows.before))
    assert (rising["direction"], rising["life"]) == ("rises", approx(falling["life"]))
    assert rising["remaining"]["median"] == approx(falling["remaining"]["median"], rel=1e-3)


def test_one_survey_of_each_gives_the_life_and_says_what_is_missing(tmp_path):
    found = fit(tmp_path, history(visits=(8,)))
    assert (found["life"]["median"], found["remaining"]) == (approx(20, rel=0.08), None)
    assert "`remaining` is missing" in " ".join(found["warnings"])


def test_faults_in_the_history_are_named(tmp_path):
    rows = history(200).reset_index(drop=True)
    rows.loc[0, "surveyed"], rows.loc[1001, "condition"], rows.loc[801, "condition"] = 1980, 100, 55
    warnings = " ".join(fit(tmp_path, rows)["warnings"])
    assert "of unknown age: 1 row (2)" in warnings and "no works recorded: 2 rows (803, 1003)" in warnings
    with pytest.raises(InputError, match="Too few failures"):
        fit(tmp_path, history(200, visits=(0.1, 0.5)), limit=-10)
    with pytest.raises(InputError, match="no worse than the best"):
        fit(tmp_path, rows, limit=110)


def test_the_regression_is_at_the_likelihood_s_peak():
    rng = np.random.default_rng(3)
    x, weights = rng.normal(size=300), rng.uniform(0.2, 1, 300)
    low = np.floor(1 + 0.5 * x + rng.normal(0, 0.7, 300))
    low, high = np.where(low < 0, -np.inf, low), np.where(low > 1, np.inf, low + 1)
    found = Censored.fit(Sample.of(low, high, x, weights=weights))

    def loss(p):
        law = stats.norm(p[0] + p[1] * x, p[2])
        return -weights @ np.log(law.cdf(high) - law.cdf(low))

    peak = optimize.minimize(loss, [1, 0, 1], method="Nelder-Mead", tol=1e-9)
    assert [*found.coefficients, found.std, -found.log_likelihood] == approx([*peak.x, peak.fun], rel=1e-4)


def test_turnbull_s_estimate_is_kaplan_and_meier_s_on_right_censored_lives():
    rng = np.random.default_rng(4)
    lives, watched = rng.exponential(1, (2, 300))
    ours = Turnbull.of(np.minimum(lives, watched), np.where(lives < watched, lives, np.inf), np.ones(300))
    theirs = stats.ecdf(stats.CensoredData.right_censored(np.minimum(lives, watched), lives > watched)).sf
    assert [ours.share_above(t) for t in (0.2, 0.7, 1.3)] == approx(theirs.evaluate([0.2, 0.7, 1.3]), abs=1e-3)


def test_sections_that_were_never_seen_at_their_90_percent_life_prove_nothing():
    unseen = Censored(Sample.of(np.zeros(90), np.r_[np.ones(5), np.full(85, np.inf)]), np.zeros(1), 1, 0)
    chances = np.array([np.linspace(0.05, 0, 90), np.r_[np.full(5, 0.06), np.ones(85)], np.zeros(90)])
    assert coverage(unseen, chances, np.arange(90.0)) == {"all": None, "thirds": [None] * 3}


@pytest.mark.parametrize("surveys", [2, 4, 6])
def test_a_short_history_gives_the_true_life_and_no_remaining_life(tmp_path, surveys):
    found = fit(tmp_path, relaid(range(2025 - surveys, 2025), seed=surveys))
    assert found["life"] == approx({"median": 15, "log_std": 0.2}, rel=0.12)
    assert found["coverage"]["life"]["all"] == approx(0.9, abs=0.07)
    assert found["remaining"] is None and "`remaining` is left out" in " ".join(found["warnings"])


def test_a_law_s_warnings_travel_with_it(tmp_path, cli):
    relaid([2024]).to_csv(tmp_path / "s.csv", index=False)
    cli("fit", "condition", tmp_path / "s.csv", "--limit", 50, "--out", law := tmp_path / "law.json")
    study = {"units": "si", "years": 5, "condition": {"name": str(law)}}
    assert "replaced" in " ".join(run(run(study).study).warnings)
    with pytest.raises(InputError, match="two surveys or more"):
        run(study, {"condition.now": 70})


@pytest.mark.parametrize(("year", "share"), [(2005, 1), (2012, 1), (2012, 0.3), (2024, 1), (2024, 0.3)])
def test_one_bad_survey_is_named_and_changes_little(tmp_path, year, share):
    rows = relaid(range(2005, 2025), 600)
    clean, spoilt = fit(tmp_path, rows), (rows.surveyed == year) & (rows.section < share * 600)
    found = fit(tmp_path, rows.assign(condition=(rows.condition - 30 * spoilt).clip(1)))
    assert f"survey of {year} is out of line" in " ".join(found["warnings"])
    assert "out of line" not in " ".join(clean["warnings"])
    assert found["life"]["median"] == approx(15, rel=0.07)
    assert found["remaining"]["median"][-3:] == approx(clean["remaining"]["median"][-3:], rel=0.12)


def test_late_entries_are_allowed_for_as_by_the_product_limit():
    rng = np.random.default_rng(5)
    lives, entry = rng.lognormal(0, 0.5, 3000), np.maximum(rng.uniform(-0.5, 2, 3000), 0)
    lives, entry = lives[lives > entry], entry[lives > entry]
    steps = Turnbull.of(lives, lives, np.ones(len(lives)), entry)
    factors = 1 - 1 / np.array([((entry < life) & (lives >= life)).sum() for life in lives])
    assert [steps.share_above(t) for t in (0.5, 1, 1.5)] == approx(
        [factors[lives <= t].prod() for t in (0.5, 1, 1.5)], abs=1e-3
    )
    with np.errstate(divide="ignore"):
        found = Censored.fit(Sample.of(np.log(lives), np.log(lives), entry=np.log(entry)))
    assert [found.mean, found.std] == approx([0, 0.5], abs=0.03)
