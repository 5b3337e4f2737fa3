"""Whole databases in one call: `popfit.fit_many`, and `write_table` for what it returns."""

from popfit.batch.many import fit_many
from popfit.batch.writing import write_table

__all__ = ["fit_many", "write_table"]
