"""No file uses another's underscore names, and no conditional expression holds another."""

import ast

import pytest
from source import faults, imports, nodes

NAMEDTUPLE = {"_asdict", "_replace", "_fields", "_make", "_field_defaults"}
THIRD_PARTY = {"_exit", "_meta", "_asteval"}  # of os, of a Dask frame, and of lmfit's Parameters


def is_private(name):
    return name.startswith("_") and name != "_" and not name.endswith("__")


def is_own(node):
    """Whether this is `self`, `cls` or `super()`."""
    return ast.unparse(node) in ("self", "cls", "super()")


def defined_in(tree):
    names = {node.name for node in nodes(tree, ast.FunctionDef, ast.ClassDef)}
    names |= {node.id for node in nodes(tree, ast.Name) if isinstance(node.ctx, ast.Store)}
    stored = [node for node in nodes(tree, ast.Attribute) if isinstance(node.ctx, ast.Store)]
    return names | {node.attr for node in stored if is_private(node.attr) and is_own(node.value)}


def foreign_private_names(path, tree):
    for line, name in imports(path, tree):
        if any(is_private(part) for part in name.split(".")):
            yield f"{line} imports {name}"
    allowed = defined_in(tree) | NAMEDTUPLE | THIRD_PARTY
    used = [(node.lineno, node.value, node.attr) for node in nodes(tree, ast.Attribute)]
    for call in nodes(tree, ast.Call):
        by_text = getattr(call.func, "id", "") in ("getattr", "setattr", "hasattr")
        if by_text and isinstance(call.args[1], ast.Constant):
            used.append((call.lineno, call.args[0], call.args[1].value))
    for line, owner, name in used:
        if is_private(name) and name not in allowed and not is_own(owner):
            yield f"{line} uses {ast.unparse(owner)}.{name}"


def nested_conditionals(path, tree):
    for node in nodes(tree, ast.IfExp):
        if any(inner is not node and isinstance(inner, ast.IfExp) for inner in ast.walk(node)):
            yield f"{node.lineno} {ast.unparse(node)}"


def test_no_file_uses_the_underscore_names_of_another():
    assert faults(foreign_private_names) == []


def test_no_conditional_expression_is_nested():
    assert faults(nested_conditionals) == []


@pytest.mark.parametrize(
    ("code", "count"),
    [
        ("from popfit.results import _index", 1),
        ("import scipy._lib", 1),
        ("fit._title()", 1),
        ("self.fit._title()", 1),
        ("fit._solution = 1", 1),
        ("getattr(fit, '_solution')", 1),
        ("self._title(); cls._kinds; super()._rows(); row._replace(a=1); fit.__class__", 0),
        ("class A:\n    _size: int\n    def _f(self, other):\n        return other._f(), other._size", 0),
    ],
)
def test_a_foreign_underscore_name_is_seen(code, count):
    assert len([*foreign_private_names("new.py", ast.parse(code))]) == count


@pytest.mark.parametrize(
    ("code", "count"),
    [("a if b else c if d else e", 1), ("f(a if b else c) if d else e", 1), ("(a if b else c, d if e else f)", 0)],
)
def test_a_nested_conditional_is_seen(code, count):
    assert len([*nested_conditionals("new.py", ast.parse(code))]) == count
