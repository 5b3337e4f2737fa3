"""A DataFrame, Series, list or file -> validated times and counts."""

from popfit.census.arrays import prepare
from popfit.census.door import as_table
from popfit.census.intake import as_census
from popfit.census.many import as_long
from popfit.census.record import Census

__all__ = ["Census", "as_census", "as_long", "as_table", "prepare"]
