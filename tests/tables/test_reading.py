import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pavopt import InputError
from pavopt.tables import _sources, read_table

CLEAN = "Core ID,Thickness (mm),Modulus\n007,114.5,22000\n012,98,1234567.25\n"
SAVED = {
    "clean": CLEAN,
    "semicolons": "Core ID;Thickness (mm);Modulus\n007;114,5;22.000\n012;98;1.234.567,25\n",
    "tabs and spaces": "CORE  ID \t thickness [mm]\tMODULUS\r\n007\t114,5\t22\u00a0000\r\n012\t98\t1 234 567,25",
    "quoted thousands": 'core_id,"Thickness, mm",modulus\n"007",114.5,"22,000"\n012,98,"1,234,567.25"\n',
    "Swiss": "CoreID;Thickness (mm);Modulus\n007;114.5;22'000\n012;98;1’234’567.25\n",
    "titles": "Straße 5, cores,,\nExported:,today\n,,\n" + CLEAN.replace("\n012", "\n\n,,\n012") + "Total,212.5,\n",
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "a row of units": "Core ID,Thickness,Modulus\n,mm,\n007,114.5,22000\n012,98,1234567.25\n",
    "units twice": "Core ID,Thickness (mm),Modulus\n,[mm],\n007,114.5,22000\n012,98,1234567.25\n",
    "units in cells": "Core ID,Thickness,Modulus\n007,114.5 mm,2.2E4\n012,9.8 cm,1234567.25\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
}


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(tmp_path / "t.csv", **options)

    return read


def assert_is_the_clean_table(found):
    assert found.text("core id") == ["007", "012"]
    assert found.numbers("thickness", "in") == approx([114.5 / 25.4, 98 / 25.4])
    assert found.numbers("Modulus").tolist() == [22_000, 1_234_567.25]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("style", SAVED)
def test_every_way_of_saving_gives_the_clean_table(table, style, encoding):
    assert_is_the_clean_table(table(SAVED[style].encode(encoding)))


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_with_no_mark(table, encoding):
    assert_is_the_clean_table(table(CLEAN.encode(encoding)))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Cores"],
        [],
        ["Core ID", "Thickness (mm)", "Modulus", "Voids", "Ratio"],
        [7, 114.5, 22_000, 0.07, 1.234],
        ["012", "98", 1_234_567.25, 0.055, 5.678],
    ):
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.active["D4"].number_format = book.active["D5"].number_format = "0.0%"
    notes = book.create_sheet("Read me")
    notes["A1"], notes["A2"] = "Cored in March", "Ask the lab"
    book.save(tmp_path / "t.xlsx")
    found = read_table(tmp_path / "t.xlsx")
    assert_is_the_clean_table(found)
    assert (found.numbers("voids", "%").tolist(), found.numbers("ratio").tolist()) == ([7, 5.5], [1.234, 5.678])
    book.copy_worksheet(book.active)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_table(tmp_path / "t.xlsx")
    assert_is_the_clean_table(read_table(tmp_path / "t.xlsx", sheet="Sheet Copy"))


@pytest.mark.parametrize(
    "content",
    ["Depth\n1,5\n2,25\n", "Cores, 2020\n\nDepth\n1.5\n2.25", '"Depth"\n"1,5"\n"2,25"\n', "Cores\nDepth\n1.5\n2.25\n"],
)
def test_a_single_column(table, content):
    assert table(content).numbers("depth").tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1;1.234\n", r"row 2, column 'b': '1.234' could be 1.234 or 1234"),
        ("a\tb\n1\t22,000\n", r"could be 22000 or 22"),
        ("a;b\n1;1,5\n\n2;2.5\n", r"row 4, column 'b': '2.5' has another decimal mark"),
        ("Title\na,b\n1,2\n3,1O\n", r"row 4, column 'b': '1O' is not a number"),
        ("a,b\n1,inf\n", "is not a number"),
        ("a,b\n1,1e999\n", "is not a number"),
        ("a,b\n1,#DIV/0!\n", "is not a number"),
        ("a,b\n1,2\n3,4,5\n", "row 3, column 3: the header has only 2"),
        ('a,b\n1,"2\n3,4\n', "row 2: a quote is opened"),
        ("a,b,B \n1,2,3\n", "columns 2 and 3"),
        ("1,2\n3,4\n", "no header"),
        ("a,b\n", "no rows"),
        ("a,bb\n1,2\n", "Did you mean 'bb'"),
    ],
)
def test_what_is_ambiguous_or_bad_is_named(table, content, message):
    with pytest.raises(InputError, match=message):
        table(content).numbers("b ")


