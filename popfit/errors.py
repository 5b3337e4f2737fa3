"""The errors that popfit raises. A message names the cause, the row or column, and the way out."""

from collections.abc import Iterable
from difflib import get_close_matches


class PopfitError(ValueError):
    """A request that popfit cannot carry out."""


class DataError(PopfitError):
    """Data that cannot be read or fitted as they stand."""


class NotComparableError(PopfitError):
    """Fits whose likelihoods are not of the same numbers, so that AIC cannot rank them."""


def unknown(kind: str, name: object, known: Iterable[object]) -> str:
    """The message for a misspelt name: it offers the nearest one and lists the rest."""
    names = [str(each) for each in known]
    by_lower = {each.lower(): each for each in names}
    nearest = get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f' Did you mean "{by_lower[nearest[0]]}"?' if nearest else ""
    listed = ", ".join(names[:25]) + (", ..." if len(names) > 25 else "")
    return f'There is no {kind} "{name}".{hint}' + (f" Choose from: {listed}." if names else "")


def check_choice(kind: str, name: object, known: Iterable[str]) -> None:
    """Refuse a name that is not one of the known ones."""
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise PopfitError(unknown(kind, name, names))
