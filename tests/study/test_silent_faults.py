"""Inputs that once gave a wrong number without a word."""

import itertools
import os
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pytest import approx
from support import INCREMENTAL, LONG, MAINTENANCE, RIGID, SHORT, SURFACE, road, run

import pavopt
from pavopt._core.document import doubtful_lists
from pavopt._core.errors import InputError
from pavopt.algorithms import ScatterSearch

SN = "pavement.structural_number"
ASPHALT = "pavement.layers.asphalt"


def test_the_order_of_settings_loses_none():
    for order in itertools.permutations({f"{SN}.cv": 0.2, SN: 3.6, f"{SN}.dist": "normal"}.items()):
        assert pavopt.load(SHORT, dict(order)).settings["pavement"]["structural_number"] == {
            "mean": 3.6,
            "cv": 0.2,
            "dist": "normal",
        }
    with pytest.raises(InputError, match="both a cv and a std"):
        pavopt.load(SHORT, {f"{SN}.cv": 0.2, f"{SN}.std": 0.3})


@pytest.mark.parametrize("size", [4.4, 3.3, 5.1])
def test_a_plan_exactly_on_budget_is_allowed(size):
    values = {f"{SN}.mean": {"min": 2, "max": 6, "step": 0.1}, "pavement.unit_cost": 25_000, "costs.quantity": 1}
    found = run(SHORT, values | {"goal": {"kind": "max-reliability", "budget": round(25_000 * size)}})
    assert (found.feasible, found.design[f"{SN}.mean"]) == (True, size)


def test_each_overlay_keeps_its_correlation_when_another_is_valued():
    def plan(years, tied):
        values = {"overlay": {"year": years, "structural_number": {"mean": 1, "cv": 0.3}}, "reliability.method": "form"}
        return run(
            MAINTENANCE, values | {"correlations": [{"between": [f"overlay.structural_number.{tied}", SN], "rho": 0.8}]}
        )

    both = plan([2, 4], 2)
    assert both.warranty["actions"][0]["value"] == approx(plan([4], 1).cost["risk"] - both.cost["risk"], rel=1e-6)


@pytest.mark.parametrize("algorithm", [GA(pop_size=10), ScatterSearch()])
def test_x_is_the_plan_for_any_algorithm(algorithm):
    problem = pavopt.load(LONG, {"overlay.year": {"min": 1, "max": 14, "step": 1}}).problem(3)
    for x in minimize(problem, algorithm, ("n_eval", 80), seed=1).pop.get("X"):
        assert dict(zip(problem.names, x, strict=True)) == problem.decode(x).chosen


def test_a_trade_off_without_limits_suits_moead_and_still_gives_f_and_g():
    problem = pavopt.load(SHORT, {"goal": {"kind": "tradeoff"}}).problem()
    weights = np.linspace([0, 1], [1, 0], 20)
    assert len(minimize(problem, MOEAD(weights), ("n_gen", 2), seed=1).F) > 1
    assert [part.shape for part in problem.evaluate(np.array([[3.0]]))] == [(1, 2), (1, 0)]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"pavement.fatigue": {"k1": 1.6e-4, "k2": 3.89}}, "modulus_unit"),
        ({"pavement.layers.subgrade.modulus": 10_000}, "too stiff for a subgrade"),
        ({"goal.reliability": 0.95, "years": 2}, "no reliability is claimed"),
        (
            {
                f"{ASPHALT}.thickness": {"min": 100, "max": 300},
                f"{ASPHALT}.unit_cost": 9,
                "warranty.kind": "maintenance",
                "goal.kind": "min-cost",
                "costs.failure": 1,
            },
            "chosen for free",
        ),
    ],
)
def test_a_doubtful_study_is_warned_of_before_any_table(values, words):
    text = " ".join(pavopt.report.summary(road(values).run()).split())
    assert text.index(words) < text.index("Damage at the means")


def test_constants_for_megapascals_give_the_same_life():
    metric = {"pavement.fatigue": {"k1": 0.0796 * 145.0377**-0.854, "modulus_unit": "MPa"}}
    assert road(metric).run().damage["fatigue"] == approx(road().run().damage["fatigue"], rel=1e-6)


def test_a_name_may_have_a_dot():
    name = "12.5 mm Superpave"
    study = road({f"{ASPHALT}.name": name}).settings
    found = pavopt.load(study, {f"pavement.layers.{name}.thickness": 200, "seasons.factors": {name: [1]}})
    assert pavopt.solve(found.life()).damage == road({f"{ASPHALT}.thickness": 200}).run().damage


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("units =", "Units =", "Did you mean 'units'"),
        ("reliability = 0.80", 'reliability = "100%"', "No design is certain"),
        ("mean = 175,", "mean = 175mm,", "in quotes"),
        ("cv = 0.08", "cv = 8%", "in quotes"),
    ],
)
def test_messages_name_the_real_cause(tmp_path, old, new, words):
    (tmp_path / "s.toml").write_text(INCREMENTAL.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=words):
        pavopt.load(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("text", "doubtful"),
    [("[12,500, 37,500]", True), ("[4,5, 5,5]", True), ("[100,200,300]", False), ("[1, 2]", False)],
)
def test_commas_inside_a_list_s_numbers(text, doubtful):
    assert bool(doubtful_lists(f"x = {text}  # [1,000, 2]")) == doubtful


def test_a_damaged_result_or_a_locked_table_leaves_nothing_stale(cli, tmp_path, monkeypatch):
    assert cli("run", RIGID, "--out", tmp_path).code == 0
    (tmp_path / "result.json").write_text('{\n "format": 1, "ki')
    replace = os.replace

    def locked(source, target):
        if Path(target).name == "plan.csv":
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.warns(UserWarning, match="was damaged"):
        done = cli("run", RIGID, "--out", tmp_path, "--set", "title=Second")
    assert (done.code, "plan.csv" in done.err, "Second" in (tmp_path / "report.html").read_text("utf-8")) == (
        1,
        True,
        True,
    )
    assert (tmp_path / "result.damaged-1.txt").read_text().endswith('"ki')


def test_runs_times_ages_and_a_thousand_columns_have_limits(cli, tmp_path):
    assert "over the limit" in cli("plan-runs", SURFACE, "--runs", 600_000, "--ages", "1,2").err
    np.savetxt(
        tmp_path / "t.csv",
        np.random.default_rng(0).random((4, 1000)),
        delimiter=",",
        comments="",
        header=",".join(f"x{i}" for i in range(1000)),
    )
    [group] = cli("fit", "variability", tmp_path / "t.csv", "--json").json["groups"]
    assert (len(group["columns"]), group["correlations"]) == (1000, [])


@pytest.mark.parametrize(
    ("group", "files"),
    [
        ("0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000"}),
        ("4:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}),
    ],
)
def test_a_cpu_quota_is_found_in_either_kind_of_control_group(tmp_path, group, files):
    from pavopt._core.threads import _quota

    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": group}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert _quota(tmp_path) == 2
