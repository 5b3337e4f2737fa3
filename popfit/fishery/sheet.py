"""A table -> the columns of a fishery, as numbers in time order."""

from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from popfit.engine.native import Floats
from popfit.errors import DataError, PopfitError
from popfit.notes import Note
from popfit.reading.columns import find_column, numeric_column, where
from popfit.reading.columns.codes import check_codes
from popfit.reading.columns.judgement import Judgement
from popfit.reading.columns.series import key_columns, pick_series, picking
from popfit.reading.columns.values import placed_times
from popfit.reading.notes import reading_notes
from popfit.reading.record import Reading, listed, option, reading_of, source_of
from popfit.reading.tables import as_table
from popfit.reading.times import TimeAxis
from popfit.wording import listing


@dataclass(frozen=True)
class Sheet:
    """The chosen columns. `measures` are (role, name, values); `spare` are those that could have been chosen."""

    table: pd.DataFrame
    rows: np.ndarray
    times: Floats
    axis: TimeAxis
    catches: dict[str, Floats]
    measures: list[tuple[str, str, Floats]]
    spare: list[tuple[str, str]]
    notes: tuple[Note, ...]
    reading: Reading | None

    def where(self, position: int) -> str:
        return where(self.table, int(self.rows[position]))

    def when(self, chosen: Any) -> str:
        """The times that a mask or a list of positions picks, in words."""
        return listing(self.axis.text(time) for time in self.times[chosen])


def read_sheet(data: Any, series: Any, time: Any, catch: Any, given: dict[str, Any]) -> Sheet:
    """`given` holds the user's effort, index and biomass. If all are None, the first that the table has is used."""
    table = as_table(data)
    if table.empty:
        raise DataError(f"{source_of(table)} is empty: a fishery needs a row for each year.")
    table, picked = (table, {}) if series is None else pick_series(table, series)
    named = [(role, find_column(table, role, name)) for role, names in given.items() for name in _several(names)]
    taken = [label for _, label in named]
    catch_labels = [find_column(table, "catch", name, taken=taken) for name in _several(catch) or [None]]
    time = find_column(table, "time", time, taken=[*taken, *catch_labels])
    used = [time, *catch_labels, *taken]
    if repeated := [label for label in used if used.count(label) > 1]:
        raise PopfitError(f'Column "{repeated[0]}" is given two roles. Name each column once.')
    judged = Judgement(table, used)
    offered = [(role, label) for role in given for label in judged.candidates(role)]
    chosen = named or [_find_measure(table, offered, used)]
    values = {label: numeric_column(table, label) for label in (*catch_labels, *(label for _, label in chosen))}
    rows, times, axis, notes = _in_order(table, time, values)
    last = rows[-1]
    if len(rows) > 3 and all(np.isnan(values[label][last]) for label in catch_labels):
        message = f"There is no catch for {axis.text(times[-1])} yet, so that time was left out."
        rows, times, notes = rows[:-1], times[:-1], (*notes, Note("gaps", message))
    columns = {"time": time, "catch": catch_labels} | {
        r: [name for each, name in chosen if each == r] for r, _ in chosen
    }
    return Sheet(
        table,
        rows,
        times,
        axis,
        {str(label): values[label][rows] for label in catch_labels},
        [(role, str(label), values[label][rows]) for role, label in chosen],
        [] if named else [each for each in offered if each not in chosen],
        notes,
        _record(table, columns, picked),
    )


def _in_order(
    table: pd.DataFrame, time: Any, values: dict[Any, Floats]
) -> tuple[np.ndarray, Floats, TimeAxis, tuple[Note, ...]]:
    """The rows from the first with a number to the last, their times and axis, and what to say about them."""
    filled = np.logical_or.reduce([~np.isnan(column) for column in values.values()])
    if not filled.any():
        raise DataError(f"{source_of(table)} has no numbers in {listed(values)}.")
    times, axis, notes = placed_times(table, time, None, filled)
    rows = np.argsort(times, kind="stable")[: np.count_nonzero(~np.isnan(times))]
    first, last = np.flatnonzero(filled[rows])[[0, -1]]
    if blank := [axis.text(times[row]) for row in (*rows[:first], *rows[last + 1 :])]:
        notes += (Note("gaps", f"Left out, with neither catch nor index: {listing(blank)}."),)
    rows, reading = rows[first : last + 1], reading_of(table)
    if len(repeats := rows[1:][np.diff(times[rows]) == 0]):
        keys = key_columns(table, time, list(values))
        pick = ("Pick one stock with ", picking(table, keys), ", or give") if keys else ["Give"]
        raise DataError(
            f"{where(table, int(repeats[0]))}: {axis.text(times[repeats[0]])} comes more than once."
        ).advise(
            *pick, " one row for each time: add up the fleets' catches, and put each index in a column of its own."
        )
    for label, column in values.items():
        notes += check_codes(column, label, partial(where, table), reading.get("missing"))
    return rows, times[rows], axis, (*notes, *reading_notes(reading | {"catches_only": []}))


def _record(table: pd.DataFrame, columns: dict[str, Any], picked: dict[str, str]) -> Reading:
    """What the reader decided, with the columns that were used."""
    reading = {key: value for key, value in reading_of(table).items() if key not in ("row_runs", "labels")}
    names = {role: ", ".join(map(str, _several(labels))) for role, labels in columns.items()}
    return deepcopy(reading) | {"columns": names} | ({"series": picked} if picked else {})


def _several(names: Any) -> list[Any]:
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple | pd.Index) else [names]


def _find_measure(table: pd.DataFrame, offered: list[tuple[str, Any]], used: list[Any]) -> tuple[str, Any]:
    if not offered:
        raise DataError(
            f"{source_of(table)} has no column that plainly holds effort, an index or a biomass; its columns are "
            f"{listed(table.columns, 15)}. Catches alone cannot show how a stock responds"
        ).advise(": name one with ", option("effort"), ", ", option("index"), " or ", option("biomass"), ".")
    role = offered[0][0]
    rivals = [str(label) for each, label in offered if each == role]
    if role == "index" and len(rivals) > 1:
        raise DataError(
            f"{source_of(table)} has several columns that could hold the index: {listed(rivals)}. Which?"
        ).advise(
            "Choose one with ", option("index", rivals[0]), ", or fit them together with ", option("index", rivals), "."
        )
    return role, find_column(table, role, taken=used)


def check_catches(sheet: Sheet) -> None:
    """Refuse a missing catch, which is not a zero."""
    for name, values in sheet.catches.items():
        missing = np.isnan(values)
        if missing.any():
            raise DataError(
                f'{sheet.where(int(missing.argmax()))}: the catch in "{name}" is missing for {sheet.when(missing)}. '
                "Enter 0 if nothing was taken, or else your best estimate; or fit only an unbroken run of years."
            )
