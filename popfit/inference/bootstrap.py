"""The parametric bootstrap: simulate the census afresh from a fit, and fit it again."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popfit.census.model.closed_form import fit_alike, is_packable
from popfit.census.model.paths import replicate
from popfit.census.model.priors import draw_rows
from popfit.census.model.quantities import derive
from popfit.census.model.search import best_fit
from popfit.census.model.setup import Setup
from popfit.census.model.units import estimates
from popfit.engine.native import Floats
from popfit.errors import DataError
from popfit.inference.solution import Solution

VARIANCES = ("sigma2", "tau2", "sigma2_d", "dispersion")


def simulate_censuses(solution: Solution, count: int, rng: np.random.Generator, row: Floats | None = None) -> Floats:
    """Counts by replicate, at the fit's own times. A lone variance is corrected for its bias; several are drawn
    afresh for each replicate, so that one estimated at zero is not taken to be zero. `row` replaces the estimates."""
    setup = solution.setup
    solution.require_variance("a bootstrap")
    rows = np.tile(solution.row if row is None else row, (count, 1))
    columns = [setup.positions[name] for name in VARIANCES if name in setup.free]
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
    census, every = setup.census, setup.census.counts.copy()
    every[setup.rows] = counts
    limit = (
        setup.detection_limit if setup.zeros and setup.distribution == "lognormal" else setup.options.detection_limit
    )
    options = replace(setup.options, error=setup.error, distribution=setup.distribution, detection_limit=limit)
    return Setup(replace(census, counts=every), setup.law, options)


def refit_logliks(setup: Setup, censuses: Floats) -> Floats:
    """The best log-likelihood of each simulated census; NaN where it cannot be fitted."""
    if is_packable(setup):
        return fit_alike(setup, censuses)[1]
    logliks = np.full(len(censuses), np.nan)
    for k, counts in enumerate(censuses):
        try:
            logliks[k] = best_fit(with_counts(setup, counts)).loglik
        except DataError:
            continue
    return logliks


def _refit_values(setup: Setup, censuses: Floats, declining: bool) -> Floats:
    found = []
    for counts in censuses:
        try:
            again = with_counts(setup, counts)
            row = best_fit(again).row[None]
        except DataError:
            continue
        found.append([float(value[0]) for value in (estimates(again, row) | derive(again, row, declining)).values()])
    return np.array(found)


def _corrected_percentiles(values: Floats, estimate: float, level: float) -> Sequence[float]:
    """Efron's bias-corrected percentiles. An estimate on the edge of its range gets the plain ones."""
    from scipy.special import ndtr, ndtri

    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return math.nan, math.nan
    inside = values[0] < estimate < values[-1] and np.mean(values == estimate) < 0.01
    bias = ndtri(np.clip(np.mean(values < estimate), 0.05, 0.95)) if inside else 0.0
    shares = ndtr(2 * bias + ndtri([0.5 - level / 2, 0.5 + level / 2]))
    lower, upper = values[np.minimum((shares * len(values)).astype(int), len(values) - 1)]
    return float(np.fmin(lower, estimate)), float(np.fmax(upper, estimate))


def bootstrap_intervals(
    solution: Solution, values: dict[str, float], level: float, n_boot: int, rng: np.random.Generator
) -> dict[str, tuple[float, float]]:
    """`values` are the parameters and then the derived quantities. A refit with no equilibrium counts as K = 0."""
    found = _refit_values(solution.setup, simulate_censuses(solution, n_boot, rng), "halving_time" in values)
    if len(found) < n_boot / 2:
        raise DataError("Most censuses simulated from this fit cannot be fitted. Use the profile intervals.")
    intervals = {}
    for (name, estimate), column in zip(values.items(), found.T, strict=True):
        column = np.where(np.isnan(column), 0.0, column) if name == "K" else column
        lower, upper = _corrected_percentiles(column, estimate, level)
        intervals[name] = (lower, upper)
    return intervals
