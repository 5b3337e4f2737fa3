"""Text -> rows of cells: finding the separator, and splitting at it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import takewhile

from popfit.reading.formats.spaced import split_spaced
from popfit.reading.values.cells import Row, clean, filled, is_comment, is_nearly_value, is_value, is_word
from popfit.reading.values.vocabulary import meaning

_SEPARATORS = ("\t", ";", "|", ",", " ", ":")
_WHOLE_LINE = re.compile(r'"(?:[^"]|"")*+"')
_UNPARTED = re.compile(r"\d[;|,]\d|^[\d.]+ +[\d.]+$")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE)


def unwrapped(text: str) -> str:
    """Text without the quotes that a spreadsheet puts round each whole line when it has kept a CSV in one column."""
    head = [line for line in text[:5000].split("\n")[:-1] if line]
    if len(head) < 2 or not all(_WHOLE_LINE.fullmatch(line) and re.search("[,;]", line) for line in head):
        return text
    return "\n".join(
        line[1:-1].replace('""', '"') if _WHOLE_LINE.fullmatch(line) else line for line in text.split("\n")
    )


def find_separator(lines: list[str]) -> str:
    """The separator that most lines vote for, each for the first that parts it into clean values.

    A space stands for any run of spaces.
    """
    if lines and (declared := _DECLARED.match(lines[0])):
        return declared[1]
    lines = [line[:2000] for line in lines if line.strip()]
    valued = [at for at, line in enumerate(lines) if re.search(r"\d", line) and not line.startswith("#")]
    lines = lines[: valued[100]] if len(valued) > 100 else lines
    present = [separator for separator in _SEPARATORS if any(separator in line.strip(" ") for line in lines)]
    parted = {}
    for separator in present:
        parted[separator] = split(lines, separator)
        if separator not in " :" and _has_header(parted[separator]):
            return separator
    votes = dict.fromkeys(present, 0.0)
    for rows in zip(*parted.values(), strict=True):
        worths = [_worth(row) for row in rows]
        votes[present[worths.index(max(worths))]] += max(worths) ** 3
    best = max(votes, key=votes.__getitem__, default=",")
    if not any(votes.values()) or _is_one_column(lines, best):
        return "\t" if any(is_value(clean(line)) for line in lines) else best
    return best


def _has_header(rows: list[Row]) -> bool:
    """Whether a row of names, one of them a time, stands over rows that nearly all have a value under that name."""
    for at, row in enumerate(rows[:30]):
        times = [column for column, cell in enumerate(row) if is_word(cell) and meaning(cell) == "time"]
        if times and len(filled(row)) > 1 and not any(map(is_value, row)):
            under = [_has_time(each, times[0], row) for each in rows[at + 1 : at + 11]]
            if sum(under) > 0.6 * len(under):
                return True
    return False


def _has_time(row: Row, at: int, names: Row) -> bool:
    """A time that cannot be read counts too in a row of the right width, or its words would be taken for columns."""
    if len(row) < len(names) or is_value(row[at]):
        return len(row) >= len(names)
    short = len(names[at].split()) < 4 and not re.search(r"[;|]", names[at])
    return len(row) == len(names) and short and 0 < len(re.findall(r"\d+", str(row[at]))) < 7


def _worth(row: Row) -> float:
    """How well a line has been parted: its values count up to two, and a cell that is still several counts against."""
    if len(row) < 2 or is_comment(row):
        return 0
    worth = min(sum(1 if is_value(cell) else 0.5 * is_nearly_value(cell) for cell in row[:50]), 2)
    unparted = any(isinstance(cell, str) and not is_value(cell) and _UNPARTED.search(cell) for cell in row[:50])
    return min(worth, 1.5) if unparted else worth


def _is_one_column(lines: list[str], separator: str) -> bool:
    """Whether lines such as "8,5" and "1 130" are each one number: they are, under a name or among plain numbers."""
    cells = [clean(line) for line in lines]
    values = [cell for cell in cells if is_value(cell)]
    names = [cell for cell in takewhile(lambda cell: not is_value(cell), cells) if is_word(cell)]
    if len(values) < max(sum(map(is_word, cells)), 1) or (
        separator != " " and any(separator in name for name in names)
    ):
        return False
    starts = [int(start) for value in values if (start := value.split(separator)[0]).isdecimal()]
    parted = sum(separator in value for value in values)
    if 2 * parted > len(values) == len(starts):
        years = all(1500 < start < 2100 for start in starts) and len(set(starts)) > len(starts) / 2
        if years or (separator == " " and starts == sorted(set(starts))):
            return False
    return bool(names) or len(values) - parted > 1


def split(lines: list[str], separator: str) -> list[Row]:
    """One row for each line. A quoted cell that runs over several lines leaves empty rows after its own."""
    if separator == " ":
        return split_spaced(lines)
    rows = [[clean(cell) for cell in row] for row in _records(lines, separator)]
    if separator == "\t" and _tabs_line_up(rows[:200]):
        rows = [filled(row) for row in rows]
    widths = Counter(len(filled(row)) for row in rows[:200] if any(map(is_value, row)))
    width = max(widths, key=widths.__getitem__, default=0)
    return [_parted_otherwise(row, width) for row in rows] if width > 1 else rows


def _parted_otherwise(row: Row, width: int) -> Row:
    """A row that was typed in later with another separator, such as "2008;1710" among commas."""
    if len(row) != 1 or not is_word(row[0]):
        return row
    for separator in ";, ":
        cells = [clean(cell) for cell in row[0].split(separator)]
        if len(cells) == width and all(map(is_value, cells)):
            return cells
    return row


def _tabs_line_up(rows: list[Row]) -> bool:
    """Whether tabs were typed until the columns looked straight, so that full rows differ in their number of them."""
    data = [row for row in rows if any(map(is_value, row)) and len(filled(row)) > 1]
    sizes = {len(filled(row)) for row in data}
    full = [row for row in rows if {len(filled(row))} == sizes and row[0] is not None and row[-1] is not None]
    return len({len(row) for row in full[-len(data) - 1 :]}) > 1 and all(row in full for row in data)


def _records(lines: list[str], separator: str) -> Iterator[list[str]]:
    at = 0
    while at < len(lines):
        line, taken = lines[at], 1
        if '"' not in line:
            record = line.split(separator)
        else:
            record, taken = _quoted(lines[at : at + 50], separator)
        yield record
        yield from [[]] * (taken - 1)
        at += taken


def _quoted(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The record that starts at the first line, and its number of lines. A stray quote never swallows a row."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        record = next(reader)
    except csv.Error:
        return lines[0].split(separator), 1
    taken = lines[: reader.line_num]
    unclosed = sum(line.count('"') for line in taken) % 2
    if len(taken) > 1 and (unclosed or any(_is_a_row(line, separator, lines[0]) for line in taken[1:])):
        return lines[0].replace('"', "").split(separator), 1
    return record, len(taken)


def _is_a_row(line: str, separator: str, first: str) -> bool:
    cells = line.partition('"')[0].split(separator)
    return len(cells) >= max(first.partition('"')[0].count(separator), 2) and any(
        is_value(clean(cell)) for cell in cells
    )
