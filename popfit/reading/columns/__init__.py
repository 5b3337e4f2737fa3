"""Which column of a table holds what, and its values as validated numbers.

Given a table from `popfit.reading.tables.as_table`:

    years, axis = time_column(table)
    catch = numeric_column(table, find_column(table, "catch"))
"""

from popfit.reading.columns.roles import candidates, find_column, table_kind
from popfit.reading.columns.values import numeric_column, time_column
from popfit.reading.record import where

__all__ = ["candidates", "find_column", "numeric_column", "table_kind", "time_column", "where"]
