"""Times and counts as arrays -> a sorted, validated series and its step. No pandas, so that batches can call it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from popfit import limits
from popfit.errors import DataError
from popfit.reading.columns.codes import impossible_value
from popfit.reading.times.steps import find_step


class Prepared(NamedTuple):
    """A series ready to fit. `rows` are the positions in the input of the counts that were kept, in time order."""

    times: np.ndarray
    counts: np.ndarray
    step: float
    regular: bool
    rows: np.ndarray


def prepare(
    times: np.ndarray,
    counts: np.ndarray,
    step: float | None = None,
    *,
    name: str = "count",
    where: Callable[[int], str] | None = None,
    negative: bool = False,
) -> Prepared:
    """Drop missing (NaN) counts, sort by time, validate and find the step, for two float arrays.

    `where` words an input position for messages. The arrays that come back are new.
    """
    place = where or (lambda row: f"At time {times[row]:.10g}")
    rows = (counts == counts).nonzero()[0]
    _check_size(len(rows), name)
    rows = rows[times[rows].argsort(kind="stable")]
    kept, values = times[rows], counts[rows]
    if not (values.min() >= (-1e300 if negative else 0) and 0 < values.max() < np.inf):
        raise _bad_count(counts, name, place)
    if not -np.inf < kept[0] <= kept[-1] < np.inf:
        row = int(rows[~np.isfinite(kept)][0])
        raise DataError(f"{place(row)}: the count {counts[row]:.10g} has no time. Give it one, or remove the row.")
    if kept[0] == kept[-1]:
        raise DataError(f'All {len(rows)} counts in "{name}" were made at one time. Growth needs two times or more.')
    regular = True
    if step is None:
        kept, step, regular = find_step(kept)
    else:
        kept = _on_step(kept, step, lambda at: place(int(rows[at])))
    if regular and kept[-1] - kept[0] > limits.MAX_SPAN_STEPS * step:
        raise DataError(
            f"The counts span {(kept[-1] - kept[0]) / step:,.0f} steps of {step:.6g}, past the limit of "
            f"{limits.MAX_SPAN_STEPS:,}. Look for a mistyped time, or round the times to a longer step."
        )
    return Prepared(kept, values, step, regular, rows)


def _check_size(size: int, name: str) -> None:
    if size == 0:
        raise DataError(f'The series is empty: there are no counts in "{name}". Growth needs at least two.')
    if size == 1:
        raise DataError(f'There is only one count in "{name}". Growth needs at least two, made at different times.')
    if size > limits.MAX_COUNTS:
        raise DataError(
            f'There are {size:,} counts in "{name}", past the limit of {limits.MAX_COUNTS:,} for one series. '
            "Thin it, or use fit_many if it is really many series."
        )


def _bad_count(counts: np.ndarray, name: str, place: Callable[[int], str]) -> DataError:
    bad = np.isinf(counts) | (counts < 0)
    if not bad.any():
        return DataError(f'The counts in "{name}" are all zero, so there is no population whose growth can be fitted.')
    row = int(bad.argmax())
    return impossible_value(place(row), counts[row], name)


def _on_step(times: np.ndarray, step: float, place: Callable[[int], str]) -> np.ndarray:
    turns = (times - times[0]) / step
    stray = np.abs(turns - np.rint(turns))
    if stray.max() > 1e-3:
        raise DataError(
            f"{place(int(stray.argmax()))}: this time is not a whole number of steps of {step:.6g} after the first. "
            "Give a step that divides every interval, or none."
        )
    return times if stray.max() < 1e-9 else times[0] + np.rint(turns) * step
