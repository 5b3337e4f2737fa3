"""Observation error: the population follows one smooth curve, and the counts scatter around it."""

import math

from popfit.census.likelihoods.counting import as_counted, counting_constant, node_misfit
from popfit.census.likelihoods.population import PENALTY, START, Population, concentrated, extra
from popfit.census.likelihoods.stepping import kernel
from popfit.engine.native import Floats, call, compiled, native


@compiled
def _swing(m: Population) -> float:
    """How far the law's slope at K is past -1. Beyond that a path cycles or is chaotic, and can fit anything."""
    low, high = -30.0, 10.0
    if not kernel(m, 0.0) > 0 > kernel(m, math.exp(high)):
        return 0.0
    for _ in range(42):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if kernel(m, math.exp(middle)) > 0 else (low, middle)
    return max((kernel(m, math.exp(low - 1e-4)) - kernel(m, math.exp(low + 1e-4))) / 2e-4 - 2, 0.0)


@compiled
def _trace(m: Population, z: Floats) -> float:
    """Run the law from N0 into `path`; returns any penalty."""
    penalty = call(m.unpack, (m, z))
    x = m.path[0] = math.log(extra(m, START))
    for j in range(1, m.n_nodes):
        x += call(m.step, (m, j, x, math.exp(x)))
        m.path[j] = x
    if m.steady and m.arguments[0] * m.arguments[m.at_theta] > 2:
        penalty += PENALTY * _swing(m) ** 2
    return penalty


@native
def curve_squares(z: Floats, m: Population, nearby: int) -> float:
    """With one unknown variance, which is solved for."""
    penalty, squares = _trace(m, z), 0.0
    for j in range(m.n_nodes):
        for i in range(m.first[j], m.first[j + 1]):
            if m.on_sizes:
                residual = (m.n[i] - math.exp(m.path[j])) * (math.exp(m.offset[i]) if m.offset[i] else 1.0) - m.baseline
            elif m.baseline > 0:
                residual = m.y[i] + m.offset[i] - as_counted(m, i, m.path[j])[0]
            else:
                residual = m.y[i] - m.path[j]
            squares += residual * residual
    return concentrated(m, squares, m.first[m.n_nodes]) + m.constant + penalty


@native
def curve_counts(z: Floats, m: Population, nearby: int) -> float:
    """With any distribution."""
    total = _trace(m, z) + counting_constant(m) + m.constant
    for j in range(m.n_nodes):
        total += node_misfit(m, j, m.path[j])[0]
    return total
