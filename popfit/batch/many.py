"""`fit_many`: every series of a table, under each of several laws."""

from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from popfit.arguments import whole
from popfit.batch import partitions
from popfit.batch.cluster import connected, default_client
from popfit.batch.extras import Extras
from popfit.batch.job import Job
from popfit.batch.running import Columns, Where, check_exclude, fit_table, long_table
from popfit.batch.workers import usable_cores
from popfit.census.counts.columns import is_name, listed_columns, unused_columns
from popfit.errors import PopfitError
from popfit.inputs import COLUMNS
from popfit.interface import public
from popfit.options import CensusOptions
from popfit.reading.many import LongTable


@public
def fit_many(
    data: Any,
    laws: Any = None,
    by: Any = None,
    *,
    workers: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    criterion: str = "aicc",
    intervals: bool | str = False,
    density_dependence: Any = False,
    threshold: float | str | None = None,
    horizons: Any = None,
    fits: bool = False,
    level: float = 0.95,
    n_boot: int = 999,
    seed: Any = None,
    **options: Unpack[CensusOptions],
) -> pd.DataFrame:
    """Fit each series of a table under each law, with the numbers that `compare` would give it alone.

    The options of `fit` apply to every series, and a time in `exclude` to those that have it. Notes that need a
    further search, such as not_identifiable and poor_fit, come only with `intervals` or `fits`.

    Parameters
    ----------
    data : DataFrame, path or Dask DataFrame
        A long or wide table.
    laws : str, Law or list of them, optional
        By default those of `compare`.
    by : str or list of str, optional
        The columns that tell the series apart, which are otherwise found.
    workers : int, optional
        Cores of this machine to use; by default all.
    client : dask.distributed.Client or str, optional
        A cluster, or its scheduler's address, to run on instead. A Dask DataFrame uses Dask's default client unless
        `workers` is given.
    progress : bool, optional
        Whether a long run shows a bar; by default it does in a terminal or a notebook.
    criterion : {"aicc", "aic", "bic"}, default "aicc"
        What `delta` and `weight` go by, within each series.
    intervals : bool or {"profile", "wald", "bootstrap", "posterior"}, default False
        Add `<parameter>_lower` and `<parameter>_upper`. True is "profile".
    density_dependence : bool, str or Law, default False
        Add each series's `p_value`, for the usual law or for this one.
    threshold : float or str, optional
        A size, or a share of the last count such as "10%". Adds `extinction_<horizon>`, with `_lower` and `_upper`.
    horizons : list of float, optional
        For that risk; by default 10, 25, 50 and 100.
    fits : bool, default False
        Add each `fit` itself.
    level : float, default 0.95
        Of the intervals.
    n_boot : int, default 999
        Simulated censuses, for the test and for bootstrap intervals.
    seed : int, optional
        For anything random. The result does not depend on the workers.
    **options

    Returns
    -------
    pandas.DataFrame
        A row for each series and law, in the order of the labels: the `by` columns, `law`, `status` ("ok" or
        "refused"), `message` (why not), `error`, `distribution`, `n_obs`, `n_params`, `loglik`, `aic`, `aicc`, `bic`,
        `delta`, `weight`, a column for each parameter, and `notes` (their codes).

    Examples
    --------
    >>> made_up = pd.DataFrame({"year": range(1, 7), "north": [9, 14, 19, 22, 21, 24], "south": [8, 7, 9, 6, 7, 5]})
    >>> popfit.fit_many(made_up, "exponential", by="site")["site"].tolist()
    ['north', 'south']
    """
    if workers is not None and client is not None:
        raise PopfitError("Give workers, for this machine, or client, for a cluster: not both.")
    if workers is None and client is None and partitions.is_dask(data):
        client = default_client()
    cores = usable_cores() if workers is None else whole("workers", workers, 1)
    extras = Extras.checked(intervals, level, density_dependence, n_boot, threshold, horizons, fits, seed)
    job = Job.checked(laws, criterion, extras, options)
    columns = Columns(by, options.get("time"), options.get("count"), None if job.pooled else options.get("series"))
    with connected(client) as cluster:
        where = Where(cores, cluster, progress)
        if partitions.is_partitioned(data, by):
            return partitions.fit_partitions(job, data, columns, where)
        job, long = long_table(job, data, columns)
        job.rehearse()
        check_exclude(job, long)
        return _noting_unused(fit_table(job, long, where), long, options)


def _noting_unused(table: pd.DataFrame, long: LongTable, options: Mapping[str, Any]) -> pd.DataFrame:
    """Say in every fitted row that a plainly named column was left out, and in `attrs` which."""
    settled = {name: options.get(name) for name in COLUMNS}
    named = {name: [each for each in given if is_name(name, each)] for name, given in listed_columns(settled).items()}
    if unused := unused_columns(long.table, long.time, long.count, named | {"by": list(long.keys)}, settled):
        codes = table["notes"].astype(object).fillna("")
        said = codes.str.contains("unused_column(?!s)") | table["loglik"].isna()
        table["notes"] = codes.where(said, (codes + ", unused_column").str.lstrip(", ")).astype(
            table["notes"].dtype.name
        )
        table.attrs["unused_columns"] = unused
    return table
