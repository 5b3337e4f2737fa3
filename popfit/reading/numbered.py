"""Dates that are kept as plain numbers."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from popfit.reading.dates import full_year
from popfit.reading.record import CellError, Reading, read_option, shown
from popfit.reading.vocabulary import time_word

SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)


def from_numbers(column: pd.Series, name: object, reading: Reading) -> pd.Series:
    """Numbers that are really dates (20040517, 200405, 2004.05, a spreadsheet's 38124) or two-digit years."""
    word = time_word(name)
    if word not in ("date", "month", "year", "time"):
        return column
    distinct = np.sort(column.dropna().unique().astype(float))
    if not len(distinct) or not np.isfinite(distinct).all():
        return column
    low, high, whole = distinct[0], distinct[-1], not (distinct % 1).any()
    if word == "year" and whole and 0 <= low <= high - 90 < 10 and np.diff(distinct).max() > 40:
        reading["converted"] = {str(name): "two-digit years"}
        return column.map({year: full_year(f"{year:02.0f}") for year in distinct})
    if word == "date" and low >= 3000 and high < 80_000:
        reading["converted"] = {str(name): "spreadsheet dates"}
        seconds = np.rint(column.to_numpy(dtype=float, na_value=np.nan) * 86_400)
        return pd.Series(pd.Timestamp(SPREADSHEET_EPOCH) + pd.to_timedelta(seconds, unit="s"), index=column.index)
    if not whole and _is_year_dot_month(distinct):
        reading["converted"] = {str(name): "years and months"}
        return _packed(column * 100, name, "%Y%m").dt.to_period("M")
    if whole and word != "time" and low >= 1700_01_01 and high < 2200_00_00:
        return _packed(column, name, "%Y%m%d")
    if whole and word != "time" and low >= 1700_01 and high < 2200_00:
        return _packed(column, name, "%Y%m").dt.to_period("M")
    return column


def _is_year_dot_month(distinct: np.ndarray) -> bool:
    """1999.11, 1999.12, 2000.01: several to a year, and never past .12."""
    months = (distinct % 1 * 100).round(6)
    years = len(np.unique(distinct // 1))
    return (
        bool(1700 < distinct[0] < 2200) and bool(np.isin(months, range(1, 13)).all()) and len(distinct) >= 3 * years > 3
    )


def _packed(column: pd.Series, name: object, form: str) -> pd.Series:
    dates = pd.to_datetime(column.map("{:.0f}".format, na_action="ignore"), format=form, errors="coerce")
    if (bad := (dates.isna() & column.notna()).to_numpy()).any():
        raise unreadable(column.tolist(), int(bad.argmax()), name, "a date")
    return dates


def unreadable(cells: Sequence[Any], position: int, name: object, expected: str) -> CellError:
    """The error for a cell that is not the kind of time expected."""
    return CellError(
        f'"{shown(cells[position])}" in column "{shown(name)}" is not {expected}. Correct it, or leave the row out '
        f"with {read_option('skip')}.",
        position,
    )
