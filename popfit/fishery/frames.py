"""A fitted stock's tables."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from popfit.arguments import real
from popfit.errors import PopfitError
from popfit.fishery.bootstrap import bootstrap
from popfit.fishery.dynamics.production import log_peak, production
from popfit.fishery.estimates import log_errors, values_at
from popfit.fishery.intervals import Profile
from popfit.fishery.options import RANGES, Pair
from popfit.inference.profile import allowed_drop, critical_value
from popfit.results import interval_table, named

if TYPE_CHECKING:
    from popfit.fishery.result import StockFit

_NONE = (math.nan, math.nan)


def _freedom(fit: "StockFit") -> float:
    """The degrees of freedom of an interval: infinite if no variance is estimated."""
    exact = all(name in fit.options.fix for name in fit.estimates if name.startswith(("sigma2", "tau2")))
    return math.inf if exact else fit._spare


def _profile(fit: "StockFit", level: float) -> Profile:
    return Profile(fit._likelihood(), fit._optima, allowed_drop(level, fit.n_obs, _freedom(fit)))


def _table(fit: "StockFit", intervals: dict[str, Pair]) -> pd.DataFrame:
    """A row for every term; what is fixed has no interval."""
    known = fit.options.known(fit.records)
    names = (*fit.estimates, *fit.references)
    return interval_table({name: _NONE if name in known else intervals.get(name, _NONE) for name in names})


def _per(catch: Any, ends: Any) -> Any:
    """A catch over an interval (the last axis), as an interval. No catch is no fishing, whatever the stock."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((catch == 0) & ~np.isnan(ends), 0.0, catch / np.flip(ends, axis=-1))


def profile_intervals(fit: "StockFit", level: float) -> pd.DataFrame:
    if fit._spare < 1:
        return _table(fit, {})
    profile = _profile(fit, level)
    found = {name: profile.interval(name) for name in fit.options.estimated(fit.records)}
    if (p := fit.options.known(fit.records).get("p")) is not None:
        for name, source, factor in (("b_msy", "K", math.exp(log_peak(p))), ("f_msy", "r", 1 / (1 + p))):
            lower, upper = found.get(source, (fit.estimates[source],) * 2)
            found[name] = (factor * lower, factor * upper)
    found |= {name: profile.interval(name) for name in fit.references if name not in (*found, "b_ratio", "f_ratio")}
    if found["f_msy"][0] == 0 and found["b_msy"][1] < math.inf:  # the ridge to r = 0 can be too thin to follow
        found |= {name: (0.0, found[name][1]) for name in ("msy", "effort_msy")}
    if fit.has_msy:  # a limit's status would only repeat what was assumed of its start
        found["b_ratio"] = profile.interval("b_ratio")
        found["f_ratio"] = _per(fit.records.removed[fit._last], np.array(profile.interval("catch_msy")))
    return _table(fit, found)


def standard_errors(fit: "StockFit") -> pd.Series:
    errors = log_errors(fit._likelihood(), fit._optima[0].z)
    known, values = fit.options.known(fit.records), fit.estimates | fit.references
    usable = {name: name not in known and fit._spare >= 1 for name in values}
    return named({k: errors[k] * (v + (k == "p")) if usable[k] else math.nan for k, v in values.items()}, "std_error")


def wald_intervals(fit: "StockFit", level: float) -> pd.DataFrame:
    if fit._spare < 1:
        return _table(fit, {})
    errors, t = log_errors(fit._likelihood(), fit._optima[0].z), critical_value(level, _freedom(fit))
    found = {}
    for name, value in (fit.estimates | fit.references).items():
        shift, factor = float(name == "p"), math.exp(min(t * errors[name], 700.0))
        low, high = fit.options.bounds.get(name, RANGES.get(name, (0.0, math.inf)))
        found[name] = (max((value + shift) / factor - shift, low), min((value + shift) * factor - shift, high))
    return _table(fit, found)


def bootstrap_intervals(fit: "StockFit", level: float, count: int, rng: np.random.Generator) -> pd.DataFrame:
    if fit._spare < 1 or not fit.has_msy:
        return _table(fit, {})
    refits, tails = bootstrap(fit._likelihood(), fit._optima[0].z, count, rng), [0.5 - level / 2, 0.5 + level / 2]
    return _table(fit, {name: tuple(np.quantile(values, tails)) for name, values in refits.items()})


def augment(fit: "StockFit", level: float) -> pd.DataFrame:
    records, fitted, reach = fit.records, fit._fitted, critical_value(level, max(fit._spare, 1))
    observed = np.concatenate([index.values for index in records.indices])
    centre, spread = fitted.centre.ravel(), fitted.spread.ravel()
    years = len(records.times)
    with np.errstate(over="ignore"):
        table = {
            "index": np.repeat([index.label for index in records.indices], years),
            "observed": observed,
            "fitted": np.exp(centre),
            "lower": np.exp(centre - reach * spread),
            "upper": np.exp(centre + reach * spread),
            "residual": np.log(observed) - centre,
            "std_residual": fitted.surprise.ravel(),
        }
    time = "time" if records.axis.name in table else records.axis.name
    return pd.DataFrame({time: records.labels[np.tile(np.arange(years), len(records.indices))], **table})


def course(fit: "StockFit") -> pd.DataFrame:
    """The best estimates by year, with no intervals; NaN where the fit has no scale."""
    biomass = np.exp(fit._likelihood().path(fit._optima[0].z).x[:-1])
    if not fit.has_msy and not any(index.kind == "biomass" for index in fit.records.indices):
        biomass[:] = np.nan
    f = fit.records.removed / biomass
    ratios = {"b_ratio": biomass / fit.references["b_msy"], "f_ratio": f / fit.references["f_msy"]}
    return pd.DataFrame({"biomass": biomass, "f": f, **ratios}, index=fit.records.labels)


def trajectory(fit: "StockFit", level: float) -> pd.DataFrame:
    best, removed = course(fit), fit.records.removed
    ends = {name: np.full((len(best), 2), np.nan) for name in ("biomass", "b_ratio", "catch_msy")}
    if fit._spare >= 1:
        profile, first = _profile(fit, level), int(fit.records.indices[0].seen.argmax()) * (fit.error == "process")
        ends |= {name: profile.by_year(name, first) for name in (ends if fit.has_msy else ["biomass"])}
        ends["b_ratio"][fit._last] = fit.confint(level).loc["b_ratio"]
    ends |= {"f": _per(removed[:, None], ends["biomass"]), "f_ratio": _per(removed[:, None], ends["catch_msy"])}
    ends["f_ratio"][fit._last] = fit.confint(level).loc["f_ratio"]
    table = {"catch": removed}
    for name in best:
        table |= {name: best[name].to_numpy(), f"{name}_lower": ends[name][:, 0], f"{name}_upper": ends[name][:, 1]}
    return pd.DataFrame(table, index=best.index)


def best_values(fit: "StockFit") -> dict[str, Any]:
    """Every named quantity at the best point of the search, where even a limit is a finite number."""
    likelihood = fit._likelihood()
    return values_at(likelihood, likelihood.logs(fit._optima[0].z))


def production_curve(fit: "StockFit", biomass: Any) -> pd.Series:
    if not fit.has_msy:
        raise PopfitError("This fit does not determine a production curve; its notes say what would.")
    values = fit.options.known(fit.records) | fit.estimates
    sizes = np.linspace(0, values["K"], 201) if biomass is None else real("biomass", biomass, least=0).ravel()
    surplus = production(sizes, values["r"], values["K"], values["p"])
    return pd.Series(surplus, index=pd.Index(sizes, name="biomass"), name="production")
