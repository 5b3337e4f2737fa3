"""Large, well-formed tables, read by Arrow rather than cell by cell."""

import io
import os
import re
from typing import Any

import pandas as pd

from popfit import limits
from popfit.errors import DataError
from popfit.reading.cells import Row
from popfit.reading.header import Header, column_names
from popfit.reading.sources import check_cells

_PLAIN = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?|NA|NULL|NaN")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def read_bulk(data: bytes, head: list[Row], header: Header, separator: str, plain: bool) -> pd.DataFrame | None:
    """The table in UTF-8 text, indexed by row number; None if its rows are not one line each and all of one length.

    A column comes as numbers if `plain` and its first rows leave no doubt how to read them; otherwise as text.
    """
    import pyarrow as pa
    from pyarrow import csv

    sample = [row for row in head[header.start :] if len(row) > 1]
    if not sample or not separator.isascii():
        return None
    names = column_names(header.names, len(header.names) or len(sample[0]))
    text = [name for at, name in enumerate(names) if not (plain and _is_plain([row[at : at + 1] for row in sample]))]
    try:
        table = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(use_threads=False, skip_rows=header.start, column_names=names),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=b'"' in data),
            csv.ConvertOptions(
                column_types=dict.fromkeys(text, pa.string()),
                null_values=["", "NA", "NULL", "NaN"],
                true_values=[],
                false_values=[],
            ),
        )
    except pa.ArrowException:
        return None
    if header.start + table.num_rows != data.count(b"\n") + (not data.endswith(b"\n")):
        return None
    frame = table.to_pandas(use_threads=False, split_blocks=False)
    frame.index = pd.RangeIndex(header.start + 1, header.start + 1 + len(frame))
    return frame


def _is_plain(cells: list[Row]) -> bool:
    texts = [cell[0] for cell in cells if cell and cell[0] is not None]
    pointed = [text for text in texts if "." in text]
    return all(map(_PLAIN.fullmatch, texts)) and not (pointed and all(map(_GROUPED.fullmatch, pointed)))


def read_parquet(source: Any, name: str) -> pd.DataFrame:
    """A Parquet file, a folder of them, or their bytes."""
    import pyarrow as pa
    from pyarrow import dataset, parquet

    try:
        if isinstance(source, bytes):
            file = parquet.ParquetFile(io.BytesIO(source))
            check_cells(name, file.metadata.num_rows, file.metadata.num_columns, limits.MAX_CELLS)
            return file.read().to_pandas()
        files = dataset.dataset(os.path.abspath(os.path.expanduser(source)), format="parquet", partitioning="hive")
        check_cells(name, files.count_rows(), len(files.schema), limits.MAX_CELLS)
        return files.to_table().to_pandas()
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise DataError(f"{name} is a damaged Parquet file. Copy or write it again.") from None
