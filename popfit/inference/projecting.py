"""The methods that look ahead."""

from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

from popfit.inference.extinction import extinction
from popfit.inference.forecast import Mixture, forecast, simulate


class Projecting(ABC):
    """Shared by a fit and a ranking. Each table says in `attrs["includes"]` which
    sources of uncertainty it carries; `uncertainty=False` holds the parameters at their estimates. Covariates are
    drawn from their past values unless given, as in `covariates={"rain": [3, 5, 4]}`."""

    @abstractmethod
    def _mixture(self) -> Mixture:
        """The fits to simulate from, with their weights."""

    def simulate(
        self,
        steps: int,
        n: int = 1000,
        seed: Any = None,
        *,
        uncertainty: bool = True,
        counted: bool = False,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """`n` simulated futures: a row for each step after the last count, a column for each path. They are true
        sizes or, if `counted`, what a census of them would find."""
        return simulate(self._mixture(), steps, n, seed, uncertainty, counted, covariates)

    def forecast(
        self,
        steps: int,
        level: float = 0.95,
        seed: Any = None,
        *,
        n: int | None = None,
        uncertainty: bool = True,
        counted: bool = False,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """The median and an interval of the size at each step after the last count, from `n` simulated futures."""
        return forecast(self._mixture(), steps, level, n, seed, uncertainty, counted, covariates)

    def extinction(
        self,
        threshold: float,
        horizons: Any = (10, 25, 50, 100),
        seed: Any = None,
        *,
        level: float = 0.95,
        n: int | None = None,
        uncertainty: bool = True,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """The chance of falling to `threshold` within each horizon, in units of time after the last count.

        `probability` is the average over plausible parameters, and the interval is its range among them.
        """
        return extinction(self._mixture(), threshold, horizons, level, n, seed, uncertainty, covariates)
