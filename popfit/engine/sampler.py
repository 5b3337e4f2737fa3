"""Draws of the coordinates in proportion to their likelihood, to carry parameter uncertainty into simulations.

Differential-evolution Markov chains (ter Braak & Vrugt 2008): a chain jumps by the difference of two earlier draws,
which follows ridges and crosses between peaks with no tuning.
"""

from collections.abc import Callable, Sequence

import numpy as np

from popfit.engine.curvature import widths
from popfit.engine.native import Floats
from popfit.engine.surface import Optimum, Surface

CHAINS = 50


def sample(
    surface: Surface,
    optima: Sequence[Optimum],
    count: int,
    rng: np.random.Generator,
    log_prior: Callable[[Floats], Floats] | None = None,
    shape: tuple[int, int] | None = None,
) -> Floats:
    """Chains, by generation, chain and coordinate, that are long enough to give `count` draws from exp(-objective +
    log_prior) inside the box. They start at the near-best optima. `shape` asks for so many generations and chains."""
    peaks = np.array([optimum.z for optimum in optima if optimum.value < optima[0].value + 4])
    peaks = np.clip(peaks, surface.lower, surface.upper)
    dimensions = int(surface.free.sum())
    if dimensions == 0:
        return np.tile(peaks[0], (*(shape or (count, 1)), 1))

    def height(points: Floats) -> Floats:
        inside = ((points >= surface.lower) & (points <= surface.upper)).all(axis=1)
        heights, points = np.full(len(points), -np.inf), points[inside]
        if len(points):
            heights[inside] = (log_prior(points) if log_prior else 0) - surface.values(points)
        return np.fmax(heights, -np.inf)

    burn, generations = 40 * dimensions, max(20 * dimensions, -(-count // CHAINS) * 4)
    generations, n_chains = shape or (generations, CHAINS)
    burn = max(burn, generations // 3) if shape else burn
    chains = peaks[np.arange(n_chains) % len(peaks)]
    width = widths(surface, peaks[0])
    history = np.empty((burn + generations + 1, n_chains, len(width)))
    history[0] = chains + width * rng.standard_normal(chains.shape)
    heights = height(chains)
    ends = np.arange(len(history))[:, None] * n_chains  # jumps come from the later half of the draws so far
    pairs = rng.integers(ends // (2 * n_chains) * n_chains, np.maximum(ends, 1), (2, *history.shape[:2]))
    lengths = [1.68 / dimensions**0.5, 0.5 / dimensions**0.5, 1.0]
    length = rng.choice(lengths, (*history.shape[:2], 1), p=[0.6, 0.3, 0.1])
    jitter, allowance = 0.1 * width * rng.standard_normal(history.shape), rng.standard_exponential(history.shape[:2])
    past = history.reshape(-1, len(width))
    for g in range(1, len(history)):
        proposals = chains + length[g] * (past[pairs[0, g]] - past[pairs[1, g]]) + jitter[g]
        proposed = height(proposals)
        accept = proposed > heights - allowance[g]
        np.copyto(chains, proposals, where=accept[:, None])
        np.copyto(heights, proposed, where=accept)
        history[g] = chains
    return history[burn + 1 :]
