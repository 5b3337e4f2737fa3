"""The notes that go with a census as it is taken in."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from popfit.census.counts.arrays import Prepared
from popfit.notes import Note
from popfit.reading.record import listed, option
from popfit.reading.times import TimeAxis
from popfit.remedies import Remedy

_SHOWN = 6


def gap_notes(series: Prepared, axis: TimeAxis, blank: np.ndarray | None = None) -> tuple[Note, ...]:
    """Which regular census times have no count or, failing any, which of the `blank` times lie between counts."""
    times, step = series.times, series.step
    after = np.flatnonzero(times[1:] - times[:-1] > 1.5 * step) if series.regular else times[:0].astype(int)
    firsts, lasts = times[after] + step, times[after + 1] - step
    if blank is not None and not len(after):
        firsts = lasts = np.setdiff1d(blank[(blank > times[0]) & (blank < times[-1])], times)
    if not len(firsts):
        return ()
    ends = [(axis.text(first), axis.text(last)) for first, last in zip(firsts[:_SHOWN], lasts, strict=False)]
    spans = ", ".join(first if first == last else f"{first} to {last}" for first, last in ends)
    more = f" and in {len(firsts) - _SHOWN:,} more gaps" if len(firsts) > _SHOWN else ""
    return (Note("gaps", f"There is no count for {spans}{more}. Gaps count as elapsed time; nothing was filled in."),)


def copy_notes(series: Prepared) -> tuple[Note, ...]:
    """That the replicates are all exact copies, as when a table is pasted in twice."""
    again = series.times[1:] == series.times[:-1]
    if again.sum() < 3 or (series.counts[1:] != series.counts[:-1])[again].any():
        return ()
    message = f"{again.sum():,} rows repeat both the time and the count of another, and were taken as replicate counts."
    return (Note("copied_rows", f"{message} If they are copies, remove them: they hide the error in counting."),)


def untimed_note(first: str, size: int) -> Note:
    """That counts were left out because their time is missing, under a code that the user declared."""
    others = f", as were {size - 1:,} more like it" if size > 1 else ""
    return Note("rows_left_out", f"{first}: the time is missing, so the count was left out{others}.")


def column_note(count: Any, passed_over: Iterable[Any]) -> Note:
    """That the counts came from one column when others held numbers too."""
    message = f'The counts are those in "{count}", not {listed(passed_over, 4, "or")}'
    return Note("columns", message, str(count)).advise("; ", option("count"), " picks another.")


def time_note(time: Any) -> Note:
    """That no name said which column held the times."""
    start = "There is no column of times, so the rows were taken as one step apart, in order"
    if time is not None:
        start = f'No column is named as the time, so "{time}" was taken for it'
    return Note("columns", start).advise("; ", option("time"), " names one.")


def excluding(axis: TimeAxis, times: Iterable[float]) -> Remedy:
    """The option that leaves these times out, each as the user would type it."""
    typed: list[Any] = [axis.text(time) for time in times]
    for k, text in enumerate(typed if axis.kind == "number" else ()):
        with suppress(ValueError):
            typed[k] = int(text) if text.lstrip("-").isdigit() else float(text)
    return Remedy("exclude", typed)
