"""Fitting a production model to a stock."""

from collections.abc import Mapping, Sequence
from typing import Any

from popfit.fishery.intake import as_records
from popfit.fishery.options import choose_options
from popfit.fishery.result import StockFit


def fit(
    data: Any,
    model: str = "schaefer",
    *,
    series: Any = None,
    time: Any = None,
    catch: Any = None,
    effort: Any = None,
    index: Any = None,
    biomass: Any = None,
    timing: float | Mapping[str, float] = 0.0,
    error: str = "auto",
    depletion: float | str = 1.0,
    priors: Mapping[str, Sequence[float] | None] | None = None,
    fix: Mapping[str, float] | None = None,
    bounds: Mapping[str, Sequence[float | None]] | None = None,
) -> StockFit:
    """Fit B' = B + g(B) - catch to one or more indices, each q B with lognormal error.

    data       a DataFrame, a path or a bundled name, with a row for each year
    model      "schaefer", "fox" or "pella_tomlinson"
    series     the label of one stock in a table of several
    catch      a column; or a list, the fishery's catch first and then other removals
    effort     a column: the index is then catch per effort
    index      a column or a list of them, each with its own q and variance
    biomass    a column or a list of them: indices whose q is 1
    timing     the share of the year gone when the index is taken: a number, or a dict by column
    error      "observation", "process" or "both"; "auto" is process for a single biomass, and else observation
    depletion  the first biomass over K, or "estimated"
    priors     lognormal, as {"r": (median, log_sd)}. With "both", sigma2 has one unless it is given as None
    fix        known values, as {"r": 0.3}
    bounds     on r, K, p or depletion, as {"r": (0.1, 0.8)}

    >>> round(float(fit("albacore").derived["msy"]), 2)
    19.45
    """
    records = as_records(
        data, series=series, time=time, catch=catch, effort=effort, index=index, biomass=biomass, timing=timing
    )
    return StockFit._solve(records, choose_options(records, model, error, depletion, priors, fix, bounds))
