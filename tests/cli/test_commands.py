import json
import os
import subprocess

import pytest
from oracles.elastic import response
from pytest import approx
from support import MAINTENANCE, OVERLAY, PAVOPT, SHORT, STUDIES, python

from pavopt.cli._studies import KINDS
from pavopt.layered import Load


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("programme", "comparison")])
def test_a_new_study_runs_and_never_replaces_a_file(cli, tmp_path, kind):
    path = tmp_path / "s.toml"
    assert cli("new", kind, path).code == 0
    assert cli("new", kind).out == path.read_text()
    assert "already exists" in cli("new", kind, path).err
    found = cli("run", path, "--json").json
    assert (found["feasible"], found["warnings"]) == (True, [])


def test_json_is_alone_on_standard_output_and_is_the_stored_result(cli, tmp_path):
    done = cli("run", MAINTENANCE, "--json", "--out", tmp_path, "--resume", "--set", "maintenance.years=[4]")
    assert done.json == json.loads((tmp_path / "result.json").read_text())
    assert "understates the risk" in done.err
    assert not list(tmp_path.glob(".*"))


def test_exit_codes(cli, tmp_path):
    unreachable = cli("run", SHORT, "--set", "goal.budget=1000")
    assert (unreachable.code, "The nearest: build with structural number 3" in unreachable.out) == (3, True)
    assert cli("run", tmp_path / "missing.toml").code == 2
    assert cli("run", SHORT, "--set", "years").code == 2
    assert cli("run", SHORT, "--resume").code == 2
    hopeless = cli("run", MAINTENANCE, "--set", "traffic={first_year_esal=1e8}", "--set", "reliability.method=sobol")
    assert (hopeless.code, "No sample survives" in hopeless.err) == (1, True)


def test_someone_else_s_result_is_not_overwritten(cli, tmp_path):
    (tmp_path / "result.json").write_text("{}")
    assert (
        cli("run", MAINTENANCE, "--out", tmp_path).code
        == cli("run", MAINTENANCE, "--out", tmp_path / "result.json").code
        == 2
    )
    (tmp_path / "result.json").rename(tmp_path / "plan.csv")
    assert "already has a plan.csv" in cli("run", MAINTENANCE, "--out", tmp_path).err
    assert (tmp_path / "plan.csv").read_text() == "{}"


def test_a_failed_write_keeps_the_old_result_and_still_shows_the_answer(cli, tmp_path, monkeypatch):
    before = cli("run", MAINTENANCE, "--json", "--out", tmp_path).out

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    done = cli("run", MAINTENANCE, "--out", tmp_path, "--set", "years=5")
    assert (done.code, "No space left" in done.err, "each of 5 years" in " ".join(done.out.split())) == (1, True, True)
    assert (tmp_path / "result.json").read_text() == before


def test_the_response_is_in_the_study_s_units(cli):
    built = cli("response", OVERLAY, "--json").json["periods"][0]
    mpa = 0.006894757
    exact = response(
        [152.4, 203.2], [4e5 * mpa, 2e4 * mpa, 1e4 * mpa], [0.35, 0.3, 0.4], [Load(96, 100 * mpa)], (0, 0, 152.4), 0
    )
    assert {key: value for key, value in built["points"][1].items() if key in exact} == approx(
        {key: exact[key] for key in built["points"][1] if key in exact}, rel=1e-5
    )
    assert built["tensile_strain"] == approx(exact["strain_xx"], rel=1e-5)
    assert "Deflection, mm" in cli("response", OVERLAY).out


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    with subprocess.Popen(
        [*PAVOPT, "run", SHORT, "--json"], stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as command:
        assert json.load(command.stdout)["feasible"]
    assert "━" in os.read(ours, 10_000).decode(errors="replace")


def test_files_are_saved_even_if_nobody_reads_the_output(tmp_path):
    command = [*PAVOPT, "fit", "variability", STUDIES / "distress.csv", "--column", "age", "--out", tmp_path / "v.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert json.loads((tmp_path / "v.json").read_text())["groups"][0]["columns"]["age"]["mean"] == 104


def test_heavy_libraries_are_loaded_only_where_used():
    heavy = (
        "[name for name in ('numpy', 'pint', 'pandas', 'scipy.stats', 'matplotlib', "
        "'distributed') if name in sys.modules]"
    )
    assert python(f"import sys, pavopt.cli; print({heavy})") == "[]"
    assert (
        python(f"import sys, pavopt, pavopt.report; pavopt.load({str(OVERLAY)!r}).run(); print({heavy})") == "['numpy']"
    )
