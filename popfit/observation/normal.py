"""Normal errors: count = size + Normal(0, tau2)."""

import math
from typing import Any

import numpy as np

from popfit.engine.native import Floats, native
from popfit.observation.counts import Counts, count_variance, log_spreads
from popfit.observation.distribution import Observation, Spread


@native
def normal_misfit(c: Counts, i: int, x: float) -> float:
    n, weight = math.exp(x), 1 / count_variance(c, i)
    residual = n - c.n[i]
    c.score, c.information = residual * n * weight, n * max(n + residual, 0.25 * n) * weight
    return 0.5 * residual * residual * weight


@native
def normal_constant(c: Counts) -> float:
    return log_spreads(c, 2 * math.pi, True)


class Normal(Observation):
    name = title = "normal"
    misfit, constant = normal_misfit, normal_constant
    measure = "density"
    gaussian = True

    def draw(self, sizes: Floats, spread: Spread, rng: np.random.Generator) -> Floats:
        return sizes + np.sqrt(spread.variance) * self.shocks(sizes.shape, rng) * spread.scale

    def cdf(self, counts: Floats, sizes: Floats, spread: Spread) -> Floats:
        from scipy.special import ndtr

        return ndtr((counts - sizes) / (spread.scale * np.sqrt(spread.variance + 1e-300)))

    def known_variances(self, counts: Floats, se: Floats | None, scale: float) -> Floats:
        return np.zeros(len(counts)) if se is None else (se / scale) ** 2

    def in_units(self, counts: Floats, given: Floats, n_obs: int, scale: float) -> float:
        return n_obs * math.log(scale) - float(np.log(given / scale).sum())

    def log_variance(self, sizes: Any, spread: Spread) -> Any:
        return spread.variance / (sizes / spread.scale) ** 2

    def scores(self, counts: Floats, mean: Floats, variance: Floats, spread: Spread) -> Floats:
        size, sd = _expected(mean, variance, spread)
        return (counts - size) / sd

    def interval(self, mean: Floats, variance: Floats, spread: Spread, reach: float) -> tuple[Floats, Floats]:
        size, sd = _expected(mean, variance, spread)
        return np.maximum(size - reach * sd, 0), size + reach * sd


def _expected(mean: Floats, variance: Floats, spread: Spread) -> tuple[Floats, Floats]:
    """A count and its standard deviation, by the delta method."""
    return np.exp(mean) * spread.scale, np.sqrt(variance * np.exp(2 * mean) + spread.variance + 1e-300) * spread.scale
