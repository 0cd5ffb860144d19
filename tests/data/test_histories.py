"""Histories as agencies save them. Each must give what its clean twin gives."""

import re

import numpy as np
import pandas as pd
import pytest
from oracles.ratings import relaid
from pytest import approx

from pavopt import InputError, data
from pavopt.surveys.headers import Wanted
from pavopt.surveys.jumps import jumps
from pavopt.surveys.reading import read_surveys
from pavopt.surveys.surveys import Series


def town(seed=0, count=300, noise=2.0):
    """Each rating is a whole number."""
    return relaid(range(2005, 2025), count, seed, noise).round().astype(int)


def saved(rows, path):
    rows.to_csv(path, index=False)
    return path


def read(sources, **options):
    surveys = read_surveys(sources, Wanted(["condition"]), **options)
    columns = {"section": map(int, surveys.section.text()), "built": surveys.built, "surveyed": surveys.surveyed}
    rows = pd.DataFrame(columns | surveys.numbers)
    return rows.sort_values(["surveyed", "section"]).to_numpy().tolist(), " ".join(surveys.warnings + surveys.notes)


CLEAN = town()
TWIN = CLEAN.to_numpy().tolist()


@pytest.mark.parametrize("seed", range(5))
def test_a_clean_history_is_left_alone(tmp_path, seed):
    rows = town(seed, noise=seed)
    assert read(saved(rows, tmp_path / "s.csv")) == (rows.to_numpy().tolist(), "")


def test_a_file_for_each_year_with_changing_headers_and_ids(tmp_path):
    for year, rows in CLEAN.groupby("surveyed"):
        rows = rows.assign(section=rows.section.map("{:05}".format)) if year % 2 else rows
        headers = ["SEG_ID" if year < 2015 else "Segment", "Paved", f"PCI {year}" if year % 3 else "OCI"]
        saved(rows.drop(columns="surveyed").set_axis(headers, axis=1), tmp_path / f"roads_{year}.csv")
    columns = {"section": ["SEG_ID", "Segment"], "built": "Paved", "condition": ["PCI_{year}", "OCI"]}
    rows, said = read(sorted(tmp_path.iterdir()), columns=columns)
    assert rows == TWIN and "the file's name, 2007" in said and "in more than one way" in said


@pytest.mark.parametrize("missing", [[0], []])
def test_a_column_for_each_year_with_zeros_for_none(tmp_path, missing):
    rows = CLEAN[(CLEAN.section + CLEAN.surveyed) % 3 > 0]
    wide = rows.pivot(index="section", columns="surveyed", values="condition").fillna(0)
    path = saved(wide.rename(columns=lambda year: f"PCI{year % 100:02}").reset_index(), tmp_path / "wide.csv")
    found, said = read(path, columns={"condition": "PCI{year}"}, missing=missing)
    assert np.array(found)[:, [0, 2, 3]].tolist() == rows.drop(columns="built").to_numpy().tolist()
    assert "code for missing" in said


@pytest.mark.parametrize(
    ("value", "where"),
    [(0, "surveyed == 2005"), (0, "surveyed == 2024"), (0, "index % 23 == 0"), (-1, "index % 9 == 0"),
     (999, "index == 5"), ("see notes", "index == 7"), ("55-70", "index == 7")],
)  # fmt: skip
def test_placeholders_and_remarks_are_left_out_and_named(tmp_path, value, where):
    is_spoilt = CLEAN.eval(where)
    rows, said = read(
        saved(CLEAN.assign(condition=CLEAN.condition.astype(object).mask(is_spoilt, value)), tmp_path / "s.csv")
    )
    assert rows == CLEAN[~is_spoilt].to_numpy().tolist()
    assert str(value) in said and f"{is_spoilt.sum()} row" in said


def test_true_zeros_stay(tmp_path):
    cracking, worn_out = (90 - CLEAN.condition).clip(0), (2 * CLEAN.condition - 100).clip(0)
    for rating in (cracking, worn_out):
        assert len(read(saved(CLEAN.assign(condition=rating), tmp_path / "s.csv"))[0]) == len(CLEAN)


@pytest.mark.parametrize("keeps_its_date", [True, False])
@pytest.mark.parametrize("turns", [0, 1], ids=["all at once", "a third each year"])
def test_a_rating_that_is_carried_forward_counts_once(tmp_path, keeps_its_date, turns):
    true = CLEAN[(CLEAN.surveyed + turns * CLEAN.section) % 3 == 0]
    copies = [true.assign(surveyed=true.surveyed + later * (not keeps_its_date)) for later in range(3)]
    rows, said = read(saved(pd.concat(copies), tmp_path / "s.csv"))
    assert "carried forward" in said.lower() and len(rows) == approx(len(true), rel=0.01)
    assert set(map(tuple, rows)) <= set(map(tuple, true.to_numpy().tolist()))


