"""Standard errors, from however a table states the errors of its counts."""

from collections.abc import Callable

import numpy as np

from popfit.engine.native import Floats
from popfit.errors import DataError

STATED_ERRORS = ("se", "cv", "limits")
_WIDTH = 2 * 1.959964  # of a 95% interval, in standard errors
_LARGEST_CV = 3.0  # a typical one above this is a percentage


def standard_errors(option: str, columns: dict[str, Floats], counts: Floats, place: Callable[[int], str]) -> Floats:
    """`columns` are those that the option named, with a value for each count. `place` words a count's row."""
    (name, first), *rest = columns.items()
    if option == "se":
        return first
    if option == "limits":
        return _from_limits(first, rest[0][1] if rest else first, counts, place)
    if np.median(first) > _LARGEST_CV:
        message = f'The CVs in "{name}" are typically {np.median(first):.3g}, which looks like a percentage.'
        raise DataError(message, code="cv_in_percent", subject=name).advise("Give them as shares: 0.15 for 15%.")
    return first * np.abs(counts)


def _from_limits(lower: Floats, upper: Floats, counts: Floats, place: Callable[[int], str]) -> Floats:
    """Limits that are more nearly symmetric on the log scale give the standard deviation of the log count."""
    if (astray := ~((lower <= counts) & (counts <= upper))).any():
        k = int(astray.argmax())
        raise DataError(
            f"{place(k)}: the limits {lower[k]:.10g} and {upper[k]:.10g} do not bracket the count, {counts[k]:.10g}.",
            code="limits_astray",
            subject="limits",
        ).advise("Check that row, and name the lower limit's column first.")
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        on_logs = (lower > 0) & (np.abs(np.sqrt(lower * upper) - counts) < np.abs((lower + upper) / 2 - counts))
        lognormal = counts * np.sqrt(np.expm1((np.log(upper / lower) / _WIDTH) ** 2))
    return np.where(on_logs, lognormal, (upper - lower) / _WIDTH)
