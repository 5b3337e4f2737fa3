"""The fits, checks and projections behind the analysis of a fishery."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from popfit import fishery
from popfit.analysis.evidence import attempt
from popfit.analysis.origin import Origin
from popfit.analysis.stock import StockAnalysis, StockEvidence
from popfit.errors import DataError
from popfit.notes import Note
from popfit.reading.columns.roles import could_be_either
from popfit.reading.record import option


def analyze_stock(
    table: pd.DataFrame, origin: Origin, model: str = "schaefer", error: str = "auto", **options: Any
) -> StockAnalysis:
    """Observation error alone gives intervals too narrow for advice, so "auto" puts process noise beside it."""
    unanswered: dict[str, Note] = {}
    if error == "auto" and any(hasattr(named, "keys") and "sigma2" in named for named in options.values()):
        error = "both"
    stock = fishery.fit(table, model, error=error, **options)
    parts: dict[str, Any] = {"fit": stock}
    if error == "auto" and stock.error == "observation":
        fuller = attempt({}, "", lambda: fishery.fit(table, model, error="both", **options))
        parts = parts if fuller is None else {"fit": fuller, "simple_fit": stock}
        stock = parts["fit"]

    def project() -> fishery.Projection:
        if not (stock.has_msy and stock.confint().loc["msy", "upper"] < math.inf):
            raise DataError("The data do not determine the stock's productivity, so no catch can be called safe.")
        return stock.project(seed=origin.seed)

    steps: dict[str, Callable[[], Any]] = {
        "status": lambda: stock.status(seed=origin.seed),
        "checks": stock.checks,
        "projection": project,
        "ranking": lambda: fishery.compare(table, error=stock.error, **options),
    }
    for name, work in steps.items():
        parts[name] = attempt(unanswered, name, work)
    made = {name: part for name, part in parts.items() if part is not None}
    either = Note("table_kind", "This table was taken for a fishery, not for a census of a hunted population.")
    remarks = (either.advise("For a census, name its counts with ", option("count"), "."),)
    return StockAnalysis(StockEvidence(origin, made, unanswered, remarks=remarks if could_be_either(table) else ()))
