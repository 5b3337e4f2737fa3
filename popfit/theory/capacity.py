"""Carrying capacity in its three senses."""

import math
from typing import Any

import numpy as np
import pandas as pd

from popfit.arguments import check_level, real, single
from popfit.census.counts.record import Census
from popfit.errors import PopfitError
from popfit.inference.profile import critical_value
from popfit.interface import public
from popfit.remedies import Remedy

FEWEST = 5  # independent counts, below which a trend cannot be told from wandering
_Row = tuple[float, float, float, bool, str]


@public
def capacity_from_resources(resources: Any, need: Any) -> Any:
    """K = resources/need: the number of individuals that a resource supports.

    Parameters
    ----------
    resources : float or array
        How much of the resource there is.
    need : float or array
        How much of it one individual needs, in the same units.

    Returns
    -------
    float or array
        The carrying capacity.
    """
    return real("resources", resources, least=0) / real("need", need, above=0)


@public
def carrying_capacity(
    fit: Any, *, resources: float | None = None, need: float | None = None, level: float = 0.95
) -> pd.DataFrame:
    """Carrying capacity in three senses: `resources` over `need`, the fit's `equilibrium`, and the long-run `mean`.

    Parameters
    ----------
    fit : Fit
        The result of `popfit.fit`.
    resources : float, optional
        How much there is of the resource that runs out.
    need : float, optional
        How much of it one individual needs, in the same units.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    pandas.DataFrame
        A row for each sense: `estimate`, `lower`, `upper`, whether it `holds` for these data, and a `remark` that says
        why.

    Examples
    --------
    >>> table = popfit.theory.carrying_capacity(popfit.fit("sparrow", "ricker"), resources=600, need=10)
    >>> print(table.loc["resources", "estimate"])
    60.0
    """
    check_level(level)
    if not hasattr(fit, "definition"):
        fitting = Remedy(function="fit", law="ricker")
        raise PopfitError("carrying_capacity takes a fit").advise(": carrying_capacity(", fitting, ").")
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
