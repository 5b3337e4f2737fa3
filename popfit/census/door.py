"""Whatever the user has -> a table."""

import os
from typing import Any

import pandas as pd

from popfit import datasets
from popfit.reading import read


def as_table(data: Any) -> pd.DataFrame:
    """A DataFrame, Series, list, dict of columns, path or dataset name as a table."""
    if isinstance(data, str) and not os.path.isfile(data) and data in datasets.names():
        return datasets.load(data)
    if isinstance(data, str | os.PathLike):
        return read(data)
    if isinstance(data, pd.DataFrame | dict):
        return pd.DataFrame(data) if isinstance(data, dict) else data
    series = pd.Series(data)
    return pd.DataFrame({series.index.name or "time": series.index, series.name or "count": series.to_numpy()})
