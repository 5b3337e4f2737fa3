"""A table's columns put in order: no row numbers, no labels left blank under the first, and one column of time."""

from typing import Any

import numpy as np
import pandas as pd

from popfit.reading.converting import is_text, whole_if_possible
from popfit.reading.lexicon import MONTHS, plain
from popfit.reading.record import Reading
from popfit.reading.times import is_dated, is_years
from popfit.reading.vocabulary import meaning, time_word


def arrange(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The table without a row-number column, with merged labels filled down, and with year, month and day joined."""
    for step in (_without_row_numbers, _filled_down, _joined_time, _one_spelling):
        table = step(table, reading)
    return table


def free_name(name: str, taken: Any) -> str:
    """A name that no column has."""
    return name if name not in taken else free_name(name + "_", taken)


def _without_row_numbers(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    if table.shape[1] < 3 or len(table) < 2:
        return table
    name, column = next(iter(table.items()))
    if meaning(name) == "time" or column.dtype.kind not in "iuf" or column.hasnans or column.iloc[0] not in (0, 1):
        return table
    if column.iloc[-1] != column.iloc[0] + len(column) - 1 or (column.diff().iloc[1:] != 1).any():
        return table
    if not any(
        meaning(other) == "time" or is_dated(table[other]) or is_years(table[other]) for other in table.columns[1:]
    ):
        return table
    reading["row_numbers"] = str(name)
    return table.drop(columns=[name]) if "source" in reading else table  # a user's own frame keeps its columns


def _filled_down(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A site or a year that is written once, at the head of its rows, holds for them all."""
    times = [name for name in table.columns if meaning(name) == "time"]
    for name in table.columns[:3] if times and len(table) else ():
        column = table[name]
        heads = meaning(name) == "label" or (meaning(name) is None and is_text(column) and name == table.columns[0])
        others = [time for time in times if time != name]
        if not others or not (heads or time_word(name) == "year") or not column.hasnans or pd.isna(column.iloc[0]):
            continue
        down = table[others].assign(**{"": column.ffill()})
        if column.dropna().is_unique and table.duplicated(others).any() and not down.duplicated().any():
            table = table.copy()
            table[name] = whole_if_possible(column.ffill())
            reading.setdefault("filled_down", []).append(str(name))
    return table


def _one_spelling(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Labels that differ only in case are one series, unless they were counted at the same time."""
    keys = [name for name in table.columns if meaning(name) in ("time", "label", "replicate")]
    for name in keys:
        if meaning(name) != "label" or not is_text(table[name]):
            continue
        first: dict[str, Any] = {}
        usual = {
            label: first.setdefault(str(label).casefold(), label) for label in table[name].dropna().unique().tolist()
        }
        if len(first) < len(usual):
            respelt = table.copy()
            respelt[name] = table[name].map(usual)
            if respelt.duplicated(keys).sum() == table.duplicated(keys).sum():
                table = respelt
                reading.setdefault("respelt", []).append(str(name))
    return table


def _joined_time(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Year and month (and day), year and quarter, week or day, or date and hour, where the first alone repeats."""
    parts: dict[Any, Any] = {}
    for name in table.columns:
        if meaning(name) == "time":
            parts.setdefault(time_word(name), name)
    times, used = _from_date(table, parts) if "date" in parts else _from_year(table, parts)
    if times is None or times.isna().sum() > table[used].isna().any(axis=1).sum():
        return table
    if times.nunique() <= table[used[0]].nunique():
        return table
    name = free_name("date" if "date" not in parts else "datetime", table.columns)
    reading["joined"] = [str(each) for each in used]
    reading["time"] = name
    return table.assign(**{name: times})


def _from_date(table: pd.DataFrame, parts: dict[Any, Any]) -> tuple[pd.Series | None, list[Any]]:
    date, clock = parts["date"], parts.get("time", parts.get("hour"))
    if clock is None or table[date].dtype.kind != "M":
        return None, []
    hours = table[clock]
    if hours.dtype.kind in "iuf" and time_word(clock) == "hour" and hours.dropna().between(0, 24).all():
        hours = pd.to_timedelta(hours, unit="h")
    return (table[date] + hours if hours.dtype.kind == "m" else None), [date, clock]


def _from_year(table: pd.DataFrame, parts: dict[Any, Any]) -> tuple[pd.Series | None, list[Any]]:
    within = next((kind for kind in ("month", "quarter", "week", "day") if kind in parts), None)
    if "year" not in parts or within is None or not _within(table[parts["year"]], 1700, 2200):
        return None, []
    used = [parts["year"], parts[within]]
    place = _ordinals(table[parts[within]])
    if not _within(place, 1, {"month": 12, "quarter": 4, "week": 53, "day": 366}[within]):
        return None, []
    years = table[used[0]].to_numpy(dtype=float, na_value=np.nan) - 1970
    steps = place.to_numpy(dtype=float, na_value=np.nan) - 1
    if within in ("week", "day"):
        return _days_after(_month_starts(12 * years, table), steps * (7 if within == "week" else 1)), used
    starts = _month_starts(12 * years + steps * (3 if within == "quarter" else 1), table)
    if within == "month" and "day" in parts and _within(table[parts["day"]], 1, 31):
        dates = _days_after(starts, table[parts["day"]].to_numpy(dtype=float, na_value=np.nan) - 1)
        return dates.where(dates.dt.month == starts.dt.month), [*used, parts["day"]]
    return starts.dt.to_period(within[0].upper()), used


def _within(column: pd.Series, low: int, high: int) -> bool:
    values = column.dropna()
    return column.dtype.kind in "iuf" and bool(values.between(low, high).all()) and not (values % 1).any()


def _ordinals(column: pd.Series) -> pd.Series:
    """Names of months as their numbers."""
    if not is_text(column):
        return column
    return (
        column.astype(object)
        .map(lambda cell: MONTHS.get(plain(str(cell)).rstrip("."), 0), na_action="ignore")
        .astype(float)
    )


def _month_starts(months: np.ndarray, table: pd.DataFrame) -> pd.Series:
    starts = np.nan_to_num(months).astype(np.int64).astype("M8[M]").astype("M8[us]")
    return pd.Series(starts, index=table.index).mask(np.isnan(months))


def _days_after(starts: pd.Series, days: np.ndarray) -> pd.Series:
    return starts + pd.to_timedelta(days, unit="D")
