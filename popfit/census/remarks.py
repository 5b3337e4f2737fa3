"""The notes that go with a census as it is taken in."""

from collections.abc import Iterable
from typing import Any

from popfit.census.arrays import Prepared
from popfit.notes import Note
from popfit.reading.record import Reading, listed, option, read_option
from popfit.reading.wording import rows_text
from popfit.timeaxis import TimeAxis

_SHOWN = 6


def gap_notes(series: Prepared, axis: TimeAxis) -> tuple[Note, ...]:
    """Which regular census times have no count."""
    times, step = series.times, series.step
    after = (times[1:] - times[:-1] > 1.5 * step).nonzero()[0] if series.regular else ()
    if not len(after):
        return ()
    spans = []
    for at in after[:_SHOWN]:
        first, last = axis.text(times[at] + step), axis.text(times[at + 1] - step)
        spans.append(first if first == last else f"{first} to {last}")
    more = f" and in {len(after) - _SHOWN:,} more gaps" if len(after) > _SHOWN else ""
    message = f"There is no count for {', '.join(spans)}{more}. Gaps count as elapsed time; nothing was filled in."
    return (Note("gaps", message),)


def column_note(count: Any, passed_over: Iterable[Any]) -> Note:
    """That the counts came from one column when others held numbers too."""
    message = f'The counts are those in "{count}", not {listed(passed_over, 4, "or")}; {option("count")} picks another.'
    return Note("columns", message)


def time_note(time: Any) -> Note:
    """That no name said which column held the times."""
    start = "There is no column of times, so the rows were taken as one step apart, in order"
    if time is not None:
        start = f'No column is named as the time, so "{time}" was taken for it'
    return Note("columns", f"{start}; {option('time')} names one.")


def reading_notes(reading: Reading) -> tuple[Note, ...]:
    """The reader's decisions that someone who never looks at its record should still hear of."""
    notes = []
    valued = [entry for entry in reading.get("left_out", ()) if entry["why"] in ("total", "no time", "another table")]
    if valued:
        rows = ", ".join(map(rows_text, valued[:_SHOWN])) + (" and more" if len(valued) > _SHOWN else "")
        notes.append(Note("rows_left_out", f"Left out of the table: {rows}. {read_option('keep')} keeps a row."))
    if reading.get("date_order_open"):
        message = "The dates were read day first. Month first would give the same estimates under other dates: "
        notes.append(Note("date_order", f"{message}{read_option('date_order', 'mdy')}."))
    return tuple(notes)
