"""Laws in continuous time. Each returns the growth rate per head, (dN/dt)/N; c is the crowding that gives K."""

import math
from dataclasses import replace

import numpy as np

from popfit.engine.native import compiled
from popfit.inference.parameters import Parameter
from popfit.laws.crowding import POWER
from popfit.laws.law import law
from popfit.laws.parameters import POSITIVE_R, THETA, K, R, size

A = size("A", "Allee threshold: the size below which the population declines")
LAG_TIME = Parameter("lag_time", "time that growth takes to get going", 0.0, unit="duration")
DELAY = Parameter("delay", "time that crowding takes to act", 0.0, unit="duration")
AMPLITUDE = Parameter("amplitude", "swing of the capacity above and below K", 0.0, 1e6, unit="size", log_offset=0.1)
PHASE = Parameter("phase", "a time at which the capacity peaks", unit="moment")
PERIOD = Parameter("period", "length of the capacity's cycle", 2.0, unit="duration", log_offset=0)


def _exponential_flow(n: float, r: float, dt: float) -> float:
    return r * dt


@compiled
def _richards_flow(n: float, r: float, c: float, theta: float, dt: float) -> float:
    """N^-theta relaxes to c/r at the rate r theta."""
    decay = r * theta * dt
    if c == 0 or decay < -30:
        return r * dt - (math.log1p(-c * n**theta / r) / theta if c else 0.0)
    relaxed = -math.expm1(-decay) / r if r != 0 else theta * dt
    return -math.log(math.exp(-decay) + c * (n if theta == 1 else n**theta) * relaxed) / theta


def _logistic_flow(n: float, r: float, c: float, dt: float) -> float:
    return _richards_flow(n, r, c, 1.0, dt)


@law(
    "Exponential",
    (replace(R, meaning="growth rate", starts=(-1.0, 1.0)),),
    continuous=True,
    flow=_exponential_flow,
    eponym=False,
)
def exponential(n: float, r: float) -> float:
    """Growth that does not depend on density: dN/dt = r N."""
    return r


@law("Logistic", (R, K), continuous=True, crowding=POWER, flow=_logistic_flow, nests="exponential", eponym=False)
def logistic(n: float, r: float, c: float) -> float:
    """The S-shaped curve: dN/dt = r N (1 - N/K), so c = r/K."""
    return r - c * n


@law("Richards", (R, K, THETA), continuous=True, crowding=POWER, flow=_richards_flow, nests="logistic")
def richards(n: float, r: float, c: float, theta: float) -> float:
    """An S-shaped curve that need not be symmetric: dN/dt = r N (1 - (N/K)^theta)."""
    return r - c * n**theta


@compiled
def _unadapted(r: float, lag_time: float, t: float) -> float:
    """The odds that a cell has yet to adapt at time t: (e^(r lag) - 1) e^(-r t). A decline takes as long to set in."""
    rate = np.abs(r) + 1e-9
    return -np.expm1(-rate * lag_time) * np.exp(np.minimum(rate * (lag_time - t), 700.0))


def _baranyi_flow(n: float, r: float, c: float, lag_time: float, t: float, dt: float) -> float:
    """The logistic curve, on a clock that starts slow and ends `lag_time` behind."""
    lost = math.log1p(_unadapted(r, lag_time, t)) - math.log1p(_unadapted(r, lag_time, t + dt))
    return _richards_flow(n, r, c, 1.0, dt - lost / (abs(r) + 1e-9))


@law("Baranyi", (R, K, LAG_TIME), continuous=True, crowding=POWER, flow=_baranyi_flow, nests="logistic", lags=True)
def baranyi(n: float, r: float, c: float, lag_time: float, t: float) -> float:
    """The logistic with a lag (Baranyi & Roberts 1994): dN/dt = a(t) r N (1 - N/K), with a(t) the share adapted."""
    return (r - c * n) / (1 + _unadapted(r, lag_time, t))


@law(
    "Allee",
    (replace(POSITIVE_R, lower=1e-35, starts=(1e-3, 2.0), log_offset=0), K, A),
    continuous=True,
    ordered=("A", "K"),
)
def allee(n: float, r: float, K: float, A: float) -> float:
    """Too few to thrive below A, too many above K: dN/dt = r N (1 - N/K) (N/A - 1)."""
    return r * (1 - n / K) * (n / A - 1)


@law("Hutchinson", (R, K, DELAY), continuous=True, crowding=POWER, nests="exponential")
def hutchinson(n: float, r: float, c: float, delay: float, lagged: float) -> float:
    """The logistic with crowding that acts late: dN/dt = r N (1 - N(t - delay)/K)."""
    return r - c * lagged


@law(
    "Seasonal logistic",
    (POSITIVE_R, K, AMPLITUDE, PHASE, PERIOD),
    continuous=True,
    ordered=("amplitude", "K"),
    eponym=False,
)
def seasonal_logistic(n: float, r: float, K: float, amplitude: float, phase: float, period: float, t: float) -> float:
    """The logistic with a capacity that cycles: K + amplitude cos(2 pi (t - phase)/period)."""
    return r * (1 - n / (K + amplitude * np.cos(2 * np.pi * (t - phase) / period)))
