"""Priors, and the barrier of a profile interval, wrapped around any compiled objective.

The objective leaves the logarithms of its quantities in `logs`, so a prior or an interval may be on any of them.
"""

import math

from popfit.engine.native import Floats, Struct, call, native

SLACK = 0.05  # how steeply the barrier rises, and so the log-likelihood that it leaves unspent


class Penalty(Struct):
    objective: int
    model: int
    size: int
    logs: Floats
    centre: Floats  # of a normal prior on each of `logs`
    precision: Floats  # zero where there is none
    target: int
    weight: float  # unless 0, the objective pushes logs[target] outwards, against a barrier at the cut-off
    cutoff: float
    misfit: float  # outputs: the negative log-likelihood, and the same with the priors
    cost: float


@native
def penalised(z: Floats, p: Penalty, nearby: int) -> float:
    misfit = call(p.objective, (z, p.model, nearby))
    if not misfit < math.inf:
        return math.inf
    cost = misfit
    for i in range(p.size):
        if p.precision[i] > 0:
            distance = p.logs[i] - p.centre[i]
            cost += 0.5 * p.precision[i] * distance * distance
    p.misfit, p.cost = misfit, cost
    if p.weight == 0:
        return cost
    return -p.weight * p.logs[p.target] - SLACK * math.log(p.cutoff - cost) if cost < p.cutoff else math.inf
