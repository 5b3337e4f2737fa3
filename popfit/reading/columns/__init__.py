"""Which column of a table holds what, and its values as validated numbers.

Given a table from `popfit.census.as_table`:

    years, axis = time_column(table)
    catch = numeric_column(table, find_column(table, "catch"))
"""

from popfit.reading.columns.roles import candidates, find_column, table_kind
from popfit.reading.columns.series import check_one_series, pick_series
from popfit.reading.columns.values import lenient_numbers, numeric_column, placed_times, time_column
from popfit.reading.record import where

__all__ = [
    "candidates",
    "check_one_series",
    "find_column",
    "lenient_numbers",
    "numeric_column",
    "pick_series",
    "placed_times",
    "table_kind",
    "time_column",
    "where",
]