@pytest.mark.parametrize("step", [5, 10, 20, 30])
@pytest.mark.parametrize("count", [20, 300])
def test_repeats_on_a_coarse_scale_are_true_readings(tmp_path, step, count):
    rows = town(count=count, noise=0).assign(condition=lambda rows: 1 + rows.condition // step)
    assert len(read(saved(rows, tmp_path / "s.csv"))[0]) == len(rows)


def test_one_column_s_order_of_dates_settles_another_s(tmp_path):
    text = CLEAN.assign(built=CLEAN.built.map("25/03/{}".format), surveyed=CLEAN.surveyed.map("02/07/{}".format))
    assert np.array(read(saved(text, tmp_path / "s.csv"))[0])[:, 2] == approx(CLEAN.surveyed + 0.5, abs=0.003)


def test_files_in_different_units_are_converted(tmp_path):
    (tmp_path / "a.csv").write_text("section,surveyed,condition (m/km)\n1,2020,1.0\n")
    (tmp_path / "b.csv").write_text("section,surveyed,condition (in/mi)\n1,2022,126.72\n")
    assert np.array(read([tmp_path / "a.csv", tmp_path / "b.csv"])[0])[:, 3] == approx([1, 2])


@pytest.mark.parametrize("noise", [0, 2, 5])
def test_unrecorded_works_are_found(noise):
    rows = town(1, noise=noise).sort_values(["section", "surveyed"])
    series = Series(np.arange(len(rows)), *rows[["section", "surveyed", "condition"]].to_numpy().T)
    found, true = jumps(series, -1), (rows.groupby("section").built.diff() > 0).to_numpy()
    assert (found & true).sum() > 0.98 * true.sum() and (found & ~true).sum() <= 0.01 * true.sum()


def test_no_dates_of_building_give_the_same_remaining_life(tmp_path):
    dated = data.condition(saved(CLEAN, tmp_path / "a.csv"), 50)
    undated = data.condition(saved(CLEAN.drop(columns="built"), tmp_path / "b.csv"), 50)
    works = (CLEAN.groupby("section").built.diff() > 0).sum()
    assert undated["remaining"]["median"] == approx(dated["remaining"]["median"], rel=0.02)
    found = int(re.search(r"jumps back (\d+) times", " ".join(undated["warnings"]))[1])
    assert undated["life"] is None and found == approx(works, rel=0.02)  # noise makes a few more


def test_the_worst_roads_still_count_where_their_dates_are_blank(tmp_path):
    is_worst = CLEAN.section.isin(CLEAN.query("surveyed == 2024 and condition < 55").section)
    found = data.condition(saved(CLEAN.assign(built=CLEAN.built.mask(is_worst, 1900)), tmp_path / "s.csv"), 50)
    assert found["surveys"] == len(CLEAN) and "'1900' stands for a missing date" in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("ID,surveyed,condition", {}, "--column section=HEADER"),
        ("section,PCI_2019,PCI_2021", {}, "condition=PCI_{year}"),
        ("section,surveyed,PCI", {"PCI": "condition"}, "Write the key first"),
        ("section,surveyed,condition", {"built": "Paved"}, "no column 'Paved', for built"),
        ("section,lanes,condition", {}, "no column 'surveyed'"),
    ],
)
def test_a_missing_column_says_how_to_name_it(tmp_path, header, columns, words):
    (tmp_path / "s.csv").write_text(f"{header}\na,2020,80\nb,2020,70\n")
    with pytest.raises(InputError, match=words):
        read(tmp_path / "s.csv", columns=columns)


def test_the_command_takes_a_pattern_columns_and_codes(tmp_path, cli):
    for year, rows in CLEAN.assign(condition=CLEAN.condition.mask(CLEAN.index % 50 == 0, 7777)).groupby("surveyed"):
        saved(rows.rename(columns={"condition": "PCI (0-100)"}), tmp_path / f"{year}.csv")
    options = "--column", "condition=PCI", "--missing", 7777, "--limit", 50, "--json"
    assert cli("fit", "condition", tmp_path / "*.csv", *options).json["life"]["median"] == approx(15, rel=0.06)
