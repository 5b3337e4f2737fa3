"""Plausible values of any model, drawn in proportion to their likelihood and priors."""

from typing import Any, cast

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.sampler import sample
from popfit.engine.surface import Optimum, Surface
from popfit.inference.model import Target
from popfit.inference.solution import Solution


def draw_rows(solution: Solution[Any], count: int, rng: np.random.Generator, ahead: bool = True) -> Floats:
    """`count` rows. Where the user gave no prior the model has a default, which may differ for looking `ahead`."""
    solution.require_variance("a simulation")
    if solution.exact:
        return np.tile(solution.row, (count, 1))
    likelihood = solution.likelihood()
    target = solution.model.target(likelihood, solution.optima(likelihood), ahead)
    points = run_chains(target, count, rng).reshape(-1, len(target.surface.lower))
    if target.surface.free.any():
        points = points[rng.choice(len(points), count, replace=False)]
    return likelihood.drawn_rows(points, rng)


def run_chains(target: Target, count: int, rng: np.random.Generator, shape: tuple[int, int] | None = None) -> Floats:
    """Points by generation and chain."""
    if target.ridge is None:
        return sample(target.surface, target.optima, count, rng, target.default_prior, shape)
    view = _Sheared(target, target.ridge)
    peaks = [Optimum(z - view.shift(z), value) for z, value in target.optima]
    chains = sample(cast(Surface, view), peaks, count, rng, None, shape)
    return chains + view.shift(chains)


class _Sheared:
    """The target seen from its ridge: each coordinate is measured from its best value, given the first. The shear
    keeps volumes, and lets straight jumps follow a ridge that is thin and curved."""

    def __init__(self, target: Target, ridge: Floats) -> None:
        self.box, self.default_prior, self.free = target.surface, target.default_prior, target.surface.free
        moving = self.free & (np.arange(len(self.free)) > 0)
        self.lower, self.upper = np.where(moving, -np.inf, self.box.lower), np.where(moving, np.inf, self.box.upper)
        self.firsts, self.shifts = ridge[:, 0], (ridge - target.optima[0].z).T * moving[:, None]

    def shift(self, points: Floats) -> Floats:
        return np.stack([np.interp(points[..., 0], self.firsts, shifts) for shifts in self.shifts], axis=-1)

    def values(self, points: Floats) -> Floats:
        points = points + self.shift(points)
        inside = ((points >= self.box.lower) & (points <= self.box.upper)).all(axis=1)
        values = np.full(len(points), np.inf)
        values[inside] = self.box.values(points[inside]) - self.default_prior(points[inside])
        return values

    def __call__(self, z: Floats) -> float:
        return float(self.values(z[None])[0])
