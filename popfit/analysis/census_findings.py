"""What the analysis of a census found, in an ecologist's words. No sentence claims more than the notes allow."""

import math
from typing import TYPE_CHECKING

import numpy as np

from popfit.analysis import outlook
from popfit.inference.ranking import LABELS
from popfit.inference.result import Fit
from popfit.wording import figure, span

if TYPE_CHECKING:
    from popfit.analysis.census import CensusAnalysis

VAGUE = 10  # an interval for K whose ends differ by more than this factor gives no figure to act on
DISAGREE = 1.25  # laws whose values of K differ by more than this factor


def findings(analysis: "CensusAnalysis") -> dict[str, str]:
    found = {"growth": _growth(analysis.fit)} if analysis.fit is analysis.curve else {}
    found |= {"trend": _trend(analysis), "regulation": _regulation(analysis), "capacity": _capacity(analysis)}
    found |= {"forecast": _forecast(analysis), "risk": _risk(analysis)}
    if poor := _note(analysis.fit, "poor_fit"):
        return {"caution": poor.replace("This is a poor fit", f"The {law_name(analysis.fit)} fits poorly", 1), **found}
    return found


def _note(fit: Fit, code: str) -> str | None:
    return next((note.message for note in fit.notes if note.code == code), None)


def law_name(fit: Fit) -> str:
    title = fit.definition.title
    common = fit.law in ("exponential", "logistic", "theta_logistic") or fit.law.startswith(("d", "seasonal"))
    title = title[0].lower() + title[1:] if common and fit.definition.built_in else title
    return f"{title} {'curve' if fit.error == 'observation' else 'law'}"


def _with_interval(fit: Fit, name: str, unit: str = "") -> str:
    value = (fit.params.to_dict() | fit.derived.to_dict())[name]
    return figure(value) + unit + _interval(*fit.confint().loc[name])


def _interval(lower: float, upper: float, ends: str = "") -> str:
    """Nothing, where there is none or the counts are free of noise."""
    if math.isnan(lower) or math.isclose(lower, upper, rel_tol=1e-7):
        return ""
    return f" (95% interval {ends or span(lower, upper)})"


def _growth(curve: Fit) -> str:
    unit, doubling = curve.census.axis.unit, figure(curve.derived["doubling_time"])
    return (
        "The counts rise along a smooth logistic curve. While small, the population grows at r = "
        f"{_with_interval(curve, 'r', f' per {unit}')}, doubling every {doubling} {unit}s."
    )


def _change(r: float) -> str:
    return f"{'+' * (r > 0)}{figure(100 * math.expm1(min(r, 700)), 2)}%"


def _trend(analysis: "CensusAnalysis") -> str:
    fit, unit = analysis.trend, analysis.census.axis.unit
    r, (lower, upper) = float(fit.params["r"]), fit.confint().loc["r"]
    rates = f"r = {figure(r)}, lambda = {figure(fit.derived['lambda'])}"
    if r > math.log(2):
        pace = f"multiplied by {_with_interval(fit, 'lambda', f' per {unit}')}"
    else:
        pace = f"changed by {_change(r if abs(r) > 1e-14 else 0)} per {unit}"
        pace += _interval(lower, upper, f"{_change(lower)} to {_change(upper)}")
    average = f"On average it {pace}: {rates}"
    rough = " This allows for counting error, which the counts show." * (fit is not analysis._parts["trend"])
    if math.isnan(lower):
        return f"The population {pace}: {rates}. So few counts cannot say how sure that is."
    if lower <= 0 <= upper:
        return f"{_undecided(analysis.census.counts)} On average the population {pace}: {rates}.{rough}"
    lead, verb = ("grew", "doubles") if r > 0 else ("declined", "halves")
    time = "" if analysis._regulated else f", so it {verb} in {figure(math.log(2) / abs(r))} {unit}s"
    return f"The population {lead}. {average}{time}.{rough}"


def _undecided(counts: np.ndarray) -> str:
    first, last = counts[0], counts[-1]
    if first / 2 < last < 2 * first or not first * last:
        return "The counts cannot tell growth from decline."
    return f"The counts went from {first:,.6g} to {last:,.6g}, but so unevenly that chance alone could have done it."


def _regulation(analysis: "CensusAnalysis") -> str:
    test, rough = analysis.regulation, analysis._parts.get("rough_regulation")
    if test is None:
        return f"Density dependence cannot be tested. {analysis._unanswered['regulation']}"
    p = f"p = {test.p_value:.3f}"
    if analysis.verdict == "not_shown":
        best, ranked = analysis.ranking.best, ""
        if "K" in best.params:
            label = LABELS[analysis.ranking.criterion]
            ranked = f" {label} puts the {law_name(best)} first, but a random walk often ranks that way."
        return f"The counts do not show density dependence ({p}), though it may be there.{ranked}"
    if analysis.verdict == "counting_error":
        return (
            f"Density dependence is not established. It shows if the counts are taken as exact ({p}), but counting "
            "error around a steady trend explains them better."
        )
    slows = "Growth slows as the population rises, more than chance would give"
    if analysis.verdict == "shown":
        return f"{slows} ({p})" + (
            f", also when counting error is allowed for (p = {rough.p_value:.3f})." if rough else "."
        )
    unsure = f", and a weaker test that allows for it does not rule that out (p = {rough.p_value:.3f})" if rough else ""
    return f"{slows} ({p}), if the counts are accurate. Counting error can give the same pattern{unsure}."


