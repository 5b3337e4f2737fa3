"""Simulated futures of all the populations together, so that their sum carries what they have in common."""

import math
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from popfit.engine.curvature import covariance, widths
from popfit.engine.native import Floats
from popfit.engine.sampler import sample
from popfit.errors import PopfitError
from popfit.progress import Progress
from popfit.sites.joint.alone import CensusPart
from popfit.sites.joint.linear import FilterLikelihood, LinearPart
from popfit.sites.joint.model import JointLikelihood, JointModel, Rows

DRAWS = 1000  # sets of parameters where there is a filter; further paths share them
SHARED_DRAWS = 40  # of the shared parameters, where each population is a census
PROPOSALS = 300
BEYOND_DATA = 4.0  # in log size: how far past the counts a size is drawn


def future_sizes(
    model: JointModel, rows: Rows, steps: int, n: int, rng: np.random.Generator, uncertainty: bool
) -> Floats:
    """By population, step after the table's last time, and path."""
    simulate = _filtered if model.structure.filtered else _each_alone
    found = []
    with Progress(len(model.structure.members), "populations", None) as progress:
        for sizes in simulate(model, rows, steps, n, rng, uncertainty):
            found.append(sizes)
            progress.advance(len(sizes))
    return np.concatenate(found)


def _prior(model: JointModel, names: Sequence[str]) -> Floats:
    """The log prior is this times z: flat on each coordinate, but for a variance nearly so on its square root."""
    return np.array([0.5 * (model.is_noise(name) and name != "synchrony") for name in names])


def _filtered(
    model: JointModel, rows: Rows, steps: int, n: int, rng: np.random.Generator, uncertainty: bool
) -> Iterator[Floats]:
    """The searched parameters are drawn with the effects integrated out; then the effects, then the present sizes."""
    names = list(dict.fromkeys([*model.common, *(name for part in model.parts for name in part.searched)]))
    if not uncertainty:
        names = [name for name in model.structure.free if name in model.estimated]
    likelihood, count = JointLikelihood(rows, names, restricted=True), min(n, DRAWS) if uncertainty else 1
    drawn = _drawn(model, likelihood, count, rng) if uncertainty and names else np.tile(likelihood.centre, (count, 1))
    points = [likelihood.points(z) for z in drawn]
    for part in cast(list[LinearPart], model.parts):
        own, which = cast(FilterLikelihood, likelihood.likelihoods[part]), np.arange(n) % count
        if uncertainty:
            values, mean, spread = own.ends(np.array([each[part] for each in points]), rng)
        else:
            values, mean, spread = own.ends(np.tile(points[0][part], (min(n, DRAWS), 1)), rng)
            values, which = np.tile(rows[part], (len(mean), 1)), np.arange(n) % len(mean)
        lengths, directions = np.linalg.eigh(spread)
        x, size = mean[which], len(part.populations)
        for k in range(size):
            x += (directions[:, :, k] * np.sqrt(np.maximum(lengths[:, k, None], 0)))[which] * rng.standard_normal(
                (n, 1)
            )
        values, ahead = values[which], len(part.nodes)
        sd = part.noise(values, ahead)
        synchrony, sizes = part.synchrony(values), np.empty((size, steps, n))
        apart, together = np.sqrt(1 - synchrony), np.sqrt(np.maximum(1 + (size - 1) * synchrony, 0))
        for step in range(steps):
            shocks = rng.standard_normal(x.shape)
            common = shocks.mean(axis=1, keepdims=True)
            x = part.moved(values, x, ahead) + sd * (apart * (shocks - common) + together * common)
            sizes[:, step] = np.exp(np.minimum(np.nan_to_num(x, nan=-np.inf), 690.0)).T
        yield sizes


