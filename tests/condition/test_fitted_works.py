"""What works do, fitted to made-up surveys whose truth is known; and lists of works, carried out."""

import json

import numpy as np
import pandas as pd
import pytest
from oracles.ratings import CURVE, THIN, simulate, treated_town
from pytest import approx
from support import run

from pavopt import InputError, data
from pavopt.programme import plan
from pavopt.report.output import save_fit

SCALES = {"pci": "100:0"}


def saved(folder, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return [folder / f"{name}.csv" for name in tables]


def fitted(folder, surveys, works):
    surveys, works = saved(folder, surveys=surveys, works=works)
    found = data.ratings(surveys, "pci", works=works, scales=SCALES)
    (folder / "law.json").write_text(json.dumps(found))
    return found


@pytest.fixture(scope="module")
def law(tmp_path_factory):
    fitted(folder := tmp_path_factory.mktemp("law"), *treated_town(0))
    return folder / "law.json"


def medians(law, now, **works):
    condition = {"name": str(law), "age": 15, "ratings": {"pci": {"now": now}}}
    return np.array(run({"units": "us", "years": 6, "condition": condition} | works).ratings["pci"]["p50"][1:])


@pytest.mark.parametrize("now", [45, 75])
@pytest.mark.parametrize(
    ("kind", "truth"),
    [
        ("thin", {"resets": {"pci": THIN[0]}, "pace": {"pci": THIN[1]}}),
        ("mill", {"resets": {"pci": 98.4}}),
        ("chip seal", {"gains": {"pci": 3}}),
    ],
)
def test_each_kind_is_found_with_its_memory_or_with_none(law, now, kind, truth):
    rows = simulate({"pci": {"now": now, "curve": CURVE, "log_std": 0.12}}, {0: [truth]}, 6, roads=20_000)["pci"]
    works = {"maintenance": {"years": [0], "kind": kind}} if "seal" in kind else {"overlay": {"year": 0, "kind": kind}}
    assert medians(law, now, **works) == approx(np.median(rows[1:], axis=1), abs=3.5)


def test_a_fitted_seal_does_no_more_for_a_road_worse_than_any_that_it_covered(law):
    assert medians(law, 8, maintenance={"years": [0], "kind": "chip seal"})[0] < 8 + 10


def test_the_test_on_unseen_works_and_the_page(law, tmp_path):
    found = json.loads(law.read_text())
    thin, mill = (found["works"]["all"]["pci"][kind] for kind in ("thin", "mill"))
    assert thin["loss"] < 0.7 * thin["without_memory"] and mill["loss"] == approx(mill["without_memory"], rel=0.05)
    assert 0.04 < thin["below_p10"] < 0.16 and 0.04 < thin["above_p90"] < 0.16
    save_fit(tmp_path / "law.json", found)
    assert "not assigned by lot" in (tmp_path / "law-report.html").read_text()
    assert (tmp_path / "law-works-3.svg").exists()


def test_a_partial_treatment_is_not_a_new_surface(tmp_path):
    surveys, works = treated_town(1, 700, least_age=11)
    kept = ~works.section.isin(works.section[works.kind == "mill"])
    found = fitted(tmp_path, surveys[surveys.section.isin(works.section[kept])], works[kept])
    assert medians(tmp_path / "law.json", 60, overlay={"year": 0})[0] > 94
    assert "No new surface was seen young" in " ".join(found["doubts"])


def test_a_rare_kind_is_named_and_cannot_be_used(tmp_path):
    surveys, works = treated_town(2, 200)
    works.loc[works.index[works.kind == "thin"][:3], "kind"] = "fibre mat"
    assert "'fibre mat' (3)" in " ".join(fitted(tmp_path, surveys, works)["warnings"])
    with pytest.raises(InputError, match="only 3 such works"):
        medians(tmp_path / "law.json", 60, overlay={"year": 0, "kind": "fibre mat"})


def test_no_plan_rests_on_a_law_that_heals(tmp_path):
    rng = np.random.default_rng(3)
    then = rng.uniform(3, 100, 2000)
    later = np.maximum(then - 15, 2) + rng.uniform(10, 45, 2000) * (rng.random(2000) < 1 - then / 120)
    read = (np.r_[then, later] + rng.normal(0, 8, 4000)).clip(1, 100).round()
    two = pd.DataFrame({"section": [*range(2000)] * 2, "surveyed": np.repeat([2016, 2023], 2000), "pci": read})
    found = data.ratings(saved(tmp_path, two=two), "pci", scales=SCALES)
    (tmp_path / "law.json").write_text(json.dumps(found))
    assert "Roads heal" in " ".join(found["doubts"])
    with pytest.raises(InputError, match="works that were not recorded"):
        medians(tmp_path / "law.json", 30)


SURVEYS = pd.DataFrame({"section": ["007", "b", "c"], "surveyed": 2020, "pci": [50, 75, 60]})
LIST = pd.DataFrame(
    [("007", 2022, "thin"), ("007", 2027, "chip seal"), ("b", 2023, "chip seal"), ("b", 2009, "mill")],
    columns=["section", "built", "kind"],
)


def forecast(law, folder, works, surveys=SURVEYS, **options):
    surveys, works = saved(folder, surveys=surveys, works=works)
    return data.forecast(surveys, law, 2032, works=works, **options)


def means(found):
    return found.table.pivot(index="section", columns="year", values="mean")


def test_a_list_is_carried_out_as_each_section_s_own_study_would(law, tmp_path):
    found = forecast(law, tmp_path, LIST)
    assert found["works"] == {"chip seal": 2, "thin": 1}
    condition = {"name": str(law), "ratings": {"pci": {"now": 50}}}
    works = {"overlay": {"year": 2, "kind": "thin"}, "maintenance": {"years": [7], "kind": "chip seal"}}
    own = run({"units": "us", "years": 12, "condition": condition} | works).ratings["pci"]["mean"]
    assert list(means(found).loc["007"]) == approx(own[1:], abs=0.2)
    assert means(found).loc["c"].equals(means(data.forecast(tmp_path / "surveys.csv", law, 2032)).loc["c"])


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda works: works[::-1], {}),
        (lambda works: pd.concat([works, works]), {}),
        (
            lambda works: works.assign(section=works.section.str.lstrip("0").str.upper(), kind=works.kind.str.title()),
            {},
        ),
        (lambda works: works.assign(built=works.built.map("{}-07-02".format)), {}),
        (lambda works: works.rename(columns={"built": "Done", "kind": "Job"}), {"built": "Done", "kind": "Job"}),
        (lambda works: pd.concat([works, pd.DataFrame({"section": ["z"], "built": 2022, "kind": "thin"})]), {}),
    ],
)
def test_how_a_list_is_written_changes_nothing(law, tmp_path, change, options):
    clean = means(forecast(law, tmp_path, LIST))
    found = means(forecast(law, tmp_path, change(LIST), columns=options))
    is_away_from_works = ~clean.columns.isin([2022, 2023, 2027])  # a date may lie a day to either side of a survey's
    assert found.to_numpy()[:, is_away_from_works] == approx(clean.to_numpy()[:, is_away_from_works], abs=0.05)


