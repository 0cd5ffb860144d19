"""Fits and forecasts, on made-up roads whose truth is known and whose surveys have real ones' flaws."""

import json

import numpy as np
import pandas as pd
import pytest
from oracles.ratings import CURVE, place, town
from pytest import approx
from scipy import optimize, stats
from support import run

from pavopt import InputError, data, report
from pavopt.condition.ratings.fitting.quantiles import Regression
from pavopt.lifecycle import LifeCycle, assess
from pavopt.models import Ratings

SCALE = {"pci": (100, 0)}


def saved(rows, path):
    rows.drop(columns=["truth", "surface"], errors="ignore").to_csv(path, index=False)
    return path


def fit(folder, rows, ratings="pci", **options):
    return data.ratings(saved(rows, folder / "surveys.csv"), ratings, **{"scales": SCALE} | options)


def study(law, years=10, **condition):
    return run({"units": "si", "years": years, "condition": {"law": law} | condition})


@pytest.fixture(scope="module")
def law(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("law"), town(0, 500), factors=["trucks"], group="district")


def test_the_gradient_is_the_loss_s():
    rng, count = np.random.default_rng(0), 400
    early, terms = (
        rng.uniform(0, 0.8, count),
        {name: rng.normal(0, 0.1, (count, 2)) for name in ("start", "pace", "spread", "noise")},
    )
    rows = early, early + rng.normal(0.1, 0.1, count), rng.uniform(1, 9, count), np.log(early + 0.05), 0.1
    regression = Regression(np.array([0, 0.2, 0.5, 1, 1.4]), (0, 1.4), 0.05, *rows, terms)
    values = {"times": np.log([9.0, 7, 12, 20]), "scatter": np.log([0.4, 0.6]), "sides": np.array([-3, -2.5, 0.3, 0.5])}
    values |= {name: rng.normal(0, 0.3, 2) for name in terms}
    for name, slopes in regression.loss(values)[1].items():
        numeric = optimize.approx_fprime(
            values[name], lambda x, name=name: regression.loss(values | {name: x})[0], 1e-7
        )
        assert slopes == approx(numeric, abs=2e-7)


@pytest.mark.parametrize(("trucks", "pace"), [(100, 0.7), (1000, 1.4)])
def test_the_known_law_is_found_through_noise_shifts_and_unrecorded_works(law, trucks, pace):
    found = study(law, ratings={"pci": {"now": 85, "limit": 60}}, factors={"trucks": trucks})
    truth = np.interp(place(CURVE, 85) + 8 * pace * 10 ** (0.15 * stats.norm.ppf([0.9, 0.5, 0.1])), *CURVE.values())
    assert [found.ratings["pci"][key][8] for key in ("p10", "p50", "p90")] == approx(truth, abs=3.5)
    assert all((np.diff(own) <= 0).all() for own in found.ratings["pci"].values())
    assert found.check["minimum"] == approx(found.reliability["minimum"], abs=0.005)


def test_it_finds_what_the_works_did_and_beats_a_walk(law):
    works, test = law["families"]["all"]["pci"]["kinds"]["unrecorded"], law["ratings"]["pci"]["backtest"]
    assert works["works"] == approx(town(0, 500).groupby("section").surface.max().sum(), rel=0.03)
    assert (works["reset"], works["pace"]) == (approx(100, abs=1.5), approx(1, abs=0.2))
    assert test["loss"] < 0.85 * test["walk"] and [test["above_p90"], test["below_p10"]] == approx([0.1, 0.1], abs=0.04)
    assert law["doubts"] == [] and test["resurfaced"]["rated"] < test["resurfaced"]["others"]


