"""Fitting a production model to a stock."""

from typing import Any, Unpack

from popfit.fishery.intake import as_records
from popfit.fishery.model import StockModel
from popfit.fishery.options import choose_options
from popfit.fishery.result import StockFit
from popfit.inference.search import find_peaks
from popfit.interface import public
from popfit.options import CatchOptions, StockOptions


@public
def fit(data: Any, model: str = "schaefer", **options: Unpack[StockOptions]) -> StockFit:
    """Fit B' = B + g(B) - catch to one or more indices, each q B with error. No starting values are needed.

    Parameters
    ----------
    data : DataFrame, path or str
        A table with a row for each year, a file, or the name of a bundled series.
    model : {"schaefer", "fox", "pella_tomlinson"}, default "schaefer"
        The production curve g.
    **options

    Returns
    -------
    StockFit

    Examples
    --------
    >>> round(float(popfit.fishery.fit("albacore").derived["msy"]), 2)
    19.45
    """
    reading: Any = {name: value for name, value in options.items() if name in (*CatchOptions.__annotations__, "timing")}
    records = as_records(data, **reading)
    stock = StockModel(records, choose_options(records, model, options))
    peaks = find_peaks(stock)
    return StockFit(stock, stock.estimates(peaks[0].row), stock.loglik(peaks[0]), peaks)
