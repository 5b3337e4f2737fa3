"""What each count was expected to be, given the counts before it, and how far off that was."""

import math
from functools import partial

import numpy as np

from popfit.census.likelihoods.counting import as_counted
from popfit.census.likelihoods.hidden import set_variances
from popfit.census.likelihoods.population import FOLLOWS, RHO, SIGMA2, STATIONARY
from popfit.census.likelihoods.stepping import NUDGE
from popfit.census.model.likelihood import Evaluator
from popfit.census.model.packing import stepper
from popfit.census.model.setup import Setup
from popfit.engine.native import Floats
from popfit.inference.model import Expected
from popfit.inference.profile import critical_value
from popfit.observation.distribution import updated


def _misfit(at: Evaluator, j: int, x: float) -> tuple[float, float, float]:
    """As `node_misfit`, with no need to compile."""
    cost = score = information = 0.0
    for i in range(at.grid.first[j], at.grid.first[j + 1]):
        expected, slope = as_counted(at.population, i, x)
        found = at.setup.observation.misfit_of(at.counts, i, expected)
        cost, score, information = cost + found[0], score + found[1] * slope, information + found[2] * slope**2
    return cost, score, information


def _filter(at: Evaluator, row: Floats) -> tuple[Floats, Floats]:
    """An extended Kalman filter, exact for the linear laws. Its state is the red noise, then the recent log sizes."""
    population, grid, step = at.population, at.grid, stepper(at.setup, at.grid)
    lag, rho, nodes = population.lag, row[population.n_law + RHO], len(grid.t)
    noise = np.empty(nodes)
    set_variances(population, at.path(row), noise)
    start = row[1] / row[0] if population.initial == STATIONARY else math.log(row[population.n_law] or 1.0)
    state, cov = np.zeros(lag + 2), np.diag([row[population.n_law + SIGMA2]] + [0.0] * (lag + 1))
    means, variances = np.full((2, nodes), np.nan)

    def growth(j: int, x: float, lagged: float) -> float:
        population.path[max(j - 1 - lag, 0)] = lagged
        return step(population, j, x, math.exp(min(x, 700)))

    for j in range(nodes):
        move, x, then = np.eye(lag + 2, k=-1), state[1], state[-1]
        move[0, 0] = move[1, 0] = rho
        fresh, follows = np.zeros(lag + 2), j > 0 and grid.link[j] == FOLLOWS
        fresh[:2] = math.sqrt(noise[j] * (1 - rho * rho)) if follows else 0.0
        mean = grid.guess[j] if grid.link[j] else start
        if follows:
            mean = x + growth(j, x, then) + rho * state[0]
            move[1, 1] = 1 + (growth(j, x + NUDGE, then) - growth(j, x - NUDGE, then)) / (2 * NUDGE)
            move[1, -1] += (growth(j, x, then + NUDGE) - growth(j, x, then - NUDGE)) / (2 * NUDGE)
        else:
            move[0, 0] = move[1, 0] = 0.0
        state, cov = move @ state, move @ cov @ move.T + np.outer(fresh, fresh)
        state[1] = mean if math.isfinite(mean) else grid.guess[j]
        if not follows:
            cov[0, 0], cov[1, 1] = row[population.n_law + SIGMA2], min(noise[j], 1e6)
        if grid.link[j] == FOLLOWS:
            means[j], variances[j] = state[1], cov[1, 1]
        if grid.first[j] < grid.first[j + 1] and cov[1, 1] > 1e-300:
            first = state[1] if cov[1, 1] < 1 else grid.guess[j]
            mode, variance = updated(partial(_misfit, at, j), state[1], cov[1, 1], first)
            gain = cov[:, 1] / cov[1, 1]
            state, cov = state + gain * (mode - state[1]), cov - np.outer(gain, gain) * (cov[1, 1] - variance)
    return means, variances


def expected_counts(setup: Setup, row: Floats, level: float | None) -> Expected:
    at, observation, counts = Evaluator(setup), setup.observation, setup.counts
    node, spread = at.grid.node, setup.spread(row, setup.known_variances)
    mean, variance = _filter(at, row) if setup.error == "both" else (at.path(row), np.zeros(len(at.grid.t)))
    if setup.error == "process":  # the counts are exact, so the distribution is that of a step
        mean = np.log(np.maximum(at.population.predicted, 1e-300)) if setup.noise_on_sizes else at.population.predicted
        mean[: at.grid.begin + 1] = np.nan
        spread = spread._replace(variance=np.maximum(at.population.spread[node], 0.0))
    mean, variance = mean[node], np.maximum(variance[node], 0.0)
    offset = at.population.offset
    mean = mean + offset
    if setup.noise_on_sizes:
        spread = spread._replace(variance=spread.variance * np.exp(2 * offset))
    if (baseline := at.population.baseline) > 0:
        above, mean = mean, np.logaddexp(np.nan_to_num(mean), math.log(baseline)) + 0 * mean
        variance = variance * np.exp(2 * (above - mean))
    with np.errstate(over="ignore"):
        fitted = setup.count_scale * np.exp(mean)
    lower = upper = np.full(len(counts), np.nan)
    if level is not None and setup.has_intervals:
        inflation = setup.n_obs / setup.df if setup.variances else 1.0
        lower, upper = observation.interval(mean, variance, spread, critical_value(level, setup.df) * inflation**0.5)
    residual = np.where(counts > 0, at.population.y + offset - mean, np.nan) if observation.on_logs else counts - fitted
    return Expected(fitted, lower, upper, residual, observation.scores(counts, mean, variance, spread))
