"""Laws in discrete time. Each returns ln(N'/N) over one census step; c is the crowding that gives K."""

from dataclasses import replace

import numpy as np

from popfit.inference.parameters import Parameter
from popfit.laws.crowding import LOGARITHM, POWER, RATIO, SCRAMBLE
from popfit.laws.law import law
from popfit.laws.parameters import THETA, K, R

B = Parameter("b", "strength of regulation: the share of a departure from K undone in one step", 0.0, 2.0, (0.02, 1.9))
R_ABOVE_MINUS_ONE = replace(R, lower=-1.0)


@law("Ricker", (R, K), crowding=POWER, power=True, nests="exponential")
def ricker(n: float, r: float, c: float) -> float:
    """Growth falls in a straight line with density: ln(N'/N) = r (1 - N/K), so c = r/K."""
    return r - c * n


@law("Theta-logistic", (R, K, THETA), crowding=POWER, power=True, nests="ricker", eponym=False)
def theta_logistic(n: float, r: float, c: float, theta: float) -> float:
    """Crowding bites early (theta < 1) or only near K (theta > 1): ln(N'/N) = r (1 - (N/K)^theta)."""
    return r - c * n**theta


@law("Gompertz", (B, K), crowding=LOGARITHM, nests="exponential")
def gompertz(n: float, b: float, a: float) -> float:
    """Growth falls in a straight line with log density: ln(N'/N) = b ln(K/N), so a = b ln K."""
    return a - b * np.log(n)


@law("Beverton-Holt", (R, K), crowding=RATIO, nests="exponential")
def beverton_holt(n: float, r: float, c: float) -> float:
    """Contest competition, which never overshoots: ln(N'/N) = r - ln(1 + (e^r - 1) N/K)."""
    return r - np.log1p(c * n)


@law("Hassell", (R, K, THETA), crowding=SCRAMBLE, nests="beverton_holt")
def hassell(n: float, r: float, c: float, theta: float) -> float:
    """From contest (theta = 1) to scramble competition: ln(N'/N) = r - theta ln(1 + (e^(r/theta) - 1) N/K)."""
    return r - theta * np.log1p(c * n)


@law("Maynard Smith-Slatkin", (R, K, THETA), crowding=RATIO, nests="beverton_holt")
def maynard_smith_slatkin(n: float, r: float, c: float, theta: float) -> float:
    """Crowding sets in gently or abruptly: ln(N'/N) = r - ln(1 + (e^r - 1) (N/K)^theta)."""
    return r - np.log1p(c * n**theta)


@law("Discrete logistic", (R_ABOVE_MINUS_ONE, K), crowding=POWER, nests="exponential", eponym=False)
def discrete_logistic(n: float, r: float, c: float) -> float:
    """N' = N + r N (1 - N/K). A step past zero is extinction."""
    return np.log1p(np.maximum(r - c * n, -1.0))


@law("Discrete Richards", (R_ABOVE_MINUS_ONE, K, THETA), crowding=POWER, nests="discrete_logistic", eponym=False)
def discrete_richards(n: float, r: float, c: float, theta: float) -> float:
    """N' = N + r N (1 - (N/K)^theta). A step past zero is extinction."""
    return np.log1p(np.maximum(r - c * n**theta, -1.0))


@law("Delayed Ricker", (R, K), crowding=POWER, nests="exponential", eponym=False)
def delayed_ricker(n: float, r: float, c: float, lagged: float) -> float:
    """Ricker crowding by the population of `lag` steps ago: ln(N'/N) = r (1 - N(t - lag)/K)."""
    return r - c * lagged


@law("Delayed Beverton-Holt", (R, K), crowding=RATIO, nests="exponential", eponym=False)
def delayed_beverton_holt(n: float, r: float, c: float, lagged: float) -> float:
    """Contest with the population of `lag` steps ago: ln(N'/N) = r - ln(1 + (e^r - 1) N(t - lag)/K)."""
    return r - np.log1p(c * lagged)