def test_semicolons_in_text_do_not_make_a_separator(table):
    assert table("h,note\n1.5,clay; wet\n2,sand; dry\n").text("note") == ["clay; wet", "sand; dry"]


def test_a_mean_is_a_summary_only_at_the_foot(table):
    assert table("case,h\nlow,1\naverage,2\nhigh,6\nMean,3\n").numbers("h").tolist() == [1, 2, 6]


def test_options_settle_what_is_open(table):
    assert [table("a;b\n1;1.234\n", decimal=mark).numbers("b")[0] for mark in ".,"] == [1.234, 1234]
    assert table("Слой,b\nщебень,1\n".encode("cp1251"), encoding="cp1251").text("слой") == ["щебень"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Щебёночное основание дороги", "cp1251"), ("アスファルト舗装の表層", "cp932"), ("Größenänderung", "cp1252")],
)
def test_a_code_page_is_guessed_and_reported(table, text, encoding):
    found = table(f"Layer,h\n{text},1\n".encode(encoding))
    assert (found.text("layer"), f"read as {encoding}" in found.notes[0]) == ([text], True)


@pytest.mark.parametrize("first", ["BMP", "ID3", "MZ"])
def test_a_header_that_starts_as_a_picture_does_is_text(table, first):
    assert table(f"{first},Street\n1.5,Écluse\n").text("street") == ["Écluse"]


def test_one_accent_at_the_end_of_a_long_file(table):
    rows = "id,Street\n" + "".join(f"{i},Elm\n" for i in range(40_000))
    assert [table(f"{rows}x,Chênes\n".encode(page)).text("street")[-1] for page in ("utf-8", "cp1252")] == [
        "Chênes"
    ] * 2


def test_wide_brackets_hold_a_unit(table):
    assert table("Depth（cm）\n2\n").numbers("depth", "mm") == approx([20])


def test_blank_and_duplicate_rows_are_reported(table):
    content = "a,b\n1,2\n\n1,2\n3,NA\n1,2\n"
    kept = table(content)
    assert kept.notes == ["Blank, and skipped: 1 row (3).", "Duplicates of an earlier row, and kept: 2 rows (4, 6)."]
    assert np.array_equal(kept.numbers("b"), [2, 2, np.nan, 2], equal_nan=True)
    assert table(content, drop_duplicates=True).rows.tolist() == [2, 5]


def test_a_table_past_the_limit_is_refused_at_once(table):
    with pytest.raises(InputError, match="2,000,000 rows"):
        table("a\n" + "1\n" * (_sources.MOST_ROWS + 2000))


@settings(max_examples=400)
@given(
    st.sampled_from(list(SAVED.values())),
    st.integers(0, 99),
    st.integers(0, 9),
    st.binary(max_size=3) | st.sampled_from([b",", b";", b'"', b"\n", b".", b"(", b"%"]),
)
def test_a_damaged_table_gives_numbers_or_a_refusal(tmp_path_factory, text, at, cut, inserted):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(text.encode()[:at] + inserted + text.encode()[at + cut :])
    try:
        found = read_table(path)
        assert all(len(found.numbers(column)) == len(found) for column in found.columns)
    except InputError as error:
        assert "damaged.csv" in str(error)


