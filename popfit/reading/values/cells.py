"""What kind of thing a single cell holds."""

import re
from functools import lru_cache
from typing import Any

import pandas as pd

from popfit.reading.values.dates import clock_time, season_start, spelled
from popfit.reading.values.numbers import is_missing, written

Row = list[Any]
"""Cells: stripped text, a number or date from a workbook, or None where empty."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u202a\u202c\xad\x00\x1a"))
_TIDY = r"\w[\w.,()/-]*(?: [\w.,()/-]+)*"
_CLEAN = re.compile(_TIDY).fullmatch
_WRAPPED = re.compile(r"""=?"([^"]*)"|'([^']*)'|'(?=[-\d])(.*)|\u201c(.*)\u201d""")
_COMMENT = re.compile(r"#|//|%|/\*")
_NEARLY = re.compile(r"=.+|[^\w\s]?\s?\d[\d\W]*[^\W\d]{0,3}|(?:[^\W\d]+[ ._]?)?(?:1[5-9]|20)\d\d")


def clean(cell: Any) -> Any:
    """A cell without padding, invisible characters and the quotes that keep it text in a spreadsheet."""
    if not isinstance(cell, str):
        if not pd.api.types.is_scalar(cell):  # such as a list, which cannot be hashed
            return str(cell)
        return None if pd.isna(cell) else cell
    if cell.isalnum() or _CLEAN(cell):
        return cell
    text = " ".join(cell.translate(_INVISIBLE).split())
    if match := _WRAPPED.fullmatch(text):
        text = match[match.lastindex or 0].strip()
    return text or None


def all_tidy(cells: pd.Index) -> bool:
    """A fast test, for many distinct cells, that they are plain words with nothing to clean."""
    if cells.inferred_type != "string":
        return False
    return bool(cells.astype("string[pyarrow]").str.fullmatch(_TIDY).all())


def is_value(cell: Any) -> bool:
    """Whether a cell is a number or a time."""
    return _is_value(cell) if isinstance(cell, str) else cell is not None


@lru_cache(maxsize=8192)
def _is_value(text: str) -> bool:
    if text.isdecimal():
        return True
    if text.isalpha():
        return False
    return bool(written(text) or season_start(text) or spelled(text)) or clock_time(text) is not None


def is_nearly_value(cell: Any) -> bool:
    """Whether a cell is a value, or meant for one: "1500-1800", ">50", "12 h" and "Spring 1995" are not prose."""
    return is_value(cell) or (isinstance(cell, str) and len(cell) < 40 and bool(_NEARLY.fullmatch(cell)))


def is_word(cell: Any) -> bool:
    """Whether a cell is text that is neither a value nor a way to write a missing one."""
    return isinstance(cell, str) and not is_value(cell) and not is_missing(cell)


def is_comment(row: Row) -> bool:
    """Whether a row starts with a comment sign."""
    first = row[0] if row else None
    return isinstance(first, str) and bool(_COMMENT.match(first)) and not is_missing(first)


def is_numbered(cell: Any) -> bool:
    """Whether a cell is such as "#12", which under "site" is a name and no comment."""
    return isinstance(cell, str) and bool(re.fullmatch(r"# ?\d+", cell))


def filled(row: Row) -> list[Any]:
    """The cells of a row that are not empty."""
    return [cell for cell in row if cell is not None]
