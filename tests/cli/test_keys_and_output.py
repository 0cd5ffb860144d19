import subprocess

import pytest
from support import INCREMENTAL, LONG, PAVOPT, ROOT

import pavopt
from pavopt._core.document import leaves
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
