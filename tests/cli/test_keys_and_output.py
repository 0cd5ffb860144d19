import shlex
import subprocess
import sys

import numpy as np
import pytest
from support import INCREMENTAL, LONG, MAINTENANCE, PAVOPT, ROOT

import pavopt
from pavopt._core.document import leaves
from pavopt.report import _page
from pavopt.study.keys import reference


def test_the_manual_s_reference_is_the_schema_s(cli):
    assert cli("keys", "--markdown").out == (ROOT / "docs" / "keys.md").read_text("utf-8")


@pytest.mark.parametrize("study", [INCREMENTAL, LONG])
def test_every_key_of_a_study_is_explained(study):
    for path, _ in leaves(pavopt.load(study).settings):
        deepest = max(len(key.path.split(".")) for key in reference(path))
        assert deepest >= min(len(path.split(".")), 2), path


def test_one_key_and_a_misspelt_one(cli):
    assert "mm or in" in cli("keys", "overlay.mill").out and "overlay.year" not in cli("keys", "mill").out
    refused = cli("keys", "overly")
    assert (refused.code, "'overlay'" in refused.err) == (2, True)


def test_a_windows_code_page_loses_no_sign(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    sets = ["--set", "title=Route é ≤ 路", "--set", "reliability.sensitivity=true", "--set", "overlay.count=0"]
    printed = subprocess.run([*PAVOPT, "run", LONG, *sets], capture_output=True, check=True).stdout.decode("cp1252")
    assert "Route é <= \\u8def" in printed and "beta =" in printed and "?" not in printed


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize("redirect", [">&-", "2>&-", "<&- >&- 2>&-"])
def test_a_closed_stream_loses_no_file(tmp_path, redirect):
    command = shlex.join([*PAVOPT, "programme", "p.toml", "--out", "out"])
    (tmp_path / "roads.csv").write_text("id,condition.age\na,9\nb,12\n")
    (tmp_path / "p.toml").write_text(
        "study = { units = 'si', years = 9, condition.life = { median = 12, log_std = 0.2 } }\ncases = 'roads.csv'\n"
        "programme = { years = 2, budget = 3 }\ntreatments = [{ name = 's', maintenance = { cost = 2, extends = 2 } }]"
    )
    done = subprocess.run(f"{command} {redirect}", shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False)
    assert len((tmp_path / "out/works.csv").read_text().splitlines()) == 3


def test_running_out_of_memory_is_one_line(cli, monkeypatch):
    monkeypatch.setattr(pavopt.study.Study, "run", lambda *_, **__: np.empty(2**55))
    done = cli("run", LONG)
    assert (done.code, done.err.count("\n"), "memory" in done.err) == (1, 1, True)


def test_a_plot_s_fault_costs_no_table(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(_page, "render", lambda draw: 1 / 0)
    done = cli("run", MAINTENANCE, "--out", tmp_path)
    assert (done.code, "could not be drawn" in done.err) == (1, True)
    assert {"result.json", "reliability.csv", "warranty.csv"} <= {path.name for path in tmp_path.iterdir()}


def test_a_run_never_overwrites_a_file_that_its_study_reads(cli, tmp_path):
    assert cli("run", MAINTENANCE, "--out", tmp_path).code == 0
    (path := tmp_path / "axle_damage.csv").write_text(text := "axle,load (kN),per_truck\nsingle,80,1\n")
    done = cli("run", MAINTENANCE, "--set", f"traffic={{aadt=500, direction=1, axles='{path}'}}", "--out", tmp_path)
    assert (done.code, "is an input" in done.err, path.read_text()) == (2, True, text)
