"""Text -> rows of cells: finding the separator, and splitting at it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from popfit.reading.cells import Row, clean, filled, is_comment, is_nearly_value, is_value, is_word
from popfit.reading.spaced import split_spaced

_SEPARATORS = ("\t", ";", "|", ",", " ", ":")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE)


def find_separator(lines: list[str]) -> str:
    """The separator that leaves the most clean values in rows of one length. A space stands for any run of them."""
    if lines and (declared := _DECLARED.match(lines[0])):
        return declared[1]
    lines = [line[:5000] for line in lines if line.strip()]
    present = [separator for separator in _SEPARATORS if any(separator in line.strip(" ") for line in lines)]
    scores = {separator: _score(split(lines, separator)) for separator in present}
    best = max(scores, key=scores.__getitem__, default=",")
    if not scores or not scores[best][0] or _is_one_column(lines, best):
        return "\t" if any(is_value(clean(line)) for line in lines) else best
    return best


def _score(rows: list[Row]) -> tuple[float, float]:
    """(rows with values, each counting up to two, the share of rows that have the usual length)."""
    rows = [row for row in rows if len(row) > 1 and not is_comment(row)]
    worth = [min(sum(1 if is_value(cell) else 0.5 * is_nearly_value(cell) for cell in row), 2) for row in rows]
    lengths = Counter(len(row) for row, each in zip(rows, worth, strict=True) if each)
    if not lengths:
        return 0, 0
    usual = lengths.most_common(1)[0][0]
    headed = any(len(row) == usual and sum(map(is_word, row)) > 1 and not any(map(is_value, row)) for row in rows)
    return sum(worth) * (1.5 if headed else 1), lengths[usual] / len(rows)


def _is_one_column(lines: list[str], separator: str) -> bool:
    """Whether lines such as "8,5" and "1 130" are each one number: they are, under a name or among plain numbers."""
    cells = [clean(line) for line in lines]
    values = [cell for cell in cells if is_value(cell)]
    words = [cell for cell in cells if is_word(cell)]
    if len(values) < max(len(words), 1) or any(separator in word for word in words if separator != " "):
        return False
    starts = [value.split(separator)[0] for value in values]
    if all(separator in value for value in values) and all(start.isdecimal() for start in starts):
        rising = sorted(set(map(int, starts))) == list(map(int, starts))
        return bool(words) and not (rising and (len(starts[0]) == 4 or separator == " "))
    return len(words) <= 1 and (bool(words) or sum(separator not in value for value in values) > 1)


def split(lines: list[str], separator: str) -> list[Row]:
    """One row for each line. A quoted cell that runs over several lines leaves empty rows after its own."""
    if separator == " ":
        return split_spaced(lines)
    return [[clean(cell) for cell in row] for row in _records(lines, separator)]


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
    if (
        len(record) == 1
        and len(filled(inner := record[0].strip().split(separator))) > 1
        and not is_value(record[0].strip())
        and any(map(is_value, inner))
    ):
        return inner, len(taken)
    return record, len(taken)


def _is_a_row(line: str, separator: str, first: str) -> bool:
    cells = line.partition('"')[0].split(separator)
    return len(cells) >= max(first.partition('"')[0].count(separator), 2) and any(
        is_value(clean(cell)) for cell in cells
    )
