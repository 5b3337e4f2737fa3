"""A table of results as a CSV, Parquet or xlsx file, written whole or not at all."""

import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from popfit.errors import PopfitError
from popfit.files import PathLike, check_output, whole_file
from popfit.interface import public

SHEET_ROWS = 1_048_576
CELL_LETTERS = 32_767
_FORMULA = re.compile(r"\s*[=@]|[\t\r]|\s*[+-](?!\d*\.?\d+$)")


def check_table_path(path: PathLike, *, source: object = None, fits: bool = False) -> None:
    """Refuse, before any long work, a path that `write_table` would."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise PopfitError(f"Cannot tell what kind of file {path} is to be. End its name in .csv, .parquet or .xlsx.")
    if fits and Path(path).suffix.lower() == ".xlsx":
        raise PopfitError("A cell of a workbook is too small for a whole fit. Leave the fits out, or write Parquet.")
    check_output(path, source=source)


@public
def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write what `fit_many` returned, in the format that the name ends in: .csv, .parquet or .xlsx.

    A label such as "=A1" stays text. CSV has no way to say so but an apostrophe before it, which it gets. A workbook
    has no infinity, so that is the text "inf". A column of fits is written as their JSON, to Parquet or CSV.

    Parameters
    ----------
    table : pandas.DataFrame
        The results.
    path : str or path
        The file, which is written whole or not at all.

    Returns
    -------
    None

    Examples
    --------
    >>> import tempfile
    >>> from popfit.batch import write_table
    >>> table = pd.DataFrame({"site": ["Marsh", "=A1"], "K": [40.5, 212.0]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_table(table, f"{folder}/fits.csv")
    ...     pd.read_csv(f"{folder}/fits.csv")
        site      K
    0  Marsh   40.5
    1   '=A1  212.0
    """
    check_table_path(path, fits=_has_fits(table))
    with whole_file(path) as draft:
        _WRITERS[Path(path).suffix.lower()](with_fits_as_json(table), draft)


def _has_fits(table: pd.DataFrame) -> bool:
    return "fit" in table and any(hasattr(cell, "to_json") for cell in table["fit"])


def with_fits_as_json(table: pd.DataFrame) -> pd.DataFrame:
    if not _has_fits(table):
        return table
    return table.assign(fit=[cell.to_json() if hasattr(cell, "to_json") else None for cell in table["fit"]])


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_csv(table: pd.DataFrame, target: Any) -> None:
    """To a path or an open file, in UTF-8 whatever that file's own encoding: a label must still match the data."""
    if hasattr(target, "buffer"):
        target.flush()
        target = target.buffer
    safe = table.copy(deep=False)
    for name, column in table.items():
        if column.dtype.kind in "OU" and any(_inert(cell) is not cell for cell in column.unique()):
            safe[name] = column.astype(object).map(_inert)
    # With a bare newline as the terminator, a carriage return in a label would go unquoted and start a row.
    returns = any("\r" in str(cell) for _, column in safe.items() if column.dtype.kind in "OU" for cell in set(column))
    safe.rename(columns=_inert).to_csv(target, index=False, lineterminator="\r\n" if returns else "\n")


def _parquet(table: pd.DataFrame, path: Path) -> None:
    plain = table.rename(columns=str)
    plain.attrs = {}
    for name, column in plain.items():
        if column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed"):
            plain[name] = column.map(str, na_action="ignore")
    plain.to_parquet(path, index=False)


def _xlsx(table: pd.DataFrame, path: Path) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    if len(table) >= SHEET_ROWS:
        raise PopfitError(f"A sheet holds {SHEET_ROWS - 1:,} rows, and this table has {len(table):,}. Write Parquet.")
    try:
        with Workbook(path, {"constant_memory": True}) as book:
            sheet, bold = book.add_worksheet("fits"), book.add_format({"bold": True})
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, table.shape[1] - 1, 14)
            for at, name in enumerate(table.columns):
                sheet.write_string(0, at, str(name), bold)
            for row, cells in enumerate(table.itertuples(index=False, name=None), start=1):
                for at, cell in enumerate(cells):
                    _write_cell(sheet, row, at, cell)
    except FileCreateError as error:
        raise error.args[0] from None


def _write_cell(sheet: Any, row: int, at: int, cell: Any) -> None:
    if pd.isna(cell) or cell == "":
        return
    exact = pd.api.types.is_float(cell) or (pd.api.types.is_integer(cell) and abs(cell) < 10**15)
    if exact and math.isfinite(cell):
        sheet.write_number(row, at, cell)
    elif len(text := str(cell)) > CELL_LETTERS:
        raise PopfitError(f"A cell holds {CELL_LETTERS:,} characters, and row {row} has {len(text):,}. Write Parquet.")
    elif text.startswith("<r>") and text.endswith("</r>"):  # which xlsxwriter takes for its own markup
        sheet.write_rich_string(row, at, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, at, text)


_WRITERS = {".csv": write_csv, ".parquet": _parquet, ".xlsx": _xlsx}
