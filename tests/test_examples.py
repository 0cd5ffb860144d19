"""Everything in studies/ and the manual runs. The sweeps in studies/ run with the other sweeps' tests."""

import doctest
import importlib
import itertools
import re
import runpy
import shlex
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import ROOT, STUDIES, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [path for path in sorted((ROOT / "pavopt").rglob("*.py")) if ">>>" in path.read_text("utf-8")]
STUDY_FILES = sorted(path for path in STUDIES.rglob("*.toml") if not path.stem.endswith(("sweep", "programme")))
ON_A_TABLE = STUDIES / "warranty" / "bounds_held.py"


def name(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("study", STUDY_FILES, ids=name)
def test_a_study_runs_and_its_check_agrees(study):
    found = run(study)
    assert found.feasible
    assert found.reliability["minimum"] == pytest.approx(found.check["minimum"], abs=0.006)


def gravel_reliability(cover, overlay, year):
    """own_model.py's road, by plain simulation."""
    rng, size = np.random.default_rng(0), 400_000
    inches, cbr, first = (
        mean * rng.lognormal(-np.log1p(cv**2) / 2, np.log1p(cv**2) ** 0.5, size)
        for mean, cv in ((cover / 25.4, 0.1), (6, 0.25), (5000, 0.3))
    )
    early, whole = (first * (1.03**t - 1) / 0.03 for t in (year, 12))
    before, after = (0.1 * x**4 * cbr**2 for x in (inches, 0.8 * inches + overlay / 25.4))
    return min(np.mean(before > early), np.mean(after > whole - early))


def grades_reliability(overlaid):
    """own_law.py's road, with each grade's share stepped by hand."""
    shares, least = np.array([0, 1.0, 0, 0, 0]), 1
    for year in range(20):
        if year in overlaid:
            shares = np.array([shares[:3].sum(), shares[3], shares[4], 0, 0])
        falling = shares * [0.15, 0.2, 0.25, 0.3, 0]
        shares = shares - falling + np.roll(falling, 1)
        least = min(least, 1 - shares[4])
    return least


def cheapest_grades():
    plans = [pair for pair in itertools.combinations(range(20), 2) if grades_reliability(pair) >= 0.8]
    return list(min(plans, key=lambda pair: sum(1.04**-year for year in pair)))


# For each script, pairs of its figures and what they must be: a printed value, or an independent method's.
FIGURES = {
    "aguiar_moya/factorials.py": lambda rows: [(row[-1], approx(rows[-1][0], abs=0.007)) for row in rows[:3]],
    "aguiar_moya/scenarios.py": lambda rows: [(row[2], approx(row[3], abs=0.0255)) for row in rows],
    "damnjanovic/moments.py": lambda rows: [(rows[0][0::2], approx([0.0133, 0.0006], abs=0.0005))],
    "damnjanovic/warranties.py": lambda rows: [
        ([rows[0][0], rows[1][1], rows[2][0]], approx([3.81, 3.49, 3.57], abs=0.005)),
        ([row[-4] for row in rows[2:]], approx([2_117_347, 516_900, 220_600, 234_000, 415_800, 411_600], abs=100)),
    ],
    # A series system is no better than its weaker mode, nor worse than independent ones.
    "deshpande/chapter2.py": lambda rows: [
        *((a * b - 1e-4 <= both <= min(a, b), True) for _, a, b, both, *_ in rows[:12]),
        (rows[6][-1], approx(rows[13][-1] / 100, abs=0.005)),
    ],
    "deshpande/chapter3.py": lambda rows: [(row[2:], approx([row[1]] * 2, abs=0.02)) for row in rows[2:14]],
    "deshpande/chapter4.py": lambda rows: [
        (rows[0][-1] >= 0.695, True),
        (rows[1][-2], approx(60, abs=0.1)),
        (rows[1][-1] > rows[0][-1], True),
    ],
    "plugin/early_overlay.py": lambda rows: [
        *((row[2:], approx(1000 * row[1] / np.array([1, 1.04, 1.08, 1.12]) ** row[0], rel=2e-3)) for row in rows[1:6]),
        (sorted(rows[1:6], key=lambda row: row[1]), rows[1:6]),  # the later, the thicker
    ],
    "plugin/own_law.py": lambda rows: [
        (rows[0][:2], cheapest_grades()),
        (rows[1], approx([grades_reliability(rows[0][:2])] * 2, abs=0.003)),
    ],
    "plugin/own_model.py": lambda rows: [
        *((row[-1], approx(gravel_reliability(*row[1:4]), abs=0.003)) for row in rows),
        (rows[0][-1], approx(0.99, abs=0.001)),
    ],
    "strategies/own_objective.py": lambda rows: [
        *((row[2], np.diff(row[3:]).min()) for row in rows),
        (rows[-1][0] > rows[0][0], True),
    ],
    "strategies/three_objectives.py": lambda rows: [(row[0] > 0.92, True) for row in rows],
    "strategies/value_of_inspection.py": lambda rows: [
        *((row[4], approx(100 * (1 - row[2] / row[3]), abs=0.06)) for row in rows),
        *((row[5] > 0.895, True) for row in rows),
        (rows[0][2] < min(row[2] for row in rows[1:]), True),  # yearly and exact
    ],
    "plugin/three_policies.py": lambda rows: [
        (rows[0][-1], approx(0.8, abs=0.005)),
        (rows[1][-2], approx(80_000, abs=1)),
        *((row[-2], approx(25_400 * row[-4] / 1.06 ** row[-3], rel=4e-3)) for row in rows),
    ],
}


@pytest.mark.parametrize("script", sorted({*STUDIES.rglob("*.py")} - {ON_A_TABLE}), ids=name)
def test_a_script_prints_the_right_figures(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    lines = (re.findall(r"(?<![\w.])\d[\d,]*\.?\d*(?!\w)", line) for line in capsys.readouterr().out.splitlines())
    rows = [[float(figure.replace(",", "")) for figure in line] for line in lines if line]
    pairs = FIGURES[script.relative_to(STUDIES).as_posix()](rows)
    assert pairs
    for printed, expected in pairs:
        assert printed == expected


def test_bounds_hold_on_made_up_sites_only_if_their_sections_are_correlated(tmp_path, capsys):
    rng, sites, sections = np.random.default_rng(0), 24, 30
    scores = np.sqrt(0.6) * rng.normal(size=(sites, 1)) + np.sqrt(0.4) * rng.normal(size=(sites, sections))
    pace, number = 10 ** (0.2 * scores.ravel()), np.arange(sites * sections)
    roads = pd.DataFrame({"section": number, "site": number // sections, "built": 2000})
    surveys = [roads.assign(surveyed=2000 + age, rutting=(1 + pace * age).round(2)) for age in range(8)]
    pd.concat(surveys).to_csv(tmp_path / "sites.csv", index=False)
    runpy.run_path(str(ON_A_TABLE))["main"]([str(tmp_path / "sites.csv"), "--limit", "rutting=10", "--folds", "2"])
    seen, independent, correlated = (re.findall(r"\d+", line) for line in capsys.readouterr().out.splitlines())
    assert list(map(int, seen)) == [sites, sites * sections, ((1 + 7 * pace).round(2) >= 10).sum()]
    assert int(independent[-1]) <= sites - 3 and int(correlated[-1]) >= sites - 1


@pytest.mark.parametrize("source", WITH_EXAMPLES, ids=name)
def test_docstring_examples(source):
    outcome = doctest.testmod(importlib.import_module(name(source).removesuffix(".py").replace("/", ".")))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@pytest.mark.paints
@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_manual_s_examples_and_links(page, cli, tmp_path, monkeypatch):
    """Python blocks run, TOML blocks parse, and `$ pavopt` lines succeed and print the lines shown under them."""
    shutil.copytree(STUDIES, tmp_path / "studies")
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {"__name__": "example"}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, namespace)
        elif language == "toml":
            assert tomllib.loads(block)
        elif language == "console":
            for command, shown in re.findall(
                r"^\$ pavopt (.*)\n((?:(?!\$ pavopt).*\n)*)", block.replace("\\\n", ""), re.MULTILINE
            ):
                done = cli(*shlex.split(command))
                assert done.code == 0, done.err
                assert set(shown.splitlines()) - {"..."} <= set(done.out.splitlines())
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()
