"""What the counts say of a carrying capacity. K is stated as a fact only where nothing casts doubt on it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from popfit.analysis.phrases import NOT_A_CENSUS, counted, estimate, law_name, note
from popfit.census.result import Fit, sized_census
from popfit.inference.result import model_of, parameter_intervals
from popfit.wording import figure, only_if, span

if TYPE_CHECKING:
    from popfit.analysis.census import CensusEvidence

VAGUE = 10  # an interval for K whose ends differ by more than this factor gives no figure to act on
DISAGREE = 1.25  # laws whose values of K differ by more than this factor
BEYOND = 1.1  # a K that lies outside the counts by more than this factor is an extrapolation
MOST_IMPUTED = DISAGREE - 1  # of a total: imputing more could move K by as much as laws may disagree
SHORT = 15  # counts


def capacity(evidence: "CensusEvidence") -> str:
    fit = evidence.crowded
    if any(each.code in NOT_A_CENSUS for each in evidence.notes):
        return "No carrying capacity can be given. The caution above says why."
    if evidence.cycle and (evidence.verdict == "delayed" or evidence.cycle.period == 2):
        low, high = (counted(float(f"{size:.3g}")) for size in np.quantile(evidence.sizes.counts, [0.1, 0.9]))
        return f"The population does not settle at a carrying capacity. It swings, mostly between {low} and {high}."
    if evidence.index and evidence.index.table["imputed"].max() > MOST_IMPUTED:
        return "No carrying capacity is given for totals that are so largely imputed. Analyse a site by itself for one."
    if fit is None or math.isnan(fit.loglik):
        if fit is not None or any(each.code == "left_out" for each in evidence.ranking.notes):
            return "There are too few counts to look for a carrying capacity."
        return "None of the laws that were asked for has a carrying capacity."
    if "K" in model_of(fit).options.fix:
        return f"K was fixed at {figure(fit.params['K'])}, not estimated."
    if doubt := _no_figure(evidence, fit):
        return doubt
    law, K = law_name(fit), estimate(fit, "K")
    if not evidence.regulated:
        return f"No carrying capacity is established. If other evidence shows regulation, the {law} gives {K}."
    if caveats := _beyond(fit) + _shaky(fit) + _other_laws(evidence, fit):
        return f"The carrying capacity is in doubt. The {law} gives {K}.{caveats}"
    given = "If the counts are accurate, the" if evidence.verdict == "if_exact" else "The"
    few = only_if(len(fit.census.counts) < SHORT, f" That rests on only {len(fit.census.counts)} counts.")
    alone = only_if(fit.census.managed, ", left alone,")
    return f"{given} carrying capacity{alone} is {K}, by the {law}.{few}"


def _no_figure(evidence: "CensusEvidence", fit: Fit) -> str | None:
    """Why this fit's K is no figure to quote, if it is not."""
    K, (lower, upper) = fit.params["K"], parameter_intervals(fit).loc["K"]
    if math.isnan(K):
        return "The counts show no carrying capacity: in the best fit the population declines at every size."
    if math.isinf(K):
        return "The counts show no ceiling: growth has not slowed as the population rose."
    if evidence.crash is not None:
        return "No carrying capacity can be given for a population that overshoots and crashes."
    if note(fit, "poor_fit"):
        return f"No carrying capacity can be given: the {law_name(fit)}, the best that has one, fits poorly."
    if lower > 0 and upper < VAGUE * lower:
        return None
    if not evidence.regulated or math.isnan(lower) or (lower == 0 and math.isinf(upper)):
        return "The counts do not determine a carrying capacity."
    room = f"above {figure(lower)}" if math.isinf(upper) else f"from {span(lower, upper)}"
    return f"The counts do not determine the carrying capacity: under the {law_name(fit)}, any K {room} fits."


def _beyond(fit: Fit) -> str:
    sizes = sized_census(fit).counts
    least, most = sizes.min(), sizes.max()
    if least / BEYOND <= fit.params["K"] <= BEYOND * most:
        return ""
    return f" That is an extrapolation: the counts run from {counted(least)} to {counted(most)}."


def _shaky(fit: Fit) -> str:
    K, limits = fit.params["K"], model_of(fit).options.bounds.get("K", ())
    if any(math.isclose(K, limit, rel_tol=1e-6) for limit in limits):
        return " That is the bound that was set on it, not an estimate."
    if note(fit, "approximate"):
        return " It rests on an approximation that is rough for these counts."
    return " A quite different fit is nearly as good." if note(fit, "multiple_optima") else ""


def _other_laws(evidence: "CensusEvidence", fit: Fit) -> str:
    delta = evidence.ranking.table["delta"]
    crowded = {name: each.params["K"] for name, each in evidence.ranking.fits.items() if "K" in each.params}
    nearest = delta[list(crowded)].min()
    values = np.array([fit.params["K"], *(K for name, K in crowded.items() if delta[name] < nearest + 2)])
    if np.isnan(values).any():
        return " Another law that fits as well has no equilibrium at all."
    if values.max() <= DISAGREE * values.min():
        return ""
    return f" It depends on the law: those that fit about as well give {span(values.min(), values.max())}."
