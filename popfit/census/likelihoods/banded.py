"""The Laplace approximation where a step depends on more than the last size: a delayed law, or red noise.

The Hessian is then a band, `width` nodes to each side, and the cost is still linear in the length of the series.
"""

import math

import numpy as np

from popfit.census.likelihoods.counting import counting_constant, node_misfit
from popfit.census.likelihoods.hidden import REFRESHES, as_chain, set_variances
from popfit.census.likelihoods.population import FLAT, FOLLOWS, RHO, SIGMA2_D, Population, extra
from popfit.census.likelihoods.stepping import NUDGE, derivatives
from popfit.engine.native import Floats, Struct, as_struct, call, compiled, native
from popfit.engine.tails import node_correction

LEAST_VARIANCE = 1e-6  # added to each step's: a Cholesky factor loses its digits as the variance goes to zero
CURVATURE_LIMIT = 0.7  # how far the law's curvature may lower half the log determinant; more means a fold


class Band(Struct):
    size: int
    width: int
    variance: Floats
    x: Floats
    base: Floats
    step: Floats
    gradient: Floats
    factor: Floats  # [j * (width + 1) + k] is the entry at row j, column j - k: the Hessian, then its Cholesky factor
    covariance: Floats  # the same band of the Hessian's inverse
    tails: int  # for errors with heavy tails: the addresses of `correct_band` and of a chain that measures the nodes
    chain: int
    row: Floats
    shock: Floats  # by node: the standardised process noise, and the law's derivatives in x and the lagged x
    slope: Floats
    lag_slope: Floats
    curve: Floats
    lag_curve: Floats
    cross: Floats
    floored: int


as_band = as_struct(Band)


def make_band(size: int, lag: int) -> Band:
    width = lag + 2
    arrays = Band.zeros(size) | {name: np.zeros(size * (width + 1)) for name in ("factor", "covariance")}
    return Band(size=size, width=width, **arrays | {"row": np.zeros(width + 1)})


@compiled
def _innovation(m: Population, b: Band, j: int) -> tuple[float, float]:
    """The weights of this node's shock and the last one's in the part that is new."""
    rho = extra(m, RHO) if j > 1 and m.link[j] == FOLLOWS and m.link[j - 1] == FOLLOWS else 0.0
    return 1 / math.sqrt(1 - rho * rho), -rho / math.sqrt(1 - rho * rho)


@compiled
def _cost(m: Population, b: Band, length: float) -> float:
    """Move `path` along the step and linearise there; the joint negative log density."""
    cost = 0.0
    for j in range(b.size):
        x = m.path[j] = b.x[j] + length * b.step[j]
        cost += node_misfit(m, j, x)[0]
        if m.link[j] == FLAT:
            continue
        mean = m.guess[j]
        b.slope[j] = b.lag_slope[j] = b.curve[j] = b.lag_curve[j] = b.cross[j] = 0.0
        if m.link[j] == FOLLOWS:
            last = m.path[j - 1]
            growth, slope, b.curve[j] = derivatives(m, j, last, math.exp(last))
            mean, b.slope[j] = last + growth, 1 + slope
            if m.lag:
                then = m.path[j - 1 - m.lag]
                m.path[j - 1 - m.lag] = then + NUDGE
                up, slope_up, _ = derivatives(m, j, last, math.exp(last))
                m.path[j - 1 - m.lag] = then - NUDGE
                down = call(m.step, (m, j, last, math.exp(last)))
                m.path[j - 1 - m.lag] = then
                b.lag_slope[j], b.lag_curve[j] = (up - down) / (2 * NUDGE), (up + down - 2 * growth) / NUDGE**2
                b.cross[j] = (slope_up - slope) / NUDGE
        sd = math.sqrt(b.variance[j] + LEAST_VARIANCE)
        b.shock[j] = (x - mean) / sd
        now, before = _innovation(m, b, j)
        new = now * b.shock[j] + before * b.shock[max(j - 1, 0)]
        cost += 0.5 * new * new + math.log(sd / now * math.sqrt(2 * math.pi))
    return cost


@compiled
def _add_shock(m: Population, b: Band, j: int, back: int, weight: float, deviation: float) -> None:
    """Add the derivatives of the shock at node j - back to `row`, and `deviation` times its curvature to `factor`."""
    k, w = j - back, b.width + 1
    weight /= math.sqrt(b.variance[k] + LEAST_VARIANCE)
    b.row[back] += weight
    if m.link[k] == FOLLOWS:
        b.row[back + 1] -= weight * b.slope[k]
        b.row[back + 1 + m.lag] -= weight * b.lag_slope[k]
        b.factor[(k - 1) * w] -= deviation * weight * b.curve[k]
        b.factor[(k - 1) * w + m.lag] -= deviation * weight * b.cross[k]
        b.factor[(k - 1 - m.lag) * w] -= deviation * weight * b.lag_curve[k]


