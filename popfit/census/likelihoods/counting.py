"""The counts at a node, under any distribution."""

import math

import numpy as np

from popfit.census.likelihoods.population import Population
from popfit.engine.native import call, compiled
from popfit.observation.counts import as_counts


@compiled
def counting_constant(m: Population) -> float:
    """The part of the negative log-likelihood that does not depend on the true sizes."""
    return call(m.counting_constant, (m.counts,))


@compiled
def as_counted(m: Population, i: int, x: float) -> tuple[float, float]:
    """The log of what count i is expected to be at log size x, and its slope in x."""
    x += m.offset[i]
    if not m.baseline > 0:
        return x, 1.0
    both = np.logaddexp(x, math.log(m.baseline))
    return both, math.exp(x - both)


@compiled
def node_misfit(m: Population, j: int, x: float) -> tuple[float, float, float]:
    """-ln p(counts at node j | x), less `counting_constant`, with its first and second derivatives."""
    counts = as_counts(m.counts)
    cost = score = information = 0.0
    for i in range(m.first[j], m.first[j + 1]):
        expected, slope = as_counted(m, i, x)
        cost += call(m.misfit, (counts, i, expected))
        straight = counts.information * slope * slope
        score += counts.score * slope
        information += max(straight + counts.score * slope * (1 - slope), 0.25 * straight)
    return cost, score, information
