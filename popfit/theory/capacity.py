"""Carrying capacity in its three senses."""

import math
from typing import Any

import numpy as np
import pandas as pd

from popfit.arguments import check_level, real, single
from popfit.census.counts.record import Census
from popfit.errors import PopfitError
from popfit.inference.profile import critical_value

FEWEST = 5  # independent counts, below which a trend cannot be told from wandering
_Row = tuple[float, float, float, bool, str]


def capacity_from_resources(resources: Any, need: Any) -> Any:
    """The resources that there are over what one individual needs."""
    return real("resources", resources, least=0) / real("need", need, above=0)


def carrying_capacity(
    fit: Any, *, resources: float | None = None, need: float | None = None, level: float = 0.95
) -> pd.DataFrame:
    """Three answers side by side: `resources` over `need`, the fit's `equilibrium`, and the long-run `mean`.

    Columns: estimate, lower, upper, whether that sense `holds` for these data, and a `remark` that says why.
    """
    check_level(level)
    if not hasattr(fit, "definition"):
        raise PopfitError('carrying_capacity takes a fit: carrying_capacity(popfit.fit(data, "ricker")).')
    if (resources is None) != (need is None):
        raise PopfitError("Give both resources and the need of one individual, in the same units, or neither.")
    supported: _Row = (math.nan, math.nan, math.nan, False, "Give resources= and need=.")
    if resources is not None:
        estimate = float(capacity_from_resources(single("resources", resources), single("need", need)))
        supported = (estimate, math.nan, math.nan, True, "An upper limit, if this resource is the one that runs out.")
    rows = {"resources": supported, "equilibrium": _equilibrium(fit, level), "mean": _mean(fit.census, level)}
    columns = ["estimate", "lower", "upper", "holds", "remark"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="sense"), columns)


def _equilibrium(fit: Any, level: float) -> _Row:
    if "K" not in fit.params:
        return math.nan, math.nan, math.nan, False, f"The {fit.law} law has no K. Fit one that has, such as ricker."
    K, (lower, upper) = fit.params["K"], fit.confint(level).loc["K"]
    if not math.isfinite(K):
        why = "The population declines at every density." if math.isnan(K) else "Growth does not slow with density."
        return K, lower, upper, False, why
    if lower == 0 or math.isinf(upper):
        return K, lower, upper, False, "The counts do not determine it: its interval does not close."
    return K, lower, upper, True, f"The size at which growth stops under the {fit.law} law."


def _independent(residuals: np.ndarray) -> float:
    """How many independent values these are worth, n (1 - rho)/(1 + rho), with rho corrected for its bias."""
    n = len(residuals)
    rho = residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-300)
    rho = float(np.clip(rho + (1 + 3 * rho) / n, 0.0, 0.999))
    return n * (1 - rho) / (1 + rho)


def _mean(census: Census, level: float) -> _Row:
    from statsmodels.regression.linear_model import OLS

    sizes = pd.Series(census.counts).groupby(census.times).mean()
    sizes = sizes[sizes.cumsum() > 0]  # as in a fit, from the first sighting
    times, counts = sizes.index.to_numpy(), sizes.to_numpy()
    mean, n = float(counts.mean()), len(counts)
    if n < FEWEST:
        return mean, math.nan, math.nan, False, "There are too few counts to rule out a trend."
    shares = counts / mean - 1
    line = OLS(shares, np.column_stack([np.ones(n), (times - times.mean()) / np.ptp(times)])).fit()
    df = max(_independent(line.resid) - 2, 1.0)
    if abs(line.params[1]) > critical_value(0.95, df) * line.bse[1] * math.sqrt((n - 2) / df):
        way = "rise" if line.params[1] > 0 else "fall"
        return mean, math.nan, math.nan, False, f"The counts {way} over time, so their mean is no capacity."
    if (worth := _independent(shares)) < FEWEST:
        return mean, math.nan, math.nan, False, "The counts trend or drift slowly, so their mean is no capacity."
    half = critical_value(level, worth - 1) * shares.std(ddof=1) / math.sqrt(worth) * mean
    return mean, max(mean - half, 0.0), mean + half, True, "The counts show no trend."