def test_bands_hold_over_many_towns_and_the_network_s_does_not_vanish(tmp_path):
    """After 2018 there are no works, so the future is what the forecast says it is."""
    outside, is_held = [], []
    for seed in range(8):
        rows = town(seed, 400, range(2012, 2025), relaid_at=lambda year: 45 * (year < 2018))
        past, later = saved(rows[rows.surveyed <= 2018], tmp_path / "past.csv"), rows[rows.surveyed == 2024]
        found = data.forecast(past, data.ratings(past, "pci", scales=SCALE), 2024)
        last, band = found.table.query("year == 2024"), found["years"][-1]["ratings"]["pci"]
        outside.append([(later.pci.to_numpy() < last.p10).mean(), (later.pci.to_numpy() > last.p90).mean()])
        is_held.append(band["low"] < later.pci.mean() < band["high"])
        assert band["mean"] == approx(last["mean"].mean()) and 4 < band["high"] - band["low"] < 14
    assert np.mean(outside, axis=0) == approx([0.09, 0.09], abs=0.05) and sum(is_held) >= 6


def test_a_road_s_own_record_sets_its_pace(law, tmp_path):
    readings = {"slow": [74, 73, 72, 71, 70], "fast": [90, 85, 80, 75, 70], "once": [np.nan] * 4 + [70]}
    rows = pd.DataFrame(readings, index=pd.Index(range(2020, 2025), name="surveyed")).melt(
        var_name="section", value_name="pci", ignore_index=False
    )
    found = data.forecast(saved(rows.reset_index().assign(trucks=300), tmp_path / "s.csv"), law, 2030)
    median = found.table.query("year == 2030").set_index("section").p50
    alone = study(law, ratings={"pci": {"now": 70}}, factors={"trucks": 300}).ratings["pci"]["p50"][6]
    assert median["fast"] + 4 < median["once"] < median["slow"] and median["once"] == approx(alone, abs=0.51)


def test_two_surveys_are_enough_and_it_says_how_little_they_show(tmp_path):
    found = fit(tmp_path, town(1).query("surveyed in (2010, 2013)"), scales=None)
    said = " ".join(found["warnings"])
    assert "falls with wear, as --scale pci=100:0" in said and "only from 2010 to 2013" in said
    own = study(found, ratings={"pci": {"now": 75}})
    assert own.ratings["pci"]["p50"][10] == approx(52, abs=7) and "From the law's fit" in " ".join(own.warnings)


@pytest.mark.parametrize("district", [None, 2])
def test_a_survey_that_is_out_of_line_is_named_and_changes_little(law, tmp_path, district):
    rows = town(0, 500)
    is_odd = (rows.surveyed == 2016) & ((rows.district == district) | (district is None))
    found = fit(tmp_path, rows.assign(pci=(rows.pci - 25 * is_odd).clip(1)), factors=["trucks"], group="district")
    assert f"survey of 2016{' in district 2' if district else ''} is out of line" in " ".join(found["warnings"])
    ours, clean = (study(one, ratings={"pci": {"now": 80}}).ratings["pci"] for one in (found, law))
    assert [ours[key][10] for key in ours] == approx([clean[key][10] for key in ours], abs=1.5)


def test_it_warns_where_later_years_belie_it(tmp_path):
    rows = town(2, 400, relaid_at=0, speed=0.3)
    found = fit(tmp_path, rows.assign(pci=(rows.pci - 2.0 * (rows.surveyed - 2018).clip(0)).clip(1)))
    assert found["ratings"]["pci"]["backtest"]["left_out"] == "later years" and "do not hold" in " ".join(
        found["doubts"]
    )


