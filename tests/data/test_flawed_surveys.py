"""Ids in parts, slips in dates, logs of events, real zeros and whole steps. Each has a clean twin, or a known truth."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pavopt import InputError, data
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.fitting.shared import survey_effects
from pavopt.condition.ratings.law import Ratings
from pavopt.lifecycle import LifeCycle, assess
from pavopt.report._programme.explorer import _band_labels
from pavopt.surveys.headers import Wanted
from pavopt.surveys.reading import read_surveys

NOW = datetime.date.today().year


@pytest.fixture
def read(tmp_path):
    def surveys(*tables, **options):
        paths = [tmp_path / f"{number}.csv" for number in range(len(tables))]
        for path, table in zip(paths, tables, strict=True):
            path.write_text(table if isinstance(table, str) else table.to_csv(index=False))
        return read_surveys(paths, Wanted(["pci"], optional_labels=["kind"]), **options)

    return surveys


def test_two_headers_are_one_id_and_every_file_needs_both(read):
    both, columns = "No,Side,surveyed,pci\n1,E,2020,80\n1,W,2020,60\n", {"section": ["No", "Side"]}
    surveys = read(both, "Side,No,surveyed,pci\nw,01,2022,55\n", columns=columns)
    assert surveys.section.text() == ["1 / E", "1 / W", "1 / W"]
    with pytest.raises(InputError, match="every part of the id"):
        read(both, "No,surveyed,pci\n1,2022,55\n", columns=columns)
    assert "No file has 'Sde'" in read(both, columns={"section": ["No", "Sde"]}).warnings[0]


@pytest.mark.parametrize(("slip", "named"), [("33/06", "'33/06'"), (f"3/{NOW + 6}", str(NOW + 6))])
def test_a_slip_in_a_date_is_left_out_and_named(read, slip, named):
    rows = "".join(f"S{i},3/{year},{90 - i - year}\n" for i in range(4) for year in (18, 20, 22))
    surveys = read(f"section,surveyed,pci\n{rows}S3,{slip},40\n")
    assert len(surveys) == 12 and named in " ".join(surveys.warnings)


def test_a_made_up_future_is_kept_with_a_warning(read):
    surveys = read(
        "section,surveyed,pci\n" + "".join(f"{i},{NOW + ahead},{80 - ahead}\n" for i in "ab" for ahead in (-1, 5))
    )
    assert len(surveys) == 4 and "taken at their word" in surveys.warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_log_of_events_dates_each_surface(read, seed):
    rows = [
        ("a", 2010, 60, "Survey"),
        ("a", 2011, "", "Overlay"),
        ("a", 2012, 97, "Survey"),
        ("a", 2016, "", "Overlay"),
        ("a", 2016, 99, "PCI survey"),
        ("b", 2014, 50, "Survey"),
        ("b", 2015, "", "Rebuild"),
    ]
    surveys = read(pd.DataFrame(rows, columns=["section", "surveyed", "pci", "kind"]).sample(frac=1, random_state=seed))
    order = np.lexsort([surveys.surveyed, surveys.section.text()])
    assert surveys.built[order] == approx([np.nan, 2011, 2016, np.nan], nan_ok=True)
    assert surveys.relaid[order] == approx([np.nan, np.nan, np.nan, 2015], nan_ok=True)
    assert surveys.labels["kind"].take(order).text() == ["", "overlay", "overlay", "Rebuild"]


def failing_roads(seed, count=150):
    """They stay near 100 for years, and then fall fast, many of them to 0 from above 35."""
    rng, years = np.random.default_rng(seed), np.arange(2000, 2021, 4)
    onset, fall = rng.uniform(2002, 2035, (count, 1)), rng.uniform(3, 25, (count, 1))
    pci = 100 - 0.3 * (years - 2000) - fall * np.maximum(years - onset, 0) + rng.normal(0, 1, (count, len(years)))
    sections = np.repeat(np.arange(count), len(years))
    return pd.DataFrame(
        {"section": sections, "surveyed": np.tile(years, count), "pci": pci.clip(0, 100).round(1).ravel()}
    )


@pytest.mark.parametrize("seed", range(8))
def test_real_zeros_stay_and_codes_go(read, seed):
    table = failing_roads(seed)
    assert (read(table).numbers["pci"] == 0).sum() == (table.pci == 0).sum() > 20

    sound = table[table.pci > 20]
    is_code = np.random.default_rng(seed).random(len(sound)) < 0.08
    assert not (read(sound.assign(pci=sound.pci.mask(is_code, 0))).numbers["pci"] == 0).any()


def test_one_road_that_runs_down_to_zero_and_one_that_starts_uncracked(read):
    assert len(read("section,surveyed,pci\na,2010,90\na,2012,88\na,2014,86\na,2016,70\na,2018,40\na,2020,0\n")) == 6
    assert (
        len(read("section,surveyed,pci\na,2010,0\na,2012,5\na,2014,6\na,2016,7\na,2018,20\n", trends={"pci": 1})) == 5
    )


@pytest.mark.parametrize("seed", range(10))
def test_two_surveys_with_equal_steps_show_no_shift(seed):
    first = np.random.default_rng(seed).integers(50, 99, 10) * (seed > 0) + 80.0 * (seed == 0)
    sections, years = np.repeat(np.arange(10), 2), np.tile([2023.0, 2026.0], 10)
    values, blank = np.column_stack([first, first - 12]).ravel(), np.full(20, np.nan)
    readings = Readings(sections, sections, sections, years, years, values, blank, np.full(20, -1), {}, [])
    assert survey_effects(readings, -1, 100).steadied.value == approx(values, abs=1e-4)


@pytest.fixture(scope="module")
def coarse(tmp_path_factory):
    """A law that is fitted to whole numbers from 10 to 1; and what the roads that read 6 read two years on."""
    rng, count = np.random.default_rng(4), 1500
    wear = rng.uniform(0, 5, (count, 1)) + 0.3 * 10 ** rng.normal(0, 0.15, (count, 1)) * np.arange(0, 10, 2)
    readings = (10 - wear + rng.normal(0, 0.3, wear.shape)).round().clip(1, 10)
    table = {"section": np.repeat(np.arange(count), 5), "surveyed": np.tile(np.arange(2016, 2026, 2), count)}
    path = tmp_path_factory.mktemp("coarse") / "surveys.csv"
    pd.DataFrame(table | {"score": readings.ravel()})[:1500].to_csv(path, index=False)
    unseen = readings[300:]
    return data.ratings(path, "score", scales={"score": (10, 1)}), unseen[:, 1:][unseen[:, :-1] == 6]


def test_a_limit_and_a_band_on_whole_numbers_count_the_roads_that_would_read_so(coarse):
    law, later = coarse
    found = assess(LifeCycle(Ratings({"score": {"now": 6, "limit": 5, "poor": 5, "good": 6}}, law), 2))
    assert found.shares["poor"][2] == approx((later <= 5).mean(), abs=0.07)
    assert found.shares["good"][2] == approx((later >= 6).mean(), abs=0.07)
    assert found.reliability["minimum"] == approx((later > 5).mean(), abs=0.07)


def test_the_legend_says_which_band_has_each_edge():
    rising = {"iri": {"curve": {"age": [0, 40], "rating": [50, 250]}, "log_std": 0.1}}
    rising["cracking"] = {"curve": {"age": [0, 40], "rating": [0, 40]}, "log_std": 0.1}
    iri = Ratings(rising, bands="fhwa-continuous").in_units("us").scales()[0].terms
    assert _band_labels(iri["fair"], iri["poor"], -1) == ["Poor: worse than 170", "Fair", "Good: better than 95"]
    pci = {"curve": {"age": [0, 40], "rating": [100, 0]}, "log_std": 0.1, "good": 70, "poor": 40}
    typed = Ratings({"pci": pci}).scales()[0].terms
    assert _band_labels(typed["fair"], typed["poor"], 1) == ["Poor: 40 or worse", "Fair", "Good: 70 or better"]
