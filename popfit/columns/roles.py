"""Finding the column that plays a role. One plain candidate is used; several mean a question, never a guess."""

from collections.abc import Collection, Hashable
from typing import Any

import pandas as pd

from popfit.errors import DataError, check_choice, unknown
from popfit.reading.record import listed, option, source_of
from popfit.reading.vocabulary import is_plain_count, meaning

ROLES = ("time", "count", "catch", "effort", "index", "biomass", "se")
_PHRASES = {"time": "times", "count": "counts", "se": "standard errors"}


def find_column(
    table: pd.DataFrame, role: str, given: Hashable = None, *, required: bool = True, taken: Collection[Hashable] = ()
) -> Any:
    """The label of the column that plays `role`: time, count, catch, effort, index, biomass or se.

    `given` is the user's own choice, which wins; its case and outer spaces do not matter. Columns in `taken` have
    another role already. With no candidate the answer is None, or a DataError if the role is `required`. With
    several it is always a DataError that names them and the option that settles it.
    """
    if given is not None:
        return named_column(table, given)
    found = candidates(table, role, taken=taken)
    what = _PHRASES.get(role, role)
    if len(found) > 1:
        raise DataError(
            f"{source_of(table)} has several columns that could hold the {what}: {listed(found)}. "
            f"Which column? Choose one with {option(role, str(found[0]))}."
        )
    if not found and required:
        raise DataError(
            f"{source_of(table)} has no column that plainly holds the {what}; its columns are "
            f"{listed(table.columns, 15)}. Name one with {option(role)}."
        )
    return found[0] if found else None


def named_column(table: pd.DataFrame, name: Hashable) -> Any:
    """The label of the column that the user named."""
    if not isinstance(name, Hashable):
        raise DataError(
            f'A column is chosen by its name, such as "{table.columns[-1]}", not by a {type(name).__name__}.'
        )
    labels = table.columns.tolist()
    if name in labels:
        return name
    alike = [label for label in labels if str(label).strip().casefold() == str(name).strip().casefold()]
    if len(alike) != 1:
        raise DataError(unknown("column", name, labels))
    return alike[0]


def candidates(table: pd.DataFrame, role: str, *, taken: Collection[Hashable] = ()) -> list[Any]:
    """Every column that could play `role`, in the table's order: all the indices of a fishery, say."""
    check_choice("role", role, ROLES)
    free = [label for label in table.columns.tolist() if label not in taken]
    if role == "time":
        return _time_candidates(table, free)
    if role == "count":
        return _count_candidates(table, free)
    return [label for label in free if meaning(label) == role and holds_numbers(table[label])]


def table_kind(table: pd.DataFrame) -> str:
    """ "fishery" for a table with catches beside an effort, an index or a biomass and no count; else "census"."""
    meanings = {meaning(label) for label in table.columns}
    counted = any(is_plain_count(label) for label in table.columns)
    fished = "catch" in meanings and ("effort" in meanings or (meanings & {"index", "biomass"} and not counted))
    return "fishery" if fished else "census"


def holds_numbers(column: pd.Series) -> bool:
    """Whether a column is numbers, or text of which at least half is written in digits."""
    if column.dtype.kind in "iuf":
        return bool(column.notna().any())
    if column.dtype.kind in "bMm" or isinstance(column.dtype, pd.PeriodDtype):
        return False
    cells = column.dropna().head(1000).astype(str)
    return len(cells) > 0 and cells.str.match(r"\W{0,3}\d").mean() >= 0.5


def _time_candidates(table: pd.DataFrame, free: list[Any]) -> list[Any]:
    return [label for label in free if meaning(label) == "time"]


def _count_candidates(table: pd.DataFrame, free: list[Any]) -> list[Any]:
    plain = [label for label in free if is_plain_count(label)]
    numeric = [label for label in free if holds_numbers(table[label])]
    for found in (
        [label for label in plain if label in numeric] or plain,
        [label for label in numeric if meaning(label) in ("count", "index", "biomass", None)],
        [label for label in numeric if meaning(label) == "catch"],
        [label for label in free if meaning(label) == "count"],
        free if len(free) == 1 and meaning(free[0]) != "time" else [],
    ):
        if found:
            return found
    return []
