"""Plausible stocks: parameters and hidden biomass drawn in proportion to likelihood and priors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.sampler import sample
from popfit.engine.surface import Optimum
from popfit.fishery.dynamics.stock import DEPLETION, SHAPE, SIGMA2, TAU2, K, R
from popfit.fishery.estimates import values_at
from popfit.fishery.likelihood import Likelihood

# The likelihood levels off as r, 1 + p, the depletion or a variance goes to 0, or K to infinity, so a weight that is
# flat in their logarithms would put nearly every draw there. Past these values the weight tapers away.
_TAPERS = {R: 0.05, SHAPE: 0.3, DEPLETION: 0.1}
_LARGE_STOCK = 50.0  # times the largest catch or biomass
_SMALL_SD = 0.05


class Draws(NamedTuple):
    """`values` has every named quantity; `biomass` has a row for each draw, with a column past the last year."""

    values: dict[str, Floats]
    biomass: Floats


def draw_stocks(likelihood: Likelihood, optima: Sequence[Optimum], count: int, rng: np.random.Generator) -> Draws:
    points = sample(likelihood.full, optima, count, rng, lambda rows: _log_weight(likelihood, rows))
    logs = np.empty((count, len(likelihood.units)))
    paths = np.empty((count, 3, likelihood.model.years + 1))
    for k, z in enumerate(points):
        paths[k] = likelihood.path(z)
        logs[k] = likelihood.model.logs
    x, carry, noise = paths.transpose(1, 2, 0)
    errors = np.sqrt(noise) * rng.standard_normal(noise.shape)
    for t in range(1, len(errors)):
        errors[t] += carry[t] * errors[t - 1]
    for name in ("biomass", "b_ratio", "catch_msy"):
        logs[:, likelihood.slots[name]] += errors[likelihood.last]
    return Draws(values_at(likelihood, logs), np.exp(x + errors).T)


def _log_weight(likelihood: Likelihood, points: Floats) -> Floats:
    informed = {likelihood.slots[name] for name in likelihood.options.priors}
    excess = {i: np.log(knee) - points[:, i] for i, knee in _TAPERS.items()} | {K: points[:, K] - np.log(_LARGE_STOCK)}
    if likelihood.options.error == "both":
        excess |= {i: np.log(_SMALL_SD) - points[:, i] / 2 for i in (SIGMA2, *range(TAU2, likelihood.size, 2))}
    tapers = [np.logaddexp(0, past) for i, past in excess.items() if likelihood.full.free[i] and i not in informed]
    return -sum(tapers, np.zeros(len(points)))
