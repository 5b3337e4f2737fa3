"""Leaving out the rows under a header that are not data: totals, notes, sources, comments and other tables."""

import re
from typing import Any

import numpy as np
import pandas as pd

from popfit.errors import DataError
from popfit.reading.layout.across import headings
from popfit.reading.layout.header import has_times_across
from popfit.reading.options import Options
from popfit.reading.record import CellError, Reading, at_row, leave_out, listed, read_option, shown
from popfit.reading.values.cells import Row, clean, filled, is_comment, is_nearly_value, is_numbered, is_value, is_word
from popfit.reading.values.numbers import ERROR_CELL, parse_numbers
from popfit.reading.values.vocabulary import is_known, is_summary, meaning, words

_MOST_OFFERED = 12
_PROSE = re.compile(r"^[\W\d]|:|\.$|(\S+ ){4}")
_CONTINUED = re.compile(r"(?i)\d{4}|\b(page|seite|cont(inued|d)?|suite|fortsetzung)\b")
_UNPARTED_ROW = re.compile(r"\d[\d/.-]{3,}(?:[;,| ]+[\d.]+)+[;,|]*")


def trim(table: pd.DataFrame, reading: Reading, options: Options, title: str | None = None) -> pd.DataFrame:
    """The rows that are data, of a table indexed by row number. The others go into the record with the reason."""
    across = [] if options.layout == "long" else list(headings(table.columns.tolist()))
    anchor = None if across else _anchor(table)
    odd = _odd_rows(table, anchor, across)
    odd &= ~table.index.isin(list(options.keep))
    if not odd.any():
        return table
    last = np.flatnonzero(~odd).max(initial=-1)
    if table.shape[1] == 1:  # with no times, a blank is a missed census, unless every line is followed by one
        written = table.iloc[: last + 1, 0].notna().to_numpy()
        if (written[1:] & written[:-1]).any():
            odd[written.argmax() : last + 1] &= written[written.argmax() :]
    reasons: dict[int, str] = {}
    breaks: dict[int, str | None] = {}
    positions = np.flatnonzero(odd)
    for position, cells in zip(positions.tolist(), table.iloc[positions].to_numpy(dtype=object).tolist(), strict=True):
        row = [clean(cell) for cell in cells]
        if _starts_a_table(row, table, position, across):
            if options.header is not None:
                reasons.update(dict.fromkeys(range(position, len(table)), "another table"))
                break
            if not _same_header(row, table):
                raise _several_tables(table, positions[positions >= position], across, reading)
            reasons[position] = "repeated header"
            breaks.setdefault(position - 1 if position - 1 in breaks else position, None)
        elif why := _why(row, anchor, across, position > last) or _as_total(row, table, odd, position > last):
            reasons[position] = why
            if why == "note" and position < last and len(filled(row)) == 1:
                breaks[position] = shown(filled(row)[0]).rstrip(":")
    for position, why in reasons.items():
        if why != "empty":
            leave_out(reading, table.index[position], why)
    kept = np.ones(len(table), dtype=bool)
    kept[list(reasons)] = False
    return _with_sections(table, kept, breaks, anchor, title, "repeated header" in reasons.values())


def _share(column: pd.Series, test: Any) -> float:
    cells = filled([clean(cell) for cell in column.head(300).tolist()])
    return sum(map(test, cells)) / max(len(cells), 1)


def _anchor(table: pd.DataFrame) -> int | None:
    """The column that says whether a row is data: the time, or else the first one of values."""
    order = sorted(range(table.shape[1]), key=lambda at: meaning(table.columns[at]) != "time")
    return next((at for at in order if _share(table.iloc[:, at], is_nearly_value) >= 0.3), None)


def _each(column: pd.Series, test: Any) -> np.ndarray:
    """A test of each cell, made once for each distinct one. Empty cells fail."""
    codes, distinct = pd.factorize(column)
    return np.array([*(test(clean(cell)) for cell in distinct), False], dtype=bool)[codes]


