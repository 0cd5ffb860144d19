import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.stats import norm
from support import STUDIES

from pavopt import InputError, data
from pavopt._core.csv_files import write_csv

Z = stats.norm.ppf(0.9)


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(text)
        return tmp_path / "t.csv"

    return write


def test_verdicts_ages_and_unknown_columns(table):
    found = data.distress(
        table("Month,Punchouts (per km),Spals\n240,5,1\n0,0,1\n120,1,1\n120,1,1\n"), "crcp", limits={"punchouts": 10}
    )
    per_mile = np.array([0, 1, 5]) * 1.609344
    punchouts, design = found["distresses"]["punchouts"], per_mile + Z * 4.04 * per_mile**0.3825
    assert (found["ages"], found["unknown_columns"], found["passes"]) == ([0, 10, 20], ["spals"], False)
    assert punchouts["at_reliability"] == approx(design)
    assert punchouts["reliability"][:2] == approx([1, stats.norm.cdf(10, per_mile[1], 4.04 * per_mile[1] ** 0.3825)])
    assert (punchouts["first_age_over_limit"], punchouts["crossing_age"]) == (
        20,
        approx(np.interp(10, design, [0, 10, 20])),
    )


def test_jpcp_iri_carries_the_distresses_errors(table):
    inputs = {
        "initial_iri": "63.36 in/mi",
        "joint_spacing": 5,
        "scaling_factor": 300,
        "freezing_index": 199,
        "p200": 49,
    }
    found = data.distress(table("age,cracking,faulting\n25,10,0.1\n"), "jpcp", inputs=inputs)["distresses"]
    cracking, faulting = (found[name]["standard_error"][0] for name in ("cracking", "faulting"))
    assert found["iri"]["mean"] == approx([1 + 0.13 + 0.007 * 50 * 25 / 25.01 + 0.0015 * 508 + 0.4 * 0.25])
    assert found["iri"]["standard_error"] == approx(
        [np.linalg.norm([0.1, 0.013 * cracking, 0.007 * 6.8, 0.0015 * 5080 * faulting, 0.3234])]
    )


def test_flexible_iri_with_potentials_and_the_page(cli, tmp_path):
    given = [
        "initial_iri=1",
        "crack_spacing=80",
        *(f"{name}_potential=none" for name in ("patching", "potholes", "longitudinal_cracking")),
    ]
    flags = [word for value in given for word in ("--input", value)]
    done = cli(
        "distress",
        STUDIES / "distress.csv",
        "--pavement",
        "flexible",
        "--iri",
        "overlay-on-flexible",
        *flags,
        "--limit",
        "total rutting=19 mm",
        "--reliability",
        "90%",
        "--out",
        tmp_path,
        "--json",
    )
    found = done.json["distresses"]
    assert found["iri"]["mean"][0] == approx(1 + 3.4300573 / 80)
    assert (found["total_rutting"]["limit"], found["total_rutting"]["passes"]) == (approx(19 / 25.4), True)
    assert (tmp_path / "iri.png").exists()
    assert cli("report", tmp_path).code == 0


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("age,cracking\n5,120\n", {}, "row 2, column 'cracking': '120' must be from 0 to 100"),
        ("age,faulting\n5,3\n", {}, "another unit"),
        ("age,faulting\n5,\n", {}, "has no number"),
        ("age,faulting\n240,0.1\n", {}, "months"),
        ("age,faulting\n5,0.1\n5,0.2\n", {}, "one section at a time"),
        ("age,faulting\n5,0.1\n", {"limits": {"falting": 1}}, "Did you mean 'faulting'"),
        ("age,faulting\n5,0.1\n", {"limits": {"faulting": 4}}, "Add its unit"),
        ("age,cracking\n5,1\n", {"inputs": {"initial_iri": 1}}, "ambiguous in the appendix"),
        ("age,punchouts\n5,1\n", {}, "none of the jpcp"),
        ("age,bottom up cracking\n5,1\n", {"pavement": "flexible"}, "give bottom_up_damage"),
    ],
)
def test_bad_tables_are_named(table, content, options, message):
    with pytest.raises(InputError, match=message):
        data.distress(table(content), **{"pavement": "jpcp"} | options)


