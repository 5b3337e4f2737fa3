"""Profile-likelihood intervals. A model finds the ends with `region.Region` or `barrier.Barrier`, as suits it."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Generic

from popfit.arguments import check_level
from popfit.inference.constraints import Pair
from popfit.inference.solution import M, Solution

NO_INTERVAL = (math.nan, math.nan)


def critical_value(level: float, df: float = math.inf) -> float:
    """The two-sided quantile of Student's t, or of the normal when df is infinite."""
    from scipy.special import ndtri, stdtrit

    check_level(level)
    return float(ndtri(0.5 + level / 2) if math.isinf(df) else stdtrit(df, 0.5 + level / 2))


def allowed_drop(level: float, n: int, df: float) -> float:
    """How far the log-likelihood may fall: n/2 log(1 + t^2/df), which is RSS <= RSS_min (1 + t^2/df)."""
    t = critical_value(level, df)
    return t * t / 2 if math.isinf(df) else n / 2 * math.log1p(t * t / df)


class Profiles(ABC, Generic[M]):
    """The intervals at one level, each group found when first asked for. `open` says which ends never close."""

    def __init__(self, solution: Solution[M], level: float, calibrate: bool) -> None:
        self.solution, self.model, self.level, self.calibrate = solution, solution.model, level, calibrate
        self.open: dict[str, tuple[bool, bool]] = {}

    @abstractmethod
    def _parameter(self, name: str) -> Pair: ...

    @abstractmethod
    def _derived(self) -> dict[str, Pair]: ...

    @cached_property
    def params(self) -> dict[str, Pair]:
        model, estimates = self.model, self.solution.estimates
        if not model.has_intervals:
            return dict.fromkeys(estimates, NO_INTERVAL)
        found = {
            name: (x, x) if model.conventions.interval_when_fixed else NO_INTERVAL for name, x in estimates.items()
        }
        return found if self.solution.exact else found | {name: self._parameter(name) for name in model.free}

    @cached_property
    def derived(self) -> dict[str, Pair]:
        best = self.solution.derived
        if not self.model.has_intervals:
            return dict.fromkeys(best, NO_INTERVAL)
        found = {name: (value, value) for name, value in best.items()} if self.solution.exact else self._derived()
        return {name: found.get(name, NO_INTERVAL) for name in best}
