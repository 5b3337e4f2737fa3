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
) -> Floats:
    """`count` rows from exp(-objective + log_prior) inside the box, with chains started at the near-best optima."""
    peaks = np.array([optimum.z for optimum in optima if optimum.value < optima[0].value + 4])
    peaks = np.clip(peaks, surface.lower, surface.upper)
    dimensions = int(surface.free.sum())
    if dimensions == 0:
        return np.tile(peaks[0], (count, 1))

    def height(points: Floats) -> Floats:
        inside = ((points >= surface.lower) & (points <= surface.upper)).all(axis=1)
        heights = np.full(len(points), -np.inf)
        if inside.any():
            heights[inside] = (log_prior(points[inside]) if log_prior else 0) - surface.values(points[inside])
        return np.where(np.isnan(heights), -np.inf, heights)

    burn, generations = 40 * dimensions, max(20 * dimensions, -(-count // CHAINS) * 4)
    chains = peaks[np.arange(CHAINS) % len(peaks)]
    width = widths(surface, peaks[0])
    history = np.empty((burn + generations + 1, CHAINS, len(width)))
    history[0] = chains + width * rng.standard_normal(chains.shape)
    heights = height(chains)
    for g in range(1, len(history)):
        past = history[g // 2 : g].reshape(-1, len(width))
        a, b = rng.integers(len(past), size=(2, CHAINS))
        length = rng.choice([1.68 / dimensions**0.5, 0.5 / dimensions**0.5, 1.0], (CHAINS, 1), p=[0.6, 0.3, 0.1])
        proposals = chains + length * (past[a] - past[b]) + 0.1 * width * rng.standard_normal(chains.shape)
        proposed = height(proposals)
        accept = proposed > heights - rng.standard_exponential(CHAINS)
        chains[accept], heights[accept] = proposals[accept], proposed[accept]
        history[g] = chains
    kept = history[burn + 1 :].reshape(-1, len(width))
    return kept[rng.choice(len(kept), count, replace=False)]
