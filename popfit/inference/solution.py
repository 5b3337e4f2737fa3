"""A setup with its peaks: what every interval, draw and forecast starts from."""

import math
from dataclasses import dataclass, replace

import numpy as np

from popfit.census.likelihoods.population import CAPACITY, CENTRED, DIRECT, VARIANCE_FLOOR
from popfit.census.model.likelihood import CensusLikelihood, usual_parameterisation
from popfit.census.model.search import Peak, find_peaks
from popfit.census.model.setup import Setup
from popfit.engine.native import Floats
from popfit.engine.surface import Optimum
from popfit.errors import PopfitError


@dataclass(frozen=True)
class Solution:
    """It holds no scratch space, so threads may share it; each use builds its own `CensusLikelihood`."""

    setup: Setup
    peaks: list[Peak]

    @classmethod
    def around(cls, setup: Setup, best: Peak | None) -> "Solution":
        """Search for rival peaks, keeping `best` unless one is really higher."""
        peaks = find_peaks(setup, [] if best is None else [best.row])
        return cls(setup, peaks if best is None or peaks[0].loglik > best.loglik + 1e-3 else [best, *peaks[1:]])

    @property
    def row(self) -> Floats:
        return self.peaks[0].row

    @property
    def exact(self) -> bool:
        """Whether the counts follow the law to within rounding, so that there is no noise to speak of."""
        at = self.setup.positions
        variances = [self.row[at[name]] for name in ("sigma2", "tau2", "sigma2_d") if name in at]
        noisy = self.setup.distribution in ("poisson", "negbin") or self.setup.census.se is not None
        return not noisy and sum(variances) < 1e4 * VARIANCE_FLOOR

    def require_variance(self, what: str) -> None:
        if self.setup.df <= 0:
            raise PopfitError(
                f"There are too few counts for {what}: the law passes through all {len(self.setup.counts)}, which "
                "leaves nothing to measure the noise by. predict() gives the curve alone."
            )

    def likelihood(self, *names: str) -> CensusLikelihood:
        """The likelihood in a parameterisation that has these parameters among its coordinates."""
        setup, parameterisation = self.setup, usual_parameterisation(self.setup)
        if setup.law.crowding:
            parameterisation = (
                CAPACITY
                if "K" in names
                else DIRECT
                if "r" in names and parameterisation == CENTRED
                else parameterisation
            )
        likelihood = CensusLikelihood(setup, parameterisation)
        if "phase" in setup.free and setup.law.built_in and "phase" not in setup.options.bounds:
            i, period = setup.positions["phase"], self.row[setup.positions["period"]]  # one turn of the cycle
            likelihood.axes[i] = replace(
                likelihood.axes[i], lower=self.row[i] - period / 2, upper=self.row[i] + period / 2
            )
            likelihood.surface.lower[i], likelihood.surface.upper[i] = (
                likelihood.axes[i].lower,
                likelihood.axes[i].upper,
            )
        return likelihood

    def optima(self, likelihood: CensusLikelihood) -> list[Optimum]:
        """The peaks as points of a likelihood; where its parameterisation cannot reach one, the best point nearby."""
        found = []
        for peak in self.peaks:
            z = likelihood.coordinates(peak.row)
            value = likelihood.surface(z)
            close = math.isclose(value, -peak.loglik, abs_tol=1e-6)
            found.append(Optimum(z, value) if close else likelihood.surface.minimise(z))
        return [found[k] for k in np.argsort([optimum.value - 1e-5 * (k == 0) for k, optimum in enumerate(found)])]
