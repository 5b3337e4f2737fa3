"""Finding the column that plays a role. One plain candidate is used; several mean a question, never a guess."""

from collections.abc import Collection, Hashable
from typing import Any

import pandas as pd

from popfit.errors import DataError, check_choice, unknown
from popfit.reading.record import listed, made_columns, option, read_option, reading_of, source_of
from popfit.reading.values.converting import is_text
from popfit.reading.values.lexicon import BOUNDS, COMPASS, COUNTED, OCCASIONS, ROLES, SHORTHAND, TIMES
from popfit.reading.values.times import is_dated, is_years
from popfit.reading.values.vocabulary import (
    input_meaning,
    is_known,
    is_plain_count,
    is_summary,
    meaning,
    names_a_logarithm,
    time_word,
    words,
)

NOT_COUNTS = ("time", "measure", "se", "effort")
"""A column of these is not taken for the counts even when it is the only one: "log count" has to be asked for."""

ENDS = ("lower", "upper")
MOST_COMPARED = 40  # possible counts; a table with more has a column for each series

_ROLES = ("time", "count", "catch", "effort", "index", "biomass", "se")
_VAGUE_COUNTS = (["n"], ["mean"], ["size"], ["value"], ["number"])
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
    found, held = candidates(table, role, taken=taken), _PHRASES.get(role, role)
    if len(found) > 1:
        message = f"{source_of(table)} has several columns that could hold the {held}: {listed(found)}."
        error = DataError(message, code="ambiguous_column", subject=role)
        raise error.advise("Which column? Choose one with ", option(role, str(found[0])), ".")
    if not found and required:
        columns = f"its columns are {listed(table.columns, 15)}" if table.shape[1] else "it is empty"
        logs = " Logarithms must first be turned back." if any(map(names_a_logarithm, table.columns)) else ""
        message = f"{source_of(table)} has no column that plainly holds the {held}; {columns}."
        raise DataError(message, code="no_column", subject=role).advise("Name one with ", option(role), f".{logs}")
    return found[0] if found else None


def named_column(table: pd.DataFrame, name: Hashable) -> Any:
    """The label of the column that the user named."""
    if not isinstance(name, Hashable):
        raise DataError(f"A column is chosen by its name, not by a {type(name).__name__}: {listed(table.columns)}.")
    labels = table.columns.tolist()
    if name in labels:
        return labels[labels.index(name)]
    for spelling in (lambda text: " ".join(str(text).casefold().split()), lambda text: words(text) or [text]):
        alike = [label for label in labels if spelling(label) == spelling(name)]
        if len(alike) == 1 and _digits(name) in _digits(alike[0]):
            return alike[0]
    error = DataError(unknown("column", name, labels), code="unknown_name", subject=str(name))
    if reading_of(table).get("layout") == "wide":
        error.advise("The table was made long; ", read_option("layout", "long"), " keeps its columns.")
    raise error


def _digits(name: Hashable) -> str:
    return "".join(filter(str.isdigit, str(name)))


def candidates(table: pd.DataFrame, role: str, *, taken: Collection[Hashable] = ()) -> list[Any]:
    """Every column that could play `role`, in the table's order: all the indices of a fishery, say."""
    check_choice("role", role, _ROLES)
    free = [label for label in table.columns.tolist() if label not in taken]
    if (made := reading_of(table).get(role)) is not None and made in free:
        return [made]
    aside = [*reading_of(table).get("labels", ()), reading_of(table).get("row_numbers"), *made_columns(table)]
    free = [label for label in free if str(label) not in aside]
    if role == "time":
        return _time_candidates(table, free)
    if role == "count":
        return _count_candidates(table, free)
    numeric = [label for label in free if meaning(label) == role and holds_numbers(table[label])]
    if role == "index":  # one of the young says little of the fished stock, so it has to be asked for
        numeric = [label for label in numeric if not any(word.startswith("recruit") for word in words(label))]
    if role == "catch" and len(numeric) == 1:
        numeric += [label for label in free if _is_total_of(table, label, numeric[0])]
    return numeric or _shorthand(table, free, role)


def _is_total_of(table: pd.DataFrame, label: Any, part: Any) -> bool:
    """Whether a bare "Total" may be the whole of which "Trawl catch" is a part."""
    numeric = table[label].dtype.kind in "iuf" and table[part].dtype.kind in "iuf"
    if len(words(label)) > 1 or not is_summary(label) or not numeric:
        return False
    excess = (table[label] - table[part]).dropna()
    return bool((excess >= 0).all() and excess.any())


