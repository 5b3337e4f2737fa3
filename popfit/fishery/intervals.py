"""Profile intervals for any quantity of a stock, hidden biomass included.

An end is the furthest that the quantity goes among all fits nearly as good as the best. Most quantities are not
coordinates, and the good fits lie along a thin curved ridge, so the compiled search pulls the quantity outwards
against a logarithmic barrier at the edge of that region.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.surface import Optimum, Surface
from popfit.fishery.dynamics.stock import DEPLETION, SHAPE, SLACK, STATE, K, Q, R
from popfit.fishery.likelihood import Likelihood
from popfit.fishery.search import find_optima, starts

_TOLERANCE = 1e-6
_ANCHORS = 9  # years whose ends are searched for; the fits met on the way give those of the years between
_PROBED, _PROBES, _STRIDE = ("msy", "b_ratio"), 8, 0.02
_HIDDEN = ("biomass", "b_ratio", "catch_msy")


class Profile:
    """The fits whose objective is within `drop` of the best."""

    def __init__(self, likelihood: Likelihood, optima: Sequence[Optimum], drop: float) -> None:
        self.likelihood, self.model = likelihood, likelihood.model
        self.best, self.drop = optima[0].z, drop
        self.ceiling = self.model.ceiling = optima[0].value + drop
        self.limits = likelihood.limits()
        edges = self._within(self._edges())
        self.inside = self._within(optima) + edges
        self.branching = bool(edges) and likelihood.options.error == "both"

    def _within(self, optima: Sequence[Optimum]) -> list[Floats]:
        return [optimum.z for optimum in optima if optimum.value < self.ceiling - 1e-3]

    def _edges(self) -> list[Optimum]:
        """The best fits on the edges of the box, which a ridge from the optimum need not lead to."""
        surface, found = self.likelihood.surface, []
        fresh = np.vstack(starts(self.likelihood))
        for i, sides in ((K, (1,)), (R, (0, 1)), (SHAPE, (0, 1)), (DEPLETION, (0, 1))):
            for side in sides if surface.free[i] else ():
                held = surface.holding(i, (surface.lower, surface.upper)[side][i])
                found += held.search(self.best, fresh, keep=2)[:1]
        return found

    def interval(self, name: str, at: int | None = None) -> tuple[float, float]:
        """In the user's units; `at` is the position of the year, for a quantity that has one."""
        self.model.at = self.likelihood.last if at is None else at
        lower, upper = (float(self.likelihood.natural(name, sign * self._end(name, sign))) for sign in (-1, 1))
        return lower, upper

    def by_year(self, name: str, first: int) -> Floats:
        """The interval of biomass, b_ratio or catch_msy in each year from the `first`: rows of (lower, upper)."""
        likelihood, years = self.likelihood, self.model.years
        anchors = {*np.linspace(first, years - 1, _ANCHORS).round().astype(int).tolist(), likelihood.last}
        exact = {at: self.interval(name, at) for at in sorted(anchors)}
        bands = np.array([self._band(name, z) for z in self.inside])
        ends = likelihood.natural(name, np.column_stack([bands[:, 0].min(axis=0), bands[:, 1].max(axis=0)]))
        for side, limit in enumerate((0.0, math.inf)):
            open_ended = np.interp(np.arange(years), list(exact), [pair[side] == limit for pair in exact.values()])
            ends[first:, side][open_ended[first:] >= 0.5] = limit
        ends[list(exact)] = list(exact.values())
        return ends

    def _band(self, name: str, z: Floats) -> Floats:
        """How far each year's hidden value can go with these parameters, on what they leave of the allowed drop."""
        z = z.copy()
        z[STATE] = 0.0
        model, slot = self.model, self.likelihood.slots[name]
        logs = self.likelihood.logs(z)
        centre = model.x[:-1] + logs[slot] - model.x[model.at]
        width = np.sqrt(2 * max(self.ceiling - model.cost, 0.0) * marginal_variance(model.carry, model.noise)[:-1])
        return np.array([centre - width, centre + width])

    def _end(self, name: str, sign: int) -> float:
        """The highest value of sign times the quantity's logarithm."""
        likelihood, slot, surface = self.likelihood, self.likelihood.slots[name], self._surface(name)
        cloud = np.clip(self.inside, surface.lower, surface.upper)
        heights = [sign * likelihood.logs(z)[slot] for z in cloud]
        far, height = cloud[np.argmax(heights)], max(heights)
        ends = [self._pull(surface, self.best, slot, sign)]
        if ends[0][1] < height:
            ends += [self._pull(surface, far, slot, sign), (far, height)]
        z, height = max(ends, key=lambda end: end[1])
        for _ in range(_PROBES):
            self.inside.append(z)
            if self._runs_off(surface, z, slot, sign, height):
                return math.inf
            beyond = self._probe(name, sign, height)
            if beyond is None:
                break
            z, height = max(beyond, self._pull(surface, beyond[0], slot, sign), key=lambda end: end[1])
        return height

    def _probe(self, name: str, sign: int, height: float) -> tuple[Floats, float] | None:
        """A good fit past a supposed end, if a whole new search finds one. A state-space region that reaches an edge
        can have several arms, such as a fast stock measured well and a slow one measured badly."""
        likelihood, options = self.likelihood, self.likelihood.options
        if not (self.branching and name in _PROBED and self.model.at == likelihood.last):
            return None
        pin = (float(likelihood.natural(name, sign * (height + _STRIDE))), _STRIDE / 10)
        pinned = Likelihood(likelihood.records, replace(options, priors=options.priors | {name: pin}))
        for z, _ in find_optima(pinned)[:1]:
            further = sign * likelihood.logs(z)[likelihood.slots[name]]
            if further > height and self.model.cost < self.ceiling:
                return z, further
        return None

    def _surface(self, name: str) -> Surface:
        """Of the coordinates with a closed form, only the quantity's own needs to vary."""
        likelihood = self.likelihood
        own = Q + 2 * self.model.effort_index if name == "effort_msy" else likelihood.slots[name]
        lower, upper = likelihood.surface.lower.copy(), likelihood.surface.upper.copy()
        if own < likelihood.size:
            lower[own], upper[own] = likelihood.full.lower[own], likelihood.full.upper[own]
        if name in _HIDDEN and likelihood.options.error != "observation":
            lower[STATE], upper[STATE] = -50, 50
        return likelihood.full.within(lower, upper)

    def _pull(self, surface: Surface, z: Floats, slot: int, sign: int) -> tuple[Floats, float]:
        """Pull harder until nearly all of the allowed drop is spent, or the quantity has met the box."""
        model, pull, height = self.model, 0.5, -math.inf
        model.target = slot
        for _ in range(14):
            model.pull = sign * pull
            z, value = surface.minimise(z, _TOLERANCE)
            model.pull = 0.0
            before, height = height, sign * self.likelihood.logs(z)[slot]
            slack = self.ceiling - model.cost
            if not math.isfinite(value) or (pull > 100 and height - before < 1e-12):
                break
            if slack < 0.02 * self.drop:
                # The profile's slope here is pull * slack/SLACK, so the slack is worth this much more.
                further = height + (SLACK / pull if height - before > 1e-12 else 0.0)
                own = slot <= DEPLETION
                return z, min(further, sign * (surface.upper if sign > 0 else surface.lower)[slot]) if own else further
            pull *= min(max(slack / (0.01 * self.drop), 2.0), 12.0)
        return z, height

    def _runs_off(self, surface: Surface, z: Floats, slot: int, sign: int, height: float) -> bool:
        """Whether z lies on an edge that stands for zero or infinity, and the end follows that edge outwards."""
        lower, upper = surface.lower.copy(), surface.upper.copy()
        met = [(i, value) for i, value in self.limits if surface.free[i] and abs(z[i] - value) < 0.05]
        for i, value in met:
            if i == slot and sign == (1 if value == upper[i] else -1):
                return True
            lower[i], upper[i] = (lower[i], value + 1) if value == upper[i] else (value - 1, upper[i])
        return bool(met) and self._pull(surface.within(lower, upper), z, slot, sign)[1] > height + 0.3


def marginal_variance(carry: Floats, noise: Floats) -> Floats:
    """The variance of each year's log biomass, given the parameters."""
    return np.array(list(accumulate(zip(carry.tolist(), noise.tolist(), strict=True), _carried, initial=0.0))[1:])


def _carried(variance: float, year: tuple[float, float]) -> float:
    return year[0] ** 2 * variance + year[1]
