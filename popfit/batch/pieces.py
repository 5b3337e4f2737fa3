"""A table too large for memory, in pieces that each hold whole series: from a Dask DataFrame or from Parquet."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popfit.errors import DataError
from popfit.reading.formats.sources import name_of
from popfit.reading.layout.bulk import frame_of
from popfit.reading.layout.frames import with_index_as_columns

PIECE_ROWS = 1_000_000
MOST_OPEN_FILES = 200
_PIECE, _PART, _ROW = "__piece", "__partition", "__row"


def piece_numbers(table: pd.DataFrame, keys: list[Any], n_pieces: int) -> np.ndarray:
    """The piece for each row. Labels that the reader may take as one (7 and 7.0, "Elm" and "elm ") share one."""
    mixed = np.zeros(len(table), np.uint64)
    for name in keys:
        codes, distinct = pd.factorize(table[name])
        spelt = np.array([*map(_spelling, distinct.tolist()), ""], dtype=object)
        mixed = mixed * np.uint64(1_000_003) + pd.util.hash_array(spelt, categorize=False)[codes]
    return (mixed % np.uint64(n_pieces)).astype(np.int64)


def _spelling(label: Any) -> str:
    return "".join(str(label).casefold().split()).removesuffix(".0")


def shuffled(frame: Any, keys: list[Any], on_cluster: bool) -> list[Any]:
    """The partitions of a Dask DataFrame once no series is split between two, as delayed pandas frames.

    Left to itself, Dask may shuffle on disk even on a cluster. That loses rows between machines, and repeats those of a
    worker that dies.
    """
    meta = _marked(frame._meta, keys, 1, {"number": 0})
    marked = frame.map_partitions(_marked, keys, frame.npartitions, meta=meta)
    whole = marked.shuffle(_PIECE, shuffle_method="p2p" if on_cluster else "disk")
    return list(whole.map_partitions(_unmarked, meta=frame._meta).to_delayed())


def _marked(part: pd.DataFrame, keys: list[Any], n_pieces: int, partition_info: Any = None) -> pd.DataFrame:
    """A shuffle loses the order of rows, which decides which of several replicates comes first."""
    named = part.reset_index() if set(keys) - set(part.columns) else part
    # Dask hashes this column again, so more values than partitions keep those even.
    marks = {_PIECE: piece_numbers(named, keys, 1024 * n_pieces), _ROW: np.arange(len(part))}
    return part.assign(**marks, **{_PART: (partition_info or {}).get("number", 0)})


def _unmarked(part: pd.DataFrame) -> pd.DataFrame:
    return part.sort_values([_PART, _ROW]).drop(columns=[_PIECE, _ROW, _PART])


class ParquetSet:
    """A Parquet file or a folder of them, read a row group at a time. A frame's index counts rows from the start."""

    def __init__(self, path: Any) -> None:
        import pyarrow as pa
        from pyarrow import dataset

        self.name = name_of(path)
        try:
            files = dataset.dataset(os.path.abspath(os.path.expanduser(path)), format="parquet", partitioning="hive")
            groups = [group for file in files.get_fragments() for group in file.split_by_row_group()]
        except (pa.ArrowException, OSError, ValueError):
            raise DataError(f"{self.name} is a damaged Parquet file. Copy or write it again.") from None
        sizes = [group.row_groups[0].num_rows for group in groups]
        self.schema, self.n_rows = files.schema, sum(sizes)
        self.n_pieces = -(-self.n_rows // PIECE_ROWS)
        firsts = np.cumsum([0, *sizes]).tolist()
        self._groups = [(group, first) for group, first, size in zip(groups, firsts, sizes, strict=False) if size]

    def head(self) -> pd.DataFrame:
        return _frame(self._groups[0][0].scanner(schema=self.schema).head(100_000))

    def as_dask(self) -> Any:
        """The workers read the files themselves, so they must find them at the same path."""
        import dask.dataframe as dd

        runs: dict[int, list[Any]] = {}
        for group, first in self._groups:
            runs.setdefault(first // PIECE_ROWS, []).append((group, first))
        meta = self.head().iloc[:0]
        return dd.from_map(_read_groups, list(runs.values()), schema=self.schema, meta=meta, enforce_metadata=False)

    def spilled(self, keys: list[Any]) -> Iterator[pd.DataFrame]:
        """Sort the rows into pieces in a temporary folder, and read those back one at a time."""
        import pyarrow as pa

        for first in range(0, self.n_pieces, MOST_OPEN_FILES):
            numbers = range(first, min(first + MOST_OPEN_FILES, self.n_pieces))
            with tempfile.TemporaryDirectory(prefix="popfit-") as folder:
                paths = {number: str(Path(folder) / str(number)) for number in numbers}
                self._spill(keys, paths)
                for path in paths.values():
                    with pa.OSFile(path) as file:
                        piece = _frame(pa.ipc.open_stream(file).read_all())
                    yield piece.set_index(_ROW).rename_axis(None)

    def _spill(self, keys: list[Any], paths: dict[int, str]) -> None:
        import pyarrow as pa

        schema = self.schema.append(pa.field(_ROW, pa.int64()))
        with ExitStack() as stack:
            files = {number: stack.enter_context(pa.OSFile(path, "wb")) for number, path in paths.items()}
            writers = {number: stack.enter_context(pa.ipc.new_stream(file, schema)) for number, file in files.items()}
            for group, first in self._groups:
                for batch in group.to_batches(schema=self.schema, batch_size=PIECE_ROWS // 4 + 1, batch_readahead=1):
                    pieces = piece_numbers(_frame(batch), keys, self.n_pieces)
                    order = pieces.argsort(kind="stable")
                    ends = np.searchsorted(pieces[order], np.arange(self.n_pieces + 1))
                    rows = pa.record_batch([*batch.take(order).columns, pa.array(first + order)], schema=schema)
                    for number, writer in writers.items():
                        writer.write_batch(rows[ends[number] : ends[number + 1]])
                    first += len(batch)


def _frame(rows: Any) -> pd.DataFrame:
    """An index that pandas stored becomes a column if it has a name."""
    frame = frame_of(rows)
    named = any(name is not None for name in frame.index.names)
    return (with_index_as_columns(frame) if named else frame).reset_index(drop=True)


def _read_groups(groups: list[Any], schema: Any) -> pd.DataFrame:
    import pyarrow as pa

    frame = _frame(pa.concat_tables([group.to_table(schema=schema) for group, _ in groups]))
    return frame.set_axis(frame.index + groups[0][1])
