"""How counts scatter around the true size: lognormal (with zeros below a detection limit), normal, or whole numbers."""

import math

from popfit.census.likelihoods.population import COUNTED, DISPERSION, LOGNORMAL, TAU2, Population, extra
from popfit.engine.native import compiled

SQRT_2PI = math.sqrt(2 * math.pi)


@compiled
def count_variance(m: Population, i: int) -> float:
    """A detection limit is never quite sharp (`known` blurs it), because the Laplace approximation needs a curve."""
    return extra(m, TAU2) + m.known[i] + m.blur


@compiled
def stirling_remainder(k: float) -> float:
    """ln Gamma(k) - ((k - 1/2) ln k - k + ln(2 pi)/2), free of the cancellation at large k."""
    if k > 30:
        return (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k
    return math.lgamma(k) - (k - 0.5) * math.log(k) + k - math.log(SQRT_2PI)


@compiled
def counting_constant(m: Population) -> float:
    """The part of the negative log-likelihood that does not depend on the true sizes."""
    total, phi = 0.0, extra(m, DISPERSION)
    last = term = 0.0
    for i in range(m.first[m.n_nodes]):
        count = m.n[i] * m.scale
        if m.distribution == COUNTED:
            if count > 0 and phi > 0:
                total += (
                    0.5 * math.log1p(phi * count) + stirling_remainder(1 / phi) - stirling_remainder(count + 1 / phi)
                )
        elif count > 0 or m.distribution != LOGNORMAL:
            variance = count_variance(m, i)
            if variance != last:
                last, term = variance, 0.5 * math.log(2 * math.pi * variance)
            total += term
    return total


@compiled
def _whole(count: float, mean: float, log_ratio: float, phi: float) -> tuple[float, float, float]:
    """Negative binomial with variance mean + phi mean^2, or Poisson at phi = 0, as a deviance from mean = count."""
    excess = count * math.expm1(log_ratio) if count > 0 else mean
    cost = (count + 1 / phi) * math.log1p(phi * excess / (1 + phi * count)) if phi > 0 else excess
    share = 1 / (1 + phi * mean)
    return cost - count * log_ratio, excess * share, mean * (1 + phi * count) * share * share


@compiled
def _unseen(gap: float, variance: float) -> tuple[float, float, float]:
    """-ln Phi(gap/sd): the count fell below a limit that lies `gap` above the true size."""
    sd = math.sqrt(variance)
    u = gap / sd
    if u < -25:
        tail = (1 - (3 - 15 / (u * u)) / (u * u)) / (u * u)
        hazard = -u / (1 - tail)
        return 0.5 * u * u + math.log(hazard * SQRT_2PI), hazard / sd, hazard * hazard * tail / variance
    below = 0.5 * math.erfc(-u / math.sqrt(2.0))
    hazard = math.exp(-0.5 * u * u) / (SQRT_2PI * below)
    return -math.log(below), hazard / sd, hazard * (hazard + u) / variance


@compiled
def misfit(m: Population, j: int, x: float) -> tuple[float, float, float]:
    """-ln p(counts at node j | x), less `counting_constant`, with its first and second derivatives."""
    cost = score = information = 0.0
    for i in range(m.first[j], m.first[j + 1]):
        if m.distribution == COUNTED:
            a, b, c = _whole(m.n[i] * m.scale, math.exp(x) * m.scale, x - m.y[i], extra(m, DISPERSION))
        elif m.distribution != LOGNORMAL:
            n, weight = math.exp(x), 1 / count_variance(m, i)
            miss = n - m.n[i]
            a, b, c = 0.5 * miss * miss * weight, miss * n * weight, n * max(n + miss, 0.25 * n) * weight
        elif m.n[i] > 0:
            c = 1 / count_variance(m, i)
            b = (x - m.y[i]) * c
            a = 0.5 * (x - m.y[i]) * b
        else:
            a, b, c = _unseen(m.y[i] - x, count_variance(m, i))
        cost, score, information = cost + a, score + b, information + c
    return cost, score, information
