"""A DataFrame that the user made, brought to the state of a table just read from a file."""

import re

import pandas as pd

from popfit.errors import DataError
from popfit.reading.layout.header import column_names, find_header
from popfit.reading.record import Reading, free_name, shown
from popfit.reading.values.cells import Row, clean, is_value
from popfit.reading.values.converting import is_text
from popfit.reading.values.times import is_dated, is_years
from popfit.reading.values.vocabulary import meaning

_UNNAMED = re.compile(r"Unnamed: \d+")


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with plain, distinct column labels and an index of row numbers; an index that says more is a column."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(str(part) for part in label if part != "") for label in frame.columns], axis=1)
    if not frame.columns.is_unique:
        frame = frame.set_axis(column_names(frame.columns.tolist(), frame.shape[1]), axis=1)
    index = frame.index
    if _only_numbers_rows(frame):
        return frame if index.is_unique else frame.reset_index(drop=True)
    levels: dict[str, pd.Series] = {}
    for level, name in enumerate(index.names):
        values = index.get_level_values(level).to_series().reset_index(drop=True)
        timed = values.dtype.kind in "iuf" or is_dated(values) or is_value(clean(values.get(0)))
        if name is None or name not in frame.columns:
            usual = "time" if timed else "series"
            levels[free_name(usual if name is None else str(name), [*frame.columns, *levels])] = values
    flat = pd.concat([pd.DataFrame(levels), frame.reset_index(drop=True)], axis=1)
    flat.attrs = frame.attrs
    return flat


def with_plain_types(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A new frame in the usual types of pandas. Columns of lists, records or bytes that are no text are set aside."""
    plain, aside = frame.copy(deep=False), []
    for name, kind in frame.dtypes.items():
        try:
            if isinstance(kind, pd.ArrowDtype):
                plain[name] = frame[name].array.__arrow_array__().to_pandas(date_as_object=False).array
            held = pd.api.types.infer_dtype(plain[name]) if plain[name].dtype == object else None
            if held == "bytes":
                plain[name] = plain[name].map(bytes.decode, na_action="ignore")
            elif held == "mixed" and all(map(pd.api.types.is_list_like, plain[name].dropna())):
                aside.append(name)
        except (ValueError, TypeError, NotImplementedError):
            aside.append(name)
    if aside:
        reading["set_aside"] = list(map(str, aside))
    return plain.drop(columns=aside) if aside else plain


def _only_numbers_rows(frame: pd.DataFrame) -> bool:
    """Whether the index is unnamed whole numbers, and not the only years that the frame has."""
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        return False
    if any(meaning(name) == "time" for name in frame.columns) or not is_years(frame.index.to_series()):
        return True
    return frame.shape[1] > 1 and any(is_years(each) and each.is_monotonic_increasing for _, each in frame.items())


def unsplit_text(frame: pd.DataFrame) -> str | None:
    """The text of a file that pandas read with the wrong separator, leaving each line in one cell; else None."""
    if frame.shape[1] != 1 or not re.search(r"[;\t]|\w +\w", name := str(frame.columns[0])):
        return None
    cut = frame.index.dtype.kind == "O" and frame.index.name is None  # at each decimal comma
    cells = frame.reset_index() if cut else frame
    if not cells.iloc[:20, 0].astype(str).str.contains(r"\d(?:[;\t]| +\d+$)").any():
        return None
    if cut:
        raise DataError(
            f'The one column, "{shown(name)}", is several that were not parted. Read the file with popfit.read.'
        )
    return "\n".join(map(str, [name, *frame.iloc[:, 0].dropna()]))


def misplaced_header(frame: pd.DataFrame) -> list[Row] | None:
    """The frame as a grid, if its labels are a title or a first row of data and not a header; else None."""
    if any(meaning(name) == "time" and len(str(name).split()) < 3 for name in frame.columns):
        return None
    numbered = frame.columns.tolist() == list(range(frame.shape[1]))
    labels = [None if _UNNAMED.fullmatch(str(name)) else clean(name) for name in frame.columns]
    all_values = all(isinstance(label, str) and is_value(label) for label in labels) and len(labels) <= 2
    if not all_values and not all(is_text(column) or column.isna().all() for _, column in frame.items()):
        return None
    head = [[] if numbered else labels, *_rows(frame.head(50))]
    header = find_header(head)
    if header is None or header.at == 0 or not (header.timed or all_values):
        return None
    return [head[0], *_rows(frame)]


def _rows(frame: pd.DataFrame) -> list[Row]:
    return [[clean(cell) for cell in row] for row in frame.to_numpy(dtype=object).tolist()]
