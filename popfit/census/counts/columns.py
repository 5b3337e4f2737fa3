"""Read the columns that go along with the counts, as `popfit.inputs` declares them."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from popfit.census.counts.arrays import Prepared
from popfit.census.counts.stated_errors import STATED_ERRORS, standard_errors
from popfit.engine.native import Floats, Ints
from popfit.errors import DataError, PopfitError
from popfit.inputs import COLUMNS, Column
from popfit.reading.columns.inputs import plain_inputs
from popfit.reading.columns.roles import named_column
from popfit.reading.columns.values import numeric_column
from popfit.reading.record import free_name, shown, where
from popfit.reading.times.axis import TimeAxis
from popfit.wording import listing

_YES, _NO = "yes y true ja oui si sí sim tak kyllä", "no n false nein non nee nej nei não nie ei"
YES_OR_NO = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
Named = dict[str, list[Any]]  # by option, the columns that it names


def is_declined(value: Any) -> bool:
    """Whether an option says that no column is to be used for it, however plainly one is named."""
    return value is False or (isinstance(value, str) and value == "none")


def unused_columns(
    table: pd.DataFrame, time: Any, count: Any, named: Named, given: Mapping[str, Any]
) -> dict[str, Any]:
    """By option, the plainly named columns about which the user has said nothing."""
    settled = {option for option, value in given.items() if value is not None}
    settled |= set(STATED_ERRORS) if settled & set(STATED_ERRORS) else set()
    found = plain_inputs(table, count, [time, *(name for names in named.values() for name in names)])
    return {option: columns for option, columns in found.items() if option not in settled}


def listed_columns(given: Mapping[str, Any]) -> Named:
    """What the user gave for each option, as a list. A count's column may still be numbers, and not a name."""
    found = {}
    for option, column in COLUMNS.items():
        value = None if is_declined(given.get(option)) else given.get(option)
        if column.belongs_to == "step" and isinstance(value, pd.DataFrame | pd.Series | dict):
            raise DataError(f"{option} takes the names of columns. Add the values to the table, and name them.")
        several = column.several and isinstance(value, Iterable) and not isinstance(value, str)
        if value is not None and (values := list(value) if several else [value]):
            found[option] = values
    if len(stated := [option for option in STATED_ERRORS if option in found]) > 1:
        raise PopfitError(f"{listing(stated)} each state the counts' errors. Give one of them.", subject=stated[1])
    if len(found.get("limits", "..")) != 2:
        raise PopfitError(
            'limits takes two columns, the lower and the upper, such as ("lcl", "ucl").', subject="limits"
        )
    return found


def is_name(option: str, value: Any) -> bool:
    column = COLUMNS[option]
    return isinstance(value, str) or column.belongs_to == "step" or column.holds != "amounts"


def with_column(table: pd.DataFrame, name: str, values: Any) -> tuple[pd.DataFrame, str]:
    if np.ndim(values) > 1 or (np.ndim(values) and len(values) != len(table)):
        raise DataError(f"{name} must be a column's name, one number, or one for each of the {len(table)} rows.")
    name = free_name(name, table.columns)
    return table.assign(**{name: np.asarray(values) if np.ndim(values) else values}), name


def in_table(table: pd.DataFrame, listed: Named) -> tuple[pd.DataFrame, Named]:
    """The table with a column for whatever was given as numbers, and every column under the name that it has there."""
    named: Named = {option: [] for option in listed}
    for option, values in listed.items():
        for value in values:
            table, name = (table, value) if is_name(option, value) else with_column(table, option, value)
            named[option].append(named_column(table, name))
    return table, named


def without_idle_rows(table: pd.DataFrame, named: Named, counts: Floats) -> Floats:
    """The counts, with none where there was no effort and nothing was seen: that was no survey."""
    if "effort" not in named:
        return counts
    (name,) = named["effort"]
    effort = numeric_column(table, name)
    if (impossible := (effort == 0) & (counts > 0)).any():
        row = int(impossible.argmax())
        refusal = DataError(
            f'{where(table, row)}: there is a count of {counts[row]:.10g}, but "{name}" is 0.', subject=name
        )
        raise refusal.advise("Give the effort, or leave the count empty if there was no survey.")
    return np.where((counts == 0) & ~(effort > 0), np.nan, counts)


