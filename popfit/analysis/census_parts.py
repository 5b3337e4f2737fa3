"""The fits, tests and simulations behind the analysis of a census."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popfit.analysis import looking_ahead
from popfit.analysis.census import FEWEST_TO_TEST, CensusAnalysis, CensusEvidence
from popfit.analysis.census_inputs import covariate_hints, settle
from popfit.analysis.cultures import best_curve, rises_smoothly
from popfit.analysis.evidence import attempt
from popfit.analysis.origin import Origin
from popfit.census.comparison import compare
from popfit.census.counts.record import Census
from popfit.census.fitting import fit_census
from popfit.census.model.closed_form import is_packable
from popfit.census.model.model import CensusModel
from popfit.census.model.options import CENSUS_OPTIONS, Options, interpret
from popfit.census.regulation import DensityDependence, assess_regulation
from popfit.census.result import Fit, sized_census
from popfit.census.sustainable import SustainableTake
from popfit.errors import DataError
from popfit.inference.result import model_of
from popfit.laws import get_law
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.thresholds import check_horizons, check_threshold

NOISE = ("sigma2", "tau2", "sigma2_d", "rho", "dispersion")
# A test simulates and refits about this many counts, by whether a refit is closed-form, a search, or state-space.
TEST_WORK = {"packed": 5_000_000, "process": 10_000, "observation": 5_000, "both": 4_000}
TEST_SIZES = (999, 499, 199, 99, 39)  # so that (1 + size) / 20 is whole, and the 5% level exact


def analyze_census(
    table: pd.DataFrame, origin: Origin, laws: Any = None, threshold: Any = None, horizons: Any = None, **given: Any
) -> CensusAnalysis:
    unasked = "error" not in given and laws is None
    given, remarks = settle(table, given)
    census, options = interpret(table, given)
    if threshold is not None:
        check_threshold(threshold)
    horizons = looking_ahead.usual_horizons(census) if horizons is None else np.unique(check_horizons(horizons)).tolist()
    ranking = compare(census, laws, **{name: value for name, value in given.items() if name not in CENSUS_OPTIONS})
    shared = _for_any_law(options, ranking.best)
    trend = fit_census(census, get_law("exponential"), shared)
    threshold = None if threshold is None else looking_ahead.stated_threshold(sized_census(trend), threshold)
    unanswered: dict[str, Note] = {}
    parts: dict[str, Any] = {"ranking": ranking, "trend": trend}
    if census.managed:
        parts["counted_trend"] = attempt({}, "", lambda: _as_counted(census, shared))
    test = None
    if unasked and options.error == "observation":
        unanswered["regulation"] = Note("untested", "The test is not for readings that can be below zero.")
    else:
        parts["regulation"] = test = attempt(unanswered, "regulation", lambda: _test(census, None, shared, origin.seed))
    if trend.error == "process" and test is not None:
        rough = replace(shared, error="both")
        parts["rough_trend"] = attempt({}, "", lambda: fit_census(census, get_law("exponential"), rough))
        if test.p_value <= 0.05:
            parts["rough_regulation"] = attempt({}, "", lambda: _test(census, "gompertz", rough, origin.seed))
    if (unasked or (options.error == "auto" and laws is None)) and not census.by_step and rises_smoothly(census):
        parts["curve"] = best_curve(census, options)
    draft = CensusEvidence(origin, {name: part for name, part in parts.items() if part is not None}, unanswered)
    facts = _look_ahead(draft, threshold, horizons, unanswered)
    if "removals" in census.by_step:
        parts["take"] = attempt(unanswered, "take", lambda: _take(draft, facts["threshold"]))
    parts = {name: part for name, part in parts.items() if part is not None}
    remarks += covariate_hints(table, given, draft.fit)
    return CensusAnalysis(CensusEvidence(origin, parts, unanswered, facts, remarks=tuple(remarks)))


def _as_counted(census: Census, options: Options) -> Fit:
    """The trend of the population as it was managed, with takes and releases left in."""
    unmanaged = replace(census, by_step={}, step_times=None)
    return fit_census(unmanaged, get_law("exponential"), options.keeping(lambda name: not name.startswith("beta_")))


def _take(evidence: CensusEvidence, threshold: float | None) -> SustainableTake:
    return evidence.fit.sustainable_take(threshold=threshold or "10%", seed=evidence.seed)


def _for_any_law(options: Options, best: Fit) -> Options:
    """The options that are about the noise and not about one law, scoring the same counts as the ranking."""

    general = options.keeping(lambda name: name in (*NOISE, "q", "baseline") or name.startswith(("beta_", "q_")))
    given = 0 if best.error == "observation" else max(model_of(best).options.given, best.lag)
    return replace(general, lag=(), given=given)


def _test(census: Census, name: str | None, options: Options, seed: int) -> DensityDependence:
    """The law is set beforehand, never taken from the ranking, which would test the winner of a search."""
    if len(np.unique(census.times)) < FEWEST_TO_TEST:
        raise DataError(f"The test needs at least {FEWEST_TO_TEST} censuses, and has little power under 15.")
    hidden = CensusModel(census, get_law("exponential"), options).error == "both"
    law = get_law(name or ("ricker" if census.regular and not hidden else "gompertz"))
    setup = CensusModel(census, law, options)
    affordable = TEST_WORK["packed" if is_packable(setup) else setup.error] / len(census.counts)
    first, second = (next((n for n in TEST_SIZES if n <= k * affordable), TEST_SIZES[-1]) for k in (1, 5))
    costly = setup.takes or setup.exposure or setup.observation.heavy_tailed  # each refit is several times the work
    if costly:
        first, second = min(first, 99), min(second, 199)
    test = assess_regulation(census, law, options, first, seed)
    if costly and test.p_value <= 0.01:
        return test
    if second > first and abs(test.p_value - 0.05) < 2 * math.sqrt(0.05 / first):  # too close to call
        return assess_regulation(census, law, options, second, seed)
    return test


def _look_ahead(
    evidence: CensusEvidence, threshold: float | None, horizons: list[float], unanswered: dict[str, Note]
) -> dict[str, Any]:
    """The forecast and the risk under the model that the test supports, the risk under its rival, and both if takes
    and releases stop."""
    census, seed, (model, *rivals) = evidence.sizes, evidence.seed, evidence.futures()
    steps = looking_ahead.forecast_steps(census)
    going_on = evidence.scenario(max([steps, *(horizon / census.step for horizon in horizons)]))

    def forecast(scenario: dict[str, Any]) -> dict[str, list[Any]]:
        return model.forecast(steps, seed=seed, **scenario).to_dict("list")

    def risk(model: Any, scenario: dict[str, Any]) -> dict[str, list[Any]]:
        if evidence.trend.error == "observation":
            raise DataError("One smooth curve has no bad years, and so no risk.").advise(
                "Use ", Remedy("error", "auto"), ' or "both".'
            )
        return model.extinction(threshold, horizons, seed=seed, **scenario).reset_index().to_dict("list")

    facts: dict[str, Any] = {"forecast": attempt(unanswered, "forecast", lambda: forecast(going_on))}
    if facts["forecast"] is None:
        why = unanswered["forecast"]  # whose advice is for a fit, and not for an analysis
        unanswered["risk"] = unanswered["forecast"] = Note(why.code, why.worded("manager"))
    facts["threshold"] = threshold = threshold or attempt(unanswered, "risk", lambda: looking_ahead.usual_threshold(census))
    facts["risk"] = None if "risk" in unanswered else attempt(unanswered, "risk", lambda: risk(model, going_on))
    facts["rival_risk"] = attempt({}, "", lambda: risk(rivals[0], going_on)) if facts["risk"] and rivals else None
    if census.managed:
        stopped = {name: value for name, value in going_on.items() if name == "covariates"}
        facts["forecast_if_stopped"] = facts["forecast"] and forecast(stopped)
        facts["risk_if_stopped"] = facts["risk"] and risk(model, stopped)
    return facts