def test_families_kinds_and_ratings_that_go_together(tmp_path):
    """Roughness and ruts share 60% of their paces' variance. Overlays wear twice as fast, and leave the ruts."""
    rng, count = np.random.default_rng(5), 900
    scores = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], (2, count))
    paces, family, frames = 10 ** (0.2 * scores), np.arange(count) % 2, []
    built, laid = rng.integers(2000, 2011, count), np.where(rng.random(count) < 0.5, 2016, 2100)
    for year in range(2008, 2025):
        is_overlay, age = year > laid, year - np.where(year > laid, laid, built)
        iri = np.where(is_overlay, 1.1 + 0.1 * age * paces[1, :, 0], 0.8 + 0.05 * (1 + family) * age * paces[0, :, 0])
        read = {
            "iri (m/km)": iri + rng.normal(0, 0.03, count),
            "rut (mm)": 1 + 0.4 * (year - built) * paces[0, :, 1] + rng.normal(0, 0.2, count),
        }
        labels = {
            "section": range(count),
            "class": np.where(family, "Main", "local"),
            "surveyed": year,
            "built": year - age,
        }
        frames.append(pd.DataFrame(labels | read | {"kind": np.where(is_overlay, "thin", "new")})[age > 0].round(2))
    found = fit(tmp_path, pd.concat(frames), ["iri", "rut"], scales={"iri": "0:", "rut": (0, None)}, family="class")
    assert found["correlations"]["local"][0]["rho"] == approx(0.5, abs=0.17)
    (path := tmp_path / "law.json").write_text(json.dumps(found))
    settings = {
        "units": "si",
        "years": 20,
        "condition": {"name": str(path), "family": "main"},
        "overlay": {"year": 10, "resets": "thin"},
    }
    own = run(settings)
    assert [own.ratings["iri"]["p50"][year] for year in (0, 10, 18)] == approx([0.8, 1.8, 1.9], abs=0.12)
    assert own.ratings["rut"]["p50"][18] == approx(8.2, rel=0.15)
    in_inches = run(settings, {"units": "us", "condition.family": "local"})
    assert in_inches.ratings["iri"]["p50"][10] == approx(1.3 * 63.36, rel=0.06)
    path.unlink()
    assert run(own.study).ratings == own.ratings
    with pytest.raises(InputError, match=r"condition\.family is missing"):
        study(found)


def test_the_commands_and_their_files(cli, tmp_path):
    rows = town(3, 120).rename(columns={"section": "ID", "pci": "OCI"})
    rows["ID"] = rows.ID.astype(str).replace({"0": '=É, "st"', "1": "007"})
    path, law, out = saved(rows, tmp_path / "s.csv"), tmp_path / "law.json", tmp_path / "out"
    done = cli("fit", "ratings", path, "--rating", "pci", "--column", "pci=OCI", "--column", "section=ID", "--out", law)
    assert done.code == 0 and "A random walk's" in done.out and (tmp_path / "law-curve-1.png").exists()
    found = cli("forecast", path, "--law", law, "--to", 2030, "--out", out, "--json").json
    written = pd.read_csv(out / "forecast.csv", dtype={"section": str})
    table = data.forecast(path, law, 2030).table
    assert list(written.section[[0, 6]]) == ['\'=É, "st"', "007"] and list(written.year[:6]) == [*range(2025, 2031)]
    assert written.iloc[:, 3:].to_numpy() == approx(table.iloc[:, 3:].to_numpy(), abs=0.006)
    assert [one["year"] for one in found["years"]] == [*range(2025, 2031)] and report.redraw(out).exists()
    (out / "forecast.csv").write_bytes(path.read_bytes())
    assert "is an input" in cli("forecast", out / "forecast.csv", "--law", law, "--to", 2030, "--out", out).err


