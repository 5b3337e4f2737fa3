"""Times that do not run forward as they are written: a clock or a calendar that starts again, and years ago."""

from typing import Any

import numpy as np
import pandas as pd

from popfit.reading.record import Reading
from popfit.reading.values.converting import is_text, whole_if_possible
from popfit.reading.values.times import time_names
from popfit.reading.values.vocabulary import counts_back, meaning, time_word

CYCLES = {"year": (100,), "month": (12,), "week": (52, 53), "day": (30, 31, 28, 365, 366), "hour": (24,)}
_HOUR = pd.Timedelta(hours=1)


def running_forward(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The table with weeks 51, 52, 1, 2 numbered on as 53 and 54, and 500 years ago as -500."""
    times = time_names(table)
    if len(times) != 1 or table[times[0]].dtype.kind not in "iufm":
        return table
    name, column = times[0], table[times[0]]
    forward = _negated(column) if counts_back(name) else _continued(table, name)
    if forward is None:
        return table
    reading["counted_back" if counts_back(name) else "continued"] = str(name)
    table = table.copy(deep=False)
    table[name] = forward
    return table


def _negated(column: pd.Series) -> pd.Series | None:
    return 0 - column.astype(float).pipe(whole_if_possible) if column.dtype.kind != "m" and column.min() >= 0 else None


def _continued(table: pd.DataFrame, name: Any) -> pd.Series | None:
    """Within each series every step back must be a short step forward once round the cycle."""
    column, word = table[name], time_word(name) or ""
    clock = column.dtype.kind == "m"
    values = (column / _HOUR if clock else column).astype(float)
    cycles = [cycle for cycle in ((24, 12) if clock else CYCLES.get(word, ())) if values.max() < cycle + 1]
    if not cycles or values.min() < (word in ("month", "week", "day")) or column.is_monotonic_increasing:
        return None
    labels = [other for other in table.columns if other != name and _may_label(other, table[other])]
    series = table.groupby(labels, dropna=False, sort=False).ngroup() if labels else np.zeros(len(table))
    steps = values.groupby(series).ffill().groupby(series).diff()
    back, ahead = steps[steps < 0], steps[steps > 0]
    if not 0 < len(back) < len(ahead):
        return None
    cycle = min(cycles, key=lambda cycle: abs(back.median() + cycle - ahead.median()))
    if ahead.max() > cycle / 4 or not (back + cycle).between(0, 1.5 * ahead.max(), inclusive="right").all():
        return None
    turns = (steps < 0).groupby(series).cumsum()
    forward = values + cycle * turns
    # Times that come round to themselves may be a second run of an experiment, or another unlabelled series.
    if turns.groupby([series, values]).nunique().max() > 1:
        calendar = clock or word in ("month", "week") or cycle > 360
        if not calendar or table.shape[1] - len(labels) > 2:
            return None
    if word == "year":
        forward += 1900
    return column + cycle * turns * _HOUR if clock else whole_if_possible(forward)


def _may_label(name: Any, column: pd.Series) -> bool:
    return meaning(name) in ("label", "replicate") or (meaning(name) is None and is_text(column))
