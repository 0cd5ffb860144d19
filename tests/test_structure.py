"""Each package keeps to its own rooms, and no code asks which model or law it has."""

import ast
from collections import defaultdict

from support import ROOT

import pavopt
from pavopt.condition.law import Law
from pavopt.models import Model

SOURCES = {
    path.relative_to(ROOT / "pavopt"): ast.parse(path.read_text("utf-8")) for path in (ROOT / "pavopt").rglob("*.py")
}
NAMED_TUPLE = {"_replace", "_asdict", "_fields"}


def nodes(*kinds):
    return [(path, node) for path, tree in SOURCES.items() for node in ast.walk(tree) if isinstance(node, kinds)]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_import_reaches_into_another_package_s_private_modules():
    """The private packages at the top level, such as pavopt._core, belong to every package."""
    reaching = []
    for path, node in nodes(ast.Import, ast.ImportFrom):
        for alias in node.names:
            root, *inner = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
            if root == "pavopt" and inner and inner[0] != path.parts[0] and any(map(is_private, inner[1:])):
                reaching.append(f"{path}: {'.'.join(inner)}")
    assert reaching == []


def test_no_code_reads_a_private_attribute_of_another_package():
    owned = defaultdict(set)
    for path, node in nodes(ast.FunctionDef, ast.Name, ast.Attribute):
        if isinstance(node, ast.FunctionDef) or isinstance(node.ctx, ast.Store):
            owned[path.parts[0]].add(getattr(node, "name", None) or getattr(node, "id", None) or node.attr)
    foreign = [
        f"{path}: {ast.unparse(node)}"
        for path, node in nodes(ast.Attribute)
        if is_private(node.attr) and node.attr not in owned[path.parts[0]] | NAMED_TUPLE
    ]
    assert foreign == []


def test_no_code_asks_which_model_or_law_it_has():
    from pavopt.study._pavements import MODELS

    public = vars(pavopt.models).items()
    classes = {name for name, one in public if isinstance(one, type) and issubclass(one, Model | Law)} - {"Model"}
    asking = [
        f"{path}: {ast.unparse(node)}"
        for path, node in nodes(ast.Call, ast.Compare)
        if isinstance(node, ast.Compare) or ast.unparse(node.func) in ("isinstance", "issubclass")
        for part in ast.walk(node)
        if (isinstance(part, ast.Constant) and part.value in MODELS and isinstance(node, ast.Compare))
        or (getattr(part, "id", None) or getattr(part, "attr", None)) in classes
    ]
    assert asking == []


def test_a_life_cycle_knows_a_law_only_by_its_interface():
    """Whatever is read from a `surface` or a `law`, by name or by getattr, must be something that every law has."""
    interface, asking = {*dir(Law), *Law.__annotations__}, []
    for path, node in nodes(ast.Attribute, ast.Call):
        if path.parts[0] not in ("lifecycle", "problems", "solving"):
            continue
        if isinstance(node, ast.Attribute):
            owner, member = node.value, node.attr
        elif ast.unparse(node.func) in ("getattr", "hasattr", "type"):
            owner, member = node.args[0], None
        else:
            continue
        if ast.unparse(owner).rpartition(".")[2] in ("surface", "law", "condition") and member not in interface:
            asking.append(f"{path}: {ast.unparse(node)}")
    assert asking == []
