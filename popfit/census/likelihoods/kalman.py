"""The Kalman filter: the exact state-space likelihood of x' = a + (1 - b) x with lognormal counts."""

import math

from popfit.census.likelihoods.population import (
    ESTIMATED,
    FOLLOWS,
    SIGMA2,
    START,
    STATIONARY,
    TAU2,
    VARIANCE_FLOOR,
    Population,
    extra,
)
from popfit.census.likelihoods.stepping import linear_terms
from popfit.engine.native import Floats, call, compiled, native, offset


@compiled
def _half_log_det(matrix: Floats, size: int) -> float:
    """Of a positive matrix over 2 pi, which it overwrites."""
    total = 0.0
    for a in range(size):
        total += 0.5 * math.log(matrix[a * size + a] / (2 * math.pi))
        for b in range(a + 1, size):
            for c in range(a + 1, size):
                matrix[b * size + c] -= matrix[b * size + a] * matrix[a * size + c] / matrix[a * size + a]
    return total


@native
def kalman(z: Floats, m: Population, nearby: int) -> float:
    """REML integrates the intercept and covariate slopes out, so it also tracks how the mean depends on each. From a
    stationary start the intercept is ln K, which gives the likelihood of the differences (Dennis et al. 2006)."""
    call(m.unpack, (m, z))
    a, b = m.arguments[m.intercept], m.arguments[0] if m.intercept else 0.0
    sigma2, tau2 = extra(m, SIGMA2), extra(m, TAU2)
    effects = 1 + m.n_covariates if m.reml else 0
    sensitivity, information = m.work, offset(m.work, effects)
    for k in range(effects * (effects + 1)):
        m.work[k] = 0.0
    mean, variance, intercept_unit = 0.0, math.inf, 1.0
    if m.initial == STATIONARY:
        mean, variance, intercept_unit = a / b, sigma2 / (b * (2 - b)), b
        sensitivity[0] = 1.0
    elif m.initial == ESTIMATED:
        mean, variance = math.log(extra(m, START)), 0.0
    total, product = m.constant, 1.0
    for j in range(m.n_nodes):
        if j > 0:
            slope, gain, weight = linear_terms(b, m.h[j])
            mean = a * gain + slope * mean + m.drift[j]
            variance = slope * slope * variance + sigma2 * weight if m.link[j] == FOLLOWS else math.inf
            for k in range(effects):
                push = m.covariates[j * m.n_covariates + k - 1] * m.h[j] if k else gain * intercept_unit
                sensitivity[k] = slope * sensitivity[k] + push
        for i in range(m.first[j], m.first[j + 1]):
            noise, kept = max(tau2 + m.known[i], VARIANCE_FLOOR), 0.0
            if not variance < math.inf:
                mean, variance = m.y[i], noise
            else:
                residual, spread = m.y[i] - mean, variance + noise
                kept = noise / spread
                total += 0.5 * residual * residual / spread
                product *= 2 * math.pi * spread
                mean, variance = m.y[i] - kept * residual, variance * kept
                for k in range(effects * effects):
                    information[k] += sensitivity[k // effects] * sensitivity[k % effects] / spread
            for k in range(effects):
                sensitivity[k] *= kept
            if not 1e-100 < product < 1e100:
                total, product = total + 0.5 * math.log(product), 1.0
    return total + 0.5 * math.log(product) + _half_log_det(information, effects)
