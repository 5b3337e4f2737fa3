"""Each site's own trend, and whether it departs from the yearly pattern of the whole scheme."""

import numpy as np

from popfit.engine.native import Floats
from popfit.sites.index.equations import Equations
from popfit.sites.index.scheme import Scheme

FALSE_DISCOVERIES = 0.05


def site_trends(at: Equations) -> dict[str, Floats]:
    """By site. `difference` is the trend that is left once the year effects are taken out, so a site that was counted
    in only some years is held against the whole in those years."""
    from scipy.special import stdtr

    scheme, rho = at.scheme, max(at.rho, 0.0)
    slope, stderr, df = _regress(scheme, 1 / scheme.weights, rho, at.phi)
    difference, error, _ = _regress(scheme, at.mu, rho, at.phi)
    with np.errstate(invalid="ignore", divide="ignore"):
        p_value = 2 * stdtr(df, -np.abs(difference) / np.maximum(error, 1e-7))
    return {"slope": slope, "stderr": stderr, "df": df, "difference": difference, "p_value": p_value}


def _regress(scheme: Scheme, offset: Floats, rho: float, phi: float) -> tuple[Floats, Floats, Floats]:
    """A Poisson regression on time at each site, with standard errors for the site's own dispersion and the scheme's
    serial correlation. NaN with under three counts, or where only the first or the last is positive."""
    site, counts, span = scheme.site, scheme.counts, np.ptp(scheme.times)
    n, total, time = np.bincount(site), scheme.by_site(counts), (scheme.times[scheme.year] - scheme.times[0]) / span
    last = n.cumsum() - 1
    usable = (n > 2) & (counts[last] < total) & (counts[last - n + 1] < total)
    time -= (scheme.by_site(counts * time) / total)[site]
    slope = np.zeros(len(n))
    for _ in range(200):
        mu = offset * np.exp(slope[site] * time)
        mu *= (total / scheme.by_site(mu))[site]
        mean = scheme.by_site(mu * time) / total
        spread = np.where(usable, scheme.by_site(mu * time * time) / total - mean * mean, np.inf)
        move = np.clip(-mean / spread, -2.0, 2.0)
        slope += move
        if np.abs(move).max() < 1e-8:
            break
    usable &= np.abs(move) < 1e-6

    def inflation(values: Floats) -> Floats:
        """How much correlation multiplies the variance of a sum with these weights."""
        padded = scheme.padded(values)
        return (padded @ scheme.correlations(rho) * padded).sum(axis=1) / (padded * padded).sum(axis=1)

    with np.errstate(invalid="ignore", divide="ignore"):
        of_slope, root = inflation(np.sqrt(mu) * time), np.sqrt(mu)
        dispersion = scheme.by_site(((counts - mu) / root) ** 2) / (n - inflation(root) - of_slope)
        stderr = np.sqrt(np.fmax(dispersion, min(phi, 1.0)) * of_slope / (total * spread))
    df = np.maximum((n - 2) * (1 - rho * rho) / (1 + rho * rho), 1.0)
    return np.where(usable, slope / span, np.nan), np.where(usable, stderr / span, np.nan), df


def discoveries(p_values: Floats) -> np.ndarray:
    """Benjamini and Hochberg's choice, among which about 5% at most are false."""
    ranked = np.sort(p_values[~np.isnan(p_values)])
    passed = ranked[ranked <= FALSE_DISCOVERIES * np.arange(1, len(ranked) + 1) / max(len(ranked), 1)]
    return p_values <= passed.max(initial=-1.0)
