"""The closed-form fits, which take many series at once as packed arrays."""

from collections.abc import Collection

import numpy as np

from popfit.census.likelihoods import kalman_scan, regression
from popfit.census.likelihoods.population import SIGMA2, SLOPES, TAU2
from popfit.census.model.fast_paths import KALMAN_SCAN, REGRESSION
from popfit.census.model.setup import Setup
from popfit.census.model.structure import is_linear
from popfit.engine.native import Floats, Ints
from popfit.engine.newton import descend
from popfit.engine.surface import PRECISE, Surface
from popfit.laws import Law

REGRESSIONS = {
    "exponential": regression.EXPONENTIAL,
    "ricker": regression.RICKER,
    "gompertz": regression.GOMPERTZ,
    "theta_logistic": regression.THETA_LOGISTIC,
    "beverton_holt": regression.BEVERTON_HOLT,
}
STATIONARY_EDGE = 1e-7  # b stays this far inside (0, 2), beyond which there is no stationary distribution
FEWEST = 6  # counts; shorter series may leave no room for a variance, which the general search handles


def has_closed_form(law: Law, features: Collection[str]) -> bool:
    """Whether `fit_packed` serves, for a series of `FEWEST` or more counts that vary."""
    if REGRESSION.serves(features):
        return law.built_in and law.name in REGRESSIONS
    return KALMAN_SCAN.serves(features) and is_linear(law) and bool(law.crowding or "stationary" not in features)


def fit_packed(law: Law, error: str, counts: Floats, starts: Ints, initial: str = "diffuse") -> Floats:
    """Fit each series counts[starts[k]:starts[k + 1]], one step apart; with error "both", NaN marks a gap.

    Returns a row for each: the law's coefficients, then the columns named in `engine.regression`.
    """
    n_series = len(starts) - 1
    longest = int((starts[1:] - starts[:-1]).max())
    results = np.empty((n_series, regression.ROW))
    if error != "both":
        n, x, growth, crowding = np.empty((4, longest))
        steps = regression.Steps(
            law=REGRESSIONS[law.name], n=n, x=x, growth=growth, crowding=crowding, scan=np.empty(2000)
        )
        regression.regress(steps, counts, starts, n_series, results)
        return results
    edge = STATIONARY_EDGE if initial == "stationary" else 0.0
    filters = kalman_scan.Filters(
        descend=descend.address,
        n_b=len(kalman_scan.B_GRID) if law.crowding else 1,
        stationary=initial == "stationary",
        b_grid=kalman_scan.B_GRID.clip(edge, 2 - edge),
        split_grid=kalman_scan.SPLIT_GRID,
        y=np.empty(longest),
        work=np.empty(kalman_scan.END),
        points=np.empty(2 * kalman_scan.LANES),
        values=np.empty(kalman_scan.LANES),
    )
    lower, upper = np.array([[edge, 0.0], [2 - edge if law.crowding else 0.0, 1.0]])
    surface = Surface(kalman_scan.split_filter, filters, lower, upper)
    filters.search = surface.searcher(100 * PRECISE).address
    kalman_scan.scan_filters(filters, counts, starts, n_series, results)
    return results


def is_packable(setup: Setup) -> bool:
    return len(setup.counts) >= FEWEST and has_closed_form(setup.law, setup.features)


def fit_alike(setup: Setup, counts: Floats) -> tuple[Floats, Floats]:
    """Fit each row of `counts` in the place of a packable setup's own: rows of values, and log-likelihoods."""
    if setup.error == "both":
        at = np.rint((setup.times - setup.origin) / setup.step).astype(int)
        counts, seen = np.full((len(counts), at[-1] + 1), np.nan), counts
        counts[:, at] = seen
    starts = np.arange(0, counts.size + 1, counts.shape[1])
    results = fit_packed(setup.law, setup.error, counts.ravel(), starts, setup.options.initial)
    n_law = len(setup.law.names)
    rows = np.zeros((len(counts), n_law + SLOPES))
    rows[:, :n_law] = results[:, :n_law]
    rows[:, n_law + SIGMA2], rows[:, n_law + TAU2] = results[:, regression.SIGMA2], results[:, regression.TAU2]
    return rows, results[:, regression.LOGLIK]
