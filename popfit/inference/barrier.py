"""Profile intervals found against a barrier.

An end is the furthest that a quantity goes among all fits nearly as good as the best. Where most quantities are not
coordinates, and the good fits lie along a thin curved ridge, the compiled search pushes the quantity outwards against
a logarithmic barrier at the edge of that region.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.penalty import SLACK, Penalty
from popfit.engine.surface import Optimum, Surface

_TOLERANCE = 1e-6
_PROBES = 8
End = tuple[Floats, float]  # a point, and how far the quantity goes there


class Barrier:
    """The fits of a `penalised` objective that are within `drop` of the best.

    `logs(z)` gives the quantities, whose first `n_own` are coordinates themselves. `limits` are the edges of the box
    that stand for zero or infinity. Every point met inside is kept in `inside`, and helps later searches.
    """

    def __init__(
        self,
        penalty: Penalty,
        logs: Callable[[Floats], Floats],
        n_own: int,
        limits: list[tuple[int, float]],
        optima: Sequence[Optimum],
        drop: float,
    ) -> None:
        self.penalty, self.logs, self.n_own, self.limits = penalty, logs, n_own, limits
        self.best, self.drop = optima[0].z, drop
        self.cutoff = penalty.cutoff = optima[0].value + drop
        self.inside = self.within(optima)

    def within(self, optima: Sequence[Optimum]) -> list[Floats]:
        return [optimum.z for optimum in optima if optimum.value < self.cutoff - 1e-3]

    def highest(self, surface: Surface, slot: int, sign: int, probe: Callable[[float], End | None]) -> float:
        """The highest value of sign * logs[slot]. `probe` may find a good fit past a supposed end."""
        cloud = np.clip(self.inside, surface.lower, surface.upper)
        heights = [sign * self.logs(z)[slot] for z in cloud]
        far, height = cloud[np.argmax(heights)], max(heights)
        ends = [self._push(surface, self.best, slot, sign)]
        if ends[0][1] < height:
            ends += [self._push(surface, far, slot, sign), (far, height)]
        z, height = max(ends, key=lambda end: end[1])
        for _ in range(_PROBES):
            self.inside.append(z)
            if self._runs_off(surface, z, slot, sign, height):
                return math.inf
            beyond = probe(height)
            if beyond is None:
                break
            z, height = max(beyond, self._push(surface, beyond[0], slot, sign), key=lambda end: end[1])
        return height

    def _push(self, surface: Surface, z: Floats, slot: int, sign: int) -> End:
        """Push harder until nearly all of the allowed drop is spent, or the quantity has met the box."""
        penalty, weight, height = self.penalty, 0.5, -math.inf
        penalty.target = slot
        for _ in range(14):
            penalty.weight = sign * weight
            z, value = surface.minimise(z, _TOLERANCE)
            penalty.weight = 0.0
            before, height = height, sign * self.logs(z)[slot]
            slack = self.cutoff - penalty.cost
            if not math.isfinite(value) or (weight > 100 and height - before < 1e-12):
                break
            if slack < 0.02 * self.drop:
                # The profile's slope here is weight * slack/SLACK, so the slack is worth this much more.
                further = height + (SLACK / weight if height - before > 1e-12 else 0.0)
                box = surface.upper if sign > 0 else surface.lower
                return z, min(further, sign * box[slot]) if slot < self.n_own else further
            weight *= min(max(slack / (0.01 * self.drop), 2.0), 12.0)
        return z, height

    def _runs_off(self, surface: Surface, z: Floats, slot: int, sign: int, height: float) -> bool:
        """Whether z lies on an edge that stands for zero or infinity, and the end follows that edge outwards."""
        lower, upper = surface.lower.copy(), surface.upper.copy()
        met = [(i, value) for i, value in self.limits if surface.free[i] and abs(z[i] - value) < 0.05]
        for i, value in met:
            if i == slot and sign == (1 if value == upper[i] else -1):
                return True
            lower[i], upper[i] = (lower[i], value + 1) if value == upper[i] else (value - 1, upper[i])
        return bool(met) and self._push(surface.within(lower, upper), z, slot, sign)[1] > height + 0.3
