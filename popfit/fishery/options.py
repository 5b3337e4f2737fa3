"""What the user asked of a production model, validated against the records."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from popfit.arguments import single
from popfit.errors import PopfitError, check_choice, unknown
from popfit.fishery.records import Records
from popfit.inference.constraints import Constraints, Pair, parse_constraints
from popfit.inference.model import ERRORS
from popfit.inference.priors import Prior, prior_median
from popfit.observation import DISTRIBUTIONS, USUAL
from popfit.observation.distribution import Observation
from popfit.remedies import BOTH, Remedy

MODELS = {"schaefer": "Schaefer", "fox": "Fox", "pella_tomlinson": "Pella-Tomlinson"}
SHAPES = {"schaefer": 1.0, "fox": 0.0}

# Beyond r = 2 a chaotic path can fit anything.
RANGES = {"r": (0.0, 2.0), "K": (0.0, math.inf), "p": (-1.0, 10.0), "depletion": (0.0, 3.0)}

# Left to itself, the likelihood all but erases process noise. This prior holds its standard deviation near 0.1, and
# between 0.03 and 0.33 with 95% chance.
PROCESS_PRIOR = (0.01, 1.2)


@dataclass(frozen=True)
class Options(Constraints):
    """`depletion` is None where it is estimated or plays no part. `priors` include the default one."""

    model: str
    error: str
    depletion: float | None
    distribution: str = "lognormal"

    def names(self, records: Records) -> list[str]:
        """The parameters, fixed ones included."""
        names = ["r", "K"]
        if self.model not in SHAPES:
            names.append("p")
        if self.depletion is None and self.error != "process":
            names.append("depletion")
        names += index_names(records, "q")
        if self.error != "observation":
            names.append("sigma2")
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


def index_names(records: Records, stem: str) -> list[str]:
    """`q` or `tau2` for a single index; with several, `q_survey` and so on."""
    return [stem] if len(records.indices) == 1 else [f"{stem}_{index.name}" for index in records.indices]


def choose_options(records: Records, model: str, given: Mapping[str, Any]) -> Options:
    check_choice("model", model, MODELS)
    name = given.get("distribution", "auto")
    check_choice("distribution of an index named", name, ["auto", *(k for k, x in DISTRIBUTIONS.items() if x.on_logs)])
    observation = DISTRIBUTIONS.get(name, USUAL)
    error = _error(records, given.get("error", "auto"), observation)
    bare = Options(model, error, _depletion(given.get("depletion", 1.0), error), observation.name)
    asked = parse_constraints(given)
    fix = _by_name("fix", asked["fix"], bare, records, bare.estimated(records))
    free = [name for name in bare.estimated(records) if name not in fix]
    priors: dict[str, Any] = {"sigma2": PROCESS_PRIOR} if error == "both" and "sigma2" in free else {}
    priors |= _by_name("priors", asked["priors"], bare, records, [*free, "msy"])
    bounds = _by_name("bounds", asked["bounds"], bare, records, [name for name in free if name in RANGES])
    return replace(
        bare,
        fix={name: _fixed(name, value, error) for name, value in fix.items()},
        priors={name: _prior(name, prior) for name, prior in priors.items() if prior is not None},
        bounds={name: _bounds(name, pair) for name, pair in bounds.items()},
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def _error(records: Records, error: str, observation: Observation) -> str:
    check_choice("error", error, ["auto", *ERRORS])
    index, *others = records.indices
    exact = not others and index.timing == 0
    if error == "auto":
        return "process" if exact and index.kind == "biomass" and observation.gaussian else "observation"
    if error == "process" and not (exact and observation.gaussian):
        raise PopfitError(
            "Process error takes the index as the exact stock at the start of the year, so it allows one index, no "
            "timing and no other distribution."
        ).advise("Use ", BOTH, ".")
    return error


def _depletion(depletion: Any, error: str) -> float | None:
    estimated = isinstance(depletion, str) and depletion == "estimated"
    if not estimated and not (_is_number(depletion) and 0 < depletion <= RANGES["depletion"][1]):
        raise PopfitError(
            f'depletion is the first biomass over K: a number above 0 and at most 3, or "estimated"; not {depletion!r}.'
        )
    if error == "process" and not estimated and depletion != 1:
        raise PopfitError(
            "A process-error fit starts from the first measurement, so it has no use for depletion."
        ).advise("Leave it out, or use ", Remedy("error", "observation"), ' or "both".')
    return None if estimated or error == "process" else float(depletion)


def _by_name(option: str, given: dict[str, Any], bare: Options, records: Records, allowed: list[str]) -> dict[str, Any]:
    """The user's constraints of one kind. With several indices, "tau2" stands for each one's."""
    if "tau2" in given and len(records.indices) > 1:
        given = dict.fromkeys(index_names(records, "tau2"), given.pop("tau2")) | given
    for name, value in given.items():
        if name in allowed or (name == "sigma2" and value is None):
            continue
        if name == "depletion" and bare.depletion is not None:
            refusal = PopfitError(f"depletion is set at {bare.depletion:g}.", subject=name)
            raise refusal.advise("Give ", Remedy("depletion", 0.8), ', say, or "estimated".')
        if name in bare.names(records):
            raise PopfitError(f'{option} cannot take "{name}" here. It can take: {", ".join(allowed)}.', subject=name)
        raise PopfitError(f"In {option}: {unknown('parameter', name, allowed)}", code="unknown_name", subject=name)
    return given


def _fixed(name: str, value: float, error: str) -> float:
    low, high = RANGES.get(name, (0.0, math.inf))
    silent = error == "both" and name.startswith(("sigma2", "tau2")) and value == 0
    if not silent and not (low < value <= high and math.isfinite(value)):
        most = f" and at most {high:g}" if math.isfinite(high) else ""
        raise PopfitError(
            f"{name} cannot be fixed at {value:g}: it must be a number above {low:g}{most}.", subject=name
        )
    return value


def _prior(name: str, prior: Prior) -> Prior:
    single(f"The median of the prior on {name}", prior_median(prior), above=RANGES.get(name, (0.0,))[0])
    return prior


def _bounds(name: str, given: Pair) -> Pair:
    low, high = RANGES[name]
    lower, upper = low if math.isinf(given[0]) else given[0], high if math.isinf(given[1]) else given[1]
    if not low <= lower < upper <= high:
        raise PopfitError(f"The bounds of {name} must be within {low:g} to {high:g}, not {given}.", subject=name)
    return lower, upper
