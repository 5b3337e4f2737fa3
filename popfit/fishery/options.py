"""What the user asked of a production model, validated against the records."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from popfit.errors import PopfitError, check_choice, unknown
from popfit.fishery.records import Records
from popfit.storage import number

MODELS = {"schaefer": "Schaefer", "fox": "Fox", "pella_tomlinson": "Pella-Tomlinson"}
SHAPES = {"schaefer": 1.0, "fox": 0.0}
ERRORS = {"observation": "observation error", "process": "process error", "both": "process and observation error"}

# Beyond r = 2 a chaotic path can fit anything.
RANGES = {"r": (0.0, 2.0), "K": (0.0, math.inf), "p": (-1.0, 10.0), "depletion": (0.0, 3.0)}

# Left to itself, the likelihood all but erases process noise. This prior holds its standard deviation near 0.1, and
# between 0.03 and 0.33 with 95% chance.
PROCESS_PRIOR = (0.01, 1.2)

Pair = tuple[float, float]


@dataclass(frozen=True)
class Options:
    """`depletion` is None where it is estimated or plays no part. `priors` are (median, log_sd), defaults included."""

    model: str
    error: str
    depletion: float | None
    priors: dict[str, Pair]
    fix: dict[str, float]
    bounds: dict[str, Pair]

    def names(self, records: Records) -> list[str]:
        """The parameters, fixed ones included."""
        names = ["r", "K"]
        names += ["p"] * (self.model not in SHAPES)
        names += ["depletion"] * (self.depletion is None and self.error != "process")
        names += index_names(records, "q")
        names += ["sigma2"] * (self.error != "observation")
        return names + (index_names(records, "tau2") if self.error != "process" else [])

    def known(self, records: Records) -> dict[str, float]:
        """Everything that is not estimated: by the user's choice, by the model, or as the q of a biomass."""
        known = {q: 1.0 for q, i in zip(index_names(records, "q"), records.indices, strict=True) if i.kind == "biomass"}
        if self.model in SHAPES:
            known["p"] = SHAPES[self.model]
        if self.depletion is not None:
            known["depletion"] = self.depletion
        return known | self.fix

    def estimated(self, records: Records) -> list[str]:
        known = self.known(records)
        return [name for name in self.names(records) if name not in known]

    def status_position(self, records: Records) -> int:
        """The year whose status is reported: the last of all or, under process error, the last one measured."""
        return records.last_measured if self.error == "process" else len(records.times) - 1

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Options":
        priors, bounds = ({k: (number(a), number(b)) for k, (a, b) in stored[s].items()} for s in ("priors", "bounds"))
        return cls(stored["model"], stored["error"], stored["depletion"], priors, dict(stored["fix"]), bounds)


def index_names(records: Records, stem: str) -> list[str]:
    """`q` or `tau2` for a single index; with several, `q_survey` and so on."""
    return [stem] if len(records.indices) == 1 else [f"{stem}_{index.name}" for index in records.indices]


