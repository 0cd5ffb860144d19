"""An inventory's rows as cases, and axle tables."""

import pytest
from pytest import approx
from support import SHORT

from pavopt import InputError
from pavopt.study.axles import read_axles
from pavopt.sweep._config import read_config


def cases(folder, text, columns, **more):
    (folder / "t.csv").write_text(text)
    config = read_config({"study": str(SHORT), "cases": str(folder / "t.csv"), "columns": columns, **more})
    return config.cases, " ".join(config.notes)


def test_a_filter_a_formula_a_unit_and_a_blank(tmp_path):
    columns = {"traffic.trucks": {"formula": "T / AADT"}, "overlay.thickness": {"column": "D", "unit": "cm"}}
    text = "ID,AADT,T,D,Note\na,1000,80,5,x\nb,200,9,6,y\nc,2000,,7,z\n"
    (first, second), notes = cases(tmp_path, text, columns, where="AADT > 500")
    assert (first.values, first.assumed) == ({"traffic.trucks": 0.08, "overlay.thickness": "5 cm"}, ())
    assert second.assumed == ("traffic.trucks",)
    assert all(words in notes for words in ("keeps 2 of the 3", "traffic.trucks is blank", "1 row (4)", "ID, Note"))


def test_a_column_is_judged_whole(tmp_path):
    columns = {"traffic.trucks": "% Trucks", "costs.quantity": "Length", "overlay.thickness": "Depth"}
    found, notes = cases(tmp_path, "% Trucks,Length,Depth\n0.8,2 km,150\n12,800 m,200\n", columns)
    assert [(one.values["traffic.trucks"], one.values["costs.quantity"]) for one in found] == [
        ("0.8 %", "2 km"),
        ("12 %", "0.8 km"),
    ]
    assert "175 in is implausible" in notes


def axles(folder, text):
    (folder / "a.csv").write_text(text)
    notes = []
    return [tuple(row.values()) for row in read_axles(folder / "a.csv", "si", notes)], " ".join(notes)


@pytest.mark.parametrize(
    "text",
    [
        "axle,load_kN,per_truck\nsteer,50,1\ntandem,150,1.3\ntridem,210,0.2\n",
        "Load (kN),Front,Rear tandem,Tridems\n50,1,,\n150,,1.3,\n210,,,0.2\n",
        "load (kN),per_truck\nSteering axles,\n45-55,1\nTandem axles,\n140-160,1.3\nTridem axles,\n200-220,0.2\n",
        "axle,from (kN),to (kN),per_truck\nsteer,45,55,1\ntandem,140,160,1.3\ntridem,200,220,0.2\n",
    ],
)
def test_every_layout_gives_the_same_truck(tmp_path, text):
    assert axles(tmp_path, text)[0] == [("steer", 50, 1), ("tandem", 150, 1.3), ("tridem", 210, 0.2)]


def test_an_open_range_is_as_wide_as_its_neighbour_and_is_noted(tmp_path):
    rows, notes = axles(tmp_path, 'axle,load (lb),per_truck\nsingle,"<3,000",1\nsingle,"3,000-3,999",1.2\n')
    assert [row[1] for row in rows] == approx([2500.5 * 0.00444822, 3499.5 * 0.00444822], rel=1e-5)
    assert "<3,000" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("load (kN),single,tandem\n50,60,20\n90,40,80\n", "shares"),
        ("load (kN),single,bogie\n50,1,\n150,,1.3\n", "bogie"),
        ("month,axle,load,per_truck\n1,single,50,1\n1,tandem,150,1.3\n2,single,50,1\n2,tandem,150,1.2\n", "month"),
        ("axle,load,load 2,per_truck\nsingle,50,60,1\ntandem,150,170,1.3\n", "load 2"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        axles(tmp_path, text)
    assert "--" not in str(refusal.value)
