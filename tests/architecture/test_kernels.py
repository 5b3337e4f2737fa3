"""Compiled code lives where the compile cache looks for edits: in the packages that `KERNELS` lists."""

import ast

import pytest
from source import ROOT, faults, imports, modules, nodes

from popfit.engine.native import KERNELS

DECLARATIONS = {"native", "compiled", "vectorised", "law", "Native", "as_struct", "Struct"}


def is_stamped(path):
    return path.startswith(tuple(f"{package}/" for package in KERNELS))


def is_declaration(node):
    """Whether this decorator, call or base class makes compiled code."""
    node = node.func if isinstance(node, ast.Call) else node
    return getattr(node, "id", getattr(node, "attr", "")) in DECLARATIONS


def compiled_functions(tree):
    return [node for node in nodes(tree, ast.FunctionDef) if any(map(is_declaration, node.decorator_list))]


def stray_declarations(path, tree):
    if is_stamped(path):
        return
    calls = [call for call in nodes(tree, ast.Call) if isinstance(call.func, ast.Name) and is_declaration(call)]
    structs = [node for node in nodes(tree, ast.ClassDef) if any(map(is_declaration, node.bases))]
    for node in [*compiled_functions(tree), *calls, *structs]:
        yield f"{node.lineno} declares compiled code"
    for line, name in imports(path, tree):
        if name.split(".")[0] == "numba":
            yield f"{line} imports {name}"


def file_of(name):
    """The file that a dotted name is, or is taken from."""
    parts = name.split(".")[1:]
    stems = ["/".join(parts), "/".join(parts[:-1])]
    paths = [path for stem in stems for path in (f"{stem}.py", f"{stem}/__init__.py")]
    return next((path for path in paths if path in modules()), "__init__.py")


def unstamped_sources(path, tree):
    """Functions and constants that compiled code takes from a file whose edits the cache would miss."""
    homes = {name: file_of(name) for _, name in imports(path, tree) if name.startswith("popfit.")}
    renamed = {alias.name: alias.asname for alias in nodes(tree, ast.alias) if alias.asname}
    outside = {name.rpartition(".")[2]: home for name, home in homes.items() if not is_stamped(home)}
    outside = {renamed.get(name, name): home for name, home in outside.items()}
    for function in compiled_functions(tree):
        for node in (node for statement in function.body for node in ast.walk(statement)):
            if isinstance(node, ast.Name) and node.id in outside:
                yield f"{node.lineno} {function.name} takes {node.id} from {outside[node.id]}"


def test_compiled_code_is_declared_only_in_the_listed_packages():
    assert faults(stray_declarations) == []


def test_compiled_code_takes_functions_and_constants_only_from_the_listed_packages():
    assert faults(unstamped_sources) == []


@pytest.mark.parametrize("package", KERNELS)
def test_each_listed_package_holds_compiled_code(package):
    assert (ROOT / package).is_dir()
    assert any(compiled_functions(tree) for path, tree in modules().items() if path.startswith(f"{package}/"))


@pytest.mark.parametrize(
    "code",
    [
        "@compiled\ndef f(x): return x",
        "@engine.native\ndef f(x): return x",
        "kernel = Native(f)",
        "class Sites(Struct): n: int",
        "from numba import njit",
    ],
)
def test_a_stray_declaration_is_seen(code):
    assert len([*stray_declarations("census/model/new.py", ast.parse(code))]) == 1
    assert not [*stray_declarations("census/likelihoods/new.py", ast.parse(code))]


@pytest.mark.parametrize(
    ("line", "count"),
    [
        ("from popfit.limits import g", 1),
        ("from popfit.census.model.grid import other as g", 1),
        ("from popfit import limits as g", 1),
        ("from popfit.engine.tails import g", 0),
    ],
)
def test_an_unstamped_source_is_seen(line, count):
    tree = ast.parse(f"{line}\n@native\ndef f(x): return g(x)")
    assert len([*unstamped_sources("laws/new.py", tree)]) == count
