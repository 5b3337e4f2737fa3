"""What the analysis of a census found, in an ecologist's words. No sentence claims more than the notes allow."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from popfit.analysis import managed_findings, looking_ahead
from popfit.analysis.capacity_findings import capacity
from popfit.analysis.phrases import counted, estimate, interval, law_name, note, simulated, when
from popfit.census.counts.record import Census
from popfit.census.result import Fit
from popfit.inference.ranking import LABELS
from popfit.inference.result import model_of, parameter_intervals
from popfit.wording import figure, listing, only_if, percent

if TYPE_CHECKING:
    from popfit.analysis.census import CensusEvidence

MARKED = 1.5  # a first and last count that differ by this factor show a change, whatever the long-run trend
STEADY = 0.5  # the rank correlation of count with time that such a change needs
FEW = 8  # counts
RIVAL = 0.05  # a difference in risk between two models that is worth a sentence


def findings(evidence: "CensusEvidence") -> dict[str, str]:
    found = {
        "caution": _caution(evidence),
        "inputs": managed_findings.inputs(evidence),
        "trend": _trend(evidence),
        "effects": managed_findings.effects(evidence),
        "regulation": _regulation(evidence),
        "growth": _growth(evidence) or _own_growth(evidence),
        "capacity": capacity(evidence),
        "take": managed_findings.take(evidence),
        "forecast": _forecast(evidence),
        "risk": _risk(evidence),
    }
    return {topic: text for topic, text in found.items() if text}


def _caution(evidence: "CensusEvidence") -> str:
    if poor := note(evidence.fit, "poor_fit"):
        return f"The {law_name(evidence.fit)} fits poorly: {poor.detail}{poor.advice}"
    if evidence.crash is None:
        return ""
    return (
        f"The counts rise to a peak ({when(evidence.census, evidence.crash)}) and then crash. One rise and fall "
        "cannot show a steady law, so do not rely on the estimates, forecast or risk below."
    )


def _growth(evidence: "CensusEvidence") -> str:
    """The growth of a small population, which only a law with regulation tells apart from the trend."""
    fit = evidence.fit
    if fit is evidence.trend or evidence.crash is not None or note(fit, "poor_fit") or "r" not in model_of(fit).free:
        return ""
    lower, upper = parameter_intervals(fit).loc["r"]
    if not (lower > 0 and upper < math.inf and "doubling_time" in fit.derived):
        return ""
    step = looking_ahead.duration(fit.census, 1 if fit.definition.continuous else fit.step)
    rate = estimate(fit, "r", f" per {step.removeprefix('1 ')}")
    doubling = looking_ahead.about(fit.census, fit.derived["doubling_time"])
    alone = only_if(fit.census.managed, f" and without {managed_findings.management(fit.census)}")
    words = f"When small{alone}, the population grows at {rate}, doubling in {doubling}, by the {law_name(fit)}."
    return words + (_course_of_curve(fit) if fit is evidence.curve else "")


def _course_of_curve(curve: Fit) -> str:
    census, words = curve.census, ""
    if "lag_time" in curve.params:
        words += f" It starts after a lag of {figure(curve.params['lag_time'])} {census.axis.unit}s"
        words += f"{interval(*parameter_intervals(curve).loc['lag_time'])}, unless the first readings are only a blank."
    if census.times[0] < (peak := curve.derived.get("peak_time", math.nan)) < census.times[-1]:
        words += f" The curve is steepest at {when(census, round(peak, -math.floor(math.log10(census.step))))}."
    if "baseline" in curve.params:
        words += f" Sizes leave out a blank, {estimate(curve, 'baseline')}."
        if "baseline" in model_of(curve).free:
            plateau = figure(curve.params["K"] + curve.params["baseline"])
            words += f" If the flat start is a lag and not a blank, r is the same and K is {plateau}."
    return words


def _own_growth(evidence: "CensusEvidence") -> str:
    """The trend that the population would have had, left alone."""
    fit, census = evidence.trend, evidence.census
    if not census.managed:
        return ""
    r, (lower, upper) = float(fit.params["r"]), parameter_intervals(fit).loc["r"]
    course = "may grow or decline"
    if lower > 0 or upper < 0:
        course = "grows" if r > 0 else "declines"
    return (
        f"Without the {managed_findings.management(census)}, the population {course}. Its own growth averages "
        f"{_pace(r, lower, upper, census.axis.unit)}."
    )


def _percent(r: float) -> str:
    return f"{only_if(r > 0, '+')}{figure(100 * math.expm1(min(r, 700)), 2)}%"


def _pace(r: float, lower: float, upper: float, unit: str) -> str:
    """As in "+8.9% per year (95% interval +1.3% to +17%): r = 0.0849, lambda = 1.09"."""
    multiplier = math.exp(min(r, 700))
    if r > math.log(2):
        ends = f"{figure(math.exp(lower))} to {figure(math.exp(min(upper, 700)))}"
        return f"a factor of {figure(multiplier)} per {unit}{interval(lower, upper, ends)}: r = {figure(r)}"
    ends = f"{_percent(lower)} to {_percent(upper)}"
    return f"{_percent(r)} per {unit}{interval(lower, upper, ends)}: r = {figure(r)}, lambda = {figure(multiplier)}"


def _trend(evidence: "CensusEvidence") -> str:
    fit, unit = evidence.counted_trend, evidence.census.axis.unit
    r, (lower, upper) = float(fit.params["r"]), parameter_intervals(fit).loc["r"]
    r = r if abs(r) > 1e-14 else 0.0
    pace = _pace(r, lower, upper, unit)
    rough = only_if(fit is evidence.parts.get("rough_trend"), " This allows for counting error, which the counts show.")
    if left_out := model_of(fit).options.exclude:
        rough += f" It leaves out {listing(when(fit.census, time) for time in left_out)}."
    if math.isnan(lower):
        return f"The population changed by {pace}. So few counts cannot say how sure that is."
    if lower <= 0 <= upper:
        seen, doubt = _undecided(evidence.sizes, r)
        return f"{seen} The average change is {pace}.{doubt}{rough}"
    lead, verb = ("grew", "doubles") if r > 0 else ("declined", "halves")
    takes = looking_ahead.about(fit.census, math.log(2) / abs(r))
    time = "" if evidence.regulated else f" At that pace it {verb} in {takes}."
    managed = only_if(evidence.census.managed, f", {managed_findings.management(evidence.census)} and all")
    return f"The population {lead}{managed}. The average change is {pace}.{time}{rough}"


def _undecided(census: Census, r: float) -> tuple[str, str]:
    """A large fall is a fact to lead with, even where a long-run trend is not proven. One between two counts of a
    series that swings as far all the time is not."""
    first, last = looking_ahead.size_at(census, 0), looking_ahead.size_at(census, -1)
    course = f"from {counted(first)} to {counted(last)}"
    least, most = census.counts.min(), census.counts.max()
    drift = pd.Series(census.counts).rank().corr(pd.Series(census.times).rank())
    fell = r < 0 and first > MARKED * last and (drift < -STEADY or last == least)
    if not fell and not (r > 0 and last > MARKED * first > 0 and drift > STEADY):
        swings = only_if(
            least < min(first, last) or most > max(first, last), f" (lowest {counted(least)}, highest {counted(most)})"
        )
        return f"The counts went {course}{swings}, and show neither lasting growth nor decline for certain.", ""
    verb, kind, trend = ("fell", "bad", "a lasting decline") if fell else ("rose", "good", "lasting growth")
    why = "The counts are so few" if len(census.counts) < FEW else "The steps are so uneven"
    return (
        f"The counts {verb} {course}.",
        f" {why} that this could be a run of {kind} {census.axis.unit}s and not {trend}.",
    )


def _regulation(evidence: "CensusEvidence") -> str:
    test, rough = evidence.regulation, evidence.parts.get("rough_regulation")
    if evidence.levels_off and (test is None or test.p_value > 0.05 or rough is None or rough.p_value > 0.05):
        return "Growth slows as the population rises, and the counts level off."
    if test is None:
        return f"Density dependence cannot be tested. {evidence.unanswered['regulation']}{_ranked_first(evidence)}"
    p = f"p = {test.p_value:.3f}"
    if evidence.verdict == "not_shown":
        return f"The counts do not show density dependence ({p}), though it may be there.{_ranked_first(evidence)}"
    if evidence.verdict == "counting_error":
        return (
            f"Density dependence is not established. It shows if the counts are taken as exact ({p}), but counting "
            "error around a steady trend explains them better."
        )
    slows = f"Growth slows as the population rises, more than chance would give ({p})"
    if evidence.verdict == "shown":
        return slows + (f", also when counting error is allowed for (p = {rough.p_value:.3f})." if rough else ".")
    unsure = f", and a weaker test that allows for it does not rule that out (p = {rough.p_value:.3f})" if rough else ""
    return f"{slows}, if the counts are accurate. Counting error can give the same pattern{unsure}."


def _ranked_first(evidence: "CensusEvidence") -> str:
    ranking = evidence.ranking
    if "K" not in ranking.best.params or not evidence.ranked:
        return ""
    return (
        f" {LABELS[ranking.criterion]} puts the {law_name(ranking.best)} first, but that is no proof: a random walk "
        "often ranks that way."
    )


def _basis(evidence: "CensusEvidence") -> str:
    if evidence.futures()[0] is evidence.curve:
        return "Along the curve,"
    if evidence.futures()[0] is not evidence.ranking:
        return "If the trend goes on, with no regulation,"
    if evidence.ranking.best.law == "exponential":
        return f"Averaged over the laws, among which {LABELS[evidence.ranking.criterion]} favours unchecked growth,"
    return "Averaged over the laws,"


def _forecast(evidence: "CensusEvidence") -> str:
    if (table := evidence.forecast) is None:
        return f"No forecast can be made. {evidence.unanswered['forecast']}"
    (median, lower, upper), time, census = table.iloc[-1], evidence.coming_times()[-1], evidence.sizes
    ends = interval(lower, upper, f"{simulated(census, lower)} to {simulated(census, upper)}")
    words = f"{_basis(evidence)} the median size by {when(census, time)} is {simulated(census, median)}{ends}."
    words += managed_findings.going_on(evidence)
    if (stopped := evidence.forecast_table("forecast_if_stopped")) is not None and not stopped.equals(table):
        middle, lower, upper = (simulated(census, size) for size in stopped.iloc[-1])
        words += f" If that stops, it is {middle} ({lower} to {upper})."
    if evidence.fit is evidence.curve and not note(evidence.fit, "poor_fit"):
        on_curve = evidence.fit.predict(table.index[-1:]).iloc[0]
        if not 1 / MARKED < on_curve / median < MARKED:
            words += f" If the logistic curve holds, it is only {simulated(census, on_curve)}."
    return words + only_if(looking_ahead.size_at(census, -1) == 0, " That assumes that some survive: the last count is 0.")


def _risk(evidence: "CensusEvidence") -> str:
    table, rival, census = evidence.risk, evidence.risk_table("rival_risk"), evidence.sizes
    if table is None or evidence.threshold is None:
        same = evidence.unanswered["risk"] == evidence.unanswered.get("forecast")
        return "No risk can be given" + (", for the same reason." if same else f". {evidence.unanswered['risk']}")
    words = f"{_basis(evidence)} {looking_ahead.risk_words(census, table, evidence.threshold)}"
    far = looking_ahead.horizons_to_quote(census, table)[-1]
    if rival is not None and evidence.verdict != "shown":
        other = rival.loc[far, "probability"]
        if abs(other - table.loc[far, "probability"]) > RIVAL:
            model = "With no regulation" if evidence.regulated else "If it is regulated after all,"
            words += f" {model} the chance {looking_ahead.within(census, far)} is {percent(other)}."
    if (stopped := evidence.risk_table("risk_if_stopped")) is not None and not stopped.equals(table):
        words += f" If the {managed_findings.management(census)} stop, the chance {looking_ahead.within(census, far)} is "
        words += f"{looking_ahead.chance(stopped.loc[far])}."
    words += only_if(
        model_of(evidence.trend).options.exclude, " That assumes that what was left out never happens again."
    )
    return words + looking_ahead.been_there(census, evidence.threshold)
