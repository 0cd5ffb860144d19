"""Where a programme's tables meet: ids, the latest fact, blanks, and works that are let."""

import itertools

import numpy as np
import pandas as pd
import pytest
from oracles.networks import LIFE, measured, outlives, rated
from pytest import approx

from pavopt import InputError
from pavopt.programme._forecast.menu import Menu
from pavopt.report import output

pytestmark = pytest.mark.usefixtures("no_page")


@pytest.fixture
def town(streets, planned, tmp_path):
    """Plan an inventory, with other files beside it, in 2030. It gives the result, and sections.csv."""

    def run(inventory, files=None, columns=None, top=None, **rules):
        config = streets([50], **{"budget": 0} | rules) | (top or {})
        config["columns"] = {"condition.ratings.pci.now": "PCI"} | (columns or {})
        for name, content in {"roads.csv": inventory, **(files or {})}.items():
            (tmp_path / name).write_text(content)
        return planned(config), pd.read_csv(tmp_path / "out/sections.csv", dtype={"id": str})

    return run


@pytest.fixture(autouse=True)
def in_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def works_of(result):
    return sorted((work["id"], work["year"], work["treatment"]) for work in result["works"])


@pytest.mark.parametrize("seed", range(6))
def test_each_section_gets_its_own_survey_whatever_the_order_of_rows_and_columns(town, seed):
    rng = np.random.default_rng(seed)
    roads = pd.DataFrame(itertools.product([1, 2, 3], [1, 2, 3]), columns=["Route", "Section"])
    roads["PCI"] = rng.permutation(np.arange(55, 100, 5))
    surveys = roads.rename(columns={"PCI": "pci"}).assign(surveyed=2030, Route=roads.Route.map("{:03}".format))
    shuffled = surveys.sample(frac=1, random_state=seed)[rng.permutation(surveys.columns)].to_csv(index=False)
    inventory, order = roads.assign(PCI=40).to_csv(index=False), rng.permutation(["Route", "Section"]).tolist()
    _, sections = town(inventory, {"s.csv": shuffled}, id=order, history="s.csv")
    assert list(sections["pci.today"]) == list(roads.PCI)


def test_a_part_of_the_id_serves_only_if_it_tells_the_sections_apart(town):
    inventory, rules = "Street,Block,PCI\nElm,1,40\nElm,2,40\n", {"id": ["Street", "Block"], "history": "s.csv"}
    _, sections = town(inventory, {"s.csv": "section,surveyed,pci\n2,2030,70\n1,2030,80\n"}, **rules)
    assert list(sections["pci.today"]) == [80, 70]
    with pytest.raises(InputError, match="needs 'Block' too"):
        town(inventory, {"s.csv": "Street,surveyed,pci\nElm,2030,70\n"}, **rules)


def test_ids_that_differ_only_in_their_zeros_are_not_joined_if_the_inventory_has_both(town):
    _, sections = town("id,PCI\n7,40\n007,40\n", {"s.csv": "id,surveyed,pci\n7,2030,70\n"}, history="s.csv")
    assert list(sections["pci.today"]) == [70, 40]


def test_no_table_s_ids_are_taken_for_row_numbers(town):
    inventory = "Seg,PCI\n1,74\n2,56\n3,40\n"
    for rules in ({"history": "t.csv"}, {"committed": "t.csv"}, {"previous": "t.csv"}):
        with pytest.raises(InputError, match=r"programme\.id"):
            town(inventory, {"t.csv": "id,year,treatment,pci\n2,2030,Seal,50\n"}, **rules)


@pytest.mark.parametrize("history", [None, "s.csv"])
@pytest.mark.parametrize("year_rated", [2025, 2028])
def test_a_street_that_was_paved_after_its_rating_is_forecast_from_its_age(town, history, year_rated):
    columns = {"condition.age": {"formula": "2030 - Paved"}, "condition.years_since_rating": {"formula": "2030 - On"}}
    files = {"s.csv": f"id,surveyed,pci\nnew,{year_rated},30\nold,2030,30\n"}
    inventory = f"id,PCI,On,Paved\nnew,30,{year_rated},2028\nold,30,2030,2000\n"
    result, sections = town(inventory, files, columns, history=history)
    assert list(sections["pci.today"]) == approx([measured("pci", rated(100))[2], 30], abs=0.03)
    assert "(new) were surfaced after their last rating" in " ".join(result["warnings"])


def test_the_same_holds_for_lives(network, planned):
    config = network([2, 20], columns={"condition.now": 30, "condition.years_since_rating": 5}, budget=0)
    remaining = {"condition": [100, 50], "median": [20, 1], "log_std": 0.2}
    config["study"]["condition"] |= {"limit": 50, "remaining": remaining}
    assert planned(config)["years"][7]["reliability"] == approx(outlives(10, LIFE) / 2, abs=1e-5)


def test_a_study_s_usual_age_does_not_overrule_a_rating(streets, planned):
    config = streets([60], columns={"condition.years_since_rating": 3}, budget=0)
    config["study"]["condition"]["age"] = 1
    assert planned(config)["today"]["ratings"]["pci"] == approx(measured("pci", rated(60))[3], abs=0.03)


