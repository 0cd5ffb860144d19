"""Formulas, maps and totals, on tables as agencies keep them."""

import json

import numpy as np
import openpyxl
import pytest
from pytest import approx

from pavopt import InputError
from pavopt.study.cases import Column, key_values
from pavopt.tables import read_table
from pavopt.tables.formula import Formula

ROADS = "Road,AADT,Trucks per day,Type,Built,Resurfaced\nA,1000,100,4,1990,2015\nB,400,,3,2001,\nC,0,5,4,1980,1999\n"


def read(folder, text, name="t.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_table(folder / name)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("`Trucks per day` / AADT", [0.1, np.nan, np.nan]),
        ("2023 - max(Built, Resurfaced)", [8, 22, 24]),
        ("-2 ** 2 + aadt * (Type == '4')", [996, -4, -4]),
        ("AADT > 300 and not Road == 'A'", [0, 1, 0]),
        ("AADT > 300  # busy\nand Type == 3  # 'local", [0, 1, 0]),
        ("max(0,500 - AADT) + " + "1 + " * 60 + "0", [60, 160, 560]),
        ("Resurfaced != 2015", [0, 0, 1]),
        ("1985 < Built <= 1990 or AADT == 0", [1, 0, 1]),
    ],
)
def test_a_formula_s_values(tmp_path, text, expected):
    assert Formula(text, read(tmp_path, ROADS), "where").numbers() == approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("len(Road)", "not allowed"),
        ("AADT.real", "not allowed"),
        ("AADT ^ 2", r"written \*\*"),
        ("9 ** 9 ** 9", "too large"),
        ("-" * 1500 + "1", "nested"),
        ("(" * 300 + "1" + ")" * 300, "nested more than 40"),
        ("min(AADT, 10,000)", "comma inside a number"),
        ("min(AADT, 1,500)", "comma between digits"),
        ("AADT > 1,500", "no commas"),
        ("AADT > 5 AND Type == 4", "lower case: and"),
        ("Type in (3, 4)", "A == 1 or A == 2"),
        ("Road == 'A' 'B'", "sign is missing"),
        ("Road == 'O'Brien'", "write it twice"),
        ("AADT# * 2", "comment"),
        ("0x10 * AADT", "no column"),
        ("1+" * 1500 + "1", "longer"),
        ("AADT = 5", "=="),
        ("Road * 2", "needs numbers"),
        ("ADT", "mean .aadt"),
    ],
)
def test_a_bad_formula_names_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        Formula(text, read(tmp_path, ROADS), "where").numbers()


def test_texts_and_headers_are_read_as_written(tmp_path):
    table = read(tmp_path, "Name,class,Lane #,id\nO'Brien,1,1,9999999999999999\nA\\n,2,2,9999999999999998\n")
    for text in ("Name == 'O''Brien'", r"Name != 'A\n'", "`class` == 1", "id == 9999999999999999"):
        assert Formula(text, table, "where").test().tolist() == [True, False]
    for text, words in (("class == 1", "`class`"), ("id * Lane # * 2", "`Lane #`")):
        with pytest.raises(InputError, match=words):
            Formula(text, table, "where").numbers()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 + 9 * (Road == 'a')", "takes 'A' as another text, in 1 row"),
        ("Road != 'b'", "takes 'B' as another text"),
        ("Road != 'D'", "Road != 'D' leaves out no row"),
        ("Type == 4 or AADT > 5000", "AADT > 5000 holds for no row"),
    ],
)
def test_a_comparison_that_may_be_a_slip_is_noted(tmp_path, text, words):
    Formula(text, table := read(tmp_path, ROADS), "where").numbers()
    assert words in " ".join(table.notes)


MEASURED = (
    "AC (in),Overlay (cm),Lift_mm,Length,Width (ft),Trucks (%),AADT,CBR (%),Age (months),Air (°F),Surface (°C)\n"
    "4,5,30,650 m,24,12,1000,5,30,50,20\n"
)
DEPTH = "pavement.layers.asphalt.thickness.mean"