@pytest.mark.parametrize(
    ("name", "form", "predicted", "errors", "printed", "within"),
    [
        (
            "cracking",
            "quadratic",
            [0.404844, 9.44674, 20.32634, 67.45885],
            [3.837465, 9.674352, 16.40046, 29.95126],
            (3.4276237, 0.7344222, -0.0050568),
            1e-4,
        ),
        (
            "punchouts",
            "power",
            [0.0996, 0.6976, 4.9440, 34.1645],
            [1.9991, 2.6250, 7.8145, 16.6353],
            (4.04, 0.3825),
            3e-3,
        ),
        (
            "asphalt_rutting",
            "power",
            [0.0457, 0.1438, 0.2392, 0.3465, 0.4342, 0.7356],
            [0.0337, 0.0627, 0.0883, 0.1272, 0.1498, 0.0853],
            (0.1587, 0.4579),
            3e-3,
        ),
        (
            "subgrade_rutting",
            "power",
            [0.0087, 0.0784, 0.1209, 0.1709, 0.2121, 0.3267],
            [0.0130, 0.0419, 0.0447, 0.0656, 0.0878, 0.0906],
            (0.1724, 0.5516),
            3e-3,
        ),
        ("thermal_cracking", "linear", [0.0916, 84.3, 169, 200], [26.1, 94.9, 133.2, 171.3], (29.197, 0.6803), 3e-3),
    ],
)
def test_the_appendix_s_grouped_tables_give_its_curves(name, form, predicted, errors, printed, within):
    """Tables 2, 6, 14, 16 and 18."""
    assert data.fit_error_curve(name, predicted, errors, form).coefficients == approx(printed, rel=within)


def test_the_curved_forms_fit_the_appendix_s_tables_as_well_as_it_does():
    """Tables 4 and 10, with the R² printed for equations 3 and 9."""
    faulting = [0.002473, 0.015071, 0.039882, 0.073545, 0.126054], [0.013854, 0.025465, 0.039594, 0.047311, 0.04337]
    top_down = (
        10 ** np.array([-2.65476, -1.4756, -0.41277, 0.427707, 1.561249]),
        [204.83, 200.158, 702.8633, 1104.719, 2497.457],
    )
    assert data.fit_error_curve("faulting", *faulting, "saturating").statistics["r_squared"] == approx(0.984, abs=0.005)
    assert data.fit_error_curve("top_down_cracking", *top_down, "sigmoid").statistics["r_squared"] > 0.887


def test_a_local_curve_is_recovered_and_replaces_the_national_one(cli, table, tmp_path):
    rng = np.random.default_rng(0)
    predicted = rng.uniform(3, 15, 8000)
    measured = predicted + 25.4 * 0.05 * (predicted / 25.4) ** 0.7 * rng.standard_normal(8000)
    write_csv(
        tmp_path / "pairs.csv",
        [{"Predicted (mm)": x, "Measured (mm)": y} for x, y in zip(predicted, measured, strict=True)],
    )
    done = cli(
        "fit",
        "distress-error",
        tmp_path / "pairs.csv",
        "--distress",
        "base_rutting",
        "--out",
        tmp_path / "c.json",
        "--json",
    )
    assert done.json["coefficients"] == approx([0.05, 0.7], rel=0.06)
    found = data.distress(table("age,base_rutting\n5,0.3\n9,0.9\n"), "flexible", error_curves=[tmp_path / "c.json"])
    assert found["distresses"]["base_rutting"]["standard_error"][0] == approx(0.05 * 0.3**0.7, rel=0.03)
    assert "goes beyond" in found["warnings"][0]


def test_a_predicted_total_rut_needs_its_parts_and_is_never_passed_over(table):
    limits = {"total_rutting": 0.75}
    with pytest.raises(InputError, match="base_rutting"):
        data.distress(table("age,asphalt_rutting,total_rutting\n20,0.17,0.8\n"), "flexible", limits=limits)
    found = data.distress(
        table("age,asphalt_rutting,base_rutting,total_rutting\n20,0.2,0.08,0.8\n"), "flexible", limits=limits
    )
    error = np.linalg.norm([0.1587 * 0.2**0.4579, 0.1169 * 0.08**0.5303, 0.1724 * 0.52**0.5516])
    assert (found["passes"], found["distresses"]["total_rutting"]["standard_error"]) == (False, approx([error]))


def test_a_predicted_iri_takes_a_limit(table):
    found = data.distress(table("age,IRI (in/mi)\n0,63.36\n20,126.72\n"), "crcp", limits={"iri": "160 in/mi"})[
        "distresses"
    ]["iri"]
    assert found["reliability"][1] == approx(norm.cdf((160 / 63.36 - 2) / np.hypot(0.1592, 0.1)))


def test_limits_that_mislead(table):
    metric = table("age,Asphalt rutting (mm),thermal_cracking\n20,3.4,10\n")
    assert "3 mm" in data.distress(metric, "flexible", limits={"asphalt_rutting": "3"})["warnings"][0]
    with pytest.raises(InputError, match="the most that there can be"):
        data.distress(metric, "flexible", limits={"thermal_cracking": 1000})
