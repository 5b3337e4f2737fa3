"""Finding the header among titles and comments, and the names that it gives the columns."""

import re
from bisect import bisect_right
from collections import Counter
from itertools import islice
from typing import NamedTuple

from popfit.reading.layout.across import headings, in_order
from popfit.reading.record import as_text, shown
from popfit.reading.values.cells import Row, filled, is_comment, is_nearly_value, is_numbered, is_value, is_word
from popfit.reading.values.lexicon import UNITS
from popfit.reading.values.vocabulary import all_words, meaning

HEAD = 400
"""The header is looked for in this many rows that are not empty."""


class Header(NamedTuple):
    """Positions of the header (None if there is none) and of the first row under it, and the names, None if blank."""

    at: int | None
    start: int
    names: Row
    timed: bool = False


def find_header(rows: list[Row]) -> Header | None:
    """The first header that names a time over times, or has times across; else the one over the most values.

    None when no row holds a value.
    """
    used = list(islice((at for at, row in enumerate(rows) if filled(row)), HEAD))
    data = [at for at in used if _is_data(rows[at])] or [at for at in used if is_numbered(rows[at][0])]
    found: dict[int | None, Header] = {}
    weights = Counter[int | None]()
    current = None
    for at in used:
        following = data[bisect_right(data, at) :][:5]
        # The first row under a plain header is data, however much it looks like a row of years.
        opening = _after_gap(rows, at) or (current is None and not weights)
        header = _header_at(rows, at, following, opening) if following else None
        if header and header.timed:
            return header
        if header:
            found[at], current = header, at
        elif _is_data(rows[at]):
            weights[current] += min(sum(map(is_nearly_value, rows[at])), 2) ** 2
    if not weights:
        return None
    best = weights.most_common(1)[0][0]
    starts = {at: _first_value(rows[at]) for at in data}
    usual = Counter(starts.values()).most_common(1)[0][0]
    first = next(at for at in data if starts[at] <= usual)
    if best is None or (weights[None] > 4 and first < best):
        return Header(None, first, [])
    # "Site, Marsh" over "Latitude, 52.1" over the years is a list of details, and the table has no header.
    detailed = any(best < at < first and is_word(rows[at][usual]) for at in data)
    return Header(None, first, []) if detailed else found[best]


def header_at(rows: list[Row], at: int) -> Header:
    """The header that the user named."""
    return Header(at, at + 1, _uncommented(rows[at]), True)


def _is_data(row: Row) -> bool:
    return not is_comment(row) and any(map(is_nearly_value, row))


def _after_gap(rows: list[Row], at: int) -> bool:
    """Whether a row starts something new: it is blank in the corner, or much fuller than the row above."""
    return rows[at][0] is None or len(filled(rows[at - 1])) < 0.7 * len(filled(rows[at]))


def _first_value(row: Row) -> int:
    return next(at for at, cell in enumerate(row) if is_nearly_value(cell))


def _header_at(rows: list[Row], at: int, following: list[int], opening: bool) -> Header | None:
    """The row as a header of the rows of data that follow it, if it can be one."""
    row, below = _uncommented(rows[at]), [rows[later] for later in following]
    between = [each for each in rows[at + 1 : following[0]] if filled(each) and not is_comment(each)]
    times = [column for column, name in enumerate(row) if isinstance(name, str) and meaning(name) == "time"]
    named = len(filled(row)) > 1 and all(map(is_word, filled(row))) and following[0] == at + 1
    timed = any(_over_values(column, below) or (named and _over_years(column, below[1:])) for column in times)
    if timed and _covers(row, below, loosely=True):
        return None if _outranked(rows[at], between) else _completed(rows, at, row, below)
    if is_comment(rows[at]):
        return None
    if opening and has_times_across(row, below[0]) and _heads_values(row, below) and not _outranked(row, between):
        if _divides_times(rows[at + 1], row):
            return Header(at, at + 2, _joined(row, rows[at + 1], max(len(row), len(rows[at + 1]))), True)
        return Header(at, at + 1 + _is_units(rows[at + 1]), row, True)
    if any(map(is_value, row)) or not _covers(row, below):
        return None
    return None if _is_units(row) and at and _covers(rows[at - 1], below) else Header(at, at + 1, row)


def _heads_values(row: Row, below: list[Row]) -> bool:
    """Whether a row's times stand side by side over values, unlike those in "Herons 1995 to 1999"."""
    places = list(headings(row))
    under = [each[at] for each in below for at in places if at < len(each)]
    adjacent = len(places) > 3 or places[-1] - places[0] < len(places)
    reached = len(places) > 3 or max(map(len, below)) > places[-1]
    return adjacent and reached and sum(map(is_word, under)) < sum(map(is_value, under))