@pytest.mark.parametrize(
    ("key", "text", "unit", "expected"),
    [
        (DEPTH, "`AC (in)` + `Overlay (cm)`", None, 151.6),
        (DEPTH, "max(`Overlay (cm)`, Lift_mm, 2)", None, 50),
        (DEPTH, "`AC (in)` * 2", None, 203.2),
        (DEPTH, "`AC (in)` + `Overlay (cm)`", "cm", "15.16 cm"),
        (DEPTH, "`AC (in)` * 25.4 + `Overlay (cm)` * 10", None, 151.6),
        (DEPTH, "0.5 * (`AC (in)` * 25.4 + Lift_mm)", "mm", "65.8 mm"),
        ("pavement.layers.asphalt.thickness.cv", "Lift_mm / `Overlay (cm)`", None, 0.6),
        ("pavement.structural_number", "0.44 * `AC (in)`", None, 1.76),
        ("pavement.layers.subgrade.modulus", "17.6 * `CBR (%)` ** 0.64", None, 17.6 * 5**0.64),
        ("traffic.aadt", "AADT * `Trucks (%)`", None, 120),
        ("traffic.aadt", "AADT * `Trucks (%)` / 100", None, 120),
        ("traffic.trucks", "`Trucks (%)` / 2", None, 0.06),
        ("condition.age", "`Age (months)` + 6", None, 3),
        ("condition.age", "`Age (months)` / 12", None, 2.5),
        ("seasons.temperature", "(`Surface (°C)` + `Air (°F)`) / 2", None, 15),
        ("costs.quantity", "Length * 2", "lane-km", "1.3 lane-km"),
        ("costs.quantity", "Length * `Width (ft)`", "m2", "4754.88 m2"),
        ("costs.quantity", "Length / 1000", None, 0.65),
    ],
)
def test_a_formula_keeps_its_units_and_converts_once(tmp_path, key, text, unit, expected):
    values, _ = key_values(read(tmp_path, MEASURED), {"units": "si"}, {key: Column(formula=text, unit=unit)})
    assert values[key] == [approx(expected)]


@pytest.mark.parametrize("text", ["`AC (in)` + `Age (months)`", "`AC (in)` * Lift_mm"])
def test_units_that_do_not_fit_are_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"different things|needs mm"):
        key_values(read(tmp_path, MEASURED), {"units": "si"}, {DEPTH: Column(formula=text)})


def test_a_workbook_s_padding_and_long_ids_are_only_for_show(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "PCI"], [1234567890123456, 60], [1234567890123457, 0.5]):
        book.active.append(row)
    book.active["B2"].number_format, book.active["B3"].number_format = "#,##0_%_);[Red]0%", "0%_)"
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx")
    assert (table.text("id"), table.text("PCI")) == (["1234567890123456", "1234567890123457"], ["60", "50%"])


def test_geojson_keeps_its_shapes_through_a_filter(tmp_path):
    shapes = [{"type": "LineString", "coordinates": [[i, 0], [i, 1]]} for i in range(3)]
    cells = [{"ID": "007", "AADT": 900}, {"ID": "008", "AADT": None}, {"ID": "009", "AADT": 1200.5}]
    features = [{"type": "Feature", "properties": a, "geometry": b} for a, b in zip(cells, shapes, strict=True)]
    table = read(tmp_path, json.dumps({"type": "FeatureCollection", "features": features}), "t.geojson")
    kept = table.take(np.flatnonzero(Formula("AADT > 500", table, "where").test()))
    assert (kept.text("ID"), kept.numbers("AADT").tolist(), kept.shapes) == (["007", "009"], [900, 1200.5], shapes[::2])


@pytest.mark.parametrize(("name", "start"), [("t.shp", b"\0\0\x27\x0a"), ("t.gpkg", b"SQLite format 3\0")])
def test_other_maps_say_what_to_export(tmp_path, name, start):
    with pytest.raises(InputError, match=r"GeoJSON|lacks its \.dbf"):
        read(tmp_path, start + bytes(100), name)


NAMED = "Road,Length,AADT\nMean Street,1.25,900\nNB: Main to Oak,2.5,1400\nTotal Way,0.75,300\nElm,3.1,2200\n"


