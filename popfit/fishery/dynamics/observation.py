"""Observation error: one exact path from the starting depletion, and ln index = ln(q B) + error."""

import math

from popfit.engine.native import Floats, call, compiled, native, offset
from popfit.fishery.dynamics.production import growth
from popfit.fishery.dynamics.stock import (
    DEPLETION,
    TAU2,
    K,
    Q,
    Stock,
    begin,
    scatter,
    set_reference_points,
    weigh_counts,
)


@compiled
def _index_misfit(z: Floats, m: Stock, i: int) -> float:
    """The coordinate of q is its distance from the closed form, the mean of ln(index/B)."""
    index, ratios, share = offset(m.log_index, i * m.years), m.work, m.timing[i]
    n, total = 0, 0.0
    for t in range(m.years):
        if not math.isnan(index[t]):
            ratios[n] = index[t] - m.x[t]
            if share > 0:
                ratios[n] -= math.log1p(share * math.expm1(m.x[t + 1] - m.x[t]))
            total += ratios[n]
            n += 1
    log_q = m.known[Q + 2 * i]
    if math.isnan(log_q):
        log_q = total / n + z[Q + 2 * i]
    m.logs[Q + 2 * i] = log_q
    squares = 0.0
    for k in range(n):
        squares += (ratios[k] - log_q) * (ratios[k] - log_q)
    return scatter(z, m, TAU2 + 2 * i, squares, n)


@compiled
def _any_misfit(m: Stock) -> float:
    """Under any distribution. The closed forms of the lognormal are then only where q and tau2 are measured from."""
    misfit = weigh_counts(m)
    for t in range(m.years):
        for k in range(m.first[t], m.first[t + 1]):
            i = m.index_of[k]
            there = m.x[t] + math.log1p(m.timing[i] * math.expm1(m.x[t + 1] - m.x[t]))
            misfit += call(m.misfit, (m.counts, k, there + m.logs[Q + 2 * i]))
    return misfit


@native
def observation_cost(z: Floats, m: Stock, nearby: int) -> float:
    """Infinite for a stock that could not have borne the catches."""
    begin(z, m)
    m.x[0] = z[K] + z[DEPLETION]
    biomass = math.exp(m.x[0])
    for t in range(m.years):
        biomass += biomass * growth(m.x[t] - z[K], m.r, m.p) - m.removed[t]
        if not biomass > 0:
            return math.inf
        m.x[t + 1] = math.log(biomass)
    misfit = 0.0
    for i in range(m.n_indices):
        misfit += _index_misfit(z, m, i)
    set_reference_points(z, m)
    return _any_misfit(m) if m.misfit else misfit
