"""Finding the header among titles and comments, and the names that it gives the columns."""

import re
from collections import Counter
from typing import Any, NamedTuple

from popfit.reading.across import headings, in_order
from popfit.reading.cells import Row, filled, is_comment, is_nearly_value, is_value, is_word
from popfit.reading.lexicon import UNITS
from popfit.reading.record import shown
from popfit.reading.vocabulary import all_words, meaning

HEAD = 400
"""The header is looked for in this many rows that are not empty."""


class Header(NamedTuple):
    """Positions of the header (None if there is none) and of the first row under it, and the names, None if blank."""

    at: int | None
    start: int
    names: Row
    timed: bool = False


def find_header(rows: list[Row]) -> Header | None:
    """The first header that names a time over times, or has times across; else the one over the most rows of values.

    None when no row holds a value.
    """
    used = []
    for at, row in enumerate(rows):
        if any(cell is not None for cell in row):
            used.append(at)
            if len(used) == HEAD:
                break
    data = [at for at in used if _is_data(rows[at])]
    found, runs = {}, Counter[int | None]()
    current: int | None = None
    for at in used:
        below = [rows[later] for later in data if later > at][:5]
        if below and (header := _header_at(rows, at, below, opening=not runs[current] or _after_gap(rows, at))):
            if header.timed and not (
                header.at in data
                and current is not None
                and not runs[current]
                and _covers(found[current].names, [rows[at]])
            ):
                return header
            if not header.timed:
                found[at], current = header, at
                continue
        if at in data:
            runs[current] += min(sum(map(is_nearly_value, rows[at])), 2) ** 2
    if not runs:
        return None
    best = runs.most_common(1)[0][0]
    first = next(at for at in data if _is_like(rows[at], [rows[each] for each in data]))
    if best is None or (None in runs and runs[None] > 4 and first < best):
        return Header(None, first, [])
    return found[best]


def header_at(rows: list[Row], at: int) -> Header:
    """The header that the user named."""
    return Header(at, at + 1, _uncommented(rows[at]), True)


def _is_data(row: Row) -> bool:
    return not is_comment(row) and any(map(is_nearly_value, row))


def _after_gap(rows: list[Row], at: int) -> bool:
    return len(filled(rows[at - 1])) < len(filled(rows[at])) / 1.4 or rows[at][0] is None


def _is_like(row: Row, data: list[Row]) -> bool:
    """Whether a row starts its values in the column where most do, as "Latitude,52.1" over "1995,812" does not."""
    starts = [next(at for at, cell in enumerate(each) if is_nearly_value(cell)) for each in [row, *data]]
    return starts[0] <= Counter(starts).most_common(1)[0][0]


def _header_at(rows: list[Row], at: int, below: list[Row], opening: bool) -> Header | None:
    row = _uncommented(rows[at])
    timed = any(
        isinstance(name, str) and meaning(name) == "time" and _over_values(column, below)
        for column, name in enumerate(row)
    )
    if timed and _covers(row, below, loosely=True) and not _outranked(rows, at):
        return _completed(rows, at, row, below)
    if opening and not is_comment(rows[at]) and has_times_across(row, below[0]):
        return Header(at, at + 1, row, True)
    if any(map(is_value, row)) or is_comment(rows[at]) or not _covers(row, below):
        return None
    return None if _is_units(row) and at and _covers(rows[at - 1], below) else Header(at, at + 1, row)


def has_times_across(row: Row, below: Row) -> bool:
    """Whether a row's values are all times in order, and not the first of a column of years."""
    found = headings(row)
    if not found or not in_order(found) or sum(map(is_value, row)) > len(found):
        return False
    if not any(map(is_value, row)):
        return True
    first = min(found)
    under = headings([row[first], below[first] if first < len(below) else None])
    times = [heading.time for heading in found.values() if isinstance(heading.time, float)]
    even = len(times) > 3 and abs(times[-1] - times[0]) <= 2 * len(times)
    return even or (not under and (len(found) > 2 or first > 0))


