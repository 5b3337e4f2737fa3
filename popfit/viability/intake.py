"""The census as `outlook`, `change` and `red_list` take it, and the options of a fit that they refuse."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from popfit.arguments import single
from popfit.census.counts.intake import as_census
from popfit.census.counts.record import Census
from popfit.errors import DataError, PopfitError, UnknownOptionError
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.wording import listing, plural

F = TypeVar("F", bound=Callable[..., Any])

_NO_PARAMETERS = "it averages over many models, and has no parameter of one law to hold"
_NO_LIKELIHOOD = "it averages over variances, and maximises no likelihood"
_REASONS = {
    "law": "it averages over many models, and fits no single law",
    "laws": "it averages over models of its own",
    "error": "it always allows for both process noise and counting error",
    "distribution": "it takes counts as lognormal, or as Poisson where they are small or have an effort",
    "covariates": "none of its models has a term for them",
    "fix": _NO_PARAMETERS,
    "bounds": _NO_PARAMETERS,
    "priors": _NO_PARAMETERS,
    "initial": "it assumes nothing about the first size",
    "reml": _NO_LIKELIHOOD,
    "given": _NO_LIKELIHOOD,
    "lag": "none of its models is a delayed law",
    "demographic": "the variance of its models does not depend on the size",
    "noise": "it already allows for deviations that persist",
    "baseline": "it takes the counts as they stand, so subtract a blank first",
    "detection_limit": "it takes a zero as a count that found none, and every other count as it stands",
}


def refusing_model_options(*allowed: str) -> Callable[[F], F]:
    """Make a function refuse each option of `popfit.fit` that has no meaning for it, with the reason."""

    def decorate(function: F) -> F:
        @wraps(function)
        def checked(*arguments: Any, **options: Any) -> Any:
            for name in [name for name in options if name in _REASONS and name not in allowed]:
                if options.pop(name) is not None:
                    message = f'The option "{name}" has no meaning for {function.__name__}: {_REASONS[name]}.'
                    raise UnknownOptionError(message, subject=name).advise("It is an option of a fit.")
            return function(*arguments, **options)

        return cast(F, checked)

    return decorate


def read_census(data: Any, exclude: Any, options: Any) -> tuple[Census, tuple[Note, ...]]:
    """The census less the excluded counts, and the notes on it."""
    census = as_census(data, **options)
    notes = list(census.notes)
    if census.covariates:
        unused = listing(f'"{name}"' for name in census.covariates)
        notes.append(Note("unused_columns", f"This result takes no account of {unused}."))
    if exclude is not None and np.size(exclude):
        census, dropped = _without(census, census.axis.numbers(exclude))
        notes.append(Note("excluded", f"The count for {listing(map(census.axis.text, dropped))} is left out."))
    times = len(np.unique(census.times))
    if times < 3:
        message = f"Counts at {plural(times, 'time')} cannot tell a change from an error of counting: that takes three."
        raise DataError(message, code="too_few_counts")
    if not census.counts.any():
        raise DataError("Every count is zero, so there is no population to follow.")
    if times < 8:
        notes.append(Note("few_data", f"Counts at {times} times say little: go by the intervals, not the estimates."))
    return census, (*notes, *_counting_notes(census))


def _without(census: Census, times: np.ndarray) -> tuple[Census, np.ndarray]:
    matches = np.abs(census.times[:, None] - times) < 1e-6 * census.step
    if not matches.any(axis=0).all():
        missing = census.axis.text(times[~matches.any(axis=0)][0])
        raise PopfitError(f"There is no count for {missing} to exclude.", subject="exclude")
    return census.keeping(~matches.any(axis=1)), np.unique(times)


def _counting_notes(census: Census) -> list[Note]:
    notes = []
    if zeros := int((census.counts == 0).sum()):
        message = (
            f"The census has {plural(zeros, 'zero')}. A zero is taken as a count that found none, not as extinction."
        )
        notes.append(Note("zeros", message))
    if "effort" in census.by_count or "method" in census.by_count:
        corrected = [name for name in ("effort", "method") if name in census.by_count]
        message = (
            f"The counts are corrected for {listing(corrected)}. Sizes are as the last survey would have found them."
        )
        notes.append(Note("corrected", message))
    if np.ptp(census.counts) == 0:
        notes.append(Note("at_bound", "The counts never change, as no real census does: the intervals are too narrow."))
    return notes


def known_q(fix: Any) -> float:
    """The share of the animals that a count stands for, which is all that the outlook's `fix` may hold."""
    if fix is None:
        return 1.0
    if not isinstance(fix, dict) or fix.keys() - {"q"}:
        error = PopfitError(f"The outlook can fix only q, the count for each animal: {_NO_PARAMETERS}.", subject="fix")
        raise error.advise("Use ", Remedy("fix", parameter="q"), ".")
    return single("q", fix.get("q", 1.0), above=0)
