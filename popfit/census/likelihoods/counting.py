"""The counts at a node, under any distribution."""

from popfit.census.likelihoods.population import Population
from popfit.engine.native import call, compiled
from popfit.observation.counts import as_counts


@compiled
def counting_constant(m: Population) -> float:
    """The part of the negative log-likelihood that does not depend on the true sizes."""
    return call(m.counting_constant, (m.counts,))


@compiled
def node_misfit(m: Population, j: int, x: float) -> tuple[float, float, float]:
    """-ln p(counts at node j | x), less `counting_constant`, with its first and second derivatives."""
    counts = as_counts(m.counts)
    cost = score = information = 0.0
    for i in range(m.first[j], m.first[j + 1]):
        cost += call(m.misfit, (counts, i, x))
        score, information = score + counts.score, information + counts.information
    return cost, score, information