def read_columns(table: pd.DataFrame, named: Named, series: Prepared, times: Floats, axis: TimeAxis) -> dict[str, Any]:
    """The fields of a `Census` that hold them. `times` are those of every row of the table."""
    by_count, by_step, labels = {}, {}, {}
    timed = np.flatnonzero(~np.isnan(times))
    timed = timed[times[timed].argsort(kind="stable")]
    for option, names in named.items():
        column, found = COLUMNS[option], {}
        rows = series.rows if column.belongs_to == "count" else timed
        for name in names:
            found[str(name)], its_labels = _values(table, column, name, rows)
            if column.belongs_to == "count":
                _check_filled(table, column, name, rows[np.isnan(found[str(name)])])
            if its_labels:
                labels[option if column.holds == "labels" else str(name)] = its_labels
        if column.belongs_to == "step":
            at = partial(_by_time, table, column, rows, times[rows], axis)
            by_step[option] = _as_indicators({name: at(name, values) for name, values in found.items()}, labels)
        elif option in STATED_ERRORS:
            by_count["se"] = standard_errors(option, found, series.counts, lambda k: where(table, int(series.rows[k])))
        else:
            (by_count[option],) = found.values()
    step_times = np.unique(times[timed]) if by_step else None
    columns = {option: tuple(map(str, each)) for option, each in named.items()}
    return {"by_count": by_count, "by_step": by_step, "step_times": step_times, "labels": labels, "columns": columns}


def _values(table: pd.DataFrame, column: Column, name: Any, rows: Ints) -> tuple[Floats, tuple[str, ...]]:
    """Numbers, with NaN for an empty cell. Labels are numbered in the order of `labels_in`, and yes is 1."""
    cells = table[name].iloc[rows]
    labels = labels_in(column, cells)
    if labels is None:
        return numeric_column(table, name, negative=column.holds == "anything")[rows], ()
    texts = label_texts(cells)
    if column.holds != "labels" and all(label.casefold() in YES_OR_NO for label in labels):
        return texts.map(lambda text: YES_OR_NO[text.casefold()], na_action="ignore").to_numpy(float), ()
    return texts.map({label: k for k, label in enumerate(labels)}).to_numpy(float), labels


def label_texts(cells: pd.Series) -> pd.Series:
    texts = cells.astype(object).map(lambda cell: shown(cell).strip(), na_action="ignore")
    return texts.mask(texts == "")


def labels_in(column: Column, cells: pd.Series) -> tuple[str, ...] | None:
    """The labels in the order in which they first come, or that of a categorical column; None if it holds numbers."""
    if column.holds == "amounts" or column.option in STATED_ERRORS:
        return None
    categorical = isinstance(cells.dtype, pd.CategoricalDtype)
    mostly_numbers = cells.dtype.kind in "iuf" or (cells.dtype.kind != "b" and not categorical and _has_numbers(cells))
    if column.holds == "anything" and mostly_numbers:
        return None
    return tuple(label_texts(cells.sort_values(kind="stable") if categorical else cells).dropna().unique())


def _has_numbers(cells: pd.Series) -> bool:
    """So that a column of numbers with a slip in one cell is refused, and not taken for so many labels."""
    return bool(label_texts(cells).dropna().astype(str).str.fullmatch(r"[-+]?[\d.,]+").mean() > 0.5)


def _as_indicators(found: dict[str, Floats], labels: Mapping[str, tuple[str, ...]]) -> dict[str, Floats]:
    """A column of labels becomes a column of 0 and 1 for each label after the first."""
    columns = {}
    for name, values in found.items():
        if len(labels.get(name, ())) < 2:
            columns[name] = values
        for k, label in list(enumerate(labels.get(name, ())))[1:]:
            columns[f"{name}_{label}"] = np.where(np.isnan(values), np.nan, values == k)
    return columns


def _check_filled(table: pd.DataFrame, column: Column, name: Any, lacking: Ints) -> None:
    if len(lacking):
        message = f'{where(table, int(lacking[0]))}: the count has no {column.label} in "{name}".'
        raise DataError(message, code="missing_input", subject=str(name)).advise(
            "Give one, or leave the count out too."
        )


def _by_time(
    table: pd.DataFrame, column: Column, rows: Ints, times: Floats, axis: TimeAxis, name: str, values: Floats
) -> Floats:
    """A value, or NaN, for each distinct time."""
    distinct, slot = np.unique(times, return_inverse=True)
    known, by_time = ~np.isnan(values), np.full(len(distinct), np.nan)
    by_time[slot[known]] = values[known]
    if (differs := known & (values != by_time[slot])).any():
        at = int(differs.argmax())
        raise DataError(
            f'{where(table, int(rows[at]))}: "{name}" is both {values[at]:.10g} and {by_time[slot[at]]:.10g} at '
            f"{axis.text(times[at])}. A {column.label} needs one value for each time.",
            subject=name,
        )
    return by_time
