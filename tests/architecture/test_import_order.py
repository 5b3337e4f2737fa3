"""A package imports only from those before it, as docs/architecture.md lists them."""

import ast

import pytest
from source import ROOT, faults, imports, modules, nodes

import popfit

TOP = ""  # the files directly in popfit/
ORDER = [TOP, "reading", "engine", "inference", "laws", "observation", "census", "sites", "viability", "fishery"]
ORDER += ["theory", "batch", "analysis", "plots", "cli"]
ENTRANCES = ("__init__.py", "__main__.py")

# Where a module of popfit may be imported by its name, at the moment it is needed: (file, function).
BY_NAME = {
    ("__init__.py", "__getattr__"),
    ("storage.py", "restore"),  # for from_json
    ("results.py", "plot"),
    ("analysis/result.py", "report"),
}


def package_of(name):
    """The package that a dotted name comes from, following the lazy names of `popfit` to their homes."""
    first = [*name.split("."), ""][1]
    if first in ORDER or (ROOT / first).is_dir():
        return first
    if first in popfit.__all__ and not (ROOT / f"{first}.py").exists():
        return package_of(getattr(getattr(popfit, first), "__module__", "popfit"))
    return TOP


def rank(path):
    return ORDER.index(path.split("/")[0] if "/" in path else TOP)


def late_imports(path, tree):
    if path in ENTRANCES:
        return
    used = [(line, name) for line, name in imports(path, tree) if name.split(".")[0] == "popfit"]
    for node in nodes(tree, ast.Attribute):
        if isinstance(node.value, ast.Name) and node.value.id == "popfit":
            used.append((node.lineno, f"popfit.{node.attr}"))
    for line, name in used:
        if ORDER.index(package_of(name)) > rank(path):
            yield f"{line} imports {name}"


def late_imports_by_name(path, tree):
    allowed = [f for f in nodes(tree, ast.FunctionDef) if (path, f.name) in BY_NAME]
    excused = {node for function in allowed for node in ast.walk(function)}
    for call in nodes(tree, ast.Call):
        if call in excused or not ast.unparse(call.func).endswith(("import_module", "__import__")):
            continue
        name = call.args[0].values[0] if isinstance(call.args[0], ast.JoinedStr) else call.args[0]
        if ast.unparse(name) == "{__name__}":  # inside its own package
            continue
        if not isinstance(name, ast.Constant) or name.value == "popfit.":  # it could be any package
            late = rank(path) < len(ORDER) - 1
        else:
            late = name.value.startswith("popfit") and ORDER.index(package_of(name.value)) > rank(path)
        if late:
            yield f"{call.lineno} in {ast.unparse(call)}"


def test_every_package_has_a_place_in_the_order():
    assert {path.split("/")[0] for path in modules() if "/" in path} <= set(ORDER)


def test_a_package_imports_only_from_those_before_it():
    assert faults(late_imports) == []


def test_only_the_listed_functions_reach_a_later_package_by_name():
    assert faults(late_imports_by_name) == []
    for path, function in BY_NAME:
        assert function in [each.name for each in nodes(modules()[path], ast.FunctionDef)]


@pytest.mark.parametrize(
    "code",
    [
        "from popfit.census.result import Fit",
        "import popfit.plots",
        "def f():\n    from popfit import fishery",
        "from popfit import fit",
        "import popfit\npopfit.compare",
        "from ..census import result",
        "if TYPE_CHECKING:\n    from popfit.sites.joint import Joint",
    ],
)
def test_a_late_import_is_seen(code):
    assert len([*late_imports("inference/new.py", ast.parse(code))]) == 1
    assert not [*late_imports("cli/new.py", ast.parse(code))]


@pytest.mark.parametrize("name", ["'popfit.plots'", "f'popfit.{name}'", "f'popfit.plots.{name}'", "HOMES[name]"])
def test_a_late_import_by_name_is_seen(name):
    tree = ast.parse(f"def plot():\n    return import_module({name})")
    assert len([*late_imports_by_name("census/new.py", tree)]) == 1
    assert not [*late_imports_by_name("results.py", tree)]
