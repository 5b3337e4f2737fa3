"""The fits, tests and simulations behind the analysis of a census."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popfit.analysis import outlook
from popfit.analysis.census import FEWEST_TO_TEST, CensusAnalysis, CensusEvidence
from popfit.analysis.evidence import attempt
from popfit.analysis.origin import Origin
from popfit.census.comparison import compare
from popfit.census.counts.record import Census
from popfit.census.fitting import fit_census
from popfit.census.model.closed_form import is_packable
from popfit.census.model.model import CensusModel
from popfit.census.model.options import CENSUS_OPTIONS, Options, interpret
from popfit.census.regulation import DensityDependence, assess_regulation
from popfit.census.result import Fit
from popfit.errors import DataError
from popfit.inference.result import model_of
from popfit.laws import get_law
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.thresholds import check_horizons

NOISE = ("sigma2", "tau2", "sigma2_d", "rho", "dispersion")
# A test simulates and refits about this many counts, by whether a refit is closed-form, a search, or state-space.
TEST_WORK = {"packed": 5_000_000, "process": 10_000, "observation": 5_000, "both": 4_000}
TEST_SIZES = (999, 499, 199, 99, 39)  # so that (1 + size) / 20 is whole, and the 5% level exact


def analyze_census(
    table: pd.DataFrame, origin: Origin, laws: Any = None, threshold: Any = None, horizons: Any = None, **given: Any
) -> CensusAnalysis:
    census, options = interpret(table, given)
    threshold = None if threshold is None else outlook.stated_threshold(census, threshold)
    horizons = outlook.usual_horizons(census) if horizons is None else np.unique(check_horizons(horizons)).tolist()
    ranking = compare(census, laws, **{name: value for name, value in given.items() if name not in CENSUS_OPTIONS})
    shared = _for_any_law(options, ranking.best)
    trend = fit_census(census, get_law("exponential"), shared)
    unanswered: dict[str, Note] = {}
    parts: dict[str, Any] = {"ranking": ranking, "trend": trend}
    parts["regulation"] = test = attempt(unanswered, "regulation", lambda: _test(census, None, shared, origin.seed))
    if trend.error == "process" and test is not None:
        rough = replace(shared, error="both")
        parts["rough_trend"] = attempt({}, "", lambda: fit_census(census, get_law("exponential"), rough))
        if test.p_value <= 0.05:
            parts["rough_regulation"] = attempt({}, "", lambda: _test(census, "gompertz", rough, origin.seed))
    if options.error == "auto" and laws is None and _rises_smoothly(census) and not census.covariates:
        parts["curve"] = attempt({}, "", lambda: _curve(census, options))
    parts = {name: part for name, part in parts.items() if part is not None}
    facts = _look_ahead(CensusEvidence(origin, parts, unanswered), threshold, horizons, unanswered)
    return CensusAnalysis(CensusEvidence(origin, parts, unanswered, facts))


def _for_any_law(options: Options, best: Fit) -> Options:
    """The options that are about the noise and not about one law, scoring the same counts as the ranking."""

    general = options.keeping(lambda name: name in NOISE or name.startswith("beta_"))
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
    test = assess_regulation(census, law, options, first, seed)
    if second > first and abs(test.p_value - 0.05) < 2 * math.sqrt(0.05 / first):  # too close to call
        return assess_regulation(census, law, options, second, seed)
    return test


def _rises_smoothly(census: Census) -> bool:
    """At least a threefold rise, which dwarfs all other movement."""
    sizes = pd.Series(census.counts).groupby(census.times).mean().to_numpy()
    if len(sizes) < FEWEST_TO_TEST or sizes.min() <= 0:
        return False
    steps = np.diff(np.log(sizes))
    return bool(steps.sum() > max(math.log(3), 4 * steps.std()) and steps.sum() > 0.25 * np.abs(steps).sum())


def _curve(census: Census, options: Options) -> Fit | None:
    """The logistic curve, if it bends and the counts scatter around it as it assumes."""
    plain = Options(error="observation", distribution=options.distribution, exclude=options.exclude)
    curve = fit_census(census, get_law("logistic"), plain)
    concerns = {"poor_fit", "autocorrelated", "no_density_dependence", "no_equilibrium"}
    return None if concerns & {note.code for note in curve.notes} else curve


def _look_ahead(
    evidence: CensusEvidence, threshold: float | None, horizons: list[float], unanswered: dict[str, Note]
) -> dict[str, Any]:
    """The forecast and the risk under the model that the test supports, and the risk under its rival."""
    census, seed, (model, *rivals) = evidence.census, evidence.seed, evidence.futures()

    def risk(model: Any) -> dict[str, list[Any]]:
        if evidence.trend.error == "observation":
            raise DataError("One smooth curve has no bad years, and so no risk.").advise(
                "Use ", Remedy("error", "auto"), ' or "both".'
            )
        return model.extinction(threshold, horizons, seed=seed).reset_index().to_dict("list")

    forecast = attempt(unanswered, "forecast", lambda: model.forecast(outlook.forecast_steps(census), seed=seed))
    if forecast is None:
        why = unanswered["forecast"]  # whose advice is for a fit, and not for an analysis
        unanswered["risk"] = unanswered["forecast"] = Note(why.code, why.worded("manager"))
    threshold = threshold or attempt(unanswered, "risk", lambda: outlook.usual_threshold(census))
    main = None if "risk" in unanswered else attempt(unanswered, "risk", lambda: risk(model))
    return {
        "threshold": threshold,
        "forecast": None if forecast is None else forecast.to_dict("list"),
        "risk": main,
        "rival_risk": attempt({}, "", lambda: risk(rivals[0])) if main and rivals else None,
    }
