"""The notes that come from reading a table, whatever is then fitted to it."""

from popfit.notes import Note
from popfit.reading.record import Reading, listed, read_option
from popfit.reading.values.numbers import ERROR_CELL
from popfit.reading.wording import rows_text

_SHOWN = 6
_VALUED = ("total", "no time", "another table", "error cells")
_TIME_CHANGES = {
    "continued": "come round and start again, and were taken to run on in the order written",
    "counted_back": "run backwards, so they were made negative",
}


def reading_notes(reading: Reading) -> tuple[Note, ...]:
    """The reader's decisions that someone who never looks at its record should still hear of."""
    notes = []
    valued = [entry for entry in reading.get("left_out", ()) if entry["why"] in _VALUED]
    if valued:
        rows = ", ".join(map(rows_text, valued[:_SHOWN])) + (" and more" if len(valued) > _SHOWN else "")
        note = Note("rows_left_out", f"Left out of the table: {rows}.")
        keepable = any(entry["why"] in ("total", "no time") for entry in valued)
        notes.append(note.advise(read_option("keep"), " keeps a row.") if keepable else note)
    for key, change in _TIME_CHANGES.items():
        if name := reading.get(key):
            note = Note("times_changed", f'The times in "{name}" {change}.', name)
            notes.append(note.advise(read_option("layout", "long"), " leaves them as they are."))
    if word := next((word for word in reading.get("missing_words", ()) if word.casefold() == "none"), None):
        notes.append(Note("missing_code", f'"{word}" was taken as not surveyed. If it means none seen, write 0.'))
    if errors := list(filter(ERROR_CELL.fullmatch, reading.get("missing_words", ()))):
        notes.append(Note("error_cells", f"Cells with a spreadsheet's error, {listed(errors)}, were taken as missing."))
    if names := reading.get("set_aside"):
        notes.append(Note("unused_columns", f"Set aside, as neither numbers, times nor text: {listed(names)}."))
    if names := reading.get("catches_only"):
        message = (
            f"The table has only catches ({listed(names, 3)}), which follow the effort as much as the population. "
            "Without an effort or an index beside them, they say nothing sure of its trend, size or risk."
        )
        notes.append(Note("catches_only", message, names[0]))
    for name, made in reading.get("stated_errors", {}).items():
        if "se" in made:
            message = f'The figure after "±" in "{name}" was read as a standard error, into the column "{made["se"]}".'
            notes.append(Note("plus_minus", message, name))
    if reading.get("date_order_open"):
        message = "The dates were read day first. Month first would give the same estimates under other dates"
        notes.append(Note("date_order", message).advise(": ", read_option("date_order", "mdy"), "."))
    return tuple(notes)
