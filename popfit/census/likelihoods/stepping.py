"""One step of a law: each entry point returns ln(N'/N) from node j - 1, at x = ln n, to node j."""

import math

from popfit.census.likelihoods.population import Population
from popfit.engine.native import call, compiled, native

BRINK = 0.01  # of the size: where a take would leave less, a search sees the logarithm fall on gently
NUDGE = 3e-4  # in x, for a law's derivatives: small enough for theta = 10, large enough to drown rounding


@compiled
def kernel(m: Population, n: float) -> float:
    """Call the law. In C the caller clears the arguments, so a law that takes fewer ignores the rest."""
    a = m.arguments
    return call(m.kernel, (n, a[0], a[1], a[2], a[3], a[4], a[5], a[6]))


@compiled
def linear_terms(b: float, h: float) -> tuple[float, float, float]:
    """For x' = a + (1 - b) x run for h steps: the slope, and the multiples of a and of sigma2 that build up."""
    if h == 1:
        return 1 - b, 1.0, 1.0
    if abs(b) < 1e-12:
        return 1.0, h, h
    decay = h * math.log1p(-min(b, 1.0))
    return math.exp(decay), -math.expm1(decay) / b, -math.expm1(2 * decay) / (b * (2 - b))


@compiled
def noise_weight(m: Population, j: int) -> float:
    """The multiple of sigma2 that the step to node j adds."""
    return linear_terms(m.arguments[0], m.h[j])[2] if m.intercept == 1 else m.h[j]


@compiled
def derivatives(m: Population, j: int, x: float, n: float) -> tuple[float, float, float]:
    """Growth over the step to node j, with its first and second derivatives in x."""
    growth = call(m.step, (m, j, x, n))
    up = call(m.step, (m, j, x + NUDGE, n * math.exp(NUDGE)))
    down = call(m.step, (m, j, x - NUDGE, n * math.exp(-NUDGE)))
    return growth, (up - down) * (0.5 / NUDGE), (up + down - 2 * growth) * (1 / NUDGE**2)


@native
def step_map(m: Population, j: int, x: float, n: float) -> float:
    """A law in discrete time. History before the first node is taken to be flat."""
    if m.lag:
        m.arguments[m.at_lagged] = math.exp(m.path[max(j - 1 - m.lag, 0)])
    m.arguments[m.at_t] = m.t[j - 1]
    return kernel(m, n) + m.drift[j]


@native
def step_power(m: Population, j: int, x: float, n: float) -> float:
    """Growth r - c n^theta, taken from x: that is several times quicker than a power of n."""
    return m.arguments[0] - m.arguments[1] * math.exp(m.arguments[m.at_theta] * x) + m.drift[j]


@native
def step_linear(m: Population, j: int, x: float, n: float) -> float:
    """The Gompertz law, which also has a meaning for part of a step."""
    b, a = m.arguments[0], m.arguments[1]
    return (a - b * x) * linear_terms(b, m.h[j])[1] + m.drift[j]


@native
def step_flow(m: Population, j: int, x: float, n: float) -> float:
    """A law in continuous time that has been solved."""
    m.arguments[m.at_t], m.arguments[m.at_dt] = m.t[j - 1], m.h[j]
    return kernel(m, n) + m.drift[j]


@compiled
def _rate(m: Population, x: float, t: float) -> float:
    m.arguments[m.at_t] = t
    return kernel(m, math.exp(x))


@native
def step_autonomous(m: Population, j: int, x: float, n: float) -> float:
    """A law in continuous time that depends on size alone, by a fourth-order exponential Rosenbrock method in x
    (Luan 2017). That is exact for a straight line, so the stride lengthens without limit near an equilibrium."""
    left, start = m.h[j], x
    for _ in range(200):
        n = math.exp(x)
        rate = kernel(m, n)
        slope = (kernel(m, n * math.exp(NUDGE)) - kernel(m, n * math.exp(-NUDGE))) * (0.5 / NUDGE)
        settling = 0.4 + 0.01 * max(-slope, 0.0) / (abs(rate) + 1e-300)
        reach = 0.2 + 0.02 * abs(rate) / (abs(slope) + 0.01 * abs(rate) + 1e-300)  # further where the law is flat
        h = min(left, 1 / math.sqrt((slope / settling) ** 2 + (rate / reach) ** 2))
        u = h * slope
        if abs(u) < 1e-2:
            third = 1 / 6 + u * (1 / 24 + u * (1 / 120 + u / 720))
        else:
            third = (math.expm1(u) - u - 0.5 * u * u) / (u * u * u)
        part = rate * (math.expm1(0.75 * u) / slope if abs(u) > 1e-12 else 0.75 * h)
        bend = kernel(m, math.exp(x + part)) - rate - slope * part
        x += h * (rate * (math.expm1(u) / u if abs(u) > 1e-12 else 1.0) + 32 / 9 * third * bend)
        left -= h
        if not left > 0:
            return x - start + m.drift[j]
    return math.nan


@native
def step_integrated(m: Population, j: int, x: float, n: float) -> float:
    """A law in continuous time that changes with time, by Runge-Kutta in x. The stride shrinks smoothly as the law
    stiffens, so that the result stays a continuous function of the parameters."""
    t, left, start = m.t[j - 1], m.h[j], x
    for _ in range(120):
        k1 = _rate(m, x, t)
        stiffness = abs(_rate(m, x + 0.01, t) - k1) * 100
        h = min(left, 1 / math.sqrt(1 / m.longest_stride**2 + 16 * stiffness * (stiffness + abs(k1))))
        k2 = _rate(m, x + 0.5 * h * k1, t + 0.5 * h)
        k3 = _rate(m, x + 0.5 * h * k2, t + 0.5 * h)
        k4 = _rate(m, x + h * k3, t + h)
        x, t, left = x + h * (k1 + 2 * k2 + 2 * k3 + k4) / 6, t + h, left - h
        if not left > 0:
            return x - start + m.drift[j]
    return math.nan


@native
def step_delayed(m: Population, j: int, x: float, n: float) -> float:
    """A delay equation by the midpoint rule, on nodes that are close and evenly spaced. The delay is the last
    parameter; the past is read from `path`."""
    h = m.h[j]
    then = max(j - 0.5 - m.arguments[m.n_law - 1] / h, 0.0)
    k = min(int(then), j - 2)
    past = m.path[k] + (then - k) * (m.path[k + 1] - m.path[k]) if k >= 0 else x
    m.arguments[m.at_lagged] = math.exp(past)
    m.arguments[m.at_t] = m.t[j] - 0.5 * h
    return h * kernel(m, n) + m.drift[j]


@compiled
def _log_left(m: Population, j: int, n: float) -> float:
    """ln(S/N), where S = N - H + R."""
    left = 1 - m.share_taken[j] + (m.net[j] / n if m.net[j] else 0.0)
    if m.can_die or left >= BRINK:
        return math.log(left) if left > 0 else -math.inf
    return math.log(BRINK) - math.log1p(1 - left / BRINK)


@native
def step_managed(m: Population, j: int, x: float, n: float) -> float:
    """Any law with takes and releases: ln N' = ln S + g(S) or, if they come before the count, N' = N e^g(N) - H + R."""
    if m.takes_before:
        growth = call(m.own_step, (m, j, x, n))
        return growth + _log_left(m, j, n * math.exp(growth))
    left = _log_left(m, j, n)
    return left + call(m.own_step, (m, j, x + left, n * math.exp(left))) if left > -math.inf else left
