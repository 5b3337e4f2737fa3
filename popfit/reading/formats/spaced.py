"""Text whose columns are set apart by spaces, lined up or not."""

import re
from collections import Counter
from itertools import pairwise

from popfit.reading.values.cells import Row, clean, filled, is_comment, is_value
from popfit.reading.values.lexicon import FILLERS
from popfit.reading.values.vocabulary import meaning

_PHRASES = (
    r'"[^"]*"',
    r"\d\d?\.? [A-Za-z]{3,9}\.? \d{4}\b|[A-Z][a-z]{2,8}\.? \d\d?, \d{4}\b",
    r"(?i:not? (?:survey|count|data|record|census|available|done)\w*)",
)
_NARROW = re.compile("|".join([*_PHRASES, r"[^ \t]+(?: [(\[][^)\]]{0,30}[)\]])?(?: \*+(?!\S))?"]))
_WIDE = re.compile(r"[^ \t]+(?: [^ \t]+)*")

Spans = list[tuple[int, int]]


def split_spaced(lines: list[str]) -> list[Row]:
    """Split at runs of two spaces if that parts the columns, so that a cell may hold one; else at every space."""
    lines = [line.expandtabs() for line in lines]
    wide = [_cells(_WIDE, line) for line in lines[:200]]
    valued = [row for row in wide if any(is_value(word) for cell in row if cell for word in cell.split())]
    parted = sum(len(row) > 1 and not any(map(_is_two_values, row)) for row in valued)
    merged = any(_is_two_values(cell) for row in valued if len(row) > 1 for cell in row)
    pattern = _WIDE if parted > 0.6 * len(valued) and not merged else _NARROW
    rows = [_cells(pattern, line) for line in lines]
    data = [at for at, row in enumerate(rows) if any(map(is_value, row)) and not is_comment(row)]
    if not data:
        return rows
    lengths = Counter(len(rows[at]) for at in data)
    width = max(length for length, often in lengths.items() if often >= max(lengths.values()) / 4)
    columns = _columns([_spans(pattern, lines[at]) for at in data[:200] if len(rows[at]) == width])
    padded = any("  " in lines[at] for at in data[:200])
    for at, row in enumerate(rows):
        if not any(map(is_value, row)) or (pattern is _WIDE and len(row) < width and any(map(_is_two_values, row))):
            rows[at] = _fitting(lines[at], width) or row
        elif len(row) < width and columns and padded:
            rows[at] = _placed(row, _spans(pattern, lines[at]), columns)
    return rows


def _cells(pattern: re.Pattern[str], line: str) -> Row:
    return [clean(cell) for cell in pattern.findall(line)]


def _is_two_values(cell: str | None) -> bool:
    return cell is not None and " " in cell and not is_value(cell) and all(map(is_value, cell.split()))


def _fitting(line: str, width: int) -> Row | None:
    """A line split so as to have the table's width, if either way does: a header is often spaced unlike its rows."""
    sign = re.match(r"\s*([#%]+|//)\s*", line)
    for text, before in ((line, ""), (line[sign.end() :], "#")) if sign else ((line, ""),):
        for row in (_cells(_WIDE, text), _cells(_NARROW, text), _phrased(_cells(_NARROW, text))):
            if len(row) == width:
                return [f"{before}{row[0]}", *row[1:]]
    return None


def _phrased(row: Row) -> Row:
    """Words joined where they plainly make one name: "Survey date", "Number of nests", "Population size"."""
    names: Row = []
    for word in filled(row):
        last = names[-1].split()[-1].lower() if names else ""
        if names and (last in FILLERS or word == "of" or (meaning(last) == meaning(word) == "count")):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _spans(pattern: re.Pattern[str], line: str) -> Spans:
    return [match.span() for match in pattern.finditer(line)]


def _columns(full_rows: list[Spans]) -> Spans:
    """Where each column starts and ends, or nothing if they are not lined up."""
    columns = [(min(a for a, _ in cells), max(b for _, b in cells)) for cells in zip(*full_rows, strict=True)]
    return columns if all(left[1] <= right[0] for left, right in pairwise(columns)) else []


def _placed(row: Row, spans: Spans, columns: Spans) -> Row:
    """A short row, with each cell put under the column that it stands in."""
    places = [
        max(range(len(columns)), key=lambda at: min(b, columns[at][1]) - max(a, columns[at][0])) for a, b in spans
    ]
    if len(set(places)) < len(row):
        return row
    cells = dict(zip(places, row, strict=True))
    return [cells.get(at) for at in range(len(columns))]
