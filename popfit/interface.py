"""What every public function and method gets: each option in its `help()`, and the nearest name for a misspelt one."""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast, get_args

from popfit.errors import UnknownOptionError, unknown
from popfit.options import DEFAULTS, GROUPS

F = TypeVar("F", bound=Callable[..., Any])


def public(function: F) -> F:
    """Declare a public function.

    If it ends in `**options: Unpack[Group]`, the group's options join its signature and take the place of the line
    "**options" in its docstring. One that is given as None is not passed on.
    """
    signature = inspect.signature(function)
    own = {name: each for name, each in signature.parameters.items() if each.kind is not each.VAR_KEYWORD}
    rest = [each for each in signature.parameters.values() if each.kind is each.VAR_KEYWORD]
    if rest and not get_args(rest[0].annotation):
        return function  # it hands its keywords on, to a function that checks them
    group = get_args(rest[0].annotation)[0] if rest else None
    shared = {name: kind for name, kind in getattr(group, "__annotations__", {}).items() if name not in own}
    known = dict.fromkeys(name for name in (*own, *shared) if name != "self")

    @wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        for name in [*options]:
            if name not in known:
                raise UnknownOptionError(unknown("option", name, known), subject=name)
            if name in shared and options[name] is None:
                del options[name]
        return function(*arguments, **options)

    if shared:
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS.get(name), annotation=kind)
            for name, kind in shared.items()
        ]
        checked.__signature__ = signature.replace(parameters=[*own.values(), *added])  # type: ignore[attr-defined]
        entries = "\n".join(_entry(name, group) for name in shared)
        checked.__doc__ = (inspect.getdoc(function) or "").replace("**options", entries)
    return cast(F, checked)


def _entry(name: str, group: Any) -> str:
    """An option's lines in the docstring of this group, or of one that it is made from."""
    for each in GROUPS:
        if each.__annotations__.keys() <= group.__annotations__.keys():
            text = textwrap.dedent(each.__doc__ or "")
            if found := re.search(rf"^{name} : .*(\n    .*)*", text, re.MULTILINE):
                return found[0]
    return name
