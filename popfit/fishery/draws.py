"""Plausible stocks: parameters and hidden biomass drawn in proportion to likelihood and priors."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.sampler import sample
from popfit.engine.surface import ROUGH, Optimum, Surface
from popfit.fishery.dynamics.process import GONE
from popfit.fishery.dynamics.production import production
from popfit.fishery.dynamics.stock import DEPLETION, SHAPE, SIGMA2, TAU2, K, R
from popfit.fishery.estimates import values_at
from popfit.fishery.likelihood import Likelihood

# The likelihood levels off as r, 1 + p, the depletion or a variance goes to 0, or K to infinity, so a weight that is
# flat in their logarithms would put nearly every draw there. Past these values it is flat in r, 1/K and so on.
_TAPERS = {R: 1.0, SHAPE: 0.3, DEPLETION: 0.1}
_LARGE_STOCK = 50.0  # times the largest catch or biomass
_SMALL_SD = 0.05
_TRIES = 30


class Draws(NamedTuple):
    """`values` has every named quantity; `biomass` has a row for each draw, with a column past the last year."""

    values: dict[str, Floats]
    biomass: Floats


def draw_stocks(likelihood: Likelihood, optima: Sequence[Optimum], count: int, rng: np.random.Generator) -> Draws:
    points = _sample(likelihood, optima, count, rng)
    logs = np.empty((count, len(likelihood.units)))
    paths = np.empty((count, 3, likelihood.model.years + 1))
    for k, z in enumerate(points):
        paths[k] = likelihood.path(z)
        logs[k] = likelihood.model.logs
    x, carry, noise = paths.transpose(1, 2, 0)
    errors = np.sqrt(noise) * rng.standard_normal(noise.shape)
    seen, slots = likelihood.records.last_measured, likelihood.slots
    for t in range(1, seen + 1):
        errors[t] += carry[t] * errors[t - 1]
    biomass = np.exp(x[: seen + 1] + errors[: seen + 1])
    since = _unmeasured(likelihood, biomass[-1], values_at(likelihood, logs), rng)
    biomass = np.vstack([biomass, since])
    now = logs[:, slots["biomass"]] = np.log(biomass[likelihood.last]) - likelihood.units[K]
    logs[:, slots["b_ratio"]] = now - logs[:, slots["b_msy"]]
    logs[:, slots["catch_msy"]] = now + logs[:, slots["f_msy"]]
    return Draws(values_at(likelihood, logs), biomass.T)


def _unmeasured(likelihood: Likelihood, start: Floats, values: dict[str, Floats], rng: np.random.Generator) -> Floats:
    """Biomass by year after the last measurement, simulated through the known catches. They were taken, so a stock
    that cannot bear them is tried again with other luck; if that never helps, it is left all but gone."""
    catches = likelihood.records.removed[likelihood.records.last_measured :]
    exact = likelihood.options.error == "observation"
    sizes, failing = np.empty((len(catches), len(start))), np.arange(len(start))
    for _ in range(1 if exact else _TRIES):
        r, size, p, sigma2 = (values[name][failing] for name in ("r", "K", "p", "sigma2"))
        now, gone = start[failing], np.zeros(len(failing), bool)
        for t, catch in enumerate(catches):
            left = now + production(now, r, size, p) - catch
            gone |= left <= 0
            luck = 1.0 if exact else rng.lognormal(0.0, np.sqrt(sigma2))
            now = sizes[t, failing] = np.where(gone, GONE * size, left * luck)
        failing = failing[gone]
    return sizes


class _Straightened:
    """The weighted surface seen from its ridge: each coordinate is measured from its best value at that r. The shear
    keeps volumes, and lets straight jumps follow a ridge that is thin and curved."""

    def __init__(self, likelihood: Likelihood, best: Optimum) -> None:
        full = likelihood.full
        ridge = np.array([*_ridge(likelihood.surface, best, -1)[::-1], best.z, *_ridge(likelihood.surface, best, 1)])
        moving = full.free & (np.arange(len(best.z)) != R)
        self.likelihood, self.full, self.free = likelihood, full, full.free
        self.lower, self.upper = np.where(moving, -np.inf, full.lower), np.where(moving, np.inf, full.upper)
        self.rates, self.shifts = ridge[:, R], (ridge - best.z).T * moving[:, None]

    def shift(self, points: Floats) -> Floats:
        return np.column_stack([np.interp(points[:, R], self.rates, shifts) for shifts in self.shifts])

    def values(self, points: Floats) -> Floats:
        points = points + self.shift(points)
        inside = ((points >= self.full.lower) & (points <= self.full.upper)).all(axis=1)
        values = np.full(len(points), np.inf)
        values[inside] = self.full.values(points[inside]) - _log_weight(self.likelihood, points[inside])
        return values

    def __call__(self, z: Floats) -> float:
        return float(self.values(z[None])[0])


def _ridge(surface: Surface, best: Optimum, sign: int) -> list[Floats]:
    """The best fits as r moves one way, for as long as they are plausible and K does not run off."""
    z, points = best.z, []
    for rate in best.z[R] + sign * np.geomspace(0.03, 5, 40):
        if not surface.lower[R] < rate < surface.upper[R]:
            break
        start = z + np.eye(len(z))[K] * max(z[R] - rate, 0.0)  # a larger stock still bears the catches
        found = surface.holding(R, rate).minimise(start, ROUGH)
        if not found.value < best.value + 8 or found.z[K] > start[K] + 1:
            break
        z = found.z
        points.append(z)
    return points


def _sample(likelihood: Likelihood, optima: Sequence[Optimum], count: int, rng: np.random.Generator) -> Floats:
    view = _Straightened(likelihood, optima[0])
    peaks = [Optimum(z - view.shift(z[None])[0], value) for z, value in optima]
    points = sample(cast(Surface, view), peaks, count, rng)
    return points + view.shift(points)


def _log_weight(likelihood: Likelihood, points: Floats) -> Floats:
    informed = {likelihood.slots[name] for name in likelihood.options.priors}
    excess = {i: np.log(log_offset) - points[:, i] for i, log_offset in _TAPERS.items()} | {
        K: points[:, K] - np.log(_LARGE_STOCK)
    }
    if likelihood.options.error == "both":
        excess |= {i: np.log(_SMALL_SD) - points[:, i] / 2 for i in (SIGMA2, *range(TAU2, likelihood.size, 2))}
    tapers = [np.logaddexp(0, past) for i, past in excess.items() if likelihood.full.free[i] and i not in informed]
    return -sum(tapers, np.zeros(len(points)))
