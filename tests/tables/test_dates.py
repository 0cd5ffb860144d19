import datetime

import pytest
from pytest import approx

from pavopt import InputError
from pavopt.tables import read_table
from pavopt.tables.dates import years_in
from pavopt.tables.formula import Formula

MARCH_25, JULY_2 = 2019 + 83 / 365, 2020 + 183 / 366


def table(folder, cells, **options):
    (folder / "t.csv").write_text("n,built\n" + "".join(f'{i},"{cell}"\n' for i, cell in enumerate(cells)))
    return read_table(folder / "t.csv", **options)


def seconds(*date):
    return int(datetime.datetime(*date, tzinfo=datetime.UTC).timestamp())


@pytest.mark.parametrize(
    "cells",
    [
        ("2019-03-25", "2020-07-02T10:30:00Z"),
        ("2019/03/25 00:00:00+00", "2020/07/02 00:00:00+00"),
        ("25/03/2019", "02/07/2020"),
        ("25.3.19", "2.7.20"),
        ("3/25/2019 12:00:00 AM", "7/2/2020 4:15 PM"),
        ("3/25/19", "7/2/20"),
        ("25 March 2019", "2-Jul-20"),
        ("Mon, 25 Mar 2019 08:00:00 GMT", "Thu Jul 02 2020 00:00:00 GMT-0400 (EDT)"),
        ("March 25th, 2019", "Thu Jul  2 10:00:00 2020"),
        ("20190325", "2020"),
        ("2019.227", "2020.5"),
        ("2 019,227", "2.020,5"),
        ("43549", "44014"),
        (1000 * seconds(2019, 3, 25), 1000 * seconds(2020, 7, 2)),
        (seconds(2019, 3, 25), seconds(2020, 7, 2)),
    ],
)
def test_dates_as_they_are_written(tmp_path, cells):
    assert years_in(table(tmp_path, cells), "built") == approx([MARCH_25, JULY_2], abs=0.001)


@pytest.mark.parametrize(
    "cells", [("12/98", "01/06"), ("Dec-98", "Jan-06"), ("1998-12", "1/2006"), ("199812", "200601")]
)
def test_a_month_stands_for_its_middle(tmp_path, cells):
    assert years_in(table(tmp_path, cells), "built") == approx([1998 + 348 / 365, 2006 + 14 / 365])


def test_milliseconds_before_1970(tmp_path):
    assert years_in(table(tmp_path, [1000 * seconds(1962, 1, 1)]), "built") == approx([1962])


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["01/02/2020", "7/1/06"], "day or month first"),
        (["19-03-25"], "year or day first"),
        (["25/03/2019", "26/03/2019", "03/27/2019"], "row 4.*order of its column"),
        (["25/03/2019", "26/03/2019", "27/03/2019", "03/27/2019", "03/28/2019"], "row 5.*another order"),
        (["2020-13-45"], "not a calendar year"),
        (["25 March"], "not a calendar year"),
        (["17"], "not a calendar year"),
    ],
)
def test_a_doubtful_date_is_refused(tmp_path, cells, words):
    with pytest.raises(InputError, match=words):
        years_in(table(tmp_path, cells), "built")


def test_the_option_settles_the_order(tmp_path):
    found = [years_in(table(tmp_path, ["2/7/20"], dates=order), "built")[0] for order in ("dmy", "mdy")]
    assert found == approx([JULY_2, 2020 + 37 / 366])


def test_year_in_a_formula_and_what_stands_for_no_date(tmp_path):
    saved = table(tmp_path, ["2020-07-02", "1900-01-01", "1899-12-30", "", "-1"], missing=[-1])
    ages = Formula("2027 - year(built)", saved, "age").numbers()
    assert ages == approx([2027 - JULY_2, *[float("nan")] * 4], nan_ok=True)
    assert "'1900-01-01', counts as blank: 2 rows (3, 4)" in " ".join(saved.notes)
    with pytest.raises(InputError, match="one header in year"):
        Formula("year(2020)", saved, "age").numbers()


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        (["2005/06", "2011/12", "2018/19"], [2005, 2011, 2018]),
        (["2005-06", "2006-07"], [2005, 2006]),
        (["1999/00", "2018/2019", "2018 - 19"], [1999, 2018, 2018]),
        (["FY19", "FY 2020", "fy2020/21", "2022"], [2019, 2020, 2020, 2022]),
        (["05/06", "18/19"], [2005, 2018]),
        (["2005/06", "2006/07", "2007/03"], [2005 + 165 / 365, 2006 + 195 / 365, 2007 + 73 / 365]),
    ],
)
def test_fiscal_years_count_as_their_first_unless_the_column_has_months(tmp_path, cells, years):
    assert years_in(table(tmp_path, cells), "built") == approx(years)
