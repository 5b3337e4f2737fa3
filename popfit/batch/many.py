"""`fit_many`: every series of a table, under each of several laws."""

from typing import Any

import pandas as pd

from popfit.arguments import whole
from popfit.batch import partitions
from popfit.batch.cluster import connected, default_client
from popfit.batch.extras import Extras
from popfit.batch.job import Job
from popfit.batch.running import Columns, Where, check_exclude, fit_table, long_table
from popfit.batch.workers import usable_cores
from popfit.census.model.options import CENSUS_OPTIONS, MODEL_OPTIONS
from popfit.errors import PopfitError, unknown

_SHARED = (*CENSUS_OPTIONS, *MODEL_OPTIONS)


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
    **options: Any,
) -> pd.DataFrame:
    """Fit each series of a table under each law, with the numbers that `compare` would give it alone.

    >>> results = popfit.fit_many("counts.csv", ["exponential", "ricker"], by="site")
    >>> results[results["delta"] == 0]  # the best law for each site

    `data` is a long or wide table, a path, or a Dask DataFrame. `laws` are one or several; by default, those of
    `compare`. `by` names the columns that tell the series apart, which are otherwise found. The other options of `fit`
    apply to every series, and a time in `exclude` to those that have it.

    The result has a row for each series and law, in the order of the labels: the `by` columns, law, status ("ok" or
    "refused"), message (why not), error, distribution, n_obs, n_params, loglik, aic, aicc, bic, delta and weight (by
    `criterion`, within the series), a column for each parameter, and notes (their codes).

    On request:
      intervals           True (profile), "wald" or "bootstrap": `<parameter>_lower` and `_upper`, at `level`
      density_dependence  True, or the law to test: each series's `p_value`, from `n_boot` simulated censuses
      threshold           a size, or a share of the last count such as "10%": `extinction_<horizon>`, with `_lower`
                          and `_upper`, for each of `horizons` (10, 25, 50 and 100)
      fits                the `fit` itself
      seed                for anything random; the result does not depend on the workers

    Notes that need a further search, such as not_identifiable and poor_fit, come only with `intervals` or `fits`.

    Where it runs:
      workers             cores of this machine to use; by default all
      client              a dask.distributed.Client, or a scheduler's address, to run on a cluster instead; for a Dask
                          DataFrame, Dask's default client unless `workers` is given
      progress            whether a long run shows a bar; by default it does in a terminal or a notebook
    """
    for name in options.keys() - set(_SHARED):
        raise PopfitError(unknown("option", name, [*(fit_many.__kwdefaults__ or ()), "by", "laws", *_SHARED]))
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
        return fit_table(job, long, where)
