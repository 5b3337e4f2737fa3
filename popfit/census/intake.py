"""A table -> a census."""

from typing import Any

import numpy as np

from popfit.census.arrays import prepare
from popfit.census.door import as_table
from popfit.census.record import Census
from popfit.columns import find_column, numeric_column, time_column, where
from popfit.notes import Note
from popfit.timeaxis.placing import step_in


def as_census(
    data: Any,
    *,
    time: Any = None,
    count: Any = None,
    series: Any = None,
    step: Any = None,
    se: Any = None,
    covariates: Any = (),
) -> Census:
    """Validated times and counts."""
    if isinstance(data, Census):
        return data
    table = as_table(data)
    time = find_column(table, "time", time)
    count = find_column(table, "count", count, taken=[time, se, *covariates])
    times, axis = time_column(table, time, step=step)
    counts = numeric_column(table, count)
    ready = prepare(times, counts, step_in(axis.unit, step), name=str(count), where=lambda row: where(table, row))
    distinct, first = np.unique(times, return_index=True)
    gaps = ready.regular and np.diff(ready.times).max() > 1.5 * ready.step
    return Census(
        *ready[:4],
        axis,
        str(count),
        None if se is None else numeric_column(table, se)[ready.rows],
        {name: numeric_column(table, name, negative=True)[first] for name in covariates},
        distinct if covariates else None,
        (Note("gaps", "Some times have no count; they count as elapsed time."),) if gaps else (),
    )
