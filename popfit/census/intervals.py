"""Profile and Wald intervals for a census fit, in the user's units."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from popfit.census.likelihoods.population import CAPACITY
from popfit.census.model.calibration import ceiling
from popfit.census.model.likelihood import CensusLikelihood
from popfit.census.model.quantities import derive, joint, monotone
from popfit.census.model.search import scattered
from popfit.census.model.units import at_limit, estimates, unbounded
from popfit.engine.curvature import covariance, standard_errors
from popfit.engine.native import Floats
from popfit.inference.profile import Region, critical_value
from popfit.inference.solution import Solution

Interval = tuple[float, float]
NONE = (math.nan, math.nan)


class Profiles:
    """Profile intervals at one level, each found when first asked for. `open` names the ends that never close."""

    def __init__(self, solution: Solution, level: float, calibrate: bool = True) -> None:
        self.solution, self.setup, self.level, self.calibrate = solution, solution.setup, level, calibrate
        self.estimates = {name: float(value) for name, value in estimates(self.setup, solution.row).items()}
        self.open: dict[str, tuple[bool, bool]] = {}
        self._met = [peak.row for peak in solution.peaks]

    def _region(self, name: str) -> tuple[CensusLikelihood, Region]:
        likelihood = self.solution.likelihood(name)
        surface, found = likelihood.surface, self.solution.optima(likelihood)
        starts = [np.concatenate(scattered(likelihood))[:: 6 if self.setup.error == "both" else 4]]
        starts += [optimum.z for optimum in found[1:3]]
        top = ceiling(self.solution, likelihood, name, self.level, self.calibrate)
        if found[0].value > top(found[0].z[None])[0]:  # K is NaN at the best fit, but some K may still be plausible
            found = surface.search(*scattered(likelihood), keep=2)
        region = Region(surface, found, top, starts)
        met = likelihood.coordinates(np.array(self._met[-400:]))
        inside = list(met[surface.values(met) <= top(met) + 1e-5])
        region.inside += inside
        region.peaks = region.peaks or inside
        return likelihood, region

    def _variance(self, name: str) -> Interval:
        """RSS over a chi-square, which is exact for a linear law."""
        from scipy.special import chdtri

        setup, (least, most) = self.setup, self.setup.options.bounds.get(name, (0.0, math.inf))
        lower, upper = (
            self.estimates[name] * setup.n_obs / chdtri(setup.df, [0.5 - self.level / 2, 0.5 + self.level / 2])
        )
        return max(float(lower), least), min(float(upper), most)

    def _parameter(self, name: str) -> Interval:
        setup, index = self.setup, self.setup.positions[name]
        if name in ("sigma2", "tau2") and setup.least_squares:
            return self._variance(name)
        likelihood, region = self._region(name)
        axis, surface = likelihood.axes[index], likelihood.surface
        ends = np.array(region.interval(index))
        closed = ends != [surface.lower[index], surface.upper[index]]
        values = np.where(closed, axis.value(ends), [axis.lower, axis.upper])
        if region.inside:
            self._met += list(likelihood.rows(np.array(region.inside), variance=False)[:: 1 + len(region.inside) // 40])
        if name not in setup.options.bounds:
            values = unbounded(values) if axis.unit == "size" and axis.log_offset == 0 else values
            if axis.log_offset and not closed[1] and (axis.upper > 100 or name in ("sigma2", "tau2", "sigma2_d")):
                values[1] = math.inf
            if name == "r" and self._reaches_limit(likelihood, region):
                values[1], closed[1] = math.inf, False
        self.open[name] = (not closed[0] or not np.isfinite(values[0]), not closed[1] or not np.isfinite(values[1]))
        factor, shift = likelihood.factors[name]
        return float(values[0] * factor + shift), float(values[1] * factor + shift)

    def _reaches_limit(self, likelihood: CensusLikelihood, region: Region) -> bool:
        law = self.setup.law
        if not law.crowding or not (law.crowding.saturates or law.flow) or not region.inside:
            return False
        rows = likelihood.rows(np.array(region.inside), variance=False)
        return bool(np.any(at_limit(law, rows.T, self.setup.smallest))) and likelihood.axes[0].upper > 100

    @cached_property
    def params(self) -> dict[str, Interval]:
        setup = self.setup
        if setup.df <= 0:
            return dict.fromkeys(setup.names, NONE)
        found = {name: (value, value) for name, value in self.estimates.items()}
        if not self.solution.exact:
            found |= {name: self._parameter(name) for name in setup.free}
        return found

    @cached_property
    def _around_capacity(self) -> tuple[CensusLikelihood, Region]:
        return self._region("K")

    def _known_open(self, name: str) -> tuple[bool, bool]:
        """Whether a quantity that rests on K is sure to reach 0, and inf, from the intervals of the parameters."""
        none, endless = self.params["K"][0] == 0, self.params["K"][1] == math.inf
        if name == "return_time":
            slowest, fastest = self.params.get("r", NONE)
            return fastest == math.inf and self.setup.law.continuous, endless and slowest <= 0
        instant = self.params.get("r", NONE)[1] == math.inf and not self.setup.law.continuous
        if instant or self.params.get("b", NONE)[1] > 1:  # reaching K in one step, it gains most when nearly gone
            return none or name == "peak_size", endless or (name == "peak_yield" and "b" in self.params)
        return none, endless

    def _joint(self, name: str, quantity: Callable[[Floats], Floats]) -> Interval:
        of_k = name in ("return_time", "peak_size", "peak_yield")
        if of_k and math.isnan(self.params["K"][0]):
            return NONE
        likelihood, region = self._around_capacity if of_k else self._region(name)
        if not region.inside:
            return NONE

        def end(sign: int) -> float:
            def measure(z: Floats) -> Floats:
                values = quantity(likelihood.rows(z, variance=False))
                return sign * (np.log(values) if of_k else values)

            found = sign * region.highest(
                measure, self.setup.positions["theta"] if "theta" in self.setup.free else None
            )
            with np.errstate(over="ignore"):
                return float(np.exp(found)) if of_k else found

        none, endless = self._known_open(name) if of_k else (False, False)
        lower, upper = 0.0 if none else end(-1), math.inf if endless else end(1)
        return lower, math.inf if name == "return_time" and upper > 1e7 * self.setup.step else upper

    @cached_property
    def derived(self) -> dict[str, Interval]:
        setup = self.setup
        best = {name: float(value[0]) for name, value in derive(setup, self.solution.row[None]).items()}
        if setup.df <= 0 or self.solution.exact:
            return {name: NONE if setup.df <= 0 else (value, value) for name, value in best.items()}
        found = {}
        with np.errstate(all="ignore"):
            for name, (source, function) in monotone(setup, "halving_time" in best).items():
                ends = np.sort(function(np.array(self.params[source])))
                found[name] = (float(ends[0]), float(ends[1]))
        for name, quantity in joint(setup).items():
            lower, upper = self._joint(name, quantity) if self.params else NONE
            found[name] = (float(np.fmin(lower, best[name])), float(np.fmax(upper, best[name])))
        return {name: found[name] for name in best}


def wald_errors(solution: Solution) -> dict[str, float]:
    """Standard errors of parameters and derived quantities from the curvature of the likelihood, scaled by n/df as
    in regression. NaN for what is fixed, on a bound or not determined."""
    setup, row = solution.setup, solution.row
    declining = "halving_time" in derive(setup, row[None])
    names = [*setup.names, *derive(setup, row[None])]
    if setup.df <= 0:
        return dict.fromkeys(names, math.nan)
    finite = "K" in setup.names and 0 < float(estimates(setup, row)["K"]) < math.inf
    likelihood = solution.likelihood("K" if finite else "r")
    z = likelihood.coordinates(row)
    if likelihood.parameterisation == CAPACITY and finite and at_limit(setup.law, row, setup.smallest):
        likelihood.surface = likelihood.surface.holding(0, z[0])

    def quantities(points: Floats) -> Floats:
        rows = likelihood.rows(points.reshape(-1, len(z)), variance=False)
        return np.column_stack([*estimates(setup, rows).values(), *derive(setup, rows, declining).values()])

    inflation = 1.0 if math.isinf(setup.df) or setup.options.reml else setup.n_obs / setup.df
    errors = dict(
        zip(names, standard_errors(quantities, z, covariance(likelihood.surface, z) * inflation).tolist(), strict=True)
    )
    if likelihood.solved is not None and (name := setup.slots[likelihood.solved].name) in setup.free:
        errors[name] = float(estimates(setup, row)[name]) * math.sqrt(2 / setup.df)
    return errors


def wald_intervals(values: dict[str, float], errors: dict[str, float], level: float, df: float) -> dict[str, Interval]:
    t = critical_value(level, df) if df > 0 else math.nan
    return {name: (value - t * errors[name], value + t * errors[name]) for name, value in values.items()}