def _shorthand(table: pd.DataFrame, free: list[Any], role: str) -> list[Any]:
    """A textbook's C, E and I, or "survey" beside a catch, when no column is plainly a measure of the stock."""
    meanings = {meaning(label) for label in table.columns}
    if role in meanings or (role != "catch" and meanings & {"effort", "index", "biomass"}):
        return []
    named = [label for label in free if SHORTHAND.get("".join(words(label)).removeprefix("relative")) == role]
    return [label for label in named if holds_numbers(table[label])]


def table_kind(table: pd.DataFrame) -> str:
    """Whether a table is a "fishery", with catches beside an effort, an index or a biomass, or else a "census".

    A count beside the catches makes it a hunted census; but beside an effort, "n" or "mean" may describe a sample.
    """
    meanings = {meaning(label) for label in table.columns}
    counts = [label for label in table.columns if is_plain_count(label) or words(label) == ["census"]]
    if "effort" in meanings:
        counts = [label for label in counts if words(label) not in _VAGUE_COUNTS and holds_numbers(table[label])]
    fished = "catch" in meanings and meanings & {"effort", "index", "biomass"} and not counts
    return "fishery" if fished else "census"


def could_be_either(table: pd.DataFrame) -> bool:
    """Whether a table has catches beside a count, and so could be a stock as well as a hunted census."""
    if not (catches := candidates(table, "catch")):
        return False
    counts = candidates(table, "count", taken=[*catches, *candidates(table, "time")])
    return any(table_kind(table) == "census" or meaning(label) == "count" for label in counts)


def holds_numbers(column: pd.Series) -> bool:
    """Whether a column is numbers, or text of which at least half starts with a digit."""
    if column.dtype.kind in "iuf":
        return bool(column.count())
    return not is_dated(column) and _share(column, r"\W{0,3}\d") >= 0.5


def _share(column: pd.Series, pattern: str) -> float:
    if not is_text(column):
        return 0.0
    cells = column.dropna().head(1000).astype(str)
    return float(cells.str.match(pattern).mean()) if len(cells) else 0.0


def _time_candidates(table: pd.DataFrame, free: list[Any]) -> list[Any]:
    named = [label for label in free if meaning(label) == "time"]
    read = [label for label in named if is_dated(table[label]) or table[label].dtype.kind in "iuf"]
    unread = [label for label in named if label not in read and _share(table[label], r".*\d") >= 0.5]
    if len(named) == 1 and (read or unread):
        return named
    varied = [label for label in named if label in read + unread and table[label].nunique() > 1]
    if varied:
        return _finest_calendar(table, varied)
    return _unnamed_times(table, [label for label in free if label not in named]) or read or named


def _finest_calendar(table: pd.DataFrame, found: list[Any]) -> list[Any]:
    """Among several times, a calendar one that tells the rows apart as well as any: the year, else the date."""
    years = [label for label in found if is_years(table[label])]
    dated = [label for label in found if is_dated(table[label]) and table[label].dtype.kind != "m"]
    labels = [label for label in table.columns if meaning(label) == "label"]
    repeats = {label: table.duplicated([*labels, label]).sum() for label in found}
    for calendar in (years, dated):
        if enough := [label for label in calendar if repeats[label] == min(repeats.values())]:
            alike = all(table[label].equals(table[enough[0]]) for label in enough[1:])  # "Year Code" and "Year"
            return [min(enough, key=lambda label: len(str(label)))] if alike else enough
    return found


def _unnamed_times(table: pd.DataFrame, free: list[Any]) -> list[Any]:
    """With no name to go by: dates, calendar years, numbered occasions, or a first column that rises evenly."""
    if dated := [label for label in free if is_dated(table[label]) and meaning(label) != "remark"]:
        return dated
    numeric = [label for label in free if holds_numbers(table[label])]
    if len(numeric) < 2:
        return []
    if years := [label for label in numeric if meaning(label) in (None, "row", "label") and is_years(table[label])]:
        return years[:1] if years[0] == numeric[0] else years
    if occasions := [label for label in numeric if _numbers_occasions(label) and _rises(table[label])]:
        return occasions
    label, first = numeric[0], table[numeric[0]]
    if meaning(label) not in (None, "row", "replicate", "index", "label"):
        return []
    nameless = words(label) in ([], ["column"], ["v"], ["unnamed"])
    even = _rises(first) and len(first) > 2 and first.diff().dropna().round(9).nunique() == 1
    return [label] if nameless or even else []


def _numbers_occasions(label: Any) -> bool:
    return 0 < len(words(label)) < 3 and words(label)[0] in OCCASIONS


