"""`popfit batch`."""

import json
import sys
from functools import partial
from typing import Annotated, Any

import typer

import popfit
from popfit.cli import values
from popfit.cli.options import (
    Criterion,
    Horizons,
    Json,
    Keywords,
    Laws,
    Seed,
    Source,
    Text,
    Texts,
    census_options,
    column_option,
    given,
    load,
    model_options,
    reader_options,
    series_options,
    with_options,
)
from popfit.cli.terminal import printable, say, say_reading, show_text
from popfit.errors import DataError, PopfitError

SHOWN_ROWS = 40
_extra = partial(typer.Option, rich_help_panel="On request", show_default=False)
_place = partial(typer.Option, rich_help_panel="Where it runs", show_default=False)


def extra_options(
    intervals: Annotated[bool, _extra("--intervals", help="Profile intervals, and every note.")] = False,
    level: Annotated[float | None, _extra(metavar="SHARE", help="Of the intervals; by default 0.95.")] = None,
    density_dependence: Annotated[bool, _extra("--density-dependence", help="Test each series for it.")] = False,
    n_boot: Annotated[int | None, _extra(metavar="N", help="Simulated censuses for that test.")] = None,
    threshold: Annotated[
        Text, _extra(metavar="SIZE", help="The risk of falling to this size, or to a share of the last count: 10%.")
    ] = None,
    horizons: Horizons = None,
    fits: Annotated[bool, _extra("--fits", help="A column with each whole fit, as JSON for popfit.from_json.")] = False,
    seed: Seed = 0,
) -> Keywords:
    return given(
        intervals=intervals,
        level=level,
        density_dependence=density_dependence,
        n_boot=n_boot,
        threshold=values.number_or_text(threshold),
        horizons=values.numbers("--horizons", horizons),
        fits=fits,
        seed=seed,
    )


def place_options(
    workers: Annotated[int | None, _place(metavar="N", help="Cores of this machine to use; by default all.")] = None,
    scheduler: Annotated[Text, _place(metavar="ADDRESS", help="Run on a Dask cluster: tcp://HOST:8786.")] = None,
) -> Keywords:
    if workers is not None and scheduler is not None:
        raise PopfitError("Give --workers, for this machine, or --scheduler, for a cluster: not both.")
    return given(workers=workers, client=scheduler)


@with_options(
    reader=reader_options,
    columns=census_options,
    series=series_options,
    model=model_options,
    extras=extra_options,
    place=place_options,
)
def batch(
    source: Source,
    *,
    output: Annotated[
        Text,
        typer.Option("--output", "--out", "-o", metavar="FILE", help="Write the table to .csv, .parquet or .xlsx."),
    ] = None,
    laws: Laws = None,
    criterion: Criterion = "aicc",
    as_json: Json = False,
    by: Annotated[Texts, column_option(help="What tells the series apart, if not plain. May be repeated.")] = None,
    columns: Keywords,
    series: Keywords,
    model: Keywords,
    extras: Keywords,
    place: Keywords,
    reader: Keywords,
) -> None:
    """Fit every series of a table: a row for each series and law."""
    from popfit.batch.writing import check_table_path, with_fits_as_json, write_table
    from popfit.reading.formats.sources import is_parquet

    if output is not None:
        check_table_path(output, source=source, fits="fits" in extras)
    data = source if is_parquet(source) and not reader else load(source, reader)  # Parquet may be too large to load
    options = columns | series | model | extras | place
    table = popfit.fit_many(data, values.items(laws) or None, _keys(by, data), criterion=criterion, **options)
    say_reading(table.attrs["source_reading"])
    table = with_fits_as_json(table)
    fitted, outcome = _outcome(table)
    if output is not None:
        write_table(table, output)
    if as_json:
        _show_json(table)
    elif output is None:
        _show_table(table)
    outcome += "" if output is None else f"\nWrote {len(table):,} rows to {output}."
    if not fitted:
        raise DataError(outcome)
    say(outcome)


def _keys(by: list[str] | None, data: Any) -> list[str] | None:
    """Commas part the names, unless a column has one in its own."""
    names = getattr(data, "columns", ())
    return [key for text in by or () for key in ([text] if text in names else values.items([text]))] or None


def _outcome(table: Any) -> tuple[int, str]:
    """How many series were fitted, and that in words."""
    from popfit.reading.record import listed

    keys, refused = table.attrs["by"], table["status"] != "ok"
    total, fitted = (
        len(rows[keys].drop_duplicates()) if keys else min(len(rows), 1) for rows in (table, table[~refused])
    )
    apart = f", told apart by {listed(keys)}" if keys else ""
    text = f'Fitted {fitted:,} of {total:,} series of "{table.attrs["count"]}" over "{table.attrs["time"]}"{apart}.'
    if refused.any():
        first = table.loc[refused, "message"].iloc[0]
        text += (
            f'\nRefused: {refused.sum():,} of {len(table):,} fits. The column "message" says why; the first: {first}'
        )
    return fitted, text


def _show_json(table: Any) -> None:
    from popfit import storage

    cells = table.astype(object).where(table.notna(), None).rename(columns=str)
    content = {"by": [str(key) for key in table.attrs["by"]], "criterion": table.attrs["criterion"]}
    head = {"format": storage.FORMAT, "kind": "batch", "version": popfit.__version__}
    print(json.dumps(head | content | {"rows": storage.plain(cells.to_dict("records"))}, default=str, allow_nan=False))


def _show_table(table: Any) -> None:
    """All of it as CSV in a pipe, and its gist on a terminal."""
    from popfit.batch.writing import write_csv
    from popfit.wording import figure

    if not sys.stdout.isatty():
        write_csv(table, sys.stdout)
        return
    hidden = ["message", "error", "distribution", "n_params", "loglik", "aic", "aicc", "bic", "sigma2", "tau2", "fit"]
    gist = table.head(SHOWN_ROWS).drop(columns=hidden, errors="ignore").dropna(axis=1, how="all")
    gist = gist.astype(object).map(lambda cell: figure(cell) if isinstance(cell, float) else printable(str(cell)))
    show_text(gist.mask(table.head(SHOWN_ROWS)[gist.columns].isna(), "").to_string(index=False))
    say(f"Showing {len(gist):,} of {len(table):,} rows, and the main columns. --output FILE writes it all.")
