"""Process error: counts are exact, and each is compared with the law run forward from the one before.

The noise of a step is normal, unless the population has another distribution's `misfit`.
"""

import math

from popfit.census.likelihoods.counting import counting_constant
from popfit.census.likelihoods.population import FOLLOWS, RHO, SIGMA2, SIGMA2_D, Population, concentrated, extra
from popfit.census.likelihoods.stepping import derivatives, noise_weight
from popfit.engine.native import Floats, call, compiled, native


@compiled
def _bridge(m: Population, last: int, j: int, residual: float) -> None:
    """Bend the path since the last count to meet this one, for a delayed law to look back on."""
    for k in range(last + 1, j):
        m.path[k] += residual * (k - last) / (j - last)


@native
def process(z: Floats, m: Population, nearby: int) -> float:
    """Across a gap the variance is carried through the law's slope. Red noise is a second, hidden state."""
    penalty = call(m.unpack, (m, z))
    sigma2 = 1.0 if m.concentrate else extra(m, SIGMA2)
    rho, demographic, normal = extra(m, RHO), extra(m, SIGMA2_D), m.on_sizes != 0
    for j in range(m.begin + 1):
        m.path[j] = m.guess[j]
    x, n, last = m.guess[m.begin], math.exp(m.guess[m.begin]), m.begin
    variance = noise = shared = squares = log_det = 0.0
    noise_variance, count = 1.0, 0
    for j in range(m.begin + 1, m.n_nodes):
        if variance > 0:
            growth, slope, _ = derivatives(m, j, x, n)
            slope = (1 + slope) * math.exp(growth) if normal else 1 + slope
        else:
            growth, slope = call(m.step, (m, j, x, n)), 0.0
        mean = n * math.exp(growth) if normal else x + growth
        added = sigma2 * noise_weight(m, j)
        variance *= slope * slope
        if rho != 0:
            size, shared, noise = math.sqrt(added), rho * slope * shared, rho * noise
            noise_variance = 1 + rho * rho * (noise_variance - 1)
            variance += 2 * size * shared + added * noise_variance
            mean, shared = mean + size * noise, shared + size * noise_variance
        else:
            variance += added
        if demographic > 0:
            variance += demographic * m.h[j] * (n if normal else 1 / n)
        m.predicted[j], m.spread[j] = mean, variance
        x = math.log(mean) if normal else mean
        i = m.first[j]
        if i == m.first[j + 1]:
            n = mean if normal else math.exp(x)
        else:
            if m.link[j] == FOLLOWS:
                residual = (m.n[i] if normal else m.y[i]) - mean
                count += 1
                if m.misfit:  # of counts whose variance is one
                    squares += 2 * call(m.misfit, (m.counts, i, m.y[i] + m.offset[i] - residual / math.sqrt(variance)))
                else:
                    squares += residual * residual / variance
                if normal:  # the density is of the count, and not of the size
                    log_det += 2 * m.offset[i]
                if variance != 1:
                    log_det += math.log(variance)
                if rho != 0:
                    noise += shared * residual / variance
                    noise_variance -= shared * shared / variance
            _bridge(m, last, j, m.y[i] - x)
            x, n, last, variance, shared = m.y[i], m.n[i], j, 0.0, 0.0
        m.path[j] = x
    if m.misfit:
        fit = 0.5 * squares + counting_constant(m)
    else:
        fit = concentrated(m, squares, count) if m.concentrate else 0.5 * (squares + count * math.log(2 * math.pi))
    return fit + 0.5 * log_det + m.constant + penalty