def _divides_times(under: Row, row: Row) -> bool:
    """Whether each time is merged over several columns, which the next row names: "Males, Females"."""
    places = [at + side for at in headings(row) for side in (0, 1)]
    merged = all(at >= len(row) or row[at] is None for at in places[1::2])
    return merged and all(at < len(under) and is_word(under[at]) for at in places)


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
    return even or (len(found) > 2 and not times) or (not under and (len(found) > 2 or first > 0))


def _over_values(column: int, below: list[Row]) -> bool:
    cells = [row[column] for row in below if column < len(row) and row[column] is not None]
    valued = [any(map(str.isdigit, str(cell))) for cell in cells]
    return bool(valued) and valued[0] and 2 * sum(valued) >= min(len(valued), 3)


def _over_years(column: int, below: list[Row]) -> bool:
    """Years under a first row such as "Baseline, 812", which must not pass for a title."""
    return len(headings([row[column] for row in below if column < len(row)])) == len(below) > 2


def _covers(row: Row, below: list[Row], *, loosely: bool = False) -> bool:
    """Whether a row names the columns under it, as a title, which fills one cell or spills over, does not."""
    columns = {at for each in below[:3] for at, cell in enumerate(each) if is_nearly_value(cell)}
    named = {at for at, cell in enumerate(row) if isinstance(cell, str) or is_value(cell)}
    if not any(map(is_word, row)) and row[:1] != ["x"]:
        return False
    if loosely:
        return len(named) > 1 or len(columns) == 1 or len(str(filled(row)[0]).split()) == 1
    fits = len(row) <= max(map(len, below)) + 1
    return fits and bool(columns & named) and len(columns - named - {0}) <= len(columns) // 3


def _outranked(row: Row, between: list[Row]) -> bool:
    """Whether a better header stands between a row and the data, so that the row is a title or a legend."""
    rivals = [each for each in between if len(filled(each)) > 1 and not _is_units(each)]
    if any(meaning(cell) == "time" for each in rivals for cell in filled(each)):
        return True
    return any(is_comment(row) or (len(filled(row)) == 1 and each[0] is not None) for each in rivals)


def _is_units(row: Row) -> bool:
    cells = [str(cell) for cell in filled(row)]
    worded = bool(cells) and not any(map(is_value, row))
    return worded and all(cell[0] in "([" or UNITS.issuperset(all_words(cell)) for cell in cells)


def _uncommented(row: Row) -> Row:
    if is_comment(row) and (bare := re.sub(r"^[#%/]+\s*", "", row[0])) and meaning(bare) == "time":
        return [bare, *row[1:]]
    return row


def _completed(rows: list[Row], at: int, names: Row, below: list[Row]) -> Header:
    """A header in two rows: names that are blank or repeated take the words under or over them."""
    under = rows[at + 1]
    worded = any(map(is_word, under)) and not any(map(is_nearly_value, under)) and not is_comment(under)
    two_rows = worded and len(filled(under)) > 1 and (_is_units(under) or under[names.index(filled(names)[0])] is None)
    width = max(map(len, below))
    if two_rows and not _is_units(under):
        return Header(at, at + 2, _joined(names, under, width), True)
    often = Counter(names)
    repeated = [column for column, name in enumerate(names) if name is not None and often[name] > 1]
    above = [row for row in rows[max(at - 3, 0) : at][::-1] if len(filled(row)) > 1] if repeated else []
    for upper in above:
        if not is_comment(upper) and not any(map(is_value, upper)):
            start = 0 if upper is rows[at - 1] else repeated[0]  # further up, the first cells only say what the row is
            names = _joined([*[None] * start, *upper[start:]], names, width)
            break
    return Header(at, at + 1 + two_rows, names, True)


def _joined(upper: Row, lower: Row, width: int) -> Row:
    """A merged cell fills only the first of its columns, so it is carried to the right."""
    names, carried = [], None
    for at in range(width):
        over, under = (row[at] if at < len(row) else None for row in (upper, lower))
        if over is not None or under is None:
            carried = over
        names.append(" ".join(shown(part) for part in (carried, under) if part is not None) or None)
    return names


def column_names(names: Row, width: int) -> list[str]:
    """A distinct text name for each column: "column 3" for a blank one, "count (2)" for a second "count"."""
    distinct: dict[str, None] = {}
    seen = Counter[str]()
    for at in range(width):
        given = names[at] if at < len(names) else None
        name = f"column {at + 1}" if given is None else as_text(given).removesuffix(" 00:00:00")
        seen[name] += 1
        label = name if seen[name] == 1 else f"{name} ({seen[name]})"
        while label in distinct:
            label += "'"
        distinct[label] = None
    return list(distinct)
