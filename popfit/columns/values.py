"""A column's cells as validated numbers or times."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from popfit.columns.roles import find_column, named_column
from popfit.errors import DataError
from popfit.reading.record import where
from popfit.timeaxis import TimeAxis
from popfit.timeaxis.placing import place_times


def numeric_column(table: pd.DataFrame, name: Hashable, *, negative: bool = False) -> np.ndarray:
    """A column as a new array of floats in row order, NaN where a value is missing.

    Text that is no number, an infinite value and, unless `negative`, a value below zero are DataErrors naming the row.
    """
    name = named_column(table, name)
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan, copy=True)
    for bad, cause in (
        (np.isnan(values) & table[name].notna().to_numpy(), "not a number"),
        (np.isinf(values), "infinite"),
        ((values < 0) & (not negative), "negative"),
    ):
        if bad.any():
            row = int(bad.argmax())
            raise DataError(f'{where(table, row)}: "{table[name].iloc[row]}" in column "{name}" is {cause}.')
    return values


def time_column(table: pd.DataFrame, name: Hashable = None, *, step: Any = None) -> tuple[np.ndarray, TimeAxis]:
    """The table's times as floats in row order, and their axis. The column is found unless it is named."""
    name = find_column(table, "time", name)
    if (missing := table[name].isna().to_numpy()).any():
        raise DataError(f'{where(table, int(missing.argmax()))}: column "{name}" has no time.')
    return place_times(table[name], str(name), step)[:2]
