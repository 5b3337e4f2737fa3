"""Fitted indices and residuals, and the tests made of them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from popfit.engine.native import Floats
from popfit.fishery.dynamics.production import growth
from popfit.fishery.estimates import values_at
from popfit.fishery.likelihood import Likelihood
from popfit.fishery.options import index_names

LEAST_FOR_TESTS = 8


class Fitted(NamedTuple):
    """A row for each index and a column for each year, on the log scale.

    `centre` is the fitted index and `spread` the standard deviation of a measurement around it; under process error
    both are of the prediction from the measurement before. `surprise` is each measurement's distance from what
    those before it predicted, in standard deviations: unlike residuals from a smoothed path, these are independent.
    `miss` is the same distance in logarithms.
    """

    centre: Floats
    spread: Floats
    surprise: Floats
    miss: Floats


def part_year(x: Floats, removed: Floats, share: float, values: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Log biomass after a share of the year's growth and catch, and its slope in the log biomass x at the start."""
    rate, taken = growth(x - np.log(values["K"]), values["r"], values["p"]), removed * np.exp(-x)
    kept = np.maximum(1 + share * (rate - taken), 1e-6)
    return x + np.log(kept), 1 + share * (values["p"] * rate - values["r"] + taken) / kept


def fitted_indices(likelihood: Likelihood, z: Floats) -> Fitted:
    """A Kalman filter on the model made linear around its most likely path."""
    records, error = likelihood.records, likelihood.options.error
    values, x = values_at(likelihood, likelihood.logs(z)), likelihood.path(z).x[:-1]
    sigma2 = 0.0 if error == "observation" else float(values["sigma2"])
    tau2 = [0.0 if error == "process" else float(values[name]) for name in index_names(records, "tau2")]
    there, slopes = np.stack([part_year(x, records.removed, i.timing, values) for i in records.indices], axis=1)
    centre = there + np.log([values[name] for name in index_names(records, "q")])[:, None]
    misses = np.log([index.values for index in records.indices]) - centre
    following, carry = part_year(x, records.removed, 1.0, values)
    expected, variance = np.full((2, *centre.shape), np.nan)
    first = int(np.isnan(x).sum())
    mean, doubt = (0.0, 0.0) if error == "process" else (math.log(values["depletion"] * values["K"]) - x[0], sigma2)
    order = np.argsort([index.timing for index in records.indices], kind="stable")
    for t in range(first, len(x)):
        if t > first:
            mean, doubt = following[t - 1] + carry[t - 1] * mean - x[t], carry[t - 1] ** 2 * doubt + sigma2
        for i in order if t > first or error != "process" else ():
            expected[i, t], variance[i, t] = slopes[i, t] * mean, slopes[i, t] ** 2 * doubt + tau2[i]
            if not np.isnan(misses[i, t]) and variance[i, t] > 0:
                gain = doubt * slopes[i, t] / variance[i, t]
                mean, doubt = mean + gain * (misses[i, t] - expected[i, t]), doubt * tau2[i] / variance[i, t]
    surprise = (misses - expected) / np.sqrt(np.maximum(variance, 1e-18))
    if error == "process":
        return Fitted(centre + expected, np.sqrt(variance), surprise, misses - expected)
    return Fitted(centre, np.sqrt(tau2)[:, None] + np.zeros(len(x)), surprise, misses - expected)


def runs_test(residuals: Floats) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few if their order were random."""
    signs = residuals[~np.isnan(residuals)] > 0
    runs, up, down = 1 + int((signs[1:] != signs[:-1]).sum()), int(signs.sum()), int((~signs).sum())
    if not up or not down:
        return runs, 2.0 ** (1 - len(signs))
    ways = sum(
        math.comb(a - 1, (k - 1) // 2) * math.comb(b - 1, k // 2 - 1)
        for k in range(2, runs + 1)
        for a, b in ((up, down), (down, up))
    )
    return runs, ways / math.comb(up + down, up)


def autocorrelation(residuals: Floats) -> tuple[float, float]:
    """The correlation of each residual with the one before it, and its Ljung-Box p-value."""
    centred = residuals[~np.isnan(residuals)] - np.nanmean(residuals)
    n, total = len(centred), float(centred @ centred)
    rho = float(centred[1:] @ centred[:-1]) / total if total > 0 else 0.0
    return rho, math.erfc(abs(rho) * math.sqrt(n * (n + 2) / (n - 1) / 2))


def testable(fitted: Fitted, which: int) -> bool:
    """Whether an index has enough residuals for a test, and they are more than rounding error."""
    enough = (~np.isnan(fitted.surprise[which])).sum() >= LEAST_FOR_TESTS
    return bool(enough and np.nanmax(np.abs(fitted.miss[which])) >= 1e-6)


def persistent(fitted: Fitted) -> bool:
    """Whether the misses of some index carry over from year to year, which makes intervals too narrow."""
    tests = (autocorrelation(row) for which, row in enumerate(fitted.surprise) if testable(fitted, which))
    return any(rho > 0 and p_value < 0.05 for rho, p_value in tests)


def amplification(likelihood: Likelihood, z: Floats) -> float:
    """The most that the fitted path magnifies a small change in one year's biomass by some later year."""
    x = likelihood.path(z).x[:-1]
    slopes = part_year(x, likelihood.records.removed, 1.0, values_at(likelihood, likelihood.logs(z)))[1]
    total = np.r_[0.0, np.log(np.abs(slopes[:-1]) + 1e-300).cumsum()]
    return math.exp(min((total - np.minimum.accumulate(total)).max(), 700.0))


def recovery(values: Floats) -> tuple[float, float, bool]:
    """The running mean of a log index: its fall from the start, its largest rise, and whether it only ever falls.

    A rise counts once it is a fifth of the fall and more than the noise would give.
    """
    logs = np.log(values[~np.isnan(values)])
    window = min(5, max(len(logs) // 4, 1))
    smooth = np.convolve(logs, np.ones(window) / window, "valid")
    noise = 2 * math.sqrt(np.mean(np.diff(logs, 2) ** 2) / 6 * 2 / window)
    fall, rise = float(smooth[0] - smooth.min()), float((smooth - np.minimum.accumulate(smooth)).max())
    return fall, rise, fall > 1.5 * noise and rise < max(fall / 5, min(noise, fall / 2))
