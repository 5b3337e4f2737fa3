"""What each count was expected to be, given the counts before it, and how surprising it was."""

import math
from typing import NamedTuple

import numpy as np

from popfit.census.likelihoods.counting import misfit
from popfit.census.likelihoods.hidden import set_variances
from popfit.census.likelihoods.population import DISPERSION, FOLLOWS, RHO, SIGMA2, STATIONARY, TAU2
from popfit.census.likelihoods.stepping import NUDGE
from popfit.census.model.likelihood import Evaluator
from popfit.census.model.packing import stepper
from popfit.census.model.setup import Setup
from popfit.census.model.structure import WHOLE
from popfit.engine.native import Floats

SCORES = np.linspace(-6, 6, 161)
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


class Expected(NamedTuple):
    """By count in use. `score` is standard normal if the model is right; all are NaN where nothing came before."""

    fitted: Floats
    lower: Floats
    upper: Floats
    residual: Floats
    score: Floats


def _update(at: Evaluator, j: int, mean: float, variance: float) -> tuple[float, float]:
    """The mode and variance of log size once the counts at node j are seen."""
    x = mean if variance < 1 else float(at.grid.guess[j])
    for _ in range(100):
        _, score, information = misfit(at.model, j, x)
        precision = information + 1 / variance
        step = -(score + (x - mean) / variance) / precision
        x += min(max(step, -1.0), 1.0)
        if abs(step) < 1e-9:
            break
    return x, 1 / precision


def _filter(at: Evaluator, row: Floats) -> tuple[Floats, Floats]:
    """An extended Kalman filter, exact for the linear laws. Its state is the red noise, then the recent log sizes."""
    model, grid, step = at.model, at.grid, stepper(at.setup)
    lag, rho, nodes = model.lag, row[model.n_law + RHO], len(grid.t)
    noise = np.empty(nodes)
    set_variances(model, at.path(row), noise)
    start = row[1] / row[0] if model.initial == STATIONARY else math.log(row[model.n_law] or 1.0)
    state, cov = np.zeros(lag + 2), np.diag([row[model.n_law + SIGMA2]] + [0.0] * (lag + 1))
    means, variances = np.full((2, nodes), np.nan)

    def growth(j: int, x: float, lagged: float) -> float:
        model.path[max(j - 1 - lag, 0)] = lagged
        return step(model, j, x, math.exp(min(x, 700)))

    for j in range(nodes):
        move, x, then = np.eye(lag + 2, k=-1), state[1], state[-1]
        move[0, 0] = move[1, 0] = rho
        fresh, follows = np.zeros(lag + 2), j > 0 and grid.link[j] == FOLLOWS
        fresh[:2] = math.sqrt(noise[j] * (1 - rho * rho)) if follows else 0.0
        mean = x + growth(j, x, then) + rho * state[0] if follows else grid.guess[j] if grid.link[j] else start
        if follows:
            move[1, 1] = 1 + (growth(j, x + NUDGE, then) - growth(j, x - NUDGE, then)) / (2 * NUDGE)
            move[1, -1] += (growth(j, x, then + NUDGE) - growth(j, x, then - NUDGE)) / (2 * NUDGE)
        else:
            move[0, 0] = move[1, 0] = 0.0
        state, cov = move @ state, move @ cov @ move.T + np.outer(fresh, fresh)
        state[1] = mean if math.isfinite(mean) else grid.guess[j]
        if not follows:
            cov[0, 0], cov[1, 1] = row[model.n_law + SIGMA2], min(noise[j], 1e6)
        if grid.link[j] == FOLLOWS:
            means[j], variances[j] = state[1], cov[1, 1]
        if grid.first[j] < grid.first[j + 1] and cov[1, 1] > 1e-300:
            mode, variance = _update(at, j, state[1], cov[1, 1])
            gain = cov[:, 1] / cov[1, 1]
            state, cov = state + gain * (mode - state[1]), cov - np.outer(gain, gain) * (cov[1, 1] - variance)
    return means, variances


def _chance_up_to(counts: Floats, means: Floats, phi: float) -> Floats:
    """P(count <= counts), for a row of possible means each, weighted by WEIGHTS."""
    from scipy.special import betainc, pdtr

    top = np.maximum(counts, 0)[:, None]
    chance = betainc(1 / phi, top + 1, 1 / (1 + phi * means)) if phi > 1e-10 else pdtr(top, means)
    return np.where(counts < 0, 0.0, chance @ WEIGHTS)


def _whole_numbers(setup: Setup, mean: Floats, variance: Floats, phi: float, cut: float) -> Expected:
    from scipy.special import ndtr, ndtri

    means = setup.scale * np.exp(np.minimum(mean[:, None] + np.sqrt(variance)[:, None] * SCORES, 30))
    middle = (_chance_up_to(setup.counts, means, phi) + _chance_up_to(setup.counts - 1, means, phi)) / 2
    ends = []
    for share in ndtr([-cut, cut]):
        low, high = np.zeros(len(mean)), np.log1p(100 * (1 + phi) * (means[:, -1] + 1))
        for _ in range(22):
            probe = (low + high) / 2
            enough = _chance_up_to(np.floor(np.expm1(probe)), means, phi) >= share
            low, high = np.where(enough, low, probe), np.where(enough, probe, high)
        ends.append(np.floor(np.expm1(high)))
    fitted = setup.scale * np.exp(mean)
    return Expected(fitted, ends[0], ends[1], setup.counts - fitted, ndtri(np.clip(middle, 1e-12, 1 - 1e-12)))


def expected(setup: Setup, row: Floats, cut: float) -> Expected:
    """Intervals for each count reach `cut` standard deviations to either side."""
    from scipy.special import log_ndtr, ndtri

    at = Evaluator(setup)
    model, node, extras = at.model, at.grid.node, row[at.model.n_law :]
    if setup.error == "both":
        mean, variance = _filter(at, row)
    elif setup.error == "observation":
        mean, variance = at.path(row), np.zeros(model.n_nodes)
    else:
        at.path(row)
        mean, variance = np.where(np.arange(model.n_nodes) > at.grid.begin, [model.predicted, model.spread], np.nan)
    mean, variance, counts = mean[node], np.maximum(variance[node], 0.0), setup.counts
    if setup.distribution in WHOLE:
        return _whole_numbers(setup, mean, variance, float(extras[DISPERSION]), cut)
    if setup.distribution == "normal":
        if setup.error != "process":
            mean, variance = np.exp(mean), variance * np.exp(2 * mean)
        fitted, sd = mean * setup.scale, np.sqrt(variance + extras[TAU2] + model.known + 1e-300) * setup.scale
        return Expected(
            fitted, np.maximum(fitted - cut * sd, 0), fitted + cut * sd, counts - fitted, (counts - fitted) / sd
        )
    sd, residual = np.sqrt(variance + extras[TAU2] + model.known + 1e-300), model.y - mean
    score = np.where(counts > 0, residual / sd, ndtri(np.maximum(np.exp(log_ndtr(residual / sd)) / 2, 1e-12)))
    with np.errstate(over="ignore"):
        fitted, lower, upper = setup.scale * np.exp([mean, mean - cut * sd, mean + cut * sd])
    return Expected(fitted, lower, upper, np.where(counts > 0, residual, np.nan), score)
