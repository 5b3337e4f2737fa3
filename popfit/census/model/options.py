"""The options that `fit`, `compare`, `density_dependence` and `fit_many` share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from popfit.arguments import single, whole
from popfit.census.counts.intake import as_census
from popfit.census.counts.record import Census
from popfit.errors import PopfitError, check_choice, unknown

CENSUS_OPTIONS = ("time", "count", "series", "step", "se", "covariates")
CHOICES = {
    "error": ("auto", "process", "observation", "both"),
    "distribution": ("auto", "lognormal", "normal", "poisson", "negbin"),
    "initial": ("diffuse", "stationary", "estimated"),
    "noise": ("white", "red"),
}


@dataclass(frozen=True)
class Options:
    """How to model a census; `popfit.fit` explains each. Times in `exclude` are numbers on the census's axis."""

    error: str = "auto"
    distribution: str = "auto"
    fix: dict[str, float] = field(default_factory=dict)
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    exclude: tuple[float, ...] = ()
    initial: str = "diffuse"
    reml: bool = False
    lag: tuple[int, ...] | str = ()  # one lag, several to choose from, or "auto"
    given: int = 0
    demographic: bool = False
    noise: str = "white"
    detection_limit: float | None = None


MODEL_OPTIONS = tuple(each.name for each in fields(Options))


def _by_name(option: str, given: Any, example: str) -> Mapping[str, Any]:
    if not hasattr(given, "items"):
        raise PopfitError(f"{option} takes parameters by name, such as {option}={example}, not {given!r}.")
    return dict(given.items())


def _range(name: str, pair: Any) -> tuple[float, float]:
    if isinstance(pair, str) or not np.iterable(pair) or len(ends := list(pair)) != 2:
        raise PopfitError(f"The bounds of {name} must be a pair (lower, upper), with None for an open end.")
    lower = -math.inf if ends[0] is None else single(f"The lower bound of {name}", ends[0], infinite=True)
    upper = math.inf if ends[1] is None else single(f"The upper bound of {name}", ends[1], infinite=True)
    if lower >= upper:
        raise PopfitError(f"The lower bound of {name} must lie below the upper. To hold it at one value, use fix.")
    return lower, upper


def _checked(name: str, value: Any) -> Any:
    if name in CHOICES:
        check_choice(name, value, CHOICES[name])
    elif name == "fix":
        given = _by_name(name, value, '{"theta": 1}')
        return {key: single(f"fix[{key!r}]", x, infinite=True) for key, x in given.items()}
    elif name == "bounds":
        return {key: _range(key, pair) for key, pair in _by_name(name, value, '{"theta": (0.5, 4)}').items()}
    elif name == "lag" and not (isinstance(value, str) and value == "auto"):
        several = np.iterable(value) and not isinstance(value, str)
        return tuple(sorted({whole("lag", lag, 1) for lag in (value if several else [value])}))
    elif name == "given":
        return whole(name, value, 0)
    elif name == "detection_limit":
        return single(name, value, above=0)
    elif name in ("reml", "demographic"):
        if not isinstance(value, bool | np.bool_):
            raise PopfitError(f"{name} must be True or False, not {value!r}.")
        return bool(value)
    return value


def split_options(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Check the user's options, and part those that read the census from those that model it. None is the default."""
    reading, modelling = {}, {}
    for name, value in given.items():
        if name not in CENSUS_OPTIONS and name not in MODEL_OPTIONS:
            raise PopfitError(unknown("option", name, CENSUS_OPTIONS + MODEL_OPTIONS))
        if value is None:
            continue
        if name in CENSUS_OPTIONS:
            reading[name] = [value] if name == "covariates" and isinstance(value, str) else value
        else:
            modelling[name] = _checked(name, value)
    if both := set(modelling.get("fix", ())) & set(modelling.get("bounds", ())):
        raise PopfitError(f"{min(both)} is in both fix and bounds. Choose one.")
    return reading, modelling


def interpret(data: Any, given: Mapping[str, Any]) -> tuple[Census, Options]:
    """The user's data and options, validated."""
    reading, modelling = split_options(given)
    census = as_census(data, **reading)
    if "exclude" in modelling:
        modelling["exclude"] = tuple(sorted(set(census.axis.numbers(modelling["exclude"]).tolist())))
    return census, Options(**modelling)
