"""`analyze`: see what kind of table it is, and hand it to the right analysis."""

import secrets
from collections.abc import Mapping
from typing import Any

import pandas as pd

from popfit.analysis.origin import trace
from popfit.analysis.result import Analysis
from popfit.arguments import whole
from popfit.census.model.options import CENSUS_OPTIONS, MODEL_OPTIONS
from popfit.errors import PopfitError, unknown
from popfit.reading.columns import table_kind
from popfit.reading.tables import as_table

_FOR_A_CENSUS = ("laws", "threshold", "horizons", *CENSUS_OPTIONS, *MODEL_OPTIONS)
_FOR_A_STOCK = (
    *("model", "series", "time", "catch", "effort", "index", "biomass", "timing"),
    *("error", "depletion", "priors", "fix", "bounds"),
)


def analyze(data: Any, *, seed: int | None = 0, **options: Any) -> Analysis:
    """Answer the usual questions about a census or a fishery, in words, with the tables and plots behind them.

    >>> analysis = popfit.analyze("sparrow")
    >>> list(analysis.findings)
    ['trend', 'regulation', 'growth', 'capacity', 'forecast', 'risk']

    A table with catches beside an effort, an index or a biomass is a fishery, and any other a census; an option that
    only one of them has, such as `count` or `catch`, settles it. A part that the data cannot give is said to be so,
    and the rest goes on. The same call always gives the same result: for other random numbers, change `seed`.

    A census takes the options of `popfit.fit`, and:
      laws       those to rank, as in `popfit.compare`
      threshold  the size that counts as quasi-extinction, or a share of the last count; by default "10%"
      horizons   times after the last count, for the risk; by default 10, 25, 50 and 100 for a yearly census

    A fishery takes the options of `popfit.fishery.fit`. Here `error` is "both" by default, unless the stock is
    measured by a single biomass.
    """
    return analyze_table(as_table(data), data, {}, seed, options)


def analyze_table(
    table: pd.DataFrame, source: Any, reader: Mapping[str, Any], seed: int | None, options: Mapping[str, Any]
) -> Analysis:
    """`analyze`, for a table that was already read from `source` with the options `reader`."""
    options = {name: value for name, value in options.items() if value is not None}
    seed = secrets.randbelow(2**32) if seed is None else whole("seed", seed, 0)
    origin = trace(source, reader, table, options, seed)
    if _is_fishery(table, options):
        from popfit.analysis.stock_parts import analyze_stock

        return analyze_stock(table, origin, **options)
    from popfit.analysis.census_parts import analyze_census

    return analyze_census(table, origin, **options)


def _is_fishery(table: pd.DataFrame, options: Mapping[str, Any]) -> bool:
    for name in options:
        if name not in _FOR_A_CENSUS + _FOR_A_STOCK:
            raise PopfitError(unknown("option", name, dict.fromkeys(_FOR_A_CENSUS + _FOR_A_STOCK)))
    census = [name for name in options if name not in _FOR_A_STOCK]
    stock = [name for name in options if name not in _FOR_A_CENSUS]
    if census and stock:
        raise PopfitError(f"{census[0]} is an option for a census, and {stock[0]} for a fishery. Leave one out.")
    if census and "count" not in census and table_kind(table) == "fishery":
        raise PopfitError(
            f"This table is a fishery, and {census[0]} is an option for a census. Leave it out, or name a column to "
            "take as a census with count= (--count)."
        )
    return bool(stock) or (not census and table_kind(table) == "fishery")
