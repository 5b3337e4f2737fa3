"""Fresh censuses of the same design, simulated from a fit, for the bootstrap and the test of density dependence."""

import math
from dataclasses import replace

import numpy as np

from popfit.census.likelihoods.population import FOLLOWS, SIGMA2, STATIONARY
from popfit.census.model.closed_form import fit_alike, is_packable
from popfit.census.model.likelihood import Evaluator
from popfit.census.model.paths import Run, observe
from popfit.census.model.setup import Setup
from popfit.engine.native import Floats
from popfit.errors import DataError
from popfit.inference.posterior import draw_rows
from popfit.inference.search import best_peak
from popfit.inference.solution import Solution


def replicate(setup: Setup, rows: Floats, rng: np.random.Generator) -> Floats:
    """A simulated census for each row, at the same times. Counts that the likelihood takes as given are kept."""
    at = Evaluator(setup, smoothing=False)
    grid, extras = at.grid, rows[:, len(setup.law.names) :]
    run = Run(setup, grid.t, rows, 1, rng)
    run.noise[:] = rng.standard_normal(len(rows))
    if setup.census.covariates:
        run.feel(grid.covariates)
    starts = np.union1d([0], np.flatnonzero(grid.link != FOLLOWS))
    for j, end in zip(starts, [*starts[1:], len(grid.t)], strict=True):
        shock = rng.standard_normal(len(rows))
        if grid.link[j] != FOLLOWS:
            run.x[:, j] = grid.guess[j] + shock * _start_spread(setup, rows, grid.guess[j], grid.first[j])
        elif at.population.initial == STATIONARY:
            run.x[:, j] = rows[:, 1] / rows[:, 0] + shock * np.sqrt(extras[:, SIGMA2] / (rows[:, 0] * (2 - rows[:, 0])))
        else:
            run.x[:, j] = np.log(rows[:, setup.positions["N0"]])
        run.advance(int(j) + 1, int(end))
    counts = observe(setup, rows, run.x[:, grid.node], rng, setup.known_variances)
    return np.where(setup.scored, counts, setup.counts)


def _start_spread(setup: Setup, rows: Floats, log_size: float, count: int) -> Floats | float:
    """How far the true log size may lie from a count that is taken as given."""
    if setup.error != "both":
        return 0.0
    spread = setup.spread(rows, setup.known_variances[min(count, len(setup.counts) - 1)])
    sd = np.sqrt(setup.observation.log_variance(math.exp(log_size) * setup.scale, spread))[:, 0]
    return np.minimum(sd, 1.0) if setup.observation.on_sizes else sd


def simulate_censuses(
    solution: Solution[Setup], count: int, rng: np.random.Generator, row: Floats | None = None
) -> Floats:
    """Counts by replicate, at the fit's own times. A lone variance is corrected for its bias; several are drawn
    afresh for each replicate, so that one estimated at zero is not taken to be zero. `row` replaces the estimates."""
    setup = solution.model
    solution.require_variance("a bootstrap")
    rows = np.tile(solution.row if row is None else row, (count, 1))
    columns = [setup.positions[name] for name in setup.variances]
    if setup.least_squares:
        rows[:, columns] *= setup.n_obs / setup.df if columns else 1.0
    elif columns:
        rows[:, columns] = draw_rows(solution, count, rng)[:, columns]
    counts = replicate(setup, rows, rng)
    for _ in range(50):  # a census that died out or overflowed could not have been fitted this way
        floor = 0.0 if setup.error == "process" else -1.0
        lost = ~((counts > floor) & (counts < 1e290)).all(axis=1) | (np.ptp(counts, axis=1) == 0)
        if not lost.any():
            return counts
        counts[lost] = replicate(setup, rows[lost], rng)
    raise DataError("Censuses simulated from this fit nearly all die out or explode, so it cannot be bootstrapped.")


def with_counts(setup: Setup, counts: Floats) -> Setup:
    """The same model on other counts at the same times."""
    every = setup.census.counts.copy()
    every[setup.rows] = counts
    limit = setup.detection_limit if setup.censored else setup.options.detection_limit
    return setup.varied(replace(setup.census, counts=every), detection_limit=limit)


def refit_logliks(setup: Setup, censuses: Floats) -> Floats:
    """The best log-likelihood of each simulated census; NaN where it cannot be fitted."""
    if is_packable(setup):
        return fit_alike(setup, censuses)[1]
    logliks = np.full(len(censuses), np.nan)
    for k, counts in enumerate(censuses):
        try:
            logliks[k] = best_peak(with_counts(setup, counts)).loglik
        except DataError:
            continue
    return logliks
