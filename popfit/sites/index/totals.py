"""The imputed totals of a scheme, and their covariance if its model is true."""

import numpy as np

from popfit.engine.native import Floats
from popfit.sites.index.equations import Equations


def imputed(at: Equations) -> Floats:
    """By site and year: w f where there is a count, and w mu elsewhere."""
    scheme, filled = at.scheme, at.fitted.copy()
    filled[scheme.site, scheme.year] = scheme.weights * scheme.counts
    return filled


def sensitivity(at: Equations, g: Floats) -> Floats:
    """H = sum of (diag(g) - g o'/d) B: how the sum over sites of fitted values g moves with beta, by year."""
    parts = [
        (np.diag(g[sites].sum(axis=0)) - (g[sites] / at.d[sites, None]).T @ at.o[sites]) @ design
        for design, sites in zip(at.scheme.design, at.scheme.members, strict=True)
    ]
    return np.sum(parts, axis=0)


def model_covariance(at: Equations, chosen: np.ndarray) -> Floats:
    """Of the imputed totals of the chosen sites, for phi = 1: that of the fitted totals, with the fitted values of the
    counted cells exchanged for the counts."""

    def of_fitted(g: Floats) -> Floats:
        slopes = sensitivity(at, g)
        return (g / at.d[:, None]).T @ g + slopes @ np.linalg.solve(at.information, slopes.T)

    scheme = at.scheme
    fitted, spread = at.fitted * chosen[:, None], scheme.padded(scheme.weights * at.root)[chosen]
    of_counts = spread.T @ spread * scheme.correlations(at.rho)
    return of_fitted(fitted) - of_fitted(fitted * scheme.padded(1.0)) + of_counts