def _valued(column: pd.Series) -> np.ndarray:
    return column.notna().to_numpy() if column.dtype.kind != "O" else _each(column, is_value)


def _odd_rows(table: pd.DataFrame, anchor: int | None, across: list[int]) -> np.ndarray:
    """The few rows that need a closer look."""
    if not table.shape[1] or (anchor is None and not across):
        return table.isna().all(axis=1).to_numpy(copy=True)
    odd = _comments(table.iloc[:, 0])
    if anchor is not None:
        return odd | ~_valued(table.iloc[:, anchor]) | _footnotes(table, anchor)
    empty = ~np.any([_valued(table.iloc[:, at]) for at in across], axis=0)
    labels = [table.iloc[:, at] for at in range(min(across[0], 3))]
    totals = np.any([_each(column, _is_total) for column in labels], axis=0) if labels else np.zeros(len(table), bool)
    parts = np.flatnonzero(~totals & ~empty)
    if len(parts) < 2:  # the total of one series is that series, so any other is a series of its own
        cells = table.iloc[:, across].map(lambda cell: shown(cell) if is_value(clean(cell)) else "").to_numpy()
        totals &= (cells == cells[parts[0]]).all(axis=1) if len(parts) else False
    years = _each(table.iloc[:, across[0]], lambda cell: bool(headings([cell, cell])))
    for position in np.flatnonzero(years & np.append(False, empty[:-1]))[:100]:
        odd[position] |= has_times_across([clean(cell) for cell in table.iloc[position]], [])
    return odd | empty | totals


def _comments(first: pd.Series) -> np.ndarray:
    # Comment signs sort before the digits, which clears a long column of names in one comparison.
    if first.dtype.kind != "O" or (isinstance(first.dtype, pd.StringDtype) and not (first < "0").any()):
        return np.zeros(len(first), dtype=bool)
    named = meaning(first.name) == "label" and not _each(first, is_value).any()
    return _each(first, lambda cell: is_comment([cell]) and not (named and is_numbered(cell)))


def _is_total(cell: Any) -> bool:
    if not is_summary(cell) or cell.startswith("=") or meaning(cell) in ("catch", "effort", "index", "biomass"):
        return False
    return all(is_summary(word) or is_known(word) or word == "grand" for word in words(cell))


def _footnotes(table: pd.DataFrame, anchor: int) -> np.ndarray:
    """Numbered footnotes under a column of years: "1  partial count"."""
    found = np.zeros(len(table), dtype=bool)
    column = table.iloc[:, anchor]
    if column.dtype.kind == "O" and _share(column, lambda cell: len(str(cell)) >= 4) > 0.6:
        for position in range(max(len(table) - 20, 0), len(table)):
            row = [clean(cell) for cell in table.iloc[position]]
            if re.fullmatch(r"\d\.?0?", str(row[anchor])):
                found[position] = any(map(is_word, row[anchor + 1 :][:1]))
    return found


def _starts_a_table(row: Row, table: pd.DataFrame, position: int, across: list[int]) -> bool:
    if across:
        return sum(map(is_value, row)) > 1 and has_times_across(row, [])
    cells = filled(row)
    if is_comment(row) or len(cells) < min(2, table.shape[1]) or any(map(is_value, cells)):
        return False
    if _same_header(row, table):
        return True
    under = [clean(cell) for cell in table.iloc[position + 1 : position + 2].to_numpy(dtype=object).ravel()]
    timed = any(meaning(name) == "time" and is_value(cell) for name, cell in zip(row, under, strict=False))
    return timed and sum(map(is_value, under)) > 1


def _same_header(row: Row, table: pd.DataFrame) -> bool:
    return all(
        cell is None or shown(cell).casefold() == shown(name).casefold()
        for cell, name in zip(row, table.columns, strict=True)
    )


