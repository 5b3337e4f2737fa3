"""The notes that go with a census as it is taken in."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from popfit.census.counts.arrays import Prepared
from popfit.notes import Note
from popfit.reading.record import listed, option
from popfit.reading.times import TimeAxis
from popfit.reading.values.vocabulary import names_a_logarithm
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


_IF_UNUSED = {
    "removals": "so growth and K are those of the population as it was hunted",
    "releases": "so the animals released count as the population's own growth",
    "effort": "so a change in effort counts as a change in the population",
    "method": "so a change of method counts as a change in the population",
}


def unused_notes(unused: Mapping[str, Any]) -> tuple[Note, ...]:
    """That a plainly named column was left out, and the option that would use it."""
    notes = []
    for name, columns in unused.items():
        names = [str(each) for each in (columns if isinstance(columns, list | tuple) else [columns])]
        effect = _IF_UNUSED.get(name, "so the counts' stated errors play no part")
        note = Note(
            "unused_column", f"{listed(names)} {'was' if len(names) == 1 else 'were'} not used, {effect}.", name
        )
        notes.append(note.advise("To allow for it, pass ", Remedy(name, names if len(names) > 1 else names[0]), "."))
    return tuple(notes)


def logarithm_notes(count: Any) -> tuple[Note, ...]:
    if not names_a_logarithm(count):
        return ()
    message = f'"{count}" is named as a logarithm, but was taken as the size itself, which gives far too low a rate.'
    return (
        Note("logarithm", message, str(count)).advise("If it is one, undo it first: 10**x for log10, exp(x) for ln."),
    )