def _drawn(model: JointModel, likelihood: JointLikelihood, count: int, rng: np.random.Generator) -> Floats:
    lower, upper, logs = (
        likelihood.surface.lower.copy(),
        likelihood.surface.upper.copy(),
        np.log(model.structure.counts.counts),
    )
    for i, name in enumerate(likelihood.names):
        axis = likelihood.axes[name]
        if (
            model.structure.kind_of[name] in ("K", "A")
            and axis.parameter.log_offset == 0
            and not model.structure.limits(name)
        ):
            lower[i], upper[i] = axis.coordinate(np.exp([logs.min() - BEYOND_DATA, logs.max() + BEYOND_DATA]))
    surface, prior = likelihood.surface.within(lower, upper), _prior(model, likelihood.names)
    points = sample(surface, [surface.minimise(likelihood.centre)], count, rng, lambda z: z @ prior).reshape(
        -1, len(prior)
    )
    return points[rng.choice(len(points), count, replace=False)]


def _each_alone(
    model: JointModel, rows: Rows, steps: int, n: int, rng: np.random.Generator, uncertainty: bool
) -> Iterator[Floats]:
    """For each draw of the shared parameters, each population runs on as its own fit does with those known."""
    counts, likelihood = model.structure.counts, JointLikelihood(rows, model.common)
    drawn = likelihood.centre[None]
    if uncertainty and model.common:
        drawn = _resampled(model, likelihood, min(SHARED_DRAWS, n), rng)
    shares, order = np.diff(np.linspace(0, n, len(drawn) + 1).round().astype(int)), rng.permutation(n)
    for part in cast(list[CensusPart], model.parts):
        behind = (counts.times.max() - part.model.times[-1]) / counts.step
        if not math.isclose(behind, round(behind), abs_tol=1e-6):
            message = (
                f'The counts of "{part.population}" end part of a step before the last, so no forecast can join them.'
            )
            raise PopfitError(message, code="irregular").advise("Forecast each site from its own popfit.fit.")
        paths = []
        for z, share in zip(drawn, shares, strict=True):
            fit = part.given(likelihood.values(z))
            table = fit.simulate(steps + round(behind), int(share), int(rng.integers(2**62)), uncertainty=uncertainty)
            paths.append(table.to_numpy()[-steps:])
        yield np.concatenate(paths, axis=1)[None, :, order]


def _resampled(model: JointModel, likelihood: JointLikelihood, count: int, rng: np.random.Generator) -> Floats:
    """Importance resampling from Student's t around the peak. Each point costs a fit of every part, so chains would be
    slow."""
    surface, z, df = likelihood.surface, likelihood.centre, 4
    spread = np.nan_to_num(covariance(surface, z))
    spread += np.diag(np.where(np.diag(spread) > 0, 0.0, np.maximum(widths(surface, z), 1e-9) ** 2))
    shocks = rng.standard_normal((PROPOSALS, len(z))) / np.sqrt(rng.chisquare(df, (PROPOSALS, 1)) / df)
    points = np.vstack([z, z + 1.3 * shocks @ np.linalg.cholesky(spread).T])
    density = -(df + len(z)) / 2 * np.log1p(np.append(0.0, (shocks**2).sum(axis=1)) / df)
    inside = ((points >= surface.lower) & (points <= surface.upper)).all(axis=1)
    points, density = points[inside], density[inside]
    heights = points @ _prior(model, likelihood.names) - surface.values(points) - density
    # Each of a part's own parameters, taken at its best and not integrated out, costs a factor of the noise's sd.
    for part in model.parts:
        own = [name for name in part.searched if name not in model.common]
        shared = [
            name
            for name in part.searched
            if name in model.common and model.structure.kind_of[name] in ("sigma2", "tau2")
        ]
        if shared and not any(map(model.is_noise, own)):
            noise = sum(likelihood.axes[name].value(points[:, likelihood.names.index(name)]) for name in shared)
            heights += len(own) / 2 * np.log(noise + 1e-300)
    order = points[:, 0].argsort()
    weights = np.cumsum(np.exp(heights - heights.max())[order])
    return points[order[np.searchsorted(weights, (np.arange(count) + rng.random()) / count * weights[-1])]]