def _several_tables(table: pd.DataFrame, positions: np.ndarray, across: list[int], reading: Reading) -> DataError:
    """The error that offers each table, given the odd rows from the second table's header on."""
    headers = {reading.get("header", 1): table.columns.tolist()}
    for position in positions[:2000].tolist():
        row = [clean(cell) for cell in table.iloc[position]]
        if len(headers) < _MOST_OFFERED and _starts_a_table(row, table, position, across):
            headers[int(table.index[position])] = filled(row)
    place = at_row(reading, table.index[positions[0]])
    offers = [(", ", read_option("header", line), f" for {listed(names, 4)}") for line, names in headers.items()]
    error = DataError(f"{place}: a second table starts here.", code="several_tables")
    return error.advise("Choose one by the row of its header: ", *[part for offer in offers for part in offer][1:], ".")


def _why(row: Row, anchor: int | None, across: list[int], trailing: bool) -> str | None:
    """Why an odd row is no data; None if it may be, so that whoever uses it gets to complain."""
    cells = filled(row)
    if not cells or (across and all(isinstance(cell, str) and set(cell) <= set("-=_:") for cell in cells) and row[0]):
        return "empty"
    if is_comment(row):
        return "comment"
    if not across and all(ERROR_CELL.fullmatch(str(cell)) for cell in cells):
        return "error cells" if len(row) > 1 else None
    if across:
        if any(map(_is_total, row[: across[0]])):
            return "total"
        lone = len(cells) == 1 and is_word(cells[0])
        return "note" if lone and (across[0] != 1 or _PROSE.search(cells[0])) else None
    if anchor is None:
        return None
    time, others = row[anchor], row[:anchor] + row[anchor + 1 :]
    if any(map(is_summary, row[: anchor + 1])) or (time is None and any(map(is_summary, row))):
        return "total"
    if len(row) == 1:
        return "note" if trailing and is_word(time) and len(words(time)) > 1 else None
    if not any(map(is_nearly_value, others)):
        if is_word(time) and _UNPARTED_ROW.fullmatch(time):
            return None
        return "note" if any(map(is_word, cells)) else "empty"
    if trailing and is_value(time):
        return "note"
    if not trailing or not is_word(time) or re.match(r"\d{4}", time):
        return None
    return "no time" if not re.search(r"\d", time) or len(words(time)) > 1 or time[0] in "*(" else None


def _as_total(row: Row, table: pd.DataFrame, odd: np.ndarray, trailing: bool) -> str | None:
    """A last row with no time, one of whose numbers is the sum of its column."""
    if not trailing or odd.sum() > 50:
        return None
    for at, cell in enumerate(row):
        if is_value(cell):
            try:
                values = parse_numbers([*map(clean, table.iloc[:, at][~odd].tolist()), cell], None).values
            except CellError:
                continue
            if len(values) > 2 and values[-1] and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-6, atol=0):
                return "total"
    return None


def _is_a_name(title: str | None) -> bool:
    """True of "Lake"; not of "Page 2", "1990s" or "Herons (continued)"."""
    return title is not None and not _CONTINUED.search(title)


def _with_sections(
    table: pd.DataFrame, kept: np.ndarray, breaks: dict[int, Any], anchor: int | None, title: str | None, headed: bool
) -> pd.DataFrame:
    """Blocks are different series where the same times come again, or where each has a name of its own."""
    section = np.searchsorted(sorted(breaks), np.flatnonzero(kept))
    table = table[kept]
    if anchor is None or len(set(section)) < 2 or "section" in table:
        return table
    keys = [at for at in range(table.shape[1]) if at == anchor or meaning(table.columns[at]) in ("label", "time")]
    parts = table.iloc[:, keys].assign(section=section).drop_duplicates()
    titles = [title, *(breaks[position] for position in sorted(breaks))]
    rank = {number: place for place, number in enumerate(sorted(set(section)), start=1)}
    names = [titles[number] for number in rank]
    named = (headed or 0 not in rank) and len({*names}) == len(names) and all(map(_is_a_name, names))
    if not named and not parts.duplicated(parts.columns[:-1].tolist()).any():
        return table
    return table.assign(section=[titles[number] or f"table {rank[number]}" for number in section])
