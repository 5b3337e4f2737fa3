"""A setup with its peaks: what every interval, draw and forecast starts from."""

import math
from dataclasses import dataclass, replace

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.population import ANCHORED, CAPACITY, DIRECT, VARIANCE_FLOOR
from popfit.engine.surface import Optimum
from popfit.errors import PopfitError
from popfit.model.problem import Problem, usual_chart
from popfit.model.search import Peak, find_peaks
from popfit.model.setup import Setup


@dataclass(frozen=True)
class Solution:
    """It holds no scratch space, so threads may share it; each use builds its own `Problem`."""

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

    def problem(self, *names: str) -> Problem:
        """The problem in a chart that has these parameters among its coordinates."""
        setup, chart = self.setup, usual_chart(self.setup)
        if setup.law.crowding:
            chart = CAPACITY if "K" in names else DIRECT if "r" in names and chart == ANCHORED else chart
        problem = Problem(setup, chart)
        if "phase" in setup.free and setup.law.built_in and "phase" not in setup.options.bounds:
            i, period = setup.positions["phase"], self.row[setup.positions["period"]]  # one turn of the cycle
            problem.axes[i] = replace(problem.axes[i], lower=self.row[i] - period / 2, upper=self.row[i] + period / 2)
            problem.surface.lower[i], problem.surface.upper[i] = problem.axes[i].lower, problem.axes[i].upper
        return problem

    def optima(self, problem: Problem) -> list[Optimum]:
        """The peaks as points of a problem; where its chart cannot reach one, the best point nearby."""
        found = []
        for peak in self.peaks:
            z = problem.coordinates(peak.row)
            value = problem.surface(z)
            close = math.isclose(value, -peak.loglik, abs_tol=1e-6)
            found.append(Optimum(z, value) if close else problem.surface.minimise(z))
        return [found[k] for k in np.argsort([optimum.value - 1e-5 * (k == 0) for k, optimum in enumerate(found)])]