def test_blanks_are_left_out_and_named_unless_a_done_overlay_dates_them(town):
    inventory = "id,PCI,Area\nash,45,2\nbeech,45,\ncedar,,3\nelm,,1\n"
    files = {"done.csv": "id,year,treatment\nelm,2028,Overlay\n"}
    result, sections = town(inventory, files, {"costs.quantity": "Area"}, committed="done.csv")
    assert list(sections.status) == ["ok", "invalid", "invalid", "ok"] and "(beech, cedar)" in result["warnings"][0]


@pytest.mark.parametrize(
    ("history", "top"),
    [
        ({"files": "s-?.csv", "dates": "dmy", "missing": [1]}, {}),
        ({"files": ["s-1.csv", "s-2.csv"]}, {"dates": "dmy", "missing": [1]}),
    ],
)
def test_a_history_has_a_table_s_options(town, history, top):
    files = {
        "s-1.csv": "id,surveyed,pci\na,01/01/2030,64\n",
        "s-2.csv": "id,surveyed,pci\na,02/01/2030,1\nb,1/1/30,9\n",
    }
    assert town("id,PCI\na,80\n", files, top=top, history=history)[1]["pci.today"][0] == approx(64, abs=0.01)


def test_works_under_their_own_headers_with_fiscal_years_and_thousands(town):
    files = {"let.csv": "RT,Part,FY,Work,Bid ($000)\n07,b,2031/32,overlay,61.5\n"}
    columns = {"id": ["RT", "Part"], "year": "FY", "treatment": "Work", "cost": "Bid"}
    rules = {"id": ["Route", "Block"], "budget": 70_000, "committed": {"file": "let.csv", "columns": columns}}
    result, _ = town("Route,Block,PCI\n7,a,100\n7,b,100\n", files, **rules)
    assert [(one["id"], one["year"], one["cost"]) for one in result["works"] if one["committed"]] == [
        ("7 / b", 2031, 61_500)
    ]


def test_a_price_for_a_unit_is_no_cost_of_a_work(town):
    with pytest.raises(InputError, match="whole cost"):
        town("id,PCI\na,50\n", {"let.csv": "id,year,treatment,cost ($/m2)\na,2030,Seal,4\n"}, committed="let.csv")


def test_all_bad_cells_are_named_at_once(town):
    inventory = "id,PCI,km,Lanes,Paved\na,50,1,2,2001\nb,50,x1,2,20O3\nc,50,2,two,2004\nd,50,?,2,2005\ne,50,1,2,2005\n"
    columns = {"costs.quantity": {"formula": "km * Lanes"}, "condition.age": {"formula": "2030 - year(Paved)"}}
    files = {"let.csv": "id,year,treatment\nz,2030,Seal\na,2030,Sael\ne,2090,Seal\n"}
    with pytest.raises(InputError) as refusal:
        town(inventory, files, columns, committed="let.csv")
    assert all(cell in str(refusal.value) for cell in ("'x1'", "'?'", "'two'", "'20O3'", "'z'", "'Sael'", "'2090'"))


def test_a_scenario_cannot_move_today(town):
    with pytest.raises(InputError, match=r"scenarios\.Later\.first_year = 2035 must be"):
        town("id,PCI\na,50\n", top={"scenarios": [{"name": "Later", "first_year": 2035}]})


def test_only_works_that_are_let_may_break_the_gap(town):
    files = {"let.csv": "id,year,treatment\na,2030,Overlay\na,2031,Seal\n"}
    result, _ = town("id,PCI\na,45\nb,45\n", files, years=8, most=3, min_gap=4, budget="unlimited", committed="let.csv")
    years = {name: [year for own, year, _ in works_of(result) if own == name] for name in "ab"}
    assert years["a"][:2] == [2030, 2031] and np.diff(years["a"][1:]).min() >= 4 and np.diff(years["b"]).min() >= 4


@pytest.mark.parametrize("let", [((0, 0), (1, 1)), ((2, 1), (3, 0), (4, 1)), ((0, 0), (4, 0), (5, 1))])
def test_a_menu_has_every_plan_around_such_works_and_every_part_of_each(let):
    menu, works = Menu((True, False), 9, 4, 3, (let,)), list(itertools.product(range(9), range(2)))
    for count in range(5 - len(let)):
        for others in itertools.combinations(works, count):
            gaps = [abs(a[0] - b[0]) for a, b in itertools.combinations(let + others, 2) if not {a, b} <= set(let)]
            is_allowed = min(gaps, default=3) >= 3 and not set(others) & set(let)
            assert (tuple(sorted(let + others)) in menu.plans) == is_allowed
    assert menu.without.shape == (menu.size, 4)


def test_a_run_that_dies_while_drawing_leaves_its_tables(town, tmp_path, monkeypatch):
    town("id,PCI\na,50\n")
    for dying in ("table_files", "page_files"):
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(output, dying, lambda page: 1 / 0)
            town("id,PCI\nb,50\n")
        assert (tmp_path / "out/works.csv").exists()
        assert list(pd.read_csv(tmp_path / "out/sections.csv").id) == ["a" if dying == "table_files" else "b"]
