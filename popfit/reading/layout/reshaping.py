"""Tables that are folded to fit a page, and ones that keep catch and effort in a single column."""

import re
from typing import Any

import numpy as np
import pandas as pd

from popfit.reading.record import Reading
from popfit.reading.values.converting import is_text
from popfit.reading.values.vocabulary import meaning

_REPEAT = re.compile(r" \(\d+\)$")
_FISHERY = ("catch", "effort", "index", "biomass")


def unfolded(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Blocks such as "Year, Count, Year, Count" as one table, if no time is in two. Rows keep their line numbers."""
    names = [_REPEAT.sub("", name) for name in table.columns]
    width = len(set(names))
    if not 1 < width < len(names) or names != names[:width] * (len(names) // width) or meaning(names[0]) != "time":
        return table
    blocks = [
        table.iloc[:, start : start + width].set_axis(names[:width], axis=1).dropna(how="all")
        for start in range(0, len(names), width)
    ]
    whole = pd.concat(blocks)
    if whole[names[0]].nunique() < sum(block[names[0]].nunique() for block in blocks):
        return table
    reading["unfolded"] = len(blocks)
    return whole


def spread(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A column for each variable, where one column says "catch" or "effort" and another holds the values."""
    values = [name for name in table.columns if meaning(name) == "count"]
    if len(values) != 1 or any(meaning(name) == "catch" for name in table.columns):
        return table
    variable = next((name for name, column in table.items() if _names_variables(column)), None)
    keys = [name for name in table.columns if name != variable and meaning(name) in ("time", "label")]
    if variable is None or not any(meaning(name) == "time" for name in keys):
        return table
    if table.duplicated([*keys, variable]).any() or table[variable].isin(keys).any():
        return table
    row = table.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
    wide = table[keys].iloc[np.unique(row, return_index=True)[1]].reset_index(drop=True)
    for name in table[variable].unique():
        chosen = (table[variable] == name).to_numpy()
        wide[name] = table[values[0]][chosen].set_axis(row[chosen])
    for stale in ("row_runs", "times_across", "labels", "count"):
        reading.pop(stale, None)
    reading["spread"] = str(variable)
    return wide


def _names_variables(column: Any) -> bool:
    if not is_text(column) or not any(meaning(name) in _FISHERY for name in column.head(5000).unique()[:30]):
        return False
    names = column.unique()
    roles = {meaning(name) for name in names[:30]}
    return len(names) <= 30 and not column.hasnans and "catch" in roles and not roles.isdisjoint(_FISHERY[1:])
