"""Fit population models to census series: growth, carrying capacity, extinction risk and sustainable yield."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from popfit.errors import DataError, NotComparableError, PopfitError
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.version import __version__

# Each name is imported on first use, so that `popfit --help` never waits for pandas or numba.
_SUBPACKAGES = ("batch", "datasets", "fishery", "plots", "theory")
_MODULES = {
    "analysis.entry": "analyze",
    "analysis.result": "Analysis",
    "analysis.census": "CensusAnalysis",
    "analysis.stock": "StockAnalysis",
    "batch.many": "fit_many",
    "census.comparison": "compare",
    "census.fitting": "fit",
    "census.regulation": "DensityDependence density_dependence",
    "census.result": "Fit",
    "census.sustainable": "SustainableTake",
    "inference.posterior_result": "Posterior",
    "inference.ranking": "Ranking",
    "laws.custom": "custom_law",
    "laws.law": "Law",
    "reading.reader": "read",
    "results": "Result",
    "sites.index.fitting": "yearly_index",
    "sites.index.result": "YearlyIndex",
    "sites.joint.fitting": "fit_joint",
    "sites.joint.result": "JointFit",
    "storage": "from_json",
    "viability.change": "Change change",
    "viability.diffusion": "Diffusion diffusion",
    "viability.outlook": "Outlook outlook",
    "viability.red_list": "RedList red_list",
}
_HOMES = {name: f"popfit.{module}" for module, names in _MODULES.items() for name in names.split()}

if TYPE_CHECKING:
    from popfit import batch as batch
    from popfit import datasets as datasets
    from popfit import fishery as fishery
    from popfit import plots as plots
    from popfit import theory as theory
    from popfit.analysis.census import CensusAnalysis as CensusAnalysis
    from popfit.analysis.entry import analyze as analyze
    from popfit.analysis.result import Analysis as Analysis
    from popfit.analysis.stock import StockAnalysis as StockAnalysis
    from popfit.batch.many import fit_many as fit_many
    from popfit.census.comparison import compare as compare
    from popfit.census.fitting import fit as fit
    from popfit.census.regulation import DensityDependence as DensityDependence
    from popfit.census.regulation import density_dependence as density_dependence
    from popfit.census.result import Fit as Fit
    from popfit.census.sustainable import SustainableTake as SustainableTake
    from popfit.inference.posterior_result import Posterior as Posterior
    from popfit.inference.ranking import Ranking as Ranking
    from popfit.laws.custom import custom_law as custom_law
    from popfit.laws.law import Law as Law
    from popfit.reading.reader import read as read
    from popfit.results import Result as Result
    from popfit.sites.index.fitting import yearly_index as yearly_index
    from popfit.sites.index.result import YearlyIndex as YearlyIndex
    from popfit.sites.joint.fitting import fit_joint as fit_joint
    from popfit.sites.joint.result import JointFit as JointFit
    from popfit.storage import from_json as from_json
    from popfit.viability.change import Change as Change
    from popfit.viability.change import change as change
    from popfit.viability.diffusion import Diffusion as Diffusion
    from popfit.viability.diffusion import diffusion as diffusion
    from popfit.viability.outlook import Outlook as Outlook
    from popfit.viability.outlook import outlook as outlook
    from popfit.viability.red_list import RedList as RedList
    from popfit.viability.red_list import red_list as red_list

__all__ = ["DataError", "NotComparableError", "Note", "PopfitError", "Remedy", "__version__", *_SUBPACKAGES, *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"popfit.{name}")
    if name in _HOMES:
        globals()[name] = getattr(import_module(_HOMES[name]), name)
        return globals()[name]
    raise AttributeError(f"module 'popfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
