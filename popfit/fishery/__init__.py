"""Surplus-production assessment: from catch and effort to MSY, status, checks, projections and harvest rules."""

from popfit.fishery.checking import Checks
from popfit.fishery.fitting import fit
from popfit.fishery.harvesting import HarvestComparison, harvest_rules
from popfit.fishery.projecting import Projection
from popfit.fishery.ranking import compare
from popfit.fishery.result import StockFit
from popfit.fishery.rules import HarvestRule, robinson_redford
from popfit.fishery.status import Status
from popfit.fishery.yield_fit import EquilibriumFit
from popfit.fishery.yield_fitting import equilibrium

__all__ = [
    "Checks",
    "EquilibriumFit",
    "HarvestComparison",
    "HarvestRule",
    "Projection",
    "Status",
    "StockFit",
    "compare",
    "equilibrium",
    "fit",
    "harvest_rules",
    "robinson_redford",
]
