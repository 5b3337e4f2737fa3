"""Both errors: ln B' = ln(B + g(B) - catch) + Normal(0, sigma2), seen as ln index = ln(q B) + error.

The first biomass scatters around depletion times K with the same sigma2. Were it exact, q could match the first
index exactly, and the likelihood would grow without limit as tau2 went to zero.
"""

import math

from popfit.engine.laplace import Chain
from popfit.engine.native import Floats, call, compiled, native
from popfit.fishery.dynamics.production import growth
from popfit.fishery.dynamics.stock import (
    DEPLETION,
    LOG_TWO_PI,
    SIGMA2,
    TAU2,
    K,
    Q,
    Stock,
    begin,
    set_reference_points,
    weigh_counts,
)
from popfit.observation.counts import as_counts

# Where a year would leave less than this share of the stock, the logarithm goes on as a straight line, so that a
# search for the hidden path which strays there is led back.
BRINK = 0.01

# The curvature of the model adds a few hundredths to a sound Laplace likelihood. Where it adds more than this, the
# hidden path is near a fold, as over many years of catches with no index, and what it adds is nearly all error.
SOUND_GAIN = 0.3


@compiled
def _advance(m: Stock, t: int, x: float, share: float) -> tuple[float, float, float]:
    """Log biomass after a share of year t's growth and catch, and its two derivatives in x."""
    rate, taken = growth(x - m.logs[K], m.r, m.p), m.removed[t] * math.exp(-x)
    crowding = m.p * rate - m.r
    kept, first, second = 1 + share * (rate - taken), share * (crowding + taken), share * (m.p * crowding - taken)
    if kept < BRINK:
        return x + math.log(BRINK) + kept / BRINK - 1, 1 + first / BRINK, second / BRINK
    first /= kept
    return x + math.log(kept), 1 + first, second / kept - first * first


@native
def transition(m: Stock, c: Chain, j: int, x: float) -> float:
    if j == 0:
        c.slope[0] = c.curve[0] = 0.0
        return m.logs[K] + m.logs[DEPLETION]
    mean, c.slope[j], c.curve[j] = _advance(m, j - 1, x, 1.0)
    if m.straight:
        c.curve[j] = 0.0
    return mean


@native
def measure(m: Stock, c: Chain, j: int, x: float) -> float:
    counts = as_counts(m.counts)
    cost = score = information = 0.0
    for k in range(m.first[j], m.first[j + 1]):
        i = m.index_of[k]
        there, slope, curve = _advance(m, j, x, m.timing[i]) if m.timing[i] > 0 else (x, 1.0, 0.0)
        cost += call(m.misfit, (counts, k, there + m.logs[Q + 2 * i]))
        score += counts.score * slope
        straight = counts.information * slope * slope
        information += max(straight + counts.score * curve, 0.25 * straight)
    c.score[j], c.information[j] = score, information
    return cost


@native
def lognormal_measure(m: Stock, c: Chain, j: int, x: float) -> float:
    """The same for lognormal errors, with their constant."""
    cost = score = information = 0.0
    for i in range(m.n_indices if j < m.years else 0):
        seen = m.log_index[i * m.years + j]
        if not math.isnan(seen):
            there, slope, curve = _advance(m, j, x, m.timing[i]) if m.timing[i] > 0 else (x, 1.0, 0.0)
            residual, precision = there + m.logs[Q + 2 * i] - seen, 1 / m.variance[i]
            cost += 0.5 * (LOG_TWO_PI + m.logs[TAU2 + 2 * i] + residual * residual * precision)
            score += residual * slope * precision
            information += max(slope * slope + residual * curve, 0.25 * slope * slope) * precision
    c.score[j], c.information[j] = score, information
    return cost


@compiled
def _curvature_gain(c: Chain, sigma2: float) -> float:
    """Half the log determinant of the Hessian without the model's curvature, less that with it."""
    plain = gain = 0.0
    for t in range(c.size - 1, -1, -1):
        plain += c.information[t]
        gain += 0.5 * math.log((1 + sigma2 * plain) / (1 + sigma2 * c.precision[t]))
        plain *= c.slope[t] * c.slope[t] / (1 + sigma2 * plain)
    return gain


@compiled
def _with_care(c: Chain, m: Stock, sigma2: float) -> float:
    """A second search for the path, from the guess itself and at first without the model's curvature. Over years of
    heavy catches with no index, the usual whole Newton steps can kill the stock."""
    for t in range(c.size):
        c.last_mean[t], c.gain[t], c.last_deviation[t], c.aim[t] = c.guess[t], 1 / sigma2, 0.0, 0.0
    c.settled = m.straight = 1
    misfit = call(m.laplace, (c, 1))
    m.straight = 0
    return call(m.laplace, (c, 1)) if misfit < math.inf else math.inf


@native
def hidden_path(c: Chain, m: Stock, nearby: int) -> float:
    """The negative log marginal likelihood; it leaves the most likely path and its errors in the stock."""
    sigma2, start = math.exp(m.logs[SIGMA2]), m.logs[K] + m.logs[DEPLETION]
    for t in range(c.size):
        c.variance[t] = sigma2
        c.guess[t] = start + m.trust[t] * (m.outline[t] - m.logs[Q] - start)
        if t < m.years and not nearby:  # start where the year's catch can be taken
            c.guess[t] = max(c.guess[t], math.log(1.25 * m.removed[t] / (1 + m.r / 2)))
    misfit = call(m.laplace, (c, nearby))
    if not misfit < math.inf and sigma2 > 1e-6:
        misfit = _with_care(c, m, sigma2)
    for t in range(c.size):
        pivot = 1 + sigma2 * c.precision[t]
        m.x[t], m.carry[t], m.noise[t] = c.x[t], c.slope[t] / pivot, sigma2 / pivot
    m.gain = max(_curvature_gain(c, sigma2), 0.0)
    return misfit + m.gain * (1 - 1 / (1 + (m.gain / SOUND_GAIN) ** 4))


@native
def state_space_cost(z: Floats, m: Stock, nearby: int) -> float:
    """The coordinate of each q is ln(q K)."""
    begin(z, m)
    for i in range(m.n_indices):
        which = Q + 2 * i
        m.logs[which] = z[which] - z[K] if math.isnan(m.known[which]) else m.known[which]
        m.variance[i] = math.exp(z[TAU2 + 2 * i])
    misfit = weigh_counts(m) if m.misfit else 0.0
    misfit += call(m.hidden_path, (m.chain, m, nearby))
    set_reference_points(z, m)
    return misfit
