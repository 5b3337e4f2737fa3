"""Negative binomial counts: whole numbers whose mean is the size, with variance mean + dispersion * mean^2."""

import math
from typing import Any

import numpy as np

from popfit.engine.native import Floats, compiled, native
from popfit.observation.counts import Counts
from popfit.observation.distribution import Observation, Spread


@compiled
def stirling_remainder(k: float) -> float:
    """ln Gamma(k) - ((k - 1/2) ln k - k + ln(2 pi)/2), free of the cancellation at large k."""
    if k > 30:
        return (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k
    return math.lgamma(k) - (k - 0.5) * math.log(k) + k - math.log(math.sqrt(2 * math.pi))


@native
def negbin_misfit(c: Counts, i: int, x: float) -> float:
    """As a deviance from mean = count, which keeps its digits however large the count is."""
    count, mean, log_ratio, phi = c.n[i] * c.scale, math.exp(x) * c.scale, x - c.y[i], c.dispersion
    excess = count * math.expm1(log_ratio) if count > 0 else mean
    cost = (count + 1 / phi) * math.log1p(phi * excess / (1 + phi * count)) if phi > 0 else excess
    share = 1 / (1 + phi * mean)
    c.score, c.information = excess * share, mean * (1 + phi * count) * share * share
    return cost - count * log_ratio


@native
def negbin_constant(c: Counts) -> float:
    total, phi = 0.0, c.dispersion
    for i in range(c.size):
        count = c.n[i] * c.scale
        if count > 0 and phi > 0:
            total += 0.5 * math.log1p(phi * count) + stirling_remainder(1 / phi) - stirling_remainder(count + 1 / phi)
    return total


class NegativeBinomial(Observation):
    name, title = "negbin", "negative binomial"
    misfit, constant = negbin_misfit, negbin_constant
    parameters: tuple[str, ...] = ("dispersion",)
    measure = "mass"

    def draw(self, sizes: Floats, spread: Spread, rng: np.random.Generator) -> Floats:
        phi = np.maximum(spread.dispersion, 1e-14)
        return rng.poisson(np.minimum(sizes * rng.gamma(1 / phi, phi, sizes.shape), 1e18)).astype(float)

    def cdf(self, counts: Floats, sizes: Floats, spread: Spread) -> Floats:
        from scipy.special import betainc, pdtr

        top, phi = np.floor(np.maximum(counts, 0)), spread.dispersion
        chance = betainc(1 / phi, top + 1, 1 / (1 + phi * sizes)) if phi > 1e-10 else pdtr(top, sizes)
        return np.where(counts < 0, 0.0, chance)

    def in_units(self, counts: Floats, given: Floats, n_obs: int, scale: float) -> float:
        seen = counts[counts > 0].tolist()
        return sum(0.5 * math.log(2 * math.pi * y) + stirling_remainder(y) for y in seen) - float(np.log(given).sum())

    def log_variance(self, sizes: Any, spread: Spread) -> Any:
        return 1 / sizes + spread.dispersion
