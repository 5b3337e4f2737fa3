"""Which column of a table holds what, and its values as validated numbers.

>>> table = as_table("albacore")                          # doctest: +SKIP
>>> years, axis = time_column(table)                      # doctest: +SKIP
>>> catch = numeric_column(table, find_column(table, "catch"))  # doctest: +SKIP
"""

from popfit.columns.roles import candidates, find_column, table_kind
from popfit.columns.values import numeric_column, time_column
from popfit.reading.record import where

__all__ = ["candidates", "find_column", "numeric_column", "table_kind", "time_column", "where"]
