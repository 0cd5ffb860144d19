"""The API reference has every public name, and each gives all of its arguments."""

import importlib
import inspect
import pkgutil
import re

import pytest
from support import ROOT

import pavopt

PAGES = "".join(path.read_text("utf-8") for path in (ROOT / "docs" / "api").glob("*.md"))
INNER = [f"pavopt.{one.name}" for one in pkgutil.iter_modules(pavopt.__path__) if not one.name.startswith(("_", "cli"))]
MODULES = list(map(importlib.import_module, ["pavopt", *INNER, "pavopt.models.distress", "pavopt.models.smoothness"]))
PUBLIC = [(module, name) for module in MODULES for name in getattr(module, "__all__", ()) if name != "__version__"]


def test_every_public_name_has_its_entry():
    entries = set(re.findall(r"^::: (\S+)", PAGES, re.MULTILINE))
    missing = [name for module, name in PUBLIC if not entries & {f"{module.__name__}.{name}", f"pavopt.{name}"}]
    assert missing == []


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_every_argument_is_explained(module):
    unexplained = []
    for thing in (getattr(module, name) for owner, name in PUBLIC if owner is module):
        if callable(thing) and thing is not pavopt.InputError:
            arguments = [name for name in inspect.signature(thing).parameters if not name.startswith("_")]
            explained = re.findall(r"^\s+\**(\w+): \S", thing.__doc__, re.MULTILINE)
            unexplained += [f"{thing.__name__}: {name}" for name in arguments if name not in explained]
    assert unexplained == []
