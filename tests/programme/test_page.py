"""The council's page, in the system's Chromium."""

import json
import os
import shutil

import pandas as pd
import pytest
from oracles.networks import PCI, RATED_TREATMENTS, measured, rated

from pavopt import report
from pavopt.programme import plan

TRAP = "</script><img src=x onerror=\"document.title='run'\">"
NAMES = ["Ash Road", "Elm Road", TRAP]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three streets that run north, side by side. The money mends the western one, and then the eastern."""
    folder = tmp_path_factory.mktemp("town")
    features = [
        {
            "type": "Feature",
            "properties": {"id": f"S{i}", "Street": name, "PCI": rating, "km": length},
            "geometry": {"type": "LineString", "coordinates": [[0.01 * i, 0], [0.01 * i, 0.02]]},
        }
        for i, (name, rating, length) in enumerate(zip(NAMES, [30, 72, 55], [1, 1, 0.9], strict=True))
    ]
    (folder / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    config = {
        "study": {"units": "si", "years": 12, "condition": {"ratings": {"pci": PCI}}},
        "cases": str(folder / "roads.geojson"),
        "columns": {"condition.ratings.pci.now": "PCI", "costs.quantity": "km"},
        "programme": {"years": 2, "first_year": 2030, "measure": "pci", "budget": 70},
        "treatments": [{"name": f"Overlay {TRAP}", "when": "pci < 60"} | RATED_TREATMENTS["Overlay"]],
        "scenarios": [{"name": f"Nothing {TRAP}", "budget": 0}],
    }
    plan(config, folder / "out")
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        stop = pytest.fail if os.environ.get("PAVOPT_NEEDS_BROWSER") else pytest.skip
        stop("The programme's page is not tried in a browser, as Chromium is not installed.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, folder):
    faults = []

    def open_it(width=1000, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True, **options)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on(
            "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url)
        )
        page.goto((folder / "report.html").as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("#works tbody tr")
        return page

    yield open_it
    assert faults == []


def colour_in_the_middle(page):
    return page.locator("canvas").evaluate(
        "c => [...c.getContext('2d').getImageData(c.width / 2, c.height / 2, 1, 1).data]"
    )


def test_a_street_shows_its_name_forecast_works_and_reason(opened):
    page = opened()
    page.locator("canvas").click()
    card = page.locator("#street").inner_text()
    assert "Elm Road (S1)" in card and "No works: not eligible." in card
    assert "\t".join(["PCI", *(f"{x:.0f}" for x in measured("pci", rated(72))[:3])]) in card
    box = page.locator("canvas").bounding_box()
    page.locator("canvas").click(position={"x": box["width"] / 2 - 0.47 * box["height"], "y": 100})
    card = page.locator("#street").inner_text()
    assert "Ash Road (S0)" in card and "2030: Overlay" in card and "PCI before it: 30" in card


def test_the_year_and_the_scenario_change_the_map(opened):
    """The middle street is Good today, at 72, and Fair two years on."""
    page = opened()
    assert colour_in_the_middle(page) == [0x21, 0x66, 0xAC, 255]
    page.select_option("#year", label="End of 2031")
    assert colour_in_the_middle(page) == [0xE3, 0xC5, 0x3D, 255]
    page.locator("#map select.scenario").select_option(index=1)
    page.get_by_text("0 works, for 0").wait_for()


def test_the_list_is_searched_and_sorted_and_names_stay_text(opened):
    page = opened()
    sections = page.locator("#works tbody td:nth-child(2)")
    assert sections.all_inner_texts() == ["Ash Road (S0)", f"{TRAP} (S2)"]
    page.get_by_role("button", name="Cost").click()
    assert sections.all_inner_texts() == [f"{TRAP} (S2)", "Ash Road (S0)"]
    page.fill("#search", "road")
    assert sections.all_inner_texts() == ["Ash Road (S0)"] and "Elm Road (S1), not eligible" in page.inner_text("#idle")
    page.fill("#search", "2031")
    sections.get_by_role("button").click()
    assert TRAP in page.inner_text("#listed-street") and page.title() == "Programme of works"
    assert page.locator("img[src=x]").count() == 0


def test_it_fits_a_phone_and_reads_without_scripts_and_in_print(opened):
    assert opened(360).evaluate("document.documentElement.scrollWidth") <= 360
    (printed := opened()).emulate_media(media="print")
    for page in (opened(java_script_enabled=False), printed):
        assert page.locator("#list-plain table").is_visible() and page.locator("#map-plain img").is_visible()
        assert not page.locator("#search").is_visible() and "PCI 52.2" in page.inner_text(".tiles")


@pytest.mark.paints
def test_the_tables_and_the_page_are_drawn_again_alike(folder, tmp_path):
    shutil.copy(folder / "programme.json", tmp_path)
    report.redraw(tmp_path)
    for name in ("works.csv", "scenario-1-works.csv", "programme-years.csv", "report.html"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()
    assert list(pd.read_csv(tmp_path / "works.csv").Street) == [NAMES[0], TRAP]
