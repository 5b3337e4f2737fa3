"""The columns that go along with the counts: their standard errors, and covariates."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from popfit.errors import DataError
from popfit.reading.columns import numeric_column, where
from popfit.reading.times import TimeAxis


def covariate_columns(covariates: Any) -> list[Any]:
    """The user's `covariates` as a list of names: none, one or several."""
    if covariates is None:
        return []
    if isinstance(covariates, pd.DataFrame | pd.Series | dict):
        raise DataError("covariates takes the names of columns. Add the values to the table, and name them.")
    return [covariates] if isinstance(covariates, str) or not isinstance(covariates, Iterable) else list(covariates)


def standard_errors(table: pd.DataFrame, name: Any, rows: np.ndarray) -> np.ndarray:
    """The standard errors of the counts in `rows`, each of which must have one."""
    errors = numeric_column(table, name)[rows]
    if (lacking := np.isnan(errors)).any():
        raise DataError(
            f'{where(table, int(rows[lacking.argmax()]))}: the count has no standard error in "{name}". '
            "Give one, or leave the count out too."
        )
    return errors


def covariates_by_time(
    table: pd.DataFrame, names: Iterable[Any], times: np.ndarray, axis: TimeAxis
) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    """(name -> a value or NaN for each distinct time, those times). Rows with no count still give their values."""
    timed = np.flatnonzero(~np.isnan(times))
    distinct, slot = np.unique(times[timed], return_inverse=True)
    covariates = {}
    for name in names:
        switch = table[name].dtype.kind == "b"
        values = (table[name].astype(float).to_numpy() if switch else numeric_column(table, name, negative=True))[timed]
        known = ~np.isnan(values)
        covariates[str(name)] = by_time = np.full(len(distinct), np.nan)
        by_time[slot[known]] = values[known]
        if (differs := known & (values != by_time[slot])).any():
            at = int(differs.argmax())
            raise DataError(
                f'{where(table, int(timed[at]))}: "{name}" is both {values[at]:.10g} and {by_time[slot[at]]:.10g} at '
                f"{axis.text(distinct[slot[at]])}. A covariate needs one value for each time."
            )
    return covariates, distinct if covariates else None