@compiled
def _assemble(m: Population, b: Band, curved: float) -> None:
    w = b.width + 1
    for j in range(b.size):
        for k in range(w):
            b.factor[j * w + k] = b.row[k] = 0.0
        _, b.gradient[j], b.factor[j * w] = node_misfit(m, j, m.path[j])
        if m.link[j] == FLAT:
            continue
        now, before = _innovation(m, b, j)
        new = now * b.shock[j] + before * b.shock[max(j - 1, 0)]
        _add_shock(m, b, j, 0, now, curved * new)
        if before != 0:
            _add_shock(m, b, j, 1, before, curved * new)
        for k in range(w):
            if b.row[k] != 0:
                b.gradient[j - k] += new * b.row[k]
                for other in range(k, w):
                    b.factor[(j - k) * w + other - k] += b.row[k] * b.row[other]


@compiled
def _factorise(m: Population, b: Band, curved: float) -> float:
    """Cholesky, with (1) or without (0) the law's curvature; half the log determinant, or NaN if not positive."""
    _assemble(m, b, curved)
    w, f, total = b.width + 1, b.factor, 0.0
    for j in range(b.size):
        for k in range(min(j, b.width), -1, -1):
            entry = f[j * w + k]
            for other in range(k + 1, min(j, b.width) + 1):
                entry -= f[j * w + other] * f[(j - k) * w + other - k]
            if k == 0 and not entry > 0:
                return math.nan
            f[j * w + k] = entry / f[(j - k) * w] if k else math.sqrt(entry)
        total += math.log(f[j * w])
    return total - 0.5 * b.size * math.log(2 * math.pi)


@compiled
def _newton_step(b: Band) -> float:
    """Solve for `step`; returns twice the gain that it promises."""
    w, f, decrement = b.width + 1, b.factor, 0.0
    for j in range(b.size):
        rest = -b.gradient[j]
        for k in range(1, min(j, b.width) + 1):
            rest -= f[j * w + k] * b.step[j - k]
        b.step[j] = rest / f[j * w]
        decrement += b.step[j] * b.step[j]
    for j in range(b.size - 1, -1, -1):
        for k in range(1, min(b.size - 1 - j, b.width) + 1):
            b.step[j] -= f[(j + k) * w + k] * b.step[j + k]
        b.step[j] /= f[j * w]
    return decrement


@compiled
def _integrate(m: Population, b: Band) -> float:
    cost, decrement = _cost(m, b, 0.0), math.inf
    for iteration in range(80):
        curved = 1.0 if decrement < 1 else 0.0
        if not abs(_factorise(m, b, curved)) < math.inf and not abs(_factorise(m, b, 0.0)) < math.inf:
            return math.inf
        decrement = _newton_step(b)
        if decrement < 1e-13:
            break
        # With little process noise the valley is narrow and bent, and early full steps pay though they climb.
        length, limit = 1.0, 1e7 + cost if iteration < 6 else cost + 1e-9
        found = _cost(m, b, length)
        while not found <= limit and length > 1e-6:
            length *= 0.3
            found = _cost(m, b, length)
        for j in range(b.size):
            b.x[j], b.step[j] = m.path[j], 0.0
        cost = found
    if not decrement < 1e-4:
        return math.inf
    least = _factorise(m, b, 0.0) - CURVATURE_LIMIT
    exact = _factorise(m, b, 1.0)
    b.floored = not exact >= least
    if b.floored:
        _factorise(m, b, 0.0)
    return cost + (least if b.floored else exact) - (call(b.tails, (b,)) if b.tails else 0.0)


@native
def state_space_banded(z: Floats, m: Population, nearby: int) -> float:
    penalty = call(m.unpack, (m, z))
    b = as_band(m.hidden)
    for j in range(b.size):
        b.x[j], b.step[j] = b.base[j] if nearby else m.guess[j], 0.0
    value = 0.0
    for again in range(1 + REFRESHES if extra(m, SIGMA2_D) > 0 else 1):
        if value < math.inf:
            set_variances(m, b.x if again else m.guess, b.variance)
            value = _integrate(m, b)
    if not nearby:
        for j in range(b.size):
            b.base[j] = b.x[j]
    return value + counting_constant(m) + m.constant + penalty


@compiled
def _invert(b: Band) -> None:
    """Fill `covariance` by Takahashi's recursion on the factor."""
    w = b.width + 1
    for j in range(b.size - 1, -1, -1):
        last = min(j + b.width, b.size - 1)
        for i in range(last, j - 1, -1):
            entry = 1 / b.factor[j * w] if i == j else 0.0
            for k in range(j + 1, last + 1):
                entry -= b.factor[k * w + k - j] * b.covariance[max(i, k) * w + abs(i - k)]
            b.covariance[i * w + i - j] = entry / b.factor[j * w]


@native
def correct_band(b: Band) -> float:
    """What `tails.correct_chain` is for a chain. With no chain to measure the nodes, it only fills `covariance`."""
    _invert(b)
    total = 0.0
    for j in range(b.size if b.chain else 0):
        total += node_correction(as_chain(b.chain), j, b.x[j], b.covariance[j * (b.width + 1)])
    return total


def path_variance(b: Band) -> Floats:
    """The variance of each hidden node, given all counts."""
    correct_band(b)
    return b.covariance[:: b.width + 1].copy()


def is_rough(b: Band) -> bool:
    return bool(b.floored)


def draw_path(b: Band, rng: np.random.Generator) -> Floats:
    """One hidden path, given all counts."""
    from scipy.linalg import solve_banded

    return b.x + solve_banded((0, b.width), b.factor.reshape(b.size, -1).T[::-1], rng.standard_normal(b.size))
