"""Fit a Dask DataFrame or a large Parquet data set piece by piece. Only the results are held in memory."""

import tempfile
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from popfit.batch.bundle import label_ranks
from popfit.batch.cluster import outcome
from popfit.batch.job import Job
from popfit.batch.pieces import ParquetSet, shuffled
from popfit.batch.running import Columns, Where, fit_table, long_table
from popfit.batch.workers import WorkerLost
from popfit.errors import DataError, PopfitError
from popfit.progress import Progress
from popfit.reading.columns.roles import named_column
from popfit.reading.formats.sources import is_parquet
from popfit.reading.layout.frames import with_index_as_columns
from popfit.reading.options import as_list
from popfit.reading.record import option, reading_of
from popfit.reading.tables import as_table

LARGE_ROWS = 5_000_000  # a Parquet data set with fewer is read whole


def is_partitioned(data: Any, by: Any) -> bool:
    return is_dask(data) or (by is not None and is_parquet(data) and ParquetSet(data).n_rows > LARGE_ROWS)


def is_dask(data: Any) -> bool:
    return hasattr(type(data), "npartitions") and hasattr(type(data), "to_delayed")


def fit_partitions(job: Job, data: Any, columns: Columns, where: Where) -> pd.DataFrame:
    if columns.by is None:
        error = DataError("No one partition shows what tells the series apart.", code="no_column", subject="by")
        raise error.advise("Name the columns with ", option("by"), ".")
    if columns.series is not None:
        raise PopfitError("series= cannot pick from a table in partitions. Filter its rows first.")
    files = None if is_dask(data) else ParquetSet(data)
    head = _head(data, where.client) if files is None else files.head()
    keys = [named_column(with_index_as_columns(head), name) for name in as_list(columns.by, list | tuple)]
    job, long = long_table(job, head, columns._replace(by=keys))
    job.rehearse()
    stacked = len(long.keys) > len(keys)
    count = columns.count or ([*long.table[long.keys[-1]].unique()] if stacked else long.count)
    fit = partial(_fit_piece, job, Columns(keys, long.time, count, None), None if files is None else files.name)
    if files is not None and where.client is None:
        total, tables = files.n_pieces, (fit(piece, Where(where.workers)) for piece in files.spilled(keys))
    else:
        pieces = shuffled(data if files is None else files.as_dask(), keys, where.client is not None)
        total = len(pieces)
        tables = _on_cluster(fit, pieces, where.client) if where.client else _in_turn(fit, pieces, where.workers)
    with Progress(total, "partitions", where.progress) as progress, closing(tables):
        return _joined(tables, progress)


def _head(frame: Any, client: Any) -> pd.DataFrame:
    for part in frame.partitions:
        if len(head := part.head(100_000, compute=False).compute(scheduler=client or "threads")):
            return head
    raise DataError("The table is empty: it has no series.", code="empty_table")


def _fit_piece(job: Job, columns: Columns, source: str | None, piece: pd.DataFrame, where: Where) -> Any:
    if piece.empty:
        return None
    table = as_table(piece)
    if source and "times_across" not in reading_of(table):
        table.attrs["reading"] = reading_of(table) | {"source": source, "row_runs": [[0, 1]]}
    return fit_table(*long_table(job, table, columns), where)


def _on_cluster(fit: Any, pieces: list[Any], client: Any) -> Any:
    from dask import delayed
    from distributed import as_completed

    futures = client.compute([delayed(fit, pure=False)(piece, Where()) for piece in pieces])
    try:
        for future in as_completed(futures, loop=client.loop):
            if isinstance(table := outcome(future), WorkerLost):
                raise PopfitError("Workers keep dying on one partition. Give them more memory, or repartition.")
            yield table
    finally:
        if client.status == "running":
            client.cancel(futures)


def _in_turn(fit: Any, pieces: list[Any], workers: int) -> Any:
    """Without a cluster Dask shuffles on disk. All pieces must come from one computation, or it would shuffle anew."""
    from dask import compute, delayed

    with tempfile.TemporaryDirectory(prefix="popfit-") as folder:
        paths = [Path(folder) / str(number) for number in range(len(pieces))]
        saving = [delayed(pd.to_pickle)(piece, path) for piece, path in zip(pieces, paths, strict=True)]
        compute(saving, scheduler="threads")
        for path in paths:
            yield fit(pd.read_pickle(path), Where(workers))


def _joined(tables: Iterable[pd.DataFrame | None], progress: Progress) -> pd.DataFrame:
    """One table, in the order of the labels."""
    parts = []
    for table in tables:
        progress.advance(1)
        if table is not None:
            parts.append(table)
    attrs = parts[0].attrs | {"source_reading": {}}
    for name in attrs["by"]:
        if len({pd.api.types.is_numeric_dtype(part[name]) for part in parts}) > 1:  # text, read as numbers in some
            for part in parts:
                part[name] = part[name].map(lambda label: str(label).removesuffix(".0"), na_action="ignore")
    table = pd.concat(parts, ignore_index=True)
    parts.clear()
    table = table.take(label_ranks(table, attrs["by"]).argsort(kind="stable")).reset_index(drop=True)
    table.attrs = attrs
    return table
