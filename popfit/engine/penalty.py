"""Priors, and the barrier of a profile interval, wrapped around any compiled objective.

The objective leaves the logarithms of its quantities in `logs`, so a prior or an interval may be on any of them.
"""

import math

from popfit.engine.native import Floats, Ints, Struct, call, compiled, native

SLACK = 0.05  # how steeply the barrier rises, and so the log-likelihood that it leaves unspent


class Penalty(Struct):
    objective: int
    model: int
    size: int
    logs: Floats
    centre: Floats  # of a normal prior on each of `logs`
    precision: Floats  # zero where there is none
    n_splines: int  # for priors of any other shape
    on_coordinates: int  # whether those are on z, and not on `logs`
    slots: Ints
    first: Ints  # spline k has the knots first[k] to first[k + 1], each of which is a position, a cost and a slope
    knots: Floats
    target: int
    weight: float  # unless 0, the objective pushes logs[target] outwards, against a barrier at the cut-off
    cutoff: float
    misfit: float  # outputs: the negative log-likelihood, and the same with the priors
    cost: float


@compiled
def _spline(p: Penalty, k: int, x: float) -> float:
    """Cubic Hermite interpolation; infinite beyond the knots."""
    knots, low, high = p.knots, p.first[k], p.first[k + 1] - 1
    if not knots[3 * low] <= x <= knots[3 * high]:
        return math.inf
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots[3 * middle] <= x else (low, middle)
    width, rise = knots[3 * high] - knots[3 * low], knots[3 * high + 1] - knots[3 * low + 1]
    u, leaving, arriving = (x - knots[3 * low]) / width, knots[3 * low + 2] * width, knots[3 * high + 2] * width
    return knots[3 * low + 1] + u * (rise + (1 - u) * ((1 - u) * (leaving - rise) + u * (rise - arriving)))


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
    for k in range(p.n_splines):
        cost += _spline(p, k, z[p.slots[k]] if p.on_coordinates else p.logs[p.slots[k]])
    p.misfit, p.cost = misfit, cost
    if p.weight == 0:
        return cost
    return -p.weight * p.logs[p.target] - SLACK * math.log(p.cutoff - cost) if cost < p.cutoff else math.inf