def choose_options(
    records: Records, model: str, error: str, depletion: Any, priors: Any, fix: Any, bounds: Any
) -> Options:
    check_choice("model", model, MODELS)
    error = _error(records, error)
    bare = Options(model, error, _depletion(depletion, error), {}, {}, {})
    given = _by_name("fix", fix, bare, records, bare.estimated(records))
    fixed = {name: _fixed(name, value, error) for name, value in given.items()}
    free = [name for name in bare.estimated(records) if name not in fixed]
    default = {"sigma2": PROCESS_PRIOR} if error == "both" and "sigma2" in free else {}
    wanted = default | _by_name("priors", priors, bare, records, [*free, "msy"])
    limited = _by_name("bounds", bounds, bare, records, [name for name in free if name in RANGES])
    return Options(
        model,
        error,
        bare.depletion,
        {name: _prior(name, prior) for name, prior in wanted.items() if prior is not None},
        fixed,
        {name: _bounds(name, pair) for name, pair in limited.items()},
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def _error(records: Records, error: str) -> str:
    check_choice("error", error, ["auto", *ERRORS])
    index, *others = records.indices
    exact = not others and index.timing == 0
    if error == "auto":
        return "process" if exact and index.kind == "biomass" else "observation"
    if error == "process" and not exact:
        raise PopfitError(
            'error="process" takes the index as the exact stock at the start of the year, so it allows one index and '
            'no timing. Use error="both".'
        )
    return error


def _depletion(depletion: Any, error: str) -> float | None:
    estimated = isinstance(depletion, str) and depletion == "estimated"
    if not estimated and not (_is_number(depletion) and 0 < depletion <= RANGES["depletion"][1]):
        raise PopfitError(
            f'depletion is the first biomass over K: a number above 0 and at most 3, or "estimated"; not {depletion!r}.'
        )
    if error == "process" and not estimated and depletion != 1:
        raise PopfitError(
            "A process-error fit starts from the first measurement, so it has no use for depletion. Leave it out, or "
            'use error="observation" or "both".'
        )
    return None if estimated or error == "process" else float(depletion)


def _by_name(option: str, given: Any, options: Options, records: Records, allowed: list[str]) -> dict[str, Any]:
    """The user's mapping by parameter. With several indices, "tau2" stands for each one's."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        example = {"fix": "0.3", "priors": "(0.3, 0.5)", "bounds": "(0.1, 1)"}[option]
        raise PopfitError(f'{option} takes a dict by parameter, such as {{"r": {example}}}, not {given!r}.')
    found = dict(given)
    if "tau2" in found and len(records.indices) > 1:
        found = dict.fromkeys(index_names(records, "tau2"), found.pop("tau2")) | found
    for name, value in found.items():
        if name in allowed or (option == "priors" and name == "sigma2" and value is None):
            continue
        if name == "depletion" and options.depletion is not None:
            raise PopfitError(f'depletion is set at {options.depletion:g}. Give depletion=0.8, say, or "estimated".')
        if name in options.names(records):
            raise PopfitError(f'{option} cannot take "{name}" here. It can take: {", ".join(allowed)}.')
        raise PopfitError(f"In {option}: {unknown('parameter', name, allowed)}")
    return found


def _fixed(name: str, value: Any, error: str) -> float:
    low, high = RANGES.get(name, (0.0, math.inf))
    silent = error == "both" and name.startswith(("sigma2", "tau2")) and _is_number(value) and value == 0
    if not silent and not (_is_number(value) and low < value <= high and math.isfinite(value)):
        most = f" and at most {high:g}" if math.isfinite(high) else ""
        raise PopfitError(f"{name} cannot be fixed at {value!r}: it must be a number above {low:g}{most}.")
    return float(value)


def _pair(given: Any) -> Pair | None:
    if isinstance(given, list | tuple) and len(given) == 2 and all(map(_is_number, given)):
        return float(given[0]), float(given[1])
    return None


def _prior(name: str, prior: Any) -> Pair:
    pair, low = _pair(prior), -1 if name == "p" else 0
    if pair is None or not (low < pair[0] < math.inf and 1e-6 <= pair[1] < math.inf):
        raise PopfitError(
            f"The prior on {name} must be (median, log_sd), with a median above {low} and a positive log_sd, or None "
            f"for no prior; not {prior!r}."
        )
    return pair


def _bounds(name: str, given: Any) -> Pair:
    low, high = RANGES[name]
    if isinstance(given, list | tuple) and len(given) == 2:
        given = (low if given[0] is None else given[0], high if given[1] is None else given[1])
    pair = _pair(given)
    if pair is None or not low <= pair[0] < pair[1] <= high:
        raise PopfitError(f"The bounds of {name} must be (lower, upper) within {low:g} to {high:g}, not {given!r}.")
    return pair
