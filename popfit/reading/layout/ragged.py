"""Rows of text that are longer or shorter than their table, where that leaves a value in doubt."""

import re

from popfit.errors import DataError
from popfit.reading.record import Reading, at_row, shown
from popfit.reading.values.cells import Row, filled, is_value, is_word
from popfit.reading.values.vocabulary import meaning


def check_long_rows(rows: dict[int, Row], names: Row, reading: Reading) -> None:
    """Refuse a row in which a number has been split in two, as 1,130 is when it is not quoted."""
    shortest = min((len(row) for row in rows.values() if len(filled(row)) > 1), default=0)
    width = len(names) or shortest
    while names and width > 1 and names[width - 1] is None and shortest < width:
        width -= 1
    _check_unnamed(rows, names, reading)
    worded = {at for at, name in enumerate(names) if name is not None and meaning(name) == "remark"}
    for line, row in rows.items():
        if len(row) <= min(shortest, width):
            continue
        spilt = bool(names) and len(row) > width and is_value(row[width])
        spilt = spilt and (is_value(row[width - 1]) or (row[width - 1] is None and width - 1 not in worded))
        halves = reading["separator"] in ", " and any(
            _are_halves(row[at - 1], row[at]) for at in range(1, len(row)) if len(row) > width or at in worded
        )
        if spilt or (halves and len(row) > shortest):
            raise _split_number(line, row, reading)


def _check_unnamed(rows: dict[int, Row], names: Row, reading: Reading) -> None:
    """Once a spreadsheet has saved such a file its rows are all of one length, and the spilt column has no name."""
    if reading["separator"] != "," or len(filled(names)) < 2 or names[-1] is not None:
        return
    at = max(at for at, name in enumerate(names) if name is not None) + 1
    spilt = {line: row for line, row in rows.items() if len(row) > at and row[at] is not None}
    if (
        spilt
        and all(re.fullmatch(r"\d{1,3} \d{1,3}", f"{row[at - 1]} {row[at]}") for row in spilt.values())
        and any(_are_halves(row[at - 1], row[at]) for row in spilt.values())
    ):
        raise _split_number(*next(iter(spilt.items())), reading)


def _split_number(line: int, row: Row, reading: Reading) -> DataError:
    return DataError(
        f'{at_row(reading, line)}: "{shown(reading["separator"].join(map(str, filled(row))))}" has more '
        "cells than the table has columns. If a number in it has a thousands mark or a decimal comma, put "
        "it in quotes or take the mark out; if it is another column, name it in the header."
    )


def _are_halves(left: object, right: object) -> bool:
    return bool(re.fullmatch(r"\d{1,3}", str(left)) and re.fullmatch(r"\d{3}(\.\d+)?", str(right)))


def check_short_rows(rows: dict[int, Row], names: Row, reading: Reading) -> None:
    """Refuse a short row of spaced text, in which nothing shows which of its values is the missing one."""
    needed = max((at + 1 for at, name in enumerate(names) if meaning(name) != "remark"), default=0)
    if reading["separator"] != " " or any(len(row) >= needed > 0 and is_word(row[needed - 1]) for row in rows.values()):
        return
    for line, row in rows.items():
        if 1 < len(row) < needed:
            raise DataError(
                f"{at_row(reading, line)}: there are {len(row)} cells under {len(names)} names, and spaces do not show "
                "which belongs to which. Write NA for a missing value, and join the words of a name with underscores."
            )
