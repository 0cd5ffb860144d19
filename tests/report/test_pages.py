import base64
import html
import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure
from pytest import approx
from support import FIXTURES, INCREMENTAL, LONG, MECHANISTIC, RIGID, SHORT, SURFACE, TRADEOFF, run

import pavopt
from pavopt import InputError, Result, report
from pavopt.report._words import percent

pytestmark = pytest.mark.paints
HOSTILE = "<script>document.title='x'</script> $\\frac{$ & 路"
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


def axes():
    return Figure().subplots()


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    report.write(
        run(MECHANISTIC, {"title": HOSTILE, "pavement.layers.base.name": "=$\\nope$<i>", "reliability.method": "form"}),
        folder,
    )
    return folder


def test_users_text_stays_text(hostile):
    page = (hostile / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert "<i>" not in page
    assert HOSTILE in html.unescape(page)
    for plot in ("cross-section", "sensitivity"):
        assert "=$\\nope$<i>" in "".join(ElementTree.parse(hostile / f"{plot}.svg").getroot().itertext())


def test_the_page_is_self_contained_and_lists_inputs_with_units(hostile):
    page = (hostile / "report.html").read_text("utf-8")
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert {base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")) for source in sources} == {
        path.read_bytes() for path in hostile.glob("*.svg")
    }
    assert re.search(r"pavement.layers.asphalt.modulus.mean</td><td[^>]*>400,000</td><td>psi<", page)
    assert page.index("Plan: overlay in year 6 with 2.2 in") < page.index("Check:") < page.index("<h2")


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_a_browser_shows_the_page_and_runs_nothing(hostile, tmp_path):
    offline = ["--headless", "--no-sandbox", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [BROWSER, *offline, f"--user-data-dir={tmp_path}", "--dump-dom", (hostile / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    assert html.unescape(re.search("<title>(.*)</title>", shown)[1]) == HOSTILE
    assert shown.count("<img") == 3


@pytest.mark.parametrize(
    ("study", "values", "plots"),
    [
        (
            LONG,
            {"overlay.count.max": 1, "reliability.sensitivity": True},
            "convergence costs reliability sensitivity spending warranty-cost warranty-failures",
        ),
        (TRADEOFF, {"optimizer.evaluations": 200}, "convergence cross-section front reliability spending"),
        (RIGID, {"goal.reliability": 0.99}, "cross-section reliability"),
        (SURFACE, {}, "sensitivity"),
    ],
)
def test_a_page_has_what_its_study_calls_for_and_nothing_stale(tmp_path, study, values, plots):
    for stale in ("result.json", "front.png", "front.csv", "notes.txt"):
        shutil.copy(FIXTURES / "result.json", tmp_path / stale)
    report.write(result := run(study, values), tmp_path)
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == plots.split()
    assert ((tmp_path / "front.csv").exists(), (tmp_path / "notes.txt").exists()) == (bool(result.front), True)
    assert ("does not meet the goal" in report.summary(result)) != result.feasible


@pytest.mark.parametrize(
    "stored",
    [
        *(f"{kind}.json" for kind in ("result", "sweep", "distress", "moduli", "programme")),
        *("incremental/result.json", "network/sweep.json"),
    ],
)
def test_a_format_1_folder_is_redrawn(cli, tmp_path, stored):
    shutil.copy(FIXTURES / stored, tmp_path)
    assert cli("report", tmp_path).code == 0
    assert "<img" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / Path(stored).name).read_bytes() == (FIXTURES / stored).read_bytes()


def test_the_sawtooth_rises_at_an_overlay_between_years():
    result = run(MECHANISTIC, {"overlay.year": 5.5, "reliability": {"method": "form"}})
    ax = report.plot_reliability(result, axes())
    years, values = ax.lines[0].get_data()
    assert values[years == 5.5] == approx([100 * result.reliability["minimum"], 100])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (years)", "Reliability (%)")
    with pytest.raises(InputError, match="no front"):
        report.plot_front(result, axes())


def test_a_sweep_gets_lines_or_a_heat_map():
    rows = [{"status": "ok", "a": a, "b": b, "y": a * b} for a in (3, 1, 2) for b in range(9)]
    assert report.plot_sweep(rows, "b", "y", axes(), by="a").lines[1].get_ydata().tolist() == list(range(0, 18, 2))
    assert report.plot_sweep(rows, "a", "y", axes(), by="b").images[0].get_array()[8].tolist() == [8, 16, 24]


def test_a_reliability_is_never_rounded_to_certainty():
    assert [percent(x) for x in (0.8, 0.99, 0.99996, 1 - 1e-9)] == ["80.0%", "99.00%", "99.9960%", ">99.9999%"]


@pytest.mark.parametrize("name", ["result.json", "incremental/result.json"])
def test_a_stored_result_s_study_still_runs(name):
    stored = Result.read(FIXTURES / name)
    assert pavopt.load(stored.study).run().cost["total"] == approx(stored.cost["total"], rel=0.01)


def test_a_page_lists_the_inputs_in_words_and_says_what_governs(tmp_path):
    values = {"goal": {}, "overlay.year": 6, "overlay.thickness.mean": 60, "costs.currency": "€"}
    report.write(run(INCREMENTAL, values | {"reliability.samples": 1024}), tmp_path)
    shown, folded = (tmp_path / "report.html").read_text("utf-8").split("<details>")
    for words in ("175 (CV 8%)", "3% per year (CV 25%)", "900 € per mm", "Fatigue of asphalt governs", "Miner"):
        assert words in shown
    assert "overlay.unit_cost" in folded and "overlay.unit_cost" not in shown


def test_a_bond_names_each_amount_once():
    summary = " ".join(
        report.summary(run(SHORT, {"goal": {}, "pavement.structural_number.mean": 2, "costs.discount_rate": 0})).split()
    )
    assert re.search(r"A bond of [\d,]+ covers the claims with probability 99%\.", summary)


def test_a_character_that_no_font_has_is_warned_of(tmp_path):
    result = run(MECHANISTIC, {"pavement.layers.base.name": "\U0010fffd", "reliability": {"method": "form"}})
    with pytest.warns(UserWarning, match="No installed font"):
        report.write(result, tmp_path)


def test_a_stored_calibration_is_still_drawn():
    stored = json.loads((FIXTURES / "calibration.json").read_text("utf-8"))
    assert "Predicted" in report.plot_calibration(stored, axes()).get_xlabel()


def test_the_cross_section_shows_the_road_as_built_and_what_each_milling_leaves():
    values = {"goal": {}, "overlay.year": [5, 10], "overlay.thickness": 50, "overlay.mill": [25, 60]}
    drawn = report.plot_cross_section(run(INCREMENTAL, values | {"reliability.samples": 256}), axes())
    stages = [175, 275], [50, 175 - 25, 275], [50, 175 - 25 - 10, 275]
    assert [text.get_text() for text in drawn.texts] == [f"{depth} mm" for stage in stages for depth in stage]
    tops_of_the_base = [bar.get_y() for bar in drawn.patches if bar.get_height() == 275]
    assert tops_of_the_base == [175] * 3


def test_the_top_box_has_no_advice_about_keys_and_spending_is_by_year(tmp_path):
    values = {"overlay.year": {"min": 2, "max": 4, "step": 1}, "pavement.calibration.error_std": 0.05}
    result = run(INCREMENTAL, values | {"goal.reliability": 0.5})
    report.write(result, tmp_path)
    box, below = (tmp_path / "report.html").read_text("utf-8").split('class="lead')[1].split("</div>", 1)
    assert not re.search(r"\[\w+\]|\w_\w|wider range", box)
    assert "[condition]" in below and "wider range" in below
    rows = (tmp_path / "spending.csv").read_text().splitlines()[1:]
    paid = {int(row.split(",")[0]): float(row.split(",")[1]) for row in rows if float(row.split(",")[1])}
    assert paid == {4: pytest.approx(result.spending[0]["cost"])}