def _over_values(column: int, below: list[Row]) -> bool:
    cells = [row[column] for row in below if column < len(row) and row[column] is not None]
    valued = [any(map(str.isdigit, str(cell))) for cell in cells]
    return bool(valued) and valued[0] and 2 * sum(valued) >= min(len(valued), 3)


def _covers(row: Row, below: list[Row], *, loosely: bool = False) -> bool:
    """Whether a row names the columns under it, as a title, which fills one cell or spills over, does not."""
    columns = {at for each in below[:3] for at, cell in enumerate(each) if is_nearly_value(cell)}
    named = {at for at, cell in enumerate(row) if isinstance(cell, str) or is_value(cell)}
    if not any(map(is_word, row)) and row[:1] != ["x"]:
        return False
    if loosely:
        return len(named) > 1 or len(columns) == 1 or len(str(filled(row)[0]).split()) == 1
    return (
        len(columns - named - {0}) <= len(columns) // 3
        and bool(columns & named)
        and len(row) <= max(map(len, below)) + 1
    )


def _outranked(rows: list[Row], at: int) -> bool:
    """Whether the next row that is not empty is a better header, so that this one is a title or a legend."""
    following = next((row for row in rows[at + 1 : at + 20] if filled(row) and not is_comment(row)), [])
    if any(map(is_value, following)):
        return False
    if _is_units(following):
        return False
    return any(meaning(cell) == "time" for cell in filled(following)) or (
        len(filled(following)) > 1 and (is_comment(rows[at]) or len(filled(rows[at])) == 1 and following[0] is not None)
    )


def _is_units(row: Row) -> bool:
    cells = [str(cell) for cell in filled(row)]
    return bool(cells) and all(cell[0] in "([" or UNITS.issuperset(all_words(cell)) for cell in cells)


def _uncommented(row: Row) -> Row:
    if is_comment(row) and (bare := re.sub(r"^[#%/]+\s*", "", row[0])) and meaning(bare) == "time":
        return [bare, *row[1:]]
    return row


def _completed(rows: list[Row], at: int, names: Row, below: list[Row]) -> Header:
    """A header in two rows: names that are blank or repeated take the words under or over them."""
    under = rows[at + 1]
    two_rows = len(filled(under)) > 1 and not any(map(is_nearly_value, under)) and not is_comment(under)
    two_rows = (
        two_rows and any(map(is_word, under)) and (_is_units(under) or under[names.index(filled(names)[0])] is None)
    )
    width = max(map(len, below))
    if two_rows and not _is_units(under):
        return Header(at, at + 2, _joined(names, under, width), True)
    repeated = len(set(filled(names))) < len(filled(names))
    if repeated and at and len(filled(rows[at - 1])) > 1 and not any(map(is_value, rows[at - 1])):
        names = _joined(rows[at - 1], names, width)
    return Header(at, at + 1 + two_rows, names, True)


def _joined(upper: Row, lower: Row, width: int) -> Row:
    """A merged cell fills only the first of its columns, so it is carried to the right."""
    names, carried = [], None
    for at in range(width):
        over, under = (row[at] if at < len(row) else None for row in (upper, lower))
        carried = over if over is not None else carried if under is not None else None
        names.append(" ".join(shown(part) for part in (carried, under) if part is not None) or None)
    return names


def column_names(names: Row, width: int) -> list[str]:
    """A distinct text name for each column: "column 3" for a blank one, "count (2)" for a second "count"."""
    distinct: dict[str, None] = {}
    seen = Counter[str]()
    for at in range(width):
        name = _text(names[at]) if at < len(names) and names[at] is not None else f"column {at + 1}"
        seen[name] += 1
        label = name if seen[name] == 1 else f"{name} ({seen[name]})"
        while label in distinct:
            label += "'"
        distinct[label] = None
    return list(distinct)


def _text(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).removesuffix(" 00:00:00")
