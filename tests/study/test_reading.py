import re

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import FIXTURES, LONG, MAINTENANCE, MECHANISTIC, OVERLAY, RIGID, SURFACE, TRADEOFF

import pavopt
from pavopt import InputError
from pavopt._core import units as _units
from pavopt._core.document import leaves, parse_value

BASE = "pavement.layers.base"


@pytest.mark.parametrize(
    ("study", "setting", "message"),
    [
        (MECHANISTIC, "trafic.growth=0.05", "trafic is not a known key. Did you mean 'traffic'?"),
        (MECHANISTIC, f"{BASE}.thicknes=8", "base.thicknes is not a known key. Did you mean 'thickness'?"),
        (MECHANISTIC, "pavement.layers.bass.poisson=0.3", "Did you mean 'base'?"),
        (MECHANISTIC, f"{BASE}.thickness.mean=-8", "base.thickness.mean = -8 must be from"),
        (MECHANISTIC, f"{BASE}.thickness.cv=15", 'write 0.15 or "15%"'),
        (MECHANISTIC, f"{BASE}.thickness={{mean=8}}", "needs one of cv and std"),
        (MECHANISTIC, f"{BASE}.thickness={{mean=8, cv=0.6, dist='normal'}}", "lognormal"),
        (MECHANISTIC, f"{BASE}.modulus=nan", "must be a finite number"),
        (MECHANISTIC, f"{BASE}.modulus=true", "must be a number"),
        (MECHANISTIC, f"{BASE}.modulus.mean=20", '"20 ksi" or "20 MPa"'),
        (MECHANISTIC, f"{BASE}.modulus='20,000 psi'", "no commas"),
        (MECHANISTIC, "pavement.layers.asphalt.modulus.mean=2758", '"2758 MPa"'),
        (OVERLAY, "pavement.layers.asphalt.modulus.mean=400000", '"400000 psi"'),
        (MECHANISTIC, "load.pressure=18000", "load.force"),
        (MECHANISTIC, "load.pressure='100 mm'", "must be a stress"),
        (MECHANISTIC, "load.pressure='1 psi**9**9**9'", "is not a unit"),
        (MECHANISTIC, "load.pressure=__import__('os')", "must be a number"),
        (MECHANISTIC, "load.force=9000", "one of radius and force"),
        (MECHANISTIC, "load.dual_spacing=4", "twice the radius"),
        (MECHANISTIC, "traffic.growth=8", 'write 0.08 or "8%"'),
        (MECHANISTIC, "overlay.year=30", "overlay.year = 30 must be from 0 to years"),
        (MECHANISTIC, "overlay.year=[6, 3]", "cannot be in order"),
        (MECHANISTIC, "overlay.year={mean=5, cv=0.1}", "cannot be random"),
        (MECHANISTIC, "overlay.year={min=3, max=8}", "chooses nothing"),
        (MECHANISTIC, "overlay.count=1000", "from 0 to 20"),
        (MECHANISTIC, "overlay.structural_number=1", "has no meaning for Mechanistic"),
        (MECHANISTIC, "years=1000000000", "years = 1000000000 must be a whole number from 1 to 500"),
        (MECHANISTIC, "reliability.samples=1e15", "reliability.samples"),
        (MECHANISTIC, "reliability.method=from", "Did you mean 'form'?"),
        (
            MECHANISTIC,
            "correlations=[{between=['traffic.growth', 'load.radius'], rho=0.2}]",
            "load.radius is not random",
        ),
        (MECHANISTIC, f"correlations=[{{between=['traffic.growth', '{BASE}.modulus'], rho=-0.99}}]", "is impossible"),
        (OVERLAY, "goal={kind='min-cost'}", "goal.reliability is missing"),
        (OVERLAY, "goal.reliability=80", 'write 0.8 or "80%"'),
        (OVERLAY, "goal.kind=min-total-cost", "warranty is missing"),
        (OVERLAY, "optimizer.algorithm=nsga2", "cannot solve"),
        (OVERLAY, "overlay.thickness={min=90, max=50}", "min ≤ max"),
        (RIGID, "overlay={year=5, thickness=2}", "overlay has no meaning for AashtoRigid"),
        (RIGID, "load={radius=4, pressure=100}", "load has no meaning"),
        (SURFACE, "warranty.kind=long-term", "warranty has no meaning"),
        (SURFACE, "pavement.terms.hmma=1", "pavement.variables.hmma is missing"),
        (MAINTENANCE, "pavement.effective_structural_number=3", "cannot go with traffic.carried"),
        (MAINTENANCE, "warranty.ends=traffic", "needs warranty.esals"),
        (TRADEOFF, "pavement.fragility=deshpande", "Did you mean 'deshpande-2008'?"),
    ],
)
def test_bad_input_is_named_in_a_line(cli, study, setting, message):
    done = cli("run", study, "--json", "--set", setting)
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert done.err.count("\n") == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_study_saved_on_windows(tmp_path, encoding):
    text = MECHANISTIC.read_text().replace("Deshpande's road", "Straße").replace("\n", "\r\n")
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert (
        pavopt.load(tmp_path / "s.toml").settings
        == pavopt.load(MECHANISTIC, {"title": "Straße, overlaid in year 6"}).settings
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("growth = 8%", "in quotes"),
        ("a = 4,5", "decimal point"),
        ("a = True", "lower case"),
        ("#" * 2**21, "limit of 1 MB"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("a." * 50_000 + "a = 1", "nested"),
    ],
    ids=range(6),
)
def test_a_file_that_is_not_a_study(tmp_path, content, message):
    (tmp_path / "s.toml").write_text(content)
    with pytest.raises(InputError, match=message):
        pavopt.load(tmp_path / "s.toml")