def _capacity(analysis: "CensusAnalysis") -> str:
    fit = analysis._crowded
    if fit is None or math.isnan(fit.loglik):
        few = fit is not None or any(note.code == "left_out" for note in analysis.ranking.notes)
        return "There are too few counts to look for one." if few else "None of the laws that were asked for has one."
    if "K" in fit._options.fix:
        return f"K was fixed at {figure(fit.params['K'])}, not estimated."
    if doubt := _no_capacity(fit, analysis._regulated):
        return doubt
    K = f"K = {_with_interval(fit, 'K')}"
    if not analysis._regulated:
        return (
            f"None is established. Only if the population is known to be regulated does the {law_name(fit)} give {K}."
        )
    if caveats := _beyond(fit) + _other_laws(analysis, fit):
        return f"The counts leave it in doubt. The {law_name(fit)} gives {K}.{caveats}"
    given = "If the counts are accurate, the" if analysis.verdict == "if_exact" else "The"
    return f"{given} carrying capacity is {K}, by the {law_name(fit)}."


def _no_capacity(fit: Fit, regulated: bool) -> str | None:
    """Why this fit's K is no figure to quote, if it is not."""
    K, (lower, upper) = fit.params["K"], fit.confint().loc["K"]
    if math.isnan(K):
        return "The counts show none: the population declines at every size."
    if math.isinf(K):
        return "The counts show no ceiling: growth has not slowed as the population rose."
    if _note(fit, "poor_fit"):
        return f"None can be given: the {law_name(fit)}, the best that has one, fits the counts poorly."
    if lower > 0 and upper < VAGUE * lower:
        return None
    if not regulated:
        return "The counts do not determine one."
    room = f"above {figure(lower)}" if math.isinf(upper) else f"from {span(lower, upper)}"
    room = "" if math.isnan(lower) else f": under the {law_name(fit)}, any K {room} fits"
    return f"The counts do not determine it{room}."


def _beyond(fit: Fit) -> str:
    capacity, least, most = fit.params["K"], fit.census.counts.min(), fit.census.counts.max()
    if least / 1.1 <= capacity <= 1.1 * most:
        return ""
    return f" That is an extrapolation: the counts run from {least:,.6g} to {most:,.6g}."


def _other_laws(analysis: "CensusAnalysis", fit: Fit) -> str:
    delta = analysis.ranking.table["delta"]
    crowded = {name: each.params["K"] for name, each in analysis.ranking.fits.items() if "K" in each.params}
    nearest = delta[list(crowded)].min()
    values = np.array([fit.params["K"], *(K for name, K in crowded.items() if delta[name] < nearest + 2)])
    if np.isnan(values).any():
        return " Another law that fits as well has no equilibrium at all."
    if values.max() <= DISAGREE * values.min():
        return ""
    return f" It depends on the law: others that fit as well give {span(values.min(), values.max())}."


def _basis(analysis: "CensusAnalysis") -> str:
    if analysis._futures()[0] is analysis.ranking:
        lopsided = analysis.ranking.best.law == "exponential"
        return "Averaged over the laws, most of all unchecked growth," if lopsided else "Averaged over the laws,"
    return "If it goes on as it has, with no regulation,"


def _forecast(analysis: "CensusAnalysis") -> str:
    if (table := analysis.forecast) is None:
        return f"None can be made. {analysis._unanswered['forecast']}"
    (median, lower, upper), when = table.iloc[-1], analysis.census.axis.text(analysis._coming_times()[-1])
    axis = analysis.census.axis
    when = f"{axis.name} {when}" if axis.kind == "number" and (axis.unit != "year" or len(when) != 4) else when
    return f"{_basis(analysis)} the median size by {when} is {figure(median)}{_interval(lower, upper)}."


def _risk(analysis: "CensusAnalysis") -> str:
    table, rival = analysis.risk, analysis._risk("rival_risk")
    if table is None or analysis.threshold is None:
        same = analysis._unanswered["risk"] == analysis._unanswered.get("forecast")
        return "None can be given, for the same reason." if same else f"None is given. {analysis._unanswered['risk']}"
    words = f"{_basis(analysis)} {outlook.risk_words(analysis.census, table, analysis.threshold)}"
    if rival is not None and analysis.verdict == "if_exact" and (rival - table)["probability"].max() > 0.05:
        words += " With no regulation it is higher: see the table."
    return words
