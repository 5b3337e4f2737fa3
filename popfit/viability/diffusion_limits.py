"""Exact confidence limits for functions of a normal mean and variance."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_REACH = 9.0  # standard deviations beyond which a normal tail is nothing


def _integral(function: Callable[[np.ndarray], np.ndarray], start: Any, end: Any) -> np.ndarray:
    half = np.asarray(end - start)[..., None] / 2
    return (function(np.asarray(start)[..., None] + half * (_NODES + 1)) * half) @ _WEIGHTS


def noncentrality(statistic: np.ndarray, df: int, p: float) -> np.ndarray:
    """The confidence limit, at probability p, for the noncentrality behind each noncentral t statistic.

    That is the p quantile of t S + Z, with Z normal and df S^2 chi-square. It is integrated here because
    scipy's noncentral t gives NaN at the noncentralities of a safe population.
    """
    t, sign = np.maximum(np.abs(statistic), 1e-300), np.where(statistic < 0, -1.0, 1.0)
    wanted = np.where(statistic < 0, p, 1 - p)
    least, most = np.sqrt(scipy.special.chdtri(df, [1 - 1e-15, 1e-15]) / df)
    constant = math.log(2) + df / 2 * math.log(df / 2) - scipy.special.gammaln(df / 2)

    def above(limit: np.ndarray) -> np.ndarray:
        def density(s: np.ndarray) -> np.ndarray:
            tail = scipy.special.ndtr(t[:, None] * s - limit[:, None])
            return np.exp(constant + (df - 1) * np.log(s) - df * s * s / 2) * tail

        start, end = np.clip([(limit - _REACH) / t, (limit + _REACH) / t], least, most)
        return _integral(density, start, end) + scipy.special.chdtrc(df, df * end * end)

    low, high = t * least - _REACH, t * most + _REACH
    for _ in range(56):
        middle = (low + high) / 2
        rise = above(middle) > wanted
        low, high = np.where(rise, middle, low), np.where(rise, high, middle)
    return sign * (low + high) / 2


def mean_rate_limit(mu: float, sigma2: float, span: float, df: int, p: float) -> float:
    """Land's exact confidence limit, at probability p, for mu + sigma2/2.

    For a trial value, let y = sqrt(span) (value - mu) and V = y^2 + RSS. Given V, the angle whose cosine is y/sqrt(V)
    has the density sin^(df - 1) exp(k cos), with k = sqrt(span V)/2, whatever the true variance.
    """
    root_rss = math.sqrt(df * sigma2)

    def excess(u: float) -> float:
        y = root_rss * math.sinh(u)
        return _angle_beyond(math.atan2(root_rss, y), df, math.sqrt(span) * math.hypot(y, root_rss) / 2) - p

    return mu + root_rss * math.sinh(scipy.optimize.brentq(excess, -40, 40, xtol=1e-13)) / math.sqrt(span)


def _angle_beyond(angle: float, df: int, k: float) -> float:
    def log_density(a: Any) -> Any:
        return (df - 1) * np.log(np.maximum(np.sin(a), 1e-300)) - 2 * k * np.sin(a / 2) ** 2

    cosine = 2 * k / (df - 1 + math.hypot(df - 1, 2 * k))
    peak = math.atan2(math.sqrt((df - 1) * cosine / k), cosine)
    width = 1.5 * _REACH / math.sqrt(df + k)
    start, end = max(peak - width, 0.0), min(peak + width, math.pi)
    cut = min(max(angle, start), end)
    below, beyond = _integral(
        lambda a: np.exp(log_density(a) - log_density(peak)), np.array([start, cut]), np.array([cut, end])
    )
    return float(beyond / (below + beyond))
