"""Everything in studies/ and the manual runs. The sweeps in studies/ run with the other sweeps' tests."""

import doctest
import importlib
import re
import runpy
import shlex
import shutil
import tomllib

import pytest
from support import ROOT, STUDIES, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [path for path in sorted((ROOT / "pavopt").rglob("*.py")) if ">>>" in path.read_text("utf-8")]


def name(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("study", sorted(set(STUDIES.rglob("*.toml")) - set(STUDIES.rglob("*_sweep.toml"))), ids=name)
def test_a_study_runs_and_its_check_agrees(study):
    found = run(study)
    assert found.feasible
    assert found.reliability["minimum"] == pytest.approx(found.check["minimum"], abs=0.006)


@pytest.mark.parametrize("script", sorted(STUDIES.rglob("*.py")), ids=name)
def test_a_script_prints_its_figures(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert len(re.findall(r"\d\.\d", printed)) >= 6
    assert "nan" not in printed.split()


@pytest.mark.parametrize("source", WITH_EXAMPLES, ids=name)
def test_docstring_examples(source):
    outcome = doctest.testmod(importlib.import_module(name(source).removesuffix(".py").replace("/", ".")))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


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
            for command, shown in re.findall(r"^\$ pavopt (.*)\n([^$]*)", block.replace("\\\n", ""), re.MULTILINE):
                done = cli(*shlex.split(command))
                assert done.code == 0, done.err
                assert set(shown.splitlines()) - {"..."} <= set(done.out.splitlines())
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()
