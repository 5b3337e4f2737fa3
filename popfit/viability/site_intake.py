"""A table of sites as one census, in which each count's "method" is its site."""

from dataclasses import replace
from typing import Any

import numpy as np

from popfit.census.counts.columns import in_table, is_declined, label_texts, listed_columns
from popfit.census.counts.record import Census
from popfit.census.counts.stated_errors import STATED_ERRORS
from popfit.errors import DataError, PopfitError, check_choice
from popfit.inputs import COLUMNS
from popfit.notes import Note
from popfit.reading.columns.series import ALL, pick_series
from popfit.reading.many import as_long
from popfit.reading.record import free_name, listed
from popfit.reading.tables import as_table
from popfit.remedies import Remedy
from popfit.sites.overlap import separate_groups
from popfit.sites.table import SiteCounts, read_sites
from popfit.viability.intake import read_census

MOST_INDICES = 30  # each adds an element to the filter's state


def read_counts(data: Any, by: Any, combine: str, exclude: Any, options: Any) -> tuple[Census, tuple[Note, ...]]:
    """The census, or with `by` the counts of all the sites that can be combined; and the notes on them."""
    check_choice("way to combine sites", combine, ("sum", "index"))
    if by is None:
        if combine != "sum":
            error = PopfitError("Combining indices needs the column that tells them apart.", subject="combine")
            raise error.advise("Name it with ", Remedy("by"), ".")
        return read_census(data, exclude, options)
    if isinstance(data, Census):
        raise PopfitError("This census is already read as one series.", subject="by").advise("Pass the table instead.")
    census, notes, sites = _read_table(data, by, exclude, options)
    notes = tuple(note for note in notes if note.code != "corrected")  # the sites are no methods
    notes += tuple(note for note in sites.notes if note.code == "empty_sites")
    census, thin = _without_thin_sites(census, sites)
    notes += thin
    if combine == "index":
        notes += _check_indices(census, sites)
    return census, notes


def site_of(census: Census) -> np.ndarray:
    """By count, the place of its site in `census.methods`."""
    return census.by_count["method"].astype(int)


def _read_table(data: Any, by: Any, exclude: Any, options: Any) -> tuple[Census, tuple[Note, ...], SiteCounts]:
    inputs = listed_columns(options)
    if refused := [name for name in inputs if name not in STATED_ERRORS]:
        error = PopfitError(f'The option "{refused[0]}" cannot be used when sites are combined.', subject=refused[0])
        raise error.advise("Take each site by itself, with ", Remedy("series"), ".")
    table, named = in_table(as_table(data), inputs)
    taken = [name for names in named.values() for name in names]
    if "series" in options:
        table = pick_series(table, options["series"], taken)[0]
    long = as_long(table, by=by, time=options.get("time"), count=options.get("count"), taken=taken)
    columns = {"time": long.time, "count": long.count, "step": options.get("step")}
    sites = read_sites(long.table, long.keys, **columns)
    first, *others = (label_texts(long.table[key]).astype("string") for key in long.keys)
    names = first.str.cat(others, sep="/") if others else first
    key = free_name("site", long.table.columns)
    stated = {option: names if option == "limits" else names[0] for option, names in named.items()}
    declined = {option: "none" for option in COLUMNS if option not in STATED_ERRORS or is_declined(options.get(option))}
    chosen = declined | stated | columns | {"method": key, "series": ALL, "takes": options.get("takes")}
    census, notes = read_census(long.table.assign(**{key: names.array}), exclude, chosen)
    unusable = [
        note for note in sites.notes if note.code == "unused_column" and not _states_errors(note, taken, census)
    ]
    return census, (*notes, *unusable), sites


def _states_errors(note: Note, taken: list[Any], census: Census) -> bool:
    """Whether a note on an unused column is about errors that are used after all, or that have a note already."""
    unused = [name for names in census.unused.values() for name in np.atleast_1d(names)]
    return note.subject in map(str, [*taken, *unused])


def _without_thin_sites(census: Census, sites: SiteCounts) -> tuple[Census, tuple[Note, ...]]:
    """One count shows neither a colony's rate nor anything of an index but its scale."""
    site, names = site_of(census), np.array(census.methods, object)
    counts, positive = (np.bincount(site, weights, len(names)) for weights in (None, census.counts > 0))
    kept = (counts > 1) & (positive > 0)
    census = census.keeping(kept[site])
    if kept.sum() < 2 or len(np.unique(census.times)) < 3:
        message = (
            "Combining takes two sites that each have two counts, one of them positive, and three times in all. "
            f"These have too few: {listed(names if kept.all() else names[~kept], 5)}."
        )
        raise DataError(message, code="too_few_counts")
    by_count = census.by_count | {"method": (kept.cumsum() - 1.0)[site_of(census)]}
    census = replace(census, by_count=by_count, labels={"method": tuple(names[kept])})
    thin = [name for name, found in zip(names[~kept], positive[~kept], strict=True) if found or name in sites.sites]
    if not thin:
        return census, ()
    message = f"Set aside, with too few counts to show a trend, and so no part of the size: {listed(thin, 5)}."
    return census, (Note("empty_sites", message),)


def _check_indices(census: Census, sites: SiteCounts) -> tuple[Note, ...]:
    if len(census.methods) > MOST_INDICES:
        message = f"{len(census.methods):,} indices of one population are past the limit of {MOST_INDICES}."
        raise DataError(message, code="too_many_counts").advise(
            "If they are colonies, use ", Remedy("combine", "sum"), "."
        )
    used = replace(sites, sites=census.methods, site=site_of(census), times=census.times, counts=census.counts)
    if not (groups := separate_groups(used, np.arange(len(used.sites)))):
        return ()
    message = (
        f"These groups of indices share no time: {groups}. A change between them cannot be told from a difference of "
        "scale, so it rests on the trend within each."
    )
    return (Note("unlinked_sites", message),)
