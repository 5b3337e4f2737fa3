"""What `analyze` takes from a table unasked, and what it only points out."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from scipy.special import chdtrc

from popfit.analysis.evidence import attempt
from popfit.census.counts.intake import as_census
from popfit.census.counts.record import Census
from popfit.census.counts.stated_errors import STATED_ERRORS
from popfit.census.fitting import fit_census
from popfit.census.model.model import CensusModel
from popfit.census.model.options import interpret, split_options
from popfit.census.result import Fit
from popfit.errors import DataError, PopfitError
from popfit.inference.result import model_of
from popfit.inputs import COLUMNS
from popfit.laws import get_law
from popfit.notes import Note
from popfit.reading.columns.roles import could_be_either
from popfit.reading.record import listed, option
from popfit.reading.values.vocabulary import input_meaning, meaning
from popfit.remedies import Remedy

BLANKED = {"error": "observation", "distribution": "normal"}  # for readings from which a blank was subtracted
DEEPEST = 0.1  # of the highest reading: how far below zero the noise of a blank may reach
MOST_TO_TRY, MOST_LABELS = 10, 4  # other columns, and labels in one
FALSE_HINTS = 0.01  # the chance of pointing to a column when none matters


def settle(table: pd.DataFrame, given: Mapping[str, Any]) -> tuple[dict[str, Any], list[Note]]:
    """The user's options with those that the table plainly calls for, and notes on what was added or could not be."""
    options = dict(given)
    notes: list[Note] = []
    census = _first_reading(table, options, notes)
    for name, columns in census.unused.items():
        try:
            trial, chosen = interpret(table, options | {name: columns})
            CensusModel(trial, get_law("exponential"), chosen.keeping(lambda parameter: parameter == "q"))
        except PopfitError as refusal:
            if _is_bad_value(name, refusal):
                raise refusal.advise("To leave the column out, pass ", Remedy(name, "none"), ".") from None
            names = listed(columns if isinstance(columns, list | tuple) else [columns])
            notes.append(Note("unused_column", f"{names} could not be used. {refusal.note.worded('manager')}", name))
            options[name] = "none"
        else:
            options[name] = columns
    if "takes" in given:
        options["takes"] = given["takes"]
    if could_be_either(table):
        note = Note("table_kind", "This table was taken for a census of a hunted population, not for a fishery.")
        notes.append(note.advise("For a stock assessment, name its catches with ", option("catch"), "."))
    return options, notes


def _is_bad_value(name: str, refusal: PopfitError) -> bool:
    """Otherwise the column is only incomplete, or has no meaning beside the user's other options."""
    return isinstance(refusal, DataError) and (name not in STATED_ERRORS or refusal.code != "missing_input")


def _first_reading(table: pd.DataFrame, options: dict[str, Any], notes: list[Note]) -> Census:
    """The census with the user's own columns. Readings a little below zero set `options` to allow for them."""
    options.pop("takes", None)
    try:
        return interpret(table, options)[0]
    except DataError:
        census = attempt({}, "", lambda: as_census(table, negative=True, **split_options(options)[0]))
        if census is None or options.keys() & BLANKED or not _is_blanked(census):
            raise
    options |= BLANKED
    notes.append(
        Note("blanked", "Some readings are just below zero, so all were taken as blank-corrected, with normal errors.")
    )
    return census


def _is_blanked(census: Census) -> bool:
    counts, low = census.counts, census.counts[census.counts < 0]
    return bool(len(low) and (low % 1).all() and low.min() > -DEEPEST * counts.max())


def covariate_hints(table: pd.DataFrame, options: Mapping[str, Any], fit: Fit) -> Iterator[Note]:
    """The other columns that explain growth better than chance would, each tried as a covariate of the fit's law."""
    census, modelling = fit.census, model_of(fit).options
    used = {census.name, census.axis.name, *(name for names in census.columns.values() for name in names)}
    others = [name for name in table.columns if str(name) not in used and _may_act(table[name], name, census.name)]
    reading, known = split_options(options)[0], list(census.columns.get("covariates", ()))
    for name in others[:MOST_TO_TRY] if fit.error != "observation" else ():
        try:
            reading["covariates"] = [*known, name]
            wider = fit_census(as_census(table, **reading), fit.definition, modelling)
        except PopfitError:
            continue
        added, spare = wider.n_params - fit.n_params, wider.n_obs - wider.n_params
        if wider.n_obs != fit.n_obs or added < 1 or spare < 3:
            continue
        statistic = 2 * (wider.loglik - fit.loglik) * spare / wider.n_obs  # shrunk, as for a regression's F
        if chdtrc(added, statistic) < FALSE_HINTS / min(len(others), MOST_TO_TRY):
            message = f'Growth goes with "{name}" far more than chance would give, and these answers leave it out.'
            note = Note("possible_covariate", message, str(name))
            yield note.advise("If it can act on growth, pass ", Remedy("covariates", [*known, str(name)]), ".")


def _may_act(column: pd.Series, name: Any, count: str) -> bool:
    if meaning(name) in ("time", "count", "remark", "index", "biomass") or input_meaning(name, count) in COLUMNS:
        return False
    return column.nunique() > 1 and (column.dtype.kind in "iuf" or column.nunique() <= MOST_LABELS)
