"""Which column of a table holds what, and its values as validated numbers.

Given a table from `popfit.reading.tables.as_table`:

    years, axis = time_column(table)
    catch = numeric_column(table, find_column(table, "catch"))
"""

from popfit.reading.columns.inputs import plain_inputs
from popfit.reading.columns.roles import candidates, could_be_either, find_column, table_kind
from popfit.reading.columns.values import numeric_column, time_column
from popfit.reading.record import where
from popfit.reading.values.vocabulary import names_a_logarithm

__all__ = [
    "candidates",
    "could_be_either",
    "find_column",
    "names_a_logarithm",
    "numeric_column",
    "plain_inputs",
    "table_kind",
    "time_column",
    "where",
]
