"""Likelihoods with Student's t errors on 4 degrees of freedom, from scipy's density and sums over dense grids.

Nothing here uses popfit. Every law is Ricker's, every stock is Schaefer's, and every series is simulated.
"""

import numpy as np
import slow_stock
from scipy import stats

T = stats.t(4)


def log_density(count, log_size, tau2, limit=None):
    """Of a log count. A zero is one below the limit, and NaN is no count."""
    if np.isnan(count):
        return np.zeros_like(log_size)
    if count == 0:
        return T.logcdf((np.log(limit) - log_size) / np.sqrt(tau2))
    return T.logpdf((np.log(count) - log_size) / np.sqrt(tau2)) - np.log(tau2) / 2


def growth(x, p):
    return p["r"] * (1 - np.exp(x) / p["K"])


def census(p, n, rng, delayed=False):
    """Counts of a population with normal process noise, which is red if `p` has rho."""
    x, rho, shock = [np.log(p["K"])] * 2, p.get("rho", 0.0), 0.0
    for _ in range(n + 10):
        shock = rho * shock + np.sqrt(p["sigma2"] * (1 - rho**2)) * rng.standard_normal()
        x.append(x[-1] + growth(x[-2 if delayed else -1], p) + shock)
    return np.exp(x[-n:] + np.sqrt(p["tau2"]) * rng.standard_t(4, n))


def _grid(p, points):
    return np.log(p["K"]) + np.linspace(-3.5, 2.5, points)


def _normal(x, mean, variance):
    """The chance of each point of an even grid, which is the first axis."""
    squares = np.subtract.outer(x, mean) ** 2 / variance
    return np.exp(-np.minimum(squares, 200) / 2) * (x[1] - x[0]) / np.sqrt(2 * np.pi * variance)


def census_filter(counts, p, limit=None, points=600):
    """The log-likelihood of the counts after the first."""
    x = _grid(p, points)
    moves, loglik = _normal(x, x + growth(x, p), p["sigma2"]), 0.0
    belief = np.exp(log_density(counts[0], x, p["tau2"])) * (x[1] - x[0])
    for count in counts[1:]:
        belief = (moves @ belief) * np.exp(log_density(count, x, p["tau2"], limit))
        loglik, belief = loglik + np.log(belief.sum()), belief / belief.sum()
    return loglik


def two_step_filter(counts, p, points=130):
    """The same over pairs of sizes: for red noise if `p` has rho, or else for crowding that acts a step late."""
    x = _grid(p, points)
    now, before = np.meshgrid(x, x, indexing="ij")
    chances = [np.exp(log_density(count, x, p["tau2"])) for count in counts]
    if "rho" in p:
        shock = now - before - growth(before, p)
        moves = _normal(x, now + growth(now, p) + p["rho"] * shock, p["sigma2"] * (1 - p["rho"] ** 2))
        second = _normal(x, x + growth(x, p), p["sigma2"])
    else:
        moves, second = _normal(x, now + growth(before, p), p["sigma2"]), x[1] - x[0]
    belief, loglik = np.outer(chances[1], chances[0]) * second * (x[1] - x[0]), 0.0
    for chance in chances[2:]:
        belief = np.einsum("ijk,jk->ij", moves, belief) * chance[:, None]
        loglik, belief = loglik + np.log(belief.sum()), belief / belief.sum()
    return loglik


def stock(seed, years=30, process_sd=0.0, scale=0.1):
    """`slow_stock.simulated`, with t errors of this scale in `index` and of half of it in `survey`."""
    table = slow_stock.simulated(seed, years, process_sd=process_sd, index_sd=0.0)
    errors = np.random.default_rng([seed, 1]).standard_t(4, (years, 2)) * [scale, scale / 2]
    table[["index", "survey"]] *= np.exp(errors)
    return table


def stock_filter(catch, indices, r, K, sigma2, points=700):
    """The log-likelihood, where `indices` are (values, q, tau2, timing)."""
    x = np.log(K) + np.linspace(-4.5, 1.5, points)
    biomass, loglik = np.exp(x), 0.0
    belief = _normal(x, np.log(K), sigma2)
    for t, taken in enumerate(catch):
        left = np.maximum(biomass + slow_stock.surplus(biomass, r, K, 1) - taken, 1e-30 * K)
        for values, q, tau2, timing in indices:
            belief = belief * np.exp(log_density(values[t], np.log(q * ((1 - timing) * biomass + timing * left)), tau2))
        loglik, belief = loglik + np.log(belief.sum()), belief / belief.sum()
        belief = _normal(x, np.log(left), sigma2) @ belief
    return loglik
