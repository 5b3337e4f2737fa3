"""Read the columns that go along with the counts, as `popfit.inputs` declares them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from popfit.engine.native import Floats, Ints
from popfit.errors import DataError
from popfit.inputs import COLUMNS, Column
from popfit.reading.columns.roles import named_column
from popfit.reading.columns.values import numeric_column
from popfit.reading.record import free_name, where
from popfit.reading.times.axis import TimeAxis

Named = dict[str, list[Any]]  # by option, the columns that it names


def listed_columns(given: Mapping[str, Any]) -> Named:
    """What the user gave for each option, as a list. A count's column may still be numbers, and not a name."""
    found = {}
    for option, column in COLUMNS.items():
        value = given.get(option)
        if column.belongs_to == "step" and isinstance(value, pd.DataFrame | pd.Series | dict):
            raise DataError(f"{option} takes the names of columns. Add the values to the table, and name them.")
        several = column.several and isinstance(value, Iterable) and not isinstance(value, str)
        if value is not None and (values := list(value) if several else [value]):
            found[option] = values
    return found


def is_name(option: str, value: Any) -> bool:
    return isinstance(value, str) or COLUMNS[option].belongs_to == "step"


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


def read_columns(table: pd.DataFrame, named: Named, rows: Ints, times: Floats, axis: TimeAxis) -> dict[str, Any]:
    """The fields of a `Census` that hold them. `rows` are those of its counts, and `times` are those of every row."""
    by_count, by_step = {}, {}
    for option, names in named.items():
        column = COLUMNS[option]
        if column.belongs_to == "count":
            by_count[option] = _by_count(table, column, names[0], rows)
        else:
            by_step[option] = {str(name): _by_step(table, column, name, times, axis) for name in names}
    step_times = np.unique(times[~np.isnan(times)]) if by_step else None
    return {"by_count": by_count, "by_step": by_step, "step_times": step_times}


def _by_count(table: pd.DataFrame, column: Column, name: Any, rows: Ints) -> Floats:
    values = numeric_column(table, name, negative=column.signed)[rows]
    if (lacking := np.isnan(values)).any():
        raise DataError(
            f'{where(table, int(rows[lacking.argmax()]))}: the count has no {column.label} in "{name}". '
            "Give one, or leave the count out too.",
            subject=str(name),
        )
    return values


def _by_step(table: pd.DataFrame, column: Column, name: Any, times: Floats, axis: TimeAxis) -> Floats:
    """A value, or NaN, for each distinct time."""
    timed = np.flatnonzero(~np.isnan(times))
    distinct, slot = np.unique(times[timed], return_inverse=True)
    if table[name].dtype.kind == "b":
        values = table[name].astype(float).to_numpy()[timed]
    else:
        values = numeric_column(table, name, negative=column.signed)[timed]
    known, by_time = ~np.isnan(values), np.full(len(distinct), np.nan)
    by_time[slot[known]] = values[known]
    if (differs := known & (values != by_time[slot])).any():
        at = int(differs.argmax())
        raise DataError(
            f'{where(table, int(timed[at]))}: "{name}" is both {values[at]:.10g} and {by_time[slot[at]]:.10g} at '
            f"{axis.text(distinct[slot[at]])}. A {column.label} needs one value for each time.",
            subject=str(name),
        )
    return by_time
