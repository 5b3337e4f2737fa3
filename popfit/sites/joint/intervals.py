"""Profile-likelihood intervals and standard errors of a joint fit.

Maximum likelihood makes a variance too small when every site has parameters of its own. So under a linear law the
profile is of the restricted likelihood, and under any other the interval of a variance is scaled by n/df.
"""

import math
from collections.abc import Callable

import numpy as np

from popfit.engine.curvature import covariance
from popfit.engine.surface import Optimum, Surface
from popfit.inference.constraints import Pair
from popfit.inference.profile import NO_INTERVAL, allowed_drop
from popfit.sites.joint.model import JointLikelihood, JointModel, Rows

MANY_PARTS = 12  # with more, a shared variance is known well enough to be held while one part's parameter moves
TOLERANCE = 1e-5


class JointProfiles:
    def __init__(self, model: JointModel, rows: Rows) -> None:
        self.model, self.rows = model, rows
        whole = JointLikelihood(rows, model.common, restricted=True)
        self.variances: dict[str, float] = {}
        if len(model.parts) > MANY_PARTS and model.common:
            values = whole.values(whole.surface.minimise(whole.centre).z)
            self.variances = {name: value for name, value in values.items() if model.is_noise(name)}
        self._whole = whole

    def _around(self, name: str) -> tuple[JointLikelihood, Surface, Optimum]:
        """A surface on which the parameter is a coordinate, and its minimum."""
        model, likelihood, held = self.model, self._whole, {}
        if name not in model.common:
            held, part = self.variances, model.owner[name]
            rows: Rows = {part: self.rows[part]} if len(held) == len(model.common) else self.rows
            names = [each for each in model.common if each in part.names or len(rows) > 1]
            likelihood = JointLikelihood(rows, [*names, name], restricted=True)
        surface = likelihood.surface
        for each in held.keys() & likelihood.axes.keys():
            surface = surface.holding(likelihood.names.index(each), likelihood.axes[each].coordinate(held[each]))
        return likelihood, surface, surface.minimise(likelihood.centre)

    def _sizes(self, name: str) -> tuple[int, float]:
        """The counts that the noise around a parameter is measured by, and their degrees of freedom."""
        model, part = self.model, self.model.owner[name]
        n, df = model.n_obs, model.df
        noise = [each for each in part.names if each in model.estimated and model.is_noise(each)]
        if name not in model.common and noise and set(noise).isdisjoint(model.common) and len(model.parts) > 1:
            n = int(part.scored.sum())
            df = n - len(model.estimated.intersection(part.names).difference(noise, model.common))
        if model.structure.linear and not model.is_noise(name):
            starts = sum(model.structure.kind_of[each] == "N0" for each in model.estimated)
            n = int(min(df + 1 + starts, n))  # the other effects are integrated out
        return n, df

    def _scale(self, name: str) -> float:
        n, df = self._sizes(name)
        if not self.model.is_noise(name) or self.model.structure.linear or name == "synchrony":
            return 1.0
        return n / df

    def interval(self, name: str, estimate: float, level: float) -> Pair:
        n, df = self._sizes(name)
        likelihood, surface, best = self._around(name)
        if df <= 0 or not math.isfinite(best.value):
            return NO_INTERVAL
        index, axis = likelihood.names.index(name), likelihood.axes[name]
        restricted = self.model.structure.linear and self.model.is_noise(name)
        drop, ends = allowed_drop(level, n, math.inf if restricted else df), []
        # A variance on its edge may leave it, for another peak, once the parameter has moved.
        inside = np.array([np.mean(likelihood.starts[each]) for each in likelihood.names])
        on_edge = (best.z <= surface.lower) & surface.free & (np.arange(len(inside)) != index)
        others = [np.where(on_edge, inside, best.z)] if on_edge.any() else []
        for bound, far in ((surface.lower[index], 0.0), (surface.upper[index], math.inf)):
            last = best.z

            def rise(at: float) -> float:
                nonlocal last
                found = surface.holding(index, at).minimise(np.array([last, *others]), TOLERANCE)
                last = found.z if found.value - best.value < 2 * drop else last
                return math.sqrt(min(max(found.value - best.value, 0.0) / drop, 1e4))

            end = _crossing(rise, best.z[index], bound)
            endless = axis.parameter.log_offset == 0 or (far and axis.parameter.role == "variance")
            if end == bound and endless and not self.model.structure.limits(name) and axis.parameter.role != "shape":
                ends.append(far)
            else:
                ends.append(float(axis.value(end)) * self._scale(name))
        return float(np.fmin(ends[0], estimate)), float(np.fmax(ends[1], estimate))

    def stderr(self, name: str, estimate: float) -> float:
        """From the curvature. NaN for a parameter that is on a bound or not determined."""
        n, df = self._sizes(name)
        if df <= 0 or not math.isfinite(estimate) or (estimate == 0 and self.model.is_noise(name)):
            return math.nan
        likelihood, surface, best = self._around(name)
        index, axis = likelihood.names.index(name), likelihood.axes[name]
        variance, at = covariance(surface, best.z)[index, index], best.z[index]
        slope = (axis.value(at + 1e-6) - axis.value(at - 1e-6)) / 2e-6
        inflation = 1.0 if math.isinf(df) or (self.model.structure.linear and self.model.is_noise(name)) else n / df
        return float(slope * math.sqrt(variance * inflation)) if variance > 0 else math.nan


def _crossing(rise: Callable[[float], float], start: float, bound: float) -> float:
    """Where `rise`, which is 0 at the start and close to linear, reaches 1; or else the bound."""
    inner, below, reach = start, -1.0, 0.02
    for _ in range(60):
        outer = start + math.copysign(reach, bound - start) if reach < abs(bound - start) else bound
        above = rise(outer) - 1
        if above >= 0:
            break
        if outer == bound:
            return bound
        inner, below, reach = outer, above, reach * min(max(1.1 / (above + 1 + 1e-9), 1.3), 8.0)
    else:
        return bound
    at = outer
    for turn in range(40):
        at = inner + (outer - inner) * (0.5 if turn % 4 == 3 else below / (below - above))
        miss = rise(at) - 1
        if abs(miss) < 1e-3:
            break
        if miss < 0:
            inner, below = at, miss
        else:
            outer, above = at, miss
    return at
