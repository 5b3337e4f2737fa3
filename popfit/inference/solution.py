"""A model with its peaks: what every interval, draw, note and forecast starts from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.surface import Optimum
from popfit.errors import PopfitError
from popfit.inference.model import Likelihood, Model, Peak
from popfit.inference.search import find_peaks
from popfit.remedies import Remedy

M = TypeVar("M", bound=Model, covariant=True)
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Solution(Generic[M]):
    """It holds no scratch space, so threads may share it; each use builds its own `Likelihood`."""

    model: M
    peaks: Sequence[Peak]
    _kept: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def around(cls, model: Any, known: Sequence[Peak] = ()) -> "Solution[Any]":
        """With every peak. A best one that is `known` is kept, unless a new search finds one that is really higher."""
        if known and not model.conventions.searches_again:
            return cls(model, known)
        peaks = find_peaks(model, [peak.row for peak in known[:1]])
        return cls(model, [known[0], *peaks[1:]] if known and peaks[0].loglik <= known[0].loglik + 1e-3 else peaks)

    @property
    def row(self) -> Floats:
        return self.peaks[0].row

    @property
    def exact(self) -> bool:
        return self.model.is_exact(self.row)

    @cached_property
    def estimates(self) -> dict[str, float]:
        return self.model.estimates(self.row)

    @cached_property
    def derived(self) -> dict[str, float]:
        return self.model.derived(self.row)

    def once(self, work: Callable[..., T], *arguments: Any) -> T:
        """`work(solution, *arguments)`, which is costly, and so is kept."""
        if (work, arguments) not in self._kept:
            self._kept[work, arguments] = work(self, *arguments)
        return self._kept[work, arguments]

    def profiles(self, level: float = 0.95, calibrate: bool = True) -> Any:
        return self.once(self.model.profiles, level, calibrate)

    def require_variance(self, what: str) -> None:
        if not self.model.has_intervals:
            raise PopfitError(
                f"There are too few {self.model.conventions.measurements} for {what}: the fit passes through all "
                f"{self.model.n_measured}, which leaves nothing to measure the noise by.",
                code="no_variance",
            ).advise(Remedy(function="predict"), " gives the curve alone.")

    def likelihood(self, *names: str) -> Any:
        """With these parameters among its coordinates, where it can."""
        return self.model.likelihood(*names, near=self.row)

    def optima(self, likelihood: Likelihood) -> list[Optimum]:
        """The peaks as points of a likelihood; where its parameterisation cannot reach one, the best point nearby."""
        found = []
        for peak in self.peaks:
            z = likelihood.coordinates(peak.row)
            value = likelihood.surface(z)
            close = math.isclose(value, -peak.loglik, abs_tol=1e-6)
            found.append(Optimum(z, value) if close else likelihood.surface.minimise(z))
        return [found[k] for k in np.argsort([optimum.value - 1e-5 * (k == 0) for k, optimum in enumerate(found)])]
