"""The readers, on files written here from the formats' descriptions."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pavopt import InputError
from pavopt.deflections.fitting import Stratum
from pavopt.deflections.reading import read_survey
from pavopt.deflections.screening import screened
from pavopt.deflections.survey import Setup

OFFSETS = [0, 300, 600, 900, 1500]
BASINS = np.array([[508.0, 381.0, 254.0, 177.8, 101.6], [457.2, 330.2, 228.6, 152.4, 76.2]])  # µm
STATIONS = [30.48, 60.96]
SETUP = Setup(150.0, OFFSETS)
KILONEWTONS = 0.707 * np.pi * 150**2 / 1000


def dynatest(basins=BASINS, stations=STATIONS):
    lines = ['5001,25.80,1,40,3,1,"FwdWin"', "5011,0,1,2026,05,04,10,30", '5030,"Operator Person"']
    lines += [f"5020,150,{','.join(map(str, OFFSETS))},N0,N0", "5021,150,0,0,0,0,0,N0,N0"]
    for station, basin in zip(stations, basins, strict=True):
        lines += [f'5301,0,1,3,2,{station},1,1,"",2026,05,04,10,30', "5303,1,59.0,0.0,50.0"]
        lines.append(f"1,707,{','.join(f'{x:.1f}' for x in basin)}")
    return "\n".join(lines) + "\n"


def sweco():
    lines = ["(c) ROAD SYSTEM 2016, metric", "$1", "Operator\tOperator Person", "Load plate radius [mm]\t150"]
    lines.append("Radial offset [cm]\t" + "\t".join(str(x // 10) for x in OFFSETS))
    for station, basin in zip(STATIONS, BASINS, strict=True):
        lines += ["$2", f"Chainage[m]\t{station}", "$3", "Sequence: 1/1 No. of drops: 1 Fallheight: 1 Time: 10:30"]
        lines.append("Drop\t" + "\t".join(f"D({i})" for i in range(1, 6)) + "\tkPa\tkN\tAir\tSur.\tMan.")
        lines.append("1\t" + "\t".join(f"{x:.1f}" for x in basin) + f"\t0\t{KILONEWTONS:.2f}\t10.0\t0.0\t15.0")
    return "\n".join(lines) + "\n"


def jils():
    lines = ["M5", "Date-Time:  5/4/2026  10:30:00", "Operator: Operator Person"]
    for place, (station, basin) in enumerate(zip(STATIONS, BASINS, strict=True), 1):
        mils = " ".join(f"{x / 25.4:.2f}" for x in basin)
        lines.append(f"{place} 1 {station / 0.3048:.3f} 1 {KILONEWTONS / 4.44822:.2f} {mils} 59.0")
        lines.append("Drop Sequence Completed Time: 10:30    Air Temp (F): 50.0")
    return "\n".join(lines) + "\n"


def table():
    rows = [f"{s},707,15,10,{','.join(map(str, basin))}" for s, basin in zip(STATIONS, BASINS, strict=True)]
    header = "Station,Pressure (kPa),Temperature,Air temperature," + ",".join(f"D{x}" for x in OFFSETS)
    return "\n".join([header, *rows]) + "\n"


def read(folder, text, setup=SETUP, encoding="utf-8"):
    (folder / "survey.fwd").write_bytes(text.encode(encoding))
    return read_survey(folder / "survey.fwd", setup, "si", [Stratum("asphalt", 160, 3000, 0.35, True, True)])


@pytest.mark.parametrize("write", [dynatest, sweco, jils, table])
@pytest.mark.parametrize(("ending", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")])
def test_every_format_gives_the_same_survey(tmp_path, write, ending, encoding):
    survey = read(tmp_path, write().replace("\n", ending), SETUP if write in (jils, table) else Setup(), encoding)
    assert survey.deflection == approx(BASINS / 1000) and survey.pressure == approx(0.707, rel=1e-3)
    assert (survey.radius, survey.offsets.tolist(), survey.station.tolist()) == (150, OFFSETS, approx(STATIONS))
    measured, missing = (survey.surface, survey.asphalt) if write is jils else (survey.asphalt, survey.surface)
    assert measured == approx(15) and survey.air == approx(10) and np.isnan(missing).all()


@pytest.mark.parametrize(
    ("text", "setup", "message"),
    [
        (dynatest()[:-12], SETUP, "line 11: .*cut short"),
        (dynatest()[:-3], SETUP, "line 11: the last number is incomplete"),
        (dynatest().replace("76.2", "76.2,50.0"), SETUP, "line 11: .*more values"),
        (dynatest() + "5020,150,0,200,N0\n", SETUP, "line 12: .*differ"),
        (sweco()[:-20], SETUP, "line 17: .*cut short"),
        (sweco().replace("\t0\t49", "\t300\t49"), SETUP, "line 11: .*do not agree"),
        (sweco().replace("\n1\t", "\nx\t"), SETUP, "line 11: the drop has no number"),
        (jils(), Setup(), "--offsets"),
        (table(), Setup(), "--plate-radius"),
        ("IKUAB FWD FILE\nHProject No.: 1\n", SETUP, "KUAB"),
        ("a,b\n1,2\n", SETUP, "d0, d300"),
    ],
)
def test_a_faulty_file_names_its_fault(tmp_path, text, setup, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, setup)


def test_a_pulse_time_and_a_garbled_temperature_do_not_stop_a_survey(tmp_path):
    text = dynatest().replace("101.6", "101.6,25.1").replace("76.2", "76.2,25.3").replace("59.0", "5?.0", 1)
    survey = read(tmp_path, text, Setup())
    assert survey.deflection == approx(BASINS / 1000) and survey.asphalt == approx([np.nan, 15], nan_ok=True)
    assert "pulse" in " ".join(survey.notes)


def test_a_table_s_usual_spellings_and_what_it_cannot_place(tmp_path):
    head = "Chainage,Load_kN,AC_temp_C,AC_thickness_cm,Operator,W1_um,W2_um,W3_um,W4_um,W5_um\n"
    text = head + "K1+220,50,31,12,A,508,381,254,178,102\n"
    survey = read(tmp_path, text)
    assert (survey.station[0], survey.asphalt[0], survey.thickness["asphalt"][0]) == approx((1220, 31, 120))
    assert survey.offsets.tolist() == OFFSETS and "Operator" in " ".join(survey.notes)
    other = read(tmp_path, text.replace("AC_thickness", "gravel_thickness"))
    assert other.thickness == {} and "'gravel_thickness_cm', so the study's thicknesses stand" in " ".join(other.notes)


@pytest.mark.parametrize("header", ["Station", "Station No.", "Point"])
@pytest.mark.parametrize(("cell", "metres"), [("K12+340", 12_340), ("ZK12+340.5", 12_340.5), ("K3+40", 3040)])
def test_stations_as_posts_and_metres(tmp_path, header, cell, metres):
    text = f"{header},Load_kN,W1_um,W2_um,W3_um,W4_um,W5_um\n{cell},50,508,381,254,178,102\n"
    assert read(tmp_path, text).station.tolist() == [metres]


def test_bad_readings_are_left_out_and_the_rest_go_on(tmp_path):
    basins = BASINS[0] * np.linspace(1, 1.1, 12)[:, None]
    basins[:, 3] = 0.0
    basins[1] *= 1.6
    basins[7, 4] = 400
    survey = screened(read(tmp_path, dynatest(basins, np.repeat([0, 50, 100], 4))), 3, str)
    assert survey.offsets.tolist() == [0, 300, 600, 1500]
    assert survey.line.tolist() == [line for line in range(8, 42, 3) if line not in (11, 29)]
    assert re.search("900.0 is dead.*line 29.*rises.*line 11.*far from", " ".join(survey.notes))


@settings(max_examples=300)
@given(
    st.sampled_from([dynatest, sweco, jils, table]),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 40),
            st.sampled_from(["", "\n", ",", "\t", "-", "0", "nan", "inf", "1e308", "N0", "\0", "²", '"', "5020,"]),
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_a_damaged_file_is_read_or_refused_and_names_nobody(tmp_path_factory, write, edits):
    text = write()
    for place, length, filler in edits:
        start = int(place * len(text))
        text = text[:start] + filler + text[start + length :]
    try:
        survey = screened(read(tmp_path_factory.getbasetemp(), text), 3, str)
    except InputError as error:
        assert "survey.fwd" in str(error) and "Person" not in str(error)
    else:
        assert (survey.pressure > 0).all() and (np.isfinite(survey.deflection).sum(axis=1) > 3).all()
        assert "Person" not in " ".join(survey.notes)