def test_layers_listed_bottom_first_are_warned_of():
    layers = pavopt.load(MECHANISTIC).settings["pavement"]["layers"]
    reversed_study = pavopt.load(MECHANISTIC, {"pavement.layers": layers[::-1]})
    assert reversed_study.life().model == pavopt.load(MECHANISTIC).life().model
    swapped = pavopt.load(
        MECHANISTIC, {"pavement.layers.asphalt.modulus": 1e4, "pavement.layers.subgrade.modulus": 4e5}
    )
    assert all("bottom first" in study._warnings[0] for study in (reversed_study, swapped))


def test_paths_replace_whole_values():
    values = {
        "traffic.growth": "5%",
        "load.radius.cv": 0.1,
        f"{BASE}.modulus.std": "2 ksi",
        "overlay.year": [3, 8],
        "overlay.year.2": "108 months",
    }
    found = pavopt.load(MECHANISTIC, values).settings
    assert (found["traffic"]["growth"], found["overlay"]["year"]) == (0.05, [3, 9])
    assert found["load"]["radius"] == {"mean": 3.78, "cv": 0.1, "dist": "lognormal"}
    assert found["pavement"]["layers"][1]["modulus"] == {"mean": 20_000, "std": 2000, "dist": "lognormal"}
    assert [parse_value(text) for text in ("form", "8%", "[1, 2]", "1\nb = 2")] == ["form", "8%", [1, 2], "1\nb = 2"]


def test_the_common_units_are_pint_s_and_others_work_too():
    registry = pint.UnitRegistry()
    registry.define("pci = psi / inch")
    # As engineers mean them: a mass as a load, and a unit weight as a density.
    meant = {"psf": "lbf/ft**2", "kg/cm2": "kgf/cm**2", "kg": "kgf", "tonne": "1000 kgf", "pcf": "lb/ft**3"}
    meant["kg/cm3"] = "kgf/cm**3"
    for dimension, units in _units.COMMON.items():
        meant["kN/m3"] = "kN/m**3" + "/standard_gravity" * (dimension == "density")
        sizes = [registry(meant.get(unit, unit.replace("m3", "m**3"))) for unit in units]
        assert [_units.factor(unit, next(iter(units))) for unit in units] == approx(
            [(size / sizes[0]).to("").magnitude for size in sizes], rel=1e-12
        )
    assert [
        _units.factor(*pair)
        for pair in [("N/mm²", "MPa"), ("mils", "in"), ("MN/m^3", "MPa/m"), ("m/km", "ft/500ft"), ("per km", "1/mi")]
    ] == approx([1, 1e-3, 1, 0.5, 1.609344])


@pytest.mark.parametrize("study", [OVERLAY, LONG, RIGID, SURFACE, TRADEOFF, FIXTURES / "study.toml"])
def test_a_resolved_study_loads_as_itself(study):
    resolved = pavopt.load(study).settings
    assert pavopt.load(resolved).settings == resolved


ODD = st.sampled_from(
    [
        0,
        -1,
        1e-300,
        1e300,
        10**400,
        float("nan"),
        True,
        "",
        "x",
        "5 furlongs",
        "8%",
        [],
        [1, "a"],
        {},
        {"min": 1},
        {"min": 0, "max": 1},
        {"mean": 1, "cv": 0},
        {"dist": []},
        [[{}]],
        None,
    ]
)


@settings(max_examples=400)
@given(
    st.sampled_from([MECHANISTIC, OVERLAY, LONG, RIGID, SURFACE, TRADEOFF, FIXTURES / "study.toml"]),
    st.integers(0, 999),
    st.integers(1, 5),
    ODD,
)
def test_any_odd_value_loads_or_is_refused_clearly(study, leaf, depth, value):
    paths = [path for path, _ in leaves(pavopt.load(study).settings) if ".covariance" not in path]
    try:
        assert pavopt.load(study, {".".join(paths[leaf % len(paths)].split(".")[:depth]): value}).life().years >= 1
    except InputError as error:
        assert 10 < len(str(error)) < 1500


@settings(max_examples=150)
@given(
    st.integers(0, 999),
    st.integers(0, 30),
    st.sampled_from([b"", b"0", b"9", b".", b"-", b"\0", b"\xff", b"\n", b'"', b"e9"]),
)
def test_a_damaged_file_gives_a_result_or_a_refusal(tmp_path_factory, place, cut, inserted):
    text = re.sub(b"#.*", b"", MAINTENANCE.read_bytes())
    at, path = place % len(text), tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(text[:at] + inserted + text[at + cut // 10 :])
    try:
        assert 0 <= pavopt.load(path).run().reliability["minimum"] <= 1
    except (InputError, pavopt.ConvergenceError) as error:
        assert str(error)