def test_a_list_s_faults_are_named(law, tmp_path):
    def with_row(*row):
        return forecast(law, tmp_path, pd.concat([LIST, pd.DataFrame([row], columns=LIST.columns)]))

    assert "'z'" in " ".join(with_row("z", 2022, "thin")["warnings"])
    assert "no date are left out: 1 row (6)" in " ".join(with_row("c", "", "thin")["warnings"])
    with pytest.raises(InputError, match="kind 'patching' do to pci, on 1 section"):
        with_row("c", 2022, "patching")
    with pytest.raises(InputError, match="none of the surveys' sections"):
        forecast(law, tmp_path, LIST.assign(section="x"))
    with pytest.raises(InputError, match="no column 'kind'"):
        forecast(law, tmp_path, LIST.drop(columns="kind"))


def test_the_ratings_say_whether_a_survey_saw_the_works_of_its_year(law, tmp_path):
    surveys = pd.DataFrame({"section": [*"aabb"], "surveyed": [2019, 2020] * 2, "pci": [52, 50, 52, 79]})
    works = pd.DataFrame({"section": [*"ab"], "built": 2020, "kind": "thin"})
    found = forecast(law, tmp_path, works, surveys)
    assert found["works"] == {"thin": 1} and list(means(found)[2021]) == approx([76, 76], abs=3)


def programme(folder, works, study, **rules):
    saved(folder, roads=SURVEYS[["section"]], surveys=SURVEYS, works=works)
    history = {"files": str(folder / "surveys.csv"), "works": str(folder / "works.csv")}
    seal = {"name": "Slurry", "maintenance": {"cost": 1, "gains": {"pci": 4}, "repeat": 0.5}}
    found = plan(
        {
            "study": {"units": "us", "years": 8} | study,
            "cases": str(folder / "roads.csv"),
            "programme": {"id": "section", "first_year": 2025, "years": 3, "budget": 0, "measure": "pci"}
            | {"history": history}
            | rules,
            "treatments": [seal],
        },
        folder / "out",
    )
    return found, pd.read_csv(folder / "out/sections.csv", dtype={"id": str}).set_index("id").filter(regex=r"^pci\.")


def test_a_programme_s_history_has_works_as_a_forecast_does(law, tmp_path):
    found, sections = programme(tmp_path, LIST, {"condition": {"name": str(law)}})
    alone = means(forecast(law, tmp_path, LIST[LIST.built < 2025]))
    assert sections.to_numpy()[:, :8] == approx(alone.loc[:, 2025:].to_numpy(), abs=0.8)
    assert "works from 2025 on are left out, on 1 section (007)" in " ".join(found["warnings"])


def test_past_works_by_a_treatment_s_name_do_what_it_does_once(tmp_path):
    study = {"condition": {"ratings": {"pci": {"curve": CURVE, "log_std": 0}}}}
    rows = [("b", 2018, "slurry"), ("b", 2023, "slurry"), ("c", 2023, "fog seal"), ("007", 2023, "rebuilt")]
    works = pd.DataFrame(rows, columns=LIST.columns)
    found, sections = programme(tmp_path, works, study)
    places = [2, 15 + 5 - 4 / 2, 15 + 150 / 23 + 5]  # a seal before the survey halves the next one's gain
    assert list(sections["pci.today"]) == approx(np.interp(places, *CURVE.values()), abs=0.05)
    assert "'fog seal'" in " ".join(found["warnings"]) and "'rebuilt'" in " ".join(found["warnings"])
    (tmp_path / "done.csv").write_text("id,year,treatment\nb,2018,Slurry\nb,2023,Slurry\n")
    assert programme(tmp_path, works, study, committed=str(tmp_path / "done.csv"))[1].equals(sections)


def test_a_row_of_another_kind_does_not_take_a_later_date_of_building(law, tmp_path):
    def built_in(year):
        rows = {"section": "a", "surveyed": [2019, 2020, 2021], "pci": [52, 50, 79], "kind": ["new", "new", "thin"]}
        return data.forecast(saved(tmp_path, surveys=pd.DataFrame(rows | {"built": [None, None, year]})), law, 2025)

    assert "jumps back" not in " ".join(built_in(2020.2)["warnings"])
    assert means(built_in(2020.2)).to_numpy() == approx(means(built_in(2020.8)).to_numpy(), abs=1.5)
