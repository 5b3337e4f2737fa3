"""Fit one law to one census."""

from dataclasses import replace
from typing import Any

from popfit.census.counts.record import Census
from popfit.census.model.options import Options, interpret
from popfit.census.model.search import best_fit
from popfit.census.model.setup import Setup
from popfit.census.result import Fit
from popfit.laws import Law, get_law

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
        setup = Setup(census, law, replace(options, lag=lags[-1:]) if lags else options)
        return Fit._found(setup, best_fit(setup))
    given = 0 if options.error == "observation" else max(options.given, lags[-1])
    setups = {lag: Setup(census, law, replace(options, lag=(lag,), given=given)) for lag in lags}
    peaks = {lag: best_fit(setup) for lag, setup in setups.items()}
    chosen = max(lags, key=lambda lag: round(peaks[lag].loglik, 6))
    return Fit._found(setups[chosen], peaks[chosen], {lag: peak.loglik for lag, peak in peaks.items()})


def fit(data: Any, law: str | Law, time: Any = None, count: Any = None, **options: Any) -> Fit:
    """Fit a growth law to a census by maximum likelihood. No starting values are needed.

    >>> popfit.fit("sparrow", "ricker").params["K"]
    40.54...

    `data` is a DataFrame, a Series indexed by time, a list of counts, a path, or a bundled series's name. `law` is a
    name such as "exponential", "logistic", "ricker" or "theta_logistic", or a law from `popfit.custom_law`.

    Reading the census:
      time, count      column names; found when they are plain, never guessed when they are not
      series           which one, in a table of many
      step             the census interval, if it is not the one found in the times
      se               a column of the counts' known standard errors
      covariates       columns that add linear terms, `beta_<column>`, to the growth that follows their row

    The model:
      error            "process" (counts are exact), "observation" (one smooth curve) or "both" (state-space).
                       "auto" is "process", or "both" given zeros, replicates or `se`
      distribution     "lognormal", "normal", "poisson" or "negbin". "auto" is "lognormal", or "poisson" for whole
                       numbers with zeros
      fix, bounds      by parameter: {"theta": 1}, {"theta": (0.5, 4)}
      exclude          leave out the steps that end at these times or, for a curve, these counts
      initial          of a state-space fit: "diffuse", "stationary" (gompertz) or "estimated"
      reml             restricted likelihood, for exponential and gompertz state-space fits
      lag              steps that a delayed law looks back; several, or "auto", to choose by AIC
      given            take this many first steps as given, to compare with a delayed law
      demographic      add sigma2_d/N to the process variance
      noise            "white", or "red" for process noise with autocorrelation `rho`
      detection_limit  below which a lognormal count is recorded as zero; by default the smallest positive count
    """
    definition = get_law(law)
    census, chosen = interpret(data, {"time": time, "count": count, **options})
    return fit_census(census, definition, chosen)
