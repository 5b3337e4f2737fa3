"""The estimating equations of counts f with mean mu = exp(alpha_site + B beta)/w.

At one site V = phi D^(1/2) R D^(1/2), with D = diag(mu) and R_jk = rho^|j - k|. With O = D V^-1 D, o = O 1 and d = 1'o,
the site effects drop out: beta has the score U = sum of B' D V^-1 (f - mu) and the information
E = sum of B' (O - o o'/d) B. R^-1 is tridiagonal, so no matrix grows with the number of sites. Everything here is for
phi = 1, which changes no estimate.
"""

from functools import cached_property

import numpy as np

from popfit.engine.native import Floats
from popfit.sites.index.scheme import Scheme

SETTLED = 1e-9
MOST_ITERATIONS = 300
MOST_RHO = 0.99
FARTHEST = 40.0  # in log size: an effect that goes further is on its way to infinity


class Equations:
    """At given beta and rho. Arrays are by cell unless they say otherwise."""

    def __init__(self, scheme: Scheme, beta: Floats, rho: float) -> None:
        self.scheme, self.beta, self.rho = scheme, beta, rho
        self.effects = scheme.design @ beta  # by class and year
        link = np.append(0.0, rho ** np.arange(1, scheme.steps[-1] + 1))[scheme.gaps]
        self.beside = -link / (1 - link * link)  # of R^-1, between each cell and the next
        extra = -link * self.beside
        self.diagonal = 1 + np.append(extra, 0.0) + np.append(0.0, extra)

        pattern = np.exp(self.effects).ravel()[scheme.column] / scheme.weights
        root = np.sqrt(pattern)
        weighed = self.decorrelated(root)
        self.levels = scheme.by_site(weighed * scheme.counts / root) / scheme.by_site(weighed * root)  # exp(alpha)
        if (
            impossible := self.levels <= 0
        ).any():  # correlation can give a site's only positive count a negative weight
            self.levels[impossible] = (scheme.by_site(scheme.counts) / scheme.by_site(pattern))[impossible]
        self.mu = self.levels[scheme.site] * pattern
        self.root = np.sqrt(self.mu)
        self.residuals = (scheme.counts - self.mu) / self.root

    def decorrelated(self, values: Floats) -> Floats:
        """R^-1 times each site's values."""
        result = self.diagonal * values
        result[:-1] += self.beside * values[1:]
        result[1:] += self.beside * values[:-1]
        return result

    @cached_property
    def o(self) -> Floats:
        """By site and year."""
        return self.scheme.padded(self.root * self.decorrelated(self.root))

    @cached_property
    def d(self) -> Floats:
        return self.o.sum(axis=1)

    @cached_property
    def scores(self) -> Floats:
        """D V^-1 (f - mu) by site and year, less any part that the site's own level would take up."""
        scores = self.scheme.padded(self.root * self.decorrelated(self.residuals))
        return scores - self.o * (scores.sum(axis=1) / self.d)[:, None]

    def summed_o(self, group: np.ndarray, size: int, cells: slice = slice(None)) -> Floats:
        """O by group, year and year, summed over a run of whole sites. `group` has an entry for each of its cells."""
        years, year, root = len(self.scheme.times), self.scheme.year[cells], self.root[cells]
        row, length = (group * years + year) * years, size * years * years
        beside = self.beside[cells][: len(root) - 1] * root[:-1] * root[1:]
        upper = np.bincount(row[:-1] + year[1:], beside, length).reshape(size, years, years)
        diagonal = np.bincount(row + year, self.diagonal[cells] * self.mu[cells], length).reshape(upper.shape)
        return diagonal + upper + upper.transpose(0, 2, 1)

    @cached_property
    def information(self) -> Floats:
        scheme = self.scheme
        summed = self.summed_o(scheme.class_of[scheme.site], len(scheme.design))
        scaled = self.o / np.sqrt(self.d)[:, None]
        parts = zip(scheme.design, summed, (scaled[sites] for sites in scheme.members), strict=True)
        return np.sum([design.T @ (within - o.T @ o) @ design for design, within, o in parts], axis=0)

    @property
    def score(self) -> Floats:
        parts = zip(self.scheme.design, self.scheme.members, strict=True)
        return np.sum([self.scores[sites].sum(axis=0) @ design for design, sites in parts], axis=0)

    @property
    def df(self) -> int:
        return len(self.mu) - len(self.levels) - len(self.beta)

    @cached_property
    def phi(self) -> float:
        return float(self.residuals @ self.residuals / self.df) if self.df > 0 else np.nan

    @property
    def seen_rho(self) -> float:
        """The correlation of residuals one step apart; 0 where there are none, or they are only rounding error."""
        products = (self.residuals[:-1] * self.residuals[1:])[self.scheme.gaps == 1]
        if not len(products) or not self.phi > 1e-12 * self.mu.mean():
            return 0.0
        return float(np.clip(products.mean() / self.phi, -MOST_RHO, MOST_RHO))

    @cached_property
    def fitted(self) -> Floats:
        """w mu by site and year, counted or not."""
        return self.levels[:, None] * np.exp(self.effects)[self.scheme.class_of]


def solve(scheme: Scheme, beta: Floats, rho: float, *, serial: bool = False) -> Equations | None:
    """The solution from this start, with rho estimated if `serial`; None if the estimates do not settle."""
    for iteration in range(MOST_ITERATIONS):
        at = Equations(scheme, beta, rho)
        if iteration == 0 and np.linalg.matrix_rank(at.information, 1e-11 * at.mu.sum(), hermitian=True) < len(beta):
            return None
        try:
            move = np.linalg.solve(at.information, at.score)
        except np.linalg.LinAlgError:
            return None
        length, change = np.abs(scheme.design @ move).max(), at.seen_rho - rho if serial else 0.0
        if max(length, abs(change)) < SETTLED:
            return at
        if not np.abs(at.effects).max() + min(length, 1.0) < FARTHEST:
            return None
        share = 1.0 if iteration < 40 else 0.5  # shorter steps end a swing between two points
        beta, rho = beta + share * move / max(length, 1.0), rho + share * change
    return None
