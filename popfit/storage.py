"""Results as strict JSON, and back.

JSON has no infinity or NaN, so they are written as "Infinity", "-Infinity" and null. `float()` reads the first two.
"""

import json
import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from popfit.errors import DataError, PopfitError
from popfit.version import __version__

FORMAT = 1

# The "kind" of a stored result, and the class whose `_from_dict` opens it. A kind is never renamed or removed.
_KINDS = {
    "census_analysis": "popfit.analysis.census.CensusAnalysis",
    "stock_analysis": "popfit.analysis.stock.StockAnalysis",
    "fit": "popfit.census.result.Fit",
    "ranking": "popfit.inference.ranking.Ranking",
    "density_dependence": "popfit.census.regulation.DensityDependence",
    "equilibrium": "popfit.fishery.yield_fit.EquilibriumFit",
    "stock": "popfit.fishery.result.StockFit",
    "stock_status": "popfit.fishery.status.Status",
    "stock_checks": "popfit.fishery.checking.Checks",
    "stock_projection": "popfit.fishery.projecting.Projection",
    "harvest_rules": "popfit.fishery.harvesting.HarvestComparison",
    "diffusion": "popfit.viability.diffusion.Diffusion",
    "dynamics": "popfit.theory.verdict.Dynamics",
    "vital_rates": "popfit.theory.vital.VitalRates",
    "birth_death": "popfit.theory.birth_death_fit.BirthDeath",
}


def plain(value: Any) -> Any:
    """Nested mappings, sequences and numpy values as what strict JSON can hold."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def number(stored: Any) -> float:
    """The float that `plain` wrote."""
    return math.nan if stored is None else float(stored)


def numbers(stored: Mapping[str, Any]) -> dict[str, float]:
    return {name: number(value) for name, value in stored.items()}


def dumps(kind: str, content: Mapping[str, Any]) -> str:
    return json.dumps(plain({"format": FORMAT, "kind": kind, "version": __version__, **content}), allow_nan=False)


def restore(stored: dict[str, Any]) -> Any:
    module, _, name = _KINDS[stored["kind"]].rpartition(".")
    return getattr(import_module(module), name)._from_dict(stored)


def from_json(text: str | bytes) -> Any:
    """Open a result that `to_json()` wrote, with this or any earlier version of popfit."""
    try:
        stored = json.loads(text)
    except (ValueError, TypeError, RecursionError) as error:
        raise DataError(f"This is not JSON ({error}). Pass the text that to_json() gave, not a file name.") from None
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
        raise DataError('This JSON is not a popfit result: it has no "format" number.')
    if stored["format"] > FORMAT or str(stored.get("kind")) not in _KINDS:
        raise DataError(
            f'This result (format {stored["format"]}, kind "{stored.get("kind")}") comes from a newer popfit, or is '
            f"not a saved result. popfit {__version__} reads format {FORMAT}: upgrade popfit to open it."
        )
    try:
        return restore(stored)
    except PopfitError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise DataError(f"This saved result is damaged: {error!r}. Fit the data again.") from error
