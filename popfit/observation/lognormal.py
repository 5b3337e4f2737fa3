"""Lognormal errors: ln count = ln size + Normal(0, tau2). A zero is a count that fell below the detection limit."""

import math

import numpy as np

from popfit.engine.native import Floats, compiled, native
from popfit.observation.counts import Counts, count_variance, log_spreads
from popfit.observation.distribution import Observation, Spread


@compiled
def _unseen(gap: float, variance: float) -> tuple[float, float, float]:
    """-ln Phi(gap/sd): the count fell below a limit that lies `gap` above the true size."""
    sd = math.sqrt(variance)
    u = gap / sd
    if u < -25:
        tail = (1 - (3 - 15 / (u * u)) / (u * u)) / (u * u)
        hazard = -u / (1 - tail)
        return 0.5 * u * u + math.log(hazard * math.sqrt(2 * math.pi)), hazard / sd, hazard * hazard * tail / variance
    below = 0.5 * math.erfc(-u / math.sqrt(2.0))
    hazard = math.exp(-0.5 * u * u) / (math.sqrt(2 * math.pi) * below)
    return -math.log(below), hazard / sd, hazard * (hazard + u) / variance


@native
def lognormal_misfit(c: Counts, i: int, x: float) -> float:
    if not c.n[i] > 0:
        cost, c.score, c.information = _unseen(c.y[i] - x, count_variance(c, i))
        return cost
    c.information = 1 / count_variance(c, i)
    c.score = (x - c.y[i]) * c.information
    return 0.5 * (x - c.y[i]) * c.score


@native
def lognormal_constant(c: Counts) -> float:
    return log_spreads(c, 2 * math.pi, False)


class Lognormal(Observation):
    name = title = "lognormal"
    misfit, constant = lognormal_misfit, lognormal_constant
    gaussian = True

    def draw(self, sizes: Floats, spread: Spread, rng: np.random.Generator) -> Floats:
        return sizes * np.exp(np.sqrt(spread.variance) * self.shocks(sizes.shape, rng))

    def cdf(self, counts: Floats, sizes: Floats, spread: Spread) -> Floats:
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            return ndtr(np.log(counts / sizes) / np.sqrt(spread.variance + 1e-300))

    def scores(self, counts: Floats, mean: Floats, variance: Floats, spread: Spread) -> Floats:
        from scipy.special import ndtr, ndtri

        logs = np.log(np.where(counts == 0, spread.detection_limit, counts) / spread.scale)
        scores = (logs - mean) / np.sqrt(variance + spread.variance + 1e-300)
        return np.where(counts == 0, ndtri(np.maximum(ndtr(scores) / 2, 1e-12)), scores)

    def interval(self, mean: Floats, variance: Floats, spread: Spread, reach: float) -> tuple[Floats, Floats]:
        half = reach * np.sqrt(variance + spread.variance)
        with np.errstate(over="ignore"):
            return spread.scale * np.exp(mean - half), spread.scale * np.exp(mean + half)