CORES = "C1,150.2\nC2,148.1\nC3,155.3\nC4,160.4\n"
SHEETS = {
    "statistics": "Core,Thickness (mm)\n" + CORES + "\nAverage,153.5\nStd. Dev.,5.5\nCV (%),3.6\nn,4\nMin,148.1\n",
    "a statistic alone": "Core,Thickness (mm)\n" + CORES + "S.D.,5.5\n",
    "a mean for each lot": (
        "Core,Thickness (mm)\nC1,150.2\nC2,148.1\nLot 1 average,149.2\nC3,155.3\nC4,160.4\nAvg,157.85\n"
    ),
    "a total in another column": "Lot,Core,Thickness (mm)\n" + CORES.replace("C", "A,C") + ",TOTAL:,614\n",
    "notes": "Core,Thickness (mm)\nNorth lane cores,\n"
    + CORES
    + "* wet, soft, and broken\nChecked by:,JS\nDate:,2024\n",
    "a block of labels": "Project:,Ring road\nJob no:,2024\nCore,Thickness (mm)\n" + CORES,
    "labels without colons": "Project,Ring road\nJob no,2024\n\nCore,Thickness (mm),Voids\n"
    + CORES.replace("\n", ",7\n"),
    "years for names": "Core,Thickness (mm),2019,2020\n" + CORES.replace("\n", ",1,2\n"),
    "a group over sieves": "Core,Thickness (mm),Passing (%),\n,,4.75,0.075\n" + CORES.replace("\n", ",52,4\n"),
    "a group over members": ",Asphalt,\nCore,Thickness (mm),Voids\n" + CORES.replace("\n", ",7\n"),
    "members under a group": "Core,Asphalt,\n,Thickness (mm),Voids\n" + CORES.replace("\n", ",7\n"),
    "more units": "Core,Thickness,Density,Strength,Price\n,mm,kg/m³,lb/in²,$\n" + CORES.replace("\n", ",2300,90,12\n"),
}


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("sheet", SHEETS)
def test_a_laboratory_s_sheet_gives_its_measurements_alone(table, sheet, separator):
    found = table(SHEETS[sheet].replace(",", separator))
    assert (found.numbers("thickness").tolist(), found.unit("thickness")) == ([150.2, 148.1, 155.3, 160.4], "mm")


def test_names_that_only_look_like_summaries_are_data(table):
    assert len(table("State,h\nND,1\nMN,5\nSD,9\nIA,2\nSD,7\n")) == 5
    assert len(table("case,h\nmin,1\nmean,2\nmax,3\n")) == 3
    assert len(table("Core,By,h\nA,Ann,1\nB,Ann,2\nC,Max,5\n")) == 3
    assert len(table("id,h\nA,1\nB,2\nC,\n")) == 3


def test_a_first_row_without_a_value_and_spaces_that_nobody_sees(table):
    found = table("Lot,h,\nA 1,N/A,broken\nA\u00a01,2,\nA\u200b  1,3,\n")
    assert (found.columns, set(found.text("lot"))) == (["lot", "h", "column_3"], {"A 1"})


def test_merged_cells_are_filled_and_a_formula_needs_its_value(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    for row in [
        ["Cores"],
        ["Lot", "Depth (mm)"],
        [None, "left", "right"],
        ["A", 1, 2],
        [None, 3],
        ["Total", "=SUM(B4:B5)"],
    ]:
        book.active.append(row)
    for cells in ("A1:C1", "A2:A3", "B2:C2", "A4:A5", "B5:C5"):
        book.active.merge_cells(cells)
    book.save(path)
    found = read_table(path)
    assert (found.text("lot"), found.numbers("depth right", "cm").tolist()) == (["A", "A"], approx([0.2, 0.3]))
    book.active["C4"] = "=1+1"
    book.save(path)
    with pytest.raises(InputError, match="cell C4: its formula"):
        read_table(path)


@pytest.mark.parametrize("header", ["road,depth (m)\n-,-", "Details,Values\nroad,depth (m)", "ROAD,DEPTH (M)"])
def test_dashes_for_units_groups_and_capitals(tmp_path, header):
    (tmp_path / "t.csv").write_text(f"{header}\nA,0.15\nB,0.2\n")
    assert read_table(tmp_path / "t.csv").numbers("depth", "mm").tolist() == [150, 200]
