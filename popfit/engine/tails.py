"""A correction to the Laplace approximation, for counts whose errors have heavy tails.

Laplace takes a count's likelihood for a normal curve. For Student's t on 4 degrees of freedom that loses a sixth of
its area, which would tell against every fit with much process noise. So each node's own likelihood is integrated
numerically, against what the other nodes say of it. That is exact where the nodes are independent.
"""

import math

import numpy as np

from popfit.engine.laplace import Chain
from popfit.engine.native import call, compiled, native

_EVEN = np.linspace(-4, 4, 25)
NODES = np.sinh(_EVEN)  # in standard deviations: close together in the middle, and reaching 27 to each side
WEIGHTS = np.cosh(_EVEN) / (np.cosh(_EVEN) @ np.exp(-(NODES**2) / 2))  # so that a normal curve needs no correction

# The most log-likelihood that the other nodes can gain when one moves away from its count. Where the chain starts
# afresh they are known only by counts, whose tails are heavy too, and a normal curve would promise far too much.
# benchmarks/student_error.py measures the error that remains.
MOST_GAIN, MOST_GAIN_AT_START = 10.0, 2.0


@compiled
def node_correction(c: Chain, j: int, x: float, variance: float) -> float:
    """The log of the true integral at node j over Laplace's, given the node's mode and variance."""
    cost = call(c.measure, (c.model, c, j, x))
    score, information = c.score[j], c.information[j]
    if not (variance > 0 and information > 0):
        return 0.0
    most = MOST_GAIN_AT_START if c.variance[j] == math.inf else MOST_GAIN
    others = max(1 / variance - information, score * score / (2 * most))  # the precision that the other nodes give
    total = 0.0
    for k in range(len(NODES)):
        move = NODES[k] * math.sqrt(variance)
        rise = call(c.measure, (c.model, c, j, x + move)) - cost
        total += WEIGHTS[k] * math.exp(score * move - 0.5 * others * move * move - rise)
    c.score[j], c.information[j] = score, information
    return math.log(total)


@native
def correct_chain(c: Chain) -> float:
    """What to add to the log-likelihood of a chain that stands at its mode."""
    total = variance = 0.0
    for j in range(c.size):
        if c.variance[j] == math.inf:
            variance = 1 / c.precision[j]
        else:
            pivot = 1 + c.variance[j] * c.precision[j]
            variance = (c.slope[j] / pivot) ** 2 * variance + c.variance[j] / pivot
        total += node_correction(c, j, c.x[j], variance)
    return total