@pytest.mark.parametrize("foot", ["Total,7.7,", ",7.6,", "All roads,7.6,1200", "Σ,7.60,4800", "Citywide,7.6,4800"])
def test_a_total_is_left_out_with_a_warning(tmp_path, foot):
    table = read(tmp_path, NAMED + foot + "\n")
    assert table.numbers("Length").tolist() == [1.25, 2.5, 0.75, 3.1]
    assert "left out: 1 row (6 " in " ".join(table.warnings)


@pytest.mark.parametrize("name", ["District 4", "All Saints Road", "Total Road", "Network Drive", "17"])
def test_a_row_with_an_id_of_its_own_stays_whatever_its_figures(tmp_path, name):
    table = read(tmp_path, f"{NAMED}{name},7.6,4800\n")
    assert table.text("Road")[-1] == name and "looks like a total" in table.warnings[0]


@pytest.mark.parametrize("seed", range(20))
def test_no_word_or_sum_beside_an_id_loses_its_row(tmp_path, seed):
    rng = np.random.default_rng(seed)
    words = ["Total", "Average", "All roads", "Local network", "Notes:", "* see map", "Max", ""]
    columns = {"SEG_ID": np.arange(8) + 1, "Class": rng.choice(words, 8), "Length": [1, 1, 2, 4, 8, 16, 32, 64]}
    order = rng.permutation(list(columns))
    lines = [",".join(order), *(",".join(str(columns[name][row]) for name in order) for row in range(8))]
    assert read(tmp_path, "\n".join(lines)).text("SEG_ID") == list("12345678")


def test_a_street_with_no_values_is_no_note(tmp_path):
    table = read(tmp_path, "Road,PCI\nOak Road,50\nElm Street,\nSource Road,\nRated in May by the county,\n")
    assert table.text("Road") == ["Oak Road", "Elm Street", "Source Road"] and "1 row (5 " in table.warnings[0]


@pytest.mark.parametrize(
    ("header", "multiple"),
    [
        *((header, 1e3) for header in ("Cost ($000)", "Cost (£'000s)", "Cost [k€]", "cost_k", "Cost in thousands")),
        *((header, 1e6) for header in ("Cost ($M)", "Cost (NZ$m)", "Cost (USD millions)", "Cost (M)")),
        *((header, 1) for header in ("Cost (2000 $)", "Cost ($/1000 ft)", "Mill. cost", "Hours b", "Cost ($ per m)")),
    ],
)
def test_a_header_s_thousands_and_millions(tmp_path, header, multiple):
    table = read(tmp_path, f'id,"{header}"\na,61\n')
    assert Formula(f"2 * `{header}`", table, "price").numbers() == approx([122 * multiple])


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (Column("Area (000 m2)"), "2500 m2"),
        (Column(formula="`Area (000 m2)`"), "2500 m2"),
        (Column(formula="`Area (000 m2)` + `More (m2)`"), 2600),
        (Column(formula="`Area (000 m2)` * 1000 + `More (m2)`"), 2600),
        (Column(formula="max(`Area (000 m2)`, 3)"), 3000),
        (Column(formula="7 * (`Area (000 m2)` > 2)"), 7),
    ],
)
def test_a_multiple_is_applied_once(tmp_path, source, expected):
    table = read(tmp_path, "id,Area (000 m2),More (m2)\na,2.5,100\n")
    assert key_values(table, {"units": "si"}, {"costs.quantity": source})[0] == {"costs.quantity": [expected]}


@pytest.mark.parametrize("name", ["Count", "Max", "Range"])
def test_a_road_named_like_a_statistic_may_follow_a_subtotal(tmp_path, name):
    rows = f"Ash,1.2,3\nElm,2.1,3.4\nTotal North,3.3,\n{name},0.7,2.9\nOak,1.4,3.3\nTotal South,2.1,\nCounty,5.4,\n"
    assert read(tmp_path, "Road,Length,SN\n" + rows).text("Road") == ["Ash", "Elm", name, "Oak"]
