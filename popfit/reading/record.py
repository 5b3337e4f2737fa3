"""The record of what the reader decided, kept in `frame.attrs["reading"]`, and the messages that draw on it."""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np
import pandas as pd


def option(name: str, value: object = ...) -> str:
    """An option as Python users type it and as a flag: `count="herons" (--count herons)`."""
    flag = "--" + name.replace("_", "-")
    if value is ...:
        return f"{name}= ({flag})"
    typed = f'"{value}"' if isinstance(value, str) else repr(value)
    bare = str(value) if str(value).replace("_", "").replace("-", "").isalnum() else f'"{value}"'
    return f"{name}={typed} ({flag} {bare})"


def listed(names: Iterable[object], most: int = 8, joint: str = "and") -> str:
    """Quoted names in a sentence: `"a", "b" and "c"`."""
    quoted = [f'"{name}"' for name in names]
    if len(quoted) > most:
        return f"{', '.join(quoted[:most])} and {len(quoted) - most:,} more"
    return f" {joint} ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def source_of(table: pd.DataFrame) -> str:
    """What to call a table at the start of a sentence."""
    return table.attrs.get("reading", {}).get("source") or table.attrs.get("name") or "The table"


def where(table: pd.DataFrame, position: int) -> str:
    """Where a row is, for the start of a message: its line in the file, or else its label in the frame."""
    label = table.index[position]
    reading = table.attrs.get("reading", {})
    runs = reading.get("row_runs")
    if not runs or not isinstance(label, int | np.integer) or table.index.name is not None:
        return f"Row {label}"
    start, line = runs[max(bisect_right([run[0] for run in runs], label) - 1, 0)]
    return (
        f"{reading['source']}, row {line + label - start}" if reading.get("source") else f"Row {line + label - start}"
    )
