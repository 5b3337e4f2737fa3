"""The package's source as syntax trees, for the tests that hold its layout."""

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import popfit

ROOT = Path(popfit.__file__).parent


@cache
def modules() -> dict[str, ast.Module]:
    """Every file, by its path inside the package, such as "census/fitting.py"."""
    files = sorted(ROOT.rglob("*.py"))
    return {file.relative_to(ROOT).as_posix(): ast.parse(file.read_text(encoding="utf-8")) for file in files}


def nodes(tree: ast.AST, *kinds: type) -> Iterator:
    return (node for node in _walked(tree) if isinstance(node, kinds))


@cache
def _walked(tree: ast.AST) -> list[ast.AST]:
    return list(ast.walk(tree))


def imports(path: str, tree: ast.AST) -> Iterator[tuple[int, str]]:
    """The line and the full dotted name of all that a file imports, inside functions too."""
    for node in nodes(tree, ast.Import, ast.ImportFrom):
        for alias in node.names:
            if isinstance(node, ast.Import):
                yield node.lineno, alias.name
                continue
            parents = ["popfit", *path.split("/")][: -node.level] if node.level else []
            yield node.lineno, ".".join([*parents, *filter(None, [node.module]), alias.name])


def faults(check) -> list[str]:
    """What `check(path, tree)` finds in the whole package."""
    return [f"popfit/{path}:{fault}" for path, tree in modules().items() for fault in check(path, tree)]
