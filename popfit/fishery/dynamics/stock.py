"""What the three likelihoods share: the data and the reference points.

Every likelihood leaves the logarithm of each quantity in `Stock.logs`: first one for each coordinate, then the
reference points. Biomass and catch are in units of a scale taken from the data, and each index is centred.
"""

import math

from popfit.engine.native import Floats, Ints, Struct, call, compiled, offset
from popfit.fishery.dynamics.production import log_peak
from popfit.observation.counts import as_counts

# Coordinates. SHAPE is ln(1 + p). STATE is the hidden biomass of the year `at`, in standard deviations from its most
# likely value. Index i has its catchability at Q + 2i and its variance at TAU2 + 2i.
R, K, SHAPE, DEPLETION, SIGMA2, STATE, Q, TAU2 = range(8)
# What follows the coordinates in `logs`. CATCH_MSY is F_msy times biomass: the catch at which overfishing starts.
MSY, B_MSY, F_MSY, EFFORT_MSY, BIOMASS, B_RATIO, CATCH_MSY = range(7)
N_DERIVED = 7

LOG_TWO_PI = math.log(2 * math.pi)


class Stock(Struct):
    years: int
    n_indices: int
    size: int  # of the coordinates
    removed: Floats
    log_index: Floats  # index by index, NaN where there is none
    timing: Floats
    known: Floats  # by coordinate: the logarithm of a fixed q or variance, else NaN
    least_variance: float
    effort_index: int
    misfit: int  # unless the fast path for lognormal errors serves: the distribution's kernels and their `Counts`
    counting_constant: int
    counts: int
    first: Ints  # the counts of year t are first[t] to first[t + 1]
    index_of: Ints  # by count
    at: int
    chain: int  # the addresses of a state-space model's parts
    hidden_path: int
    laplace: int
    outline: Floats  # the rough course of log biomass, and how far to trust it over the starting depletion
    trust: Floats
    straight: int  # whether the search for the hidden path leaves out the model's curvature
    gain: float  # what the model's curvature adds to the Laplace likelihood
    r: float
    p: float
    variance: Floats  # by index
    logs: Floats
    x: Floats  # log biomass at the start of each year, and of the year after the last
    carry: Floats  # given the data, the error of x[t] is carry[t] times that of x[t - 1], plus this much noise
    noise: Floats
    work: Floats


@compiled
def begin(z: Floats, m: Stock) -> None:
    for i in range(m.size):
        m.logs[i] = z[i]
    m.r, m.p = math.exp(z[R]), math.expm1(z[SHAPE])


@compiled
def scatter(z: Floats, m: Stock, which: int, squares: float, n: int) -> float:
    """The normal misfit of n residuals. Unless the variance is known, its coordinate is ln(variance/(squares/n)), so
    that holding it at zero solves for the variance."""
    log_variance = m.known[which]
    if math.isnan(log_variance):
        log_variance = math.log(max(squares / n * math.exp(z[which]), m.least_variance))
    m.logs[which] = log_variance
    return 0.5 * (n * (LOG_TWO_PI + log_variance) + squares * math.exp(-log_variance))


@compiled
def weigh_counts(m: Stock) -> float:
    """Give each count the variance of its index; the part of the misfit that depends on nothing else."""
    counts = as_counts(m.counts)
    for k in range(counts.size):
        counts.known[k] = math.exp(m.logs[TAU2 + 2 * m.index_of[k]])
    return call(m.counting_constant, (counts,))


@compiled
def set_reference_points(z: Floats, m: Stock) -> None:
    logs, derived = m.logs, offset(m.logs, m.size)
    variance = 0.0
    if z[STATE] != 0:
        for t in range(m.at + 1):
            variance = m.carry[t] * m.carry[t] * variance + m.noise[t]
    derived[F_MSY] = logs[R] - logs[SHAPE]
    derived[B_MSY] = logs[K] + log_peak(m.p)
    derived[MSY] = derived[F_MSY] + derived[B_MSY]
    derived[EFFORT_MSY] = derived[F_MSY] - logs[Q + 2 * m.effort_index]
    derived[BIOMASS] = m.x[m.at] + z[STATE] * math.sqrt(variance)
    derived[B_RATIO] = derived[BIOMASS] - derived[B_MSY]
    derived[CATCH_MSY] = derived[BIOMASS] + derived[F_MSY]