def test_the_named_law_reads_the_header_s_unit_and_knows_of_works_since_the_survey(tmp_path):
    def forecast(header, iri):
        (tmp_path / "s.csv").write_text(
            f"section,built,surveyed,{header}\nold,2010,2022,{iri}\nrelaid,2024,2022,{iri}\n"
        )
        return data.forecast(tmp_path / "s.csv", "ltpp-asphalt", 2030).table.query("year == 2030")["mean"].to_numpy()

    metric = forecast("iri", 2.0)
    assert 2.2 < metric[0] < 3.2 and 0.9 < metric[1] < 1.3
    assert forecast("IRI (in/mi)", 126.72) == approx(63.36 * metric, rel=1e-3)
    before_the_works = data.forecast(tmp_path / "s.csv", "ltpp-asphalt", 2030).table.query("year == 2023")["mean"]
    assert (before_the_works > 126).all()
    with pytest.raises(InputError, match="off the law's scale"):
        forecast("iri", 126)
    named = assess(LifeCycle(Ratings.of({"name": "ltpp-asphalt", "age": 12, "ratings": {"iri": {"now": 126.72}}}), 8))
    assert named.ratings["iri"]["mean"][8] == approx(63.36 * metric[0], rel=0.01)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda rows: rows[rows.surveyed == 2010], {}, "too few pairs"),
        (lambda rows: rows[rows.section < 10], {}, "too few pairs"),
        (lambda rows: rows.assign(pci=70), {}, "too few pairs"),
        (lambda rows: rows, {"scales": {"pci": "0:100"}}, "improves with time"),
        (lambda rows: rows.assign(pci=rows.pci.mask(rows.index == 3, 130)), {}, "row 5: pci = 130 is off its scale"),
        (lambda rows: rows, {"scales": {"pci": "100"}}, "BEST:WORST"),
        (lambda rows: rows, {"scales": {"iri": "0:"}}, "not a --rating"),
        (lambda rows: rows, {"factors": ["aadt"]}, "no column 'aadt'"),
        (lambda rows: rows, {"family": "section"}, "the limit is 50"),
        (lambda rows: rows.assign(trucks="many"), {"factors": ["trucks"]}, "not a number"),
    ],
)
def test_bad_input_is_named(tmp_path, change, options, words):
    with pytest.raises(InputError, match=words):
        fit(tmp_path, change(town(4, 100)), **options)


def test_a_damaged_law_and_a_year_that_is_past(law, tmp_path):
    path = saved(town(4, 20), tmp_path / "s.csv")
    with pytest.raises(InputError, match="must be a year from 2025"):
        data.forecast(path, law, 2020)
    with pytest.raises(InputError, match="damaged ratings file"):
        data.forecast(path, law | {"families": {"all": {"pci": {"log_std": 1}}}}, 2030)


def test_it_says_when_noise_hides_the_works(tmp_path):
    assert "cannot be told from noise" in " ".join(fit(tmp_path, town(5, 200, noise=12))["doubts"])


@pytest.mark.parametrize("has_dates", [True, False])
def test_what_a_seal_gains_and_an_overlay_resets(tmp_path, has_dates):
    """Without dates, the kind stands only in the first survey after the works."""
    rng, count, frames = np.random.default_rng(6), 600, []
    age, pace, year_of_works = (
        rng.uniform(8, 18, count),
        10 ** (0.1 * rng.normal(size=count)),
        rng.integers(2013, 2019, count),
    )
    at, kind = age * pace, np.where(np.arange(count) % 2, "Chip seal", "thin")
    for year in range(2010, 2025):
        is_done = year > year_of_works
        read = (np.interp(at, *CURVE.values()) + rng.normal(0, 1.5, count)).clip(1, 100).round()
        rows = pd.DataFrame({"section": range(count), "surveyed": year, "pci": read})
        if has_dates:
            frames.append(
                rows.assign(
                    kind=np.where(is_done, kind, "new"), built=np.where(is_done, year_of_works + 0.5, 2010 - age)
                )
            )
        else:
            frames.append(rows.assign(kind=np.where(year == year_of_works + 1, kind, "")))
        treated = np.where(kind == "thin", place(CURVE, 92) - pace / 2, at - 4)
        at = np.where(year == year_of_works, treated, at) + pace
    law = fit(tmp_path, pd.concat(frames))
    settings = {"units": "si", "years": 10, "condition": {"law": law, "age": 14, "ratings": {"pci": {"now": 75}}}}
    sealed = run(settings, {"maintenance": {"years": [2], "gains": "Chip seal"}}).ratings["pci"]["p50"][3]
    overlaid = run(settings, {"overlay": {"year": 2, "resets": "thin"}}).ratings["pci"]["p50"][10]
    assert [sealed, overlaid] == approx(np.interp([14, 13], *CURVE.values()), abs=2.5)


def test_one_section_s_noise_is_not_taken_for_works(law, tmp_path):
    rows = pd.DataFrame(
        {"section": "a", "surveyed": range(2018, 2025), "pci": [76, 75, 74, 73, 72, 76, 75], "trucks": 100}
    )
    assert data.forecast(saved(rows, tmp_path / "s.csv"), law, 2026)["warnings"] == []