def _rises(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and column.is_monotonic_increasing and column.nunique() > 1


def _count_candidates(table: pd.DataFrame, free: list[Any]) -> list[Any]:
    numeric = [label for label in free if holds_numbers(table[label])]
    plain = [label for label in free if is_plain_count(label)]
    possible = [label for label in numeric if meaning(label) in ("count", "index", "biomass", None)]
    possible += [label for label in numeric if meaning(label) == "time" and time_word(label) == "season"]
    possible += [label for label in numeric if _may_count(table, label, possible)]
    possible.sort(key=free.index)
    compass = [label for label in numeric if str(label).lower() in COMPASS]
    if len(compass) > 1 and any(meaning(label) is None for label in compass):  # N and SE beside SW are sites
        possible = [label for label in numeric if label in compass or label in possible]
        plain = [label for label in plain if label not in compass]
    else:
        possible = _without_inputs(table, possible, numeric)
    if len(possible) > 1:
        plain = [label for label in plain if not _may_only_number(table[label])]
    # "Count" stands out beside "autumn", but "N" or "mean" beside "herons" may be a sample size or a summary.
    sure = [label for label in plain if label in numeric]
    if len(sure) == 1 and words(sure[0]) in _VAGUE_COUNTS:
        rivals, any_other = COUNTED | ROLES.keys(), words(sure[0]) == ["mean"]
        sure = [label for label in possible if label in sure or any_other or not rivals.isdisjoint(words(label))]
    for found in (
        sure,
        [label for label in plain if table[label].count()],
        possible,
        [label for label in numeric if meaning(label) == "catch"],
        plain,
        [label for label in numeric if meaning(label) == "label"] if len(free) == len(numeric) else [],
        free if len(free) == 1 and (meaning(free[0]) not in NOT_COUNTS or _only_mentions_time(free[0])) else [],
    ):
        if found:
            return found
    return []


def _without_inputs(table: pd.DataFrame, possible: list[Any], numeric: list[Any]) -> list[Any]:
    """The possible counts, less takes, errors and the like. If limits bracket just one of them, it is the count."""
    if not 1 < len(possible) <= MOST_COMPARED:
        return possible
    ends = {end for label in possible for end in limits_of(table, label, numeric)}
    inputs = {label for label in possible for count in possible if input_meaning(label, count) not in (None, *ENDS)}
    counts = [label for label in possible if label not in ends | inputs] or possible
    bracketed = [label for label in counts if limits_of(table, label, numeric)]
    # "herons_lcl" is no reason to pass over the egrets, and "Upper" and "Lower" may be two sites of several.
    decisive = all(input_meaning(end) and str(end).lower() not in BOUNDS for end in ends)
    return bracketed if len(bracketed) == 1 and decisive else counts


def limits_of(table: pd.DataFrame, count: Any, free: list[Any]) -> tuple[Any, ...]:
    """The lower and upper limit of a count, or (). They may miss it in a few rows, which are then slips to report."""
    lower, upper = ([label for label in free if input_meaning(label, count) == end] for end in ENDS)
    if len(lower) != 1 or len(upper) != 1:
        return ()
    rows = table[[lower[0], count, upper[0]]].apply(pd.to_numeric, errors="coerce").dropna().to_numpy(dtype=float)
    inside = (rows[:, 0] <= rows[:, 1]) & (rows[:, 1] <= rows[:, 2])
    return (lower[0], upper[0]) if inside.sum() > 0.7 * len(rows) else ()


def _may_count(table: pd.DataFrame, label: Any, others: list[Any]) -> bool:
    """Whether "No." does more than number the rows, or "Treatment" or "Upper" may head a series's counts."""
    column, parts = table[label], words(label)
    if column.dtype.kind not in "iuf":
        return False
    if meaning(label) == "row":
        return parts in ([], ["no"], ["nr"]) and not _rises(column) and str(label).strip() != ""
    if meaning(label) == "label":
        varied = 2 * column.nunique() > len(column) and not _rises(column)
        return varied and {"id", "code", "siteid", "no", "nr", "number"}.isdisjoint(parts)
    if len(parts) != 1 or parts[0] not in BOUNDS:
        return False
    sign = 1 if parts[0] in ("upper", "high", "max") else -1
    gaps = [sign * (column - table[other]).dropna() for other in others if table[other].dtype.kind in "iuf"]
    return not any((gap >= 0).all() for gap in gaps)


def _may_only_number(column: pd.Series) -> bool:
    """Whether a "count" never changes, a "number" rises evenly, or a "population" has a few values over and over."""
    if column.dtype.kind not in "iuf" or len(column) < 6:
        return False
    if words(column.name) in (["population"], ["pop"]) and 4 * column.nunique() <= len(column):
        return True
    return column.head(1000).diff().nunique() == 1 and column.diff().nunique() == 1


def _only_mentions_time(label: Any) -> bool:
    """True of "bird-days" and "young of the year"."""
    return meaning(label) == "time" and words(label)[0] not in TIMES and not is_known(words(label)[0])
