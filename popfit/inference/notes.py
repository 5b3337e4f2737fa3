"""The notes that any fit may need. The model adds its own remedy to each."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from popfit.inference.constraints import Pair
from popfit.inference.model import Model
from popfit.inference.parameters import Parameter
from popfit.inference.profile import Profiles
from popfit.inference.solution import Solution
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.wording import figure, span


def is_at(value: float, bound: float) -> bool:
    return math.isclose(value, bound, rel_tol=1e-6)


def few_data(model: Model) -> list[Note]:
    if not model.has_intervals:
        why = "too few to measure the noise, the fit passes through every one: there is no variance, interval or AICc"
    elif model.n_obs - model.n_params <= 1:
        why = f"AICc needs {model.n_params + 2 - model.n_obs} more, and the intervals rest on very little"
    else:
        return []
    return [Note("few_data", f"With only {model.n_measured} {model.conventions.measurements}, {why}.")]


def at_bounds(solution: Solution[Any], consequence: Callable[[Parameter, float], str | None]) -> Iterator[Note]:
    """`consequence` ends the sentence about a parameter on its bound. It is None where that needs no note."""
    ranges = solution.model.ranges(solution.row)
    for parameter in solution.model.parameters:
        name, value = parameter.name, solution.estimates[parameter.name]
        if not any(is_at(value, end) for end in ranges.get(name, ())):
            continue
        if parameter.role == "variance" and value == 0:
            message = f"{name} ({parameter.meaning}) is estimated at zero."
            yield Note("at_bound", f"{message} That does not show it to be zero: see its interval.", name)
        elif then := consequence(parameter, value):
            where = "runs off without limit" if math.isinf(value) else f"sits on its bound, {figure(value)}"
            yield Note("at_bound", f"{name} {where}: {then}.", name)


def open_ends(profiles: Profiles[Any], remedy: Callable[[str], Sequence[str | Remedy] | None]) -> list[Note]:
    """The parameters whose intervals never close. `remedy` says what would settle one, or all of them, given no name;
    it is None for one that needs no note."""
    intervals, model = profiles.params, profiles.model
    names = [name for name, ends in profiles.open.items() if any(ends) and not math.isnan(intervals[name][0])]
    if model.conventions.open_ends_in_one_note and names:
        parts = "; ".join(_how_open(name, intervals[name], *profiles.open[name]) for name in names)
        message = f"The {model.conventions.measurements} leave this open: {parts}."
        return [Note("not_identifiable", message).advise(*remedy("") or ())]
    notes = []
    for name in names:
        if advice := remedy(name):
            message = f"{name} is not determined: its 95% interval, {span(*intervals[name])}, does not close."
            notes.append(Note("not_identifiable", message, name).advise(*advice))
    return notes


def _how_open(name: str, ends: Pair, below: bool, above: bool) -> str:
    down = f"down to {figure(ends[0])}"
    up = "up without limit" if ends[1] == math.inf else f"up to its bound, {figure(ends[1])}"
    if below and above:
        return f"{name} could be anything {down} or {up}"
    return f"{name} could go {down if below else up}"


def rival(solution: Solution[Any], names: Sequence[str]) -> list[Note]:
    """Another peak within 2 in log-likelihood, with its values of these quantities."""
    if len(solution.peaks) < 2 or solution.peaks[1].loglik < solution.peaks[0].loglik - 2:
        return []
    likelihood = solution.likelihood()
    first, *others = solution.optima(likelihood)
    for other in others:
        other = likelihood.surface.minimise(other.z)
        if 1e-4 < other.value - first.value < 2 and likelihood.surface.separated(first, other):
            there = solution.model.values(likelihood.rows(other.z[None]), names)
            values = ", ".join(f"{name} {figure(float(there[name][0]))}" for name in names)
            lower = f"{other.value - first.value:.2f} lower in log-likelihood"
            return [Note("multiple_optima", f"Another fit is nearly as good ({lower}): {values}.")]
    return []


def beyond_variances(model: Model, notes: Iterable[Note]) -> list[Note]:
    """Without those about a variance, since draws allow for one that is on its bound or not determined."""
    return [note for note in notes if note.subject not in model.variances]
