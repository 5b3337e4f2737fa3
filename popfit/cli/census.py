"""`popfit fit` and `popfit compare`."""

from typing import Annotated, Any

import typer

import popfit
from popfit.cli import parts, values
from popfit.cli.options import (
    Criterion,
    Json,
    Keywords,
    Laws,
    Seed,
    Source,
    census_options,
    load,
    model_options,
    reader_options,
    series_options,
    with_options,
)
from popfit.cli.terminal import say_reading, show, show_text

one_census = with_options(reader=reader_options, columns=census_options, series=series_options, model=model_options)


@one_census
def fit(
    source: Source,
    *,
    law: Annotated[str, typer.Option(metavar="NAME", help="Such as exponential, logistic, ricker or gompertz.")],
    posterior: Annotated[bool, typer.Option("--posterior", help="Also sample the posterior, with R-hat.")] = False,
    sustainable_take: Annotated[
        bool, typer.Option("--sustainable-take", help="Also give the take that can be kept up, and risk by take.")
    ] = False,
    harvest_rules: Annotated[bool, typer.Option("--harvest-rules", help="Also compare the six harvest rules.")] = False,
    seed: Seed = 0,
    as_json: Json = False,
    columns: Keywords,
    series: Keywords,
    model: Keywords,
    reader: Keywords,
) -> None:
    """Fit one growth law, with intervals."""
    result = popfit.fit(load(source, reader), law, **columns, **series, **model)
    say_reading(result.census.reading)
    made: dict[str, Any] = {}
    if posterior:
        made["posterior"] = result.posterior(seed=seed)
    if sustainable_take:
        made["sustainable_take"] = result.sustainable_take(seed=seed)
    if harvest_rules:
        made["harvest_rules"] = popfit.fishery.harvest_rules(result, seed=seed)
    if not made:
        show(result, as_json)
    elif as_json:
        print(parts.as_json(result, result, made), flush=True)
    else:
        show_text(parts.as_text(result, result, made))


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
