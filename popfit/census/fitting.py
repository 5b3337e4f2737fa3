"""Fit one law to one census."""

import math
from dataclasses import replace
from typing import Any, Unpack

from popfit.census.counts.record import Census
from popfit.census.model.model import CensusModel
from popfit.census.model.options import Options, interpret
from popfit.census.result import Fit
from popfit.inference.model import Peak
from popfit.inference.search import best_peak
from popfit.interface import public
from popfit.laws import Law, get_law
from popfit.options import CensusOptions

LONGEST_AUTO_LAG = 12


def candidate_lags(census: Census, options: Options) -> tuple[int, ...]:
    """The lags to try. "auto" goes up to a fifth of the series, so that most counts are left to compare them on."""
    if isinstance(options.lag, str):
        return tuple(range(1, max(min(len(set(census.times.tolist())) // 5, LONGEST_AUTO_LAG), 1) + 1))
    return options.lag


def fit_census(census: Census, law: Law, options: Options) -> Fit:
    """`fit`, for data and options that are already validated."""
    lags = candidate_lags(census, options)
    if len(lags) < 2 or law.continuous or not law.delayed:
        model = CensusModel(census, law, replace(options, lag=lags[-1:]) if lags else options)
        return _found(model, best_peak(model), {})
    given = 0 if options.error == "observation" else max(options.given, lags[-1])
    models = {lag: CensusModel(census, law, replace(options, lag=(lag,), given=given)) for lag in lags}
    peaks = {lag: best_peak(model) for lag, model in models.items()}
    chosen = max(lags, key=lambda lag: round(peaks[lag].loglik, 6))
    return _found(models[chosen], peaks[chosen], {lag: peak.loglik for lag, peak in peaks.items()})


def _found(model: CensusModel, best: Peak, lags: dict[int, float]) -> Fit:
    return Fit(
        model, model.estimates(best.row), model.loglik(best) if model.has_intervals else math.nan, [best], {}, lags
    )


@public
def fit(data: Any, law: str | Law, time: Any = None, count: Any = None, **options: Unpack[CensusOptions]) -> Fit:  # type: ignore[misc]
    """Fit a growth law to a census by maximum likelihood. No starting values are needed.

    Parameters
    ----------
    data : DataFrame, Series, list, path or str
        A table, a Series indexed by time, a list of counts, a file, or the name of a bundled series.
    law : str or Law
        A name such as "exponential", "logistic", "ricker" or "theta_logistic", or a law from `popfit.custom_law`.
    time, count : str, optional
        The columns of times and of counts. They are found when they are plain, and never guessed when they are not.
        Several columns as `count` are replicate counts of one population.
    **options

    Returns
    -------
    Fit

    Examples
    --------
    >>> fit = popfit.fit("sparrow", "ricker")
    >>> round(float(fit.params["K"]), 1)
    40.5
    """
    definition = get_law(law)
    census, chosen = interpret(data, {"time": time, "count": count, **options})
    return fit_census(census, definition, chosen)
