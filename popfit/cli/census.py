"""`popfit fit` and `popfit compare`."""

from typing import Annotated

import typer

import popfit
from popfit.cli import values
from popfit.cli.options import (
    Criterion,
    Json,
    Keywords,
    Laws,
    Source,
    census_options,
    load,
    model_options,
    reader_options,
    series_options,
    with_options,
)
from popfit.cli.terminal import say_reading, show

one_census = with_options(reader=reader_options, columns=census_options, series=series_options, model=model_options)


@one_census
def fit(
    source: Source,
    *,
    law: Annotated[str, typer.Option(metavar="NAME", help="Such as exponential, logistic, ricker or gompertz.")],
    as_json: Json = False,
    columns: Keywords,
    series: Keywords,
    model: Keywords,
    reader: Keywords,
) -> None:
    """Fit one growth law, with intervals."""
    result = popfit.fit(load(source, reader), law, **columns, **series, **model)
    say_reading(result.census.reading)
    show(result, as_json)


@one_census
def compare(
    source: Source,
    *,
    laws: Laws = None,
    criterion: Criterion = "aicc",
    as_json: Json = False,
    columns: Keywords,
    series: Keywords,
    model: Keywords,
    reader: Keywords,
) -> None:
    """Rank growth laws by AICc."""
    table = load(source, reader)
    ranking = popfit.compare(table, values.items(laws) or None, criterion=criterion, **columns, **series, **model)
    say_reading(ranking.best.census.reading)
    show(ranking, as_json)
