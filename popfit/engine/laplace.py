"""The Laplace approximation for a hidden chain x[j] = f(x[j-1]) + Normal(0, variance[j]), seen through any counts.

The Hessian is tridiagonal. It is factored by a backward Riccati sweep, and Newton steps are taken by running the
chain forward under feedback. Unlike a plain Cholesky factor this stays exact as a variance goes to zero, where the
best fit often lies. An infinite variance is a flat prior: the chain starts afresh there.

A model supplies two entry points, both `(model, chain, j: int, x: float)`:
  transition  returns the mean of node j given x at node j - 1 (for j = 0, the prior mean), and writes its first and
              second derivatives to `chain.slope[j]` and `chain.curve[j]`;
  measure     returns -log p(counts at node j | x), and writes its derivatives to `chain.score[j]` and
              `chain.information[j]` (not negative).
"""

import math

import numpy as np

from popfit.engine.native import Floats, Native, Struct, call, compiled, native

# Near a fold, where the hidden path is about to split into two, a pivot goes to zero and the approximate likelihood
# to infinity. No pivot may fall below this share of its Gauss-Newton value, so that no search can climb such a spike.
PIVOT_FLOOR = 0.25


class Chain(Struct):
    model: int
    transition: int
    measure: int
    size: int
    variance: Floats  # the model fills these two before each evaluation
    guess: Floats
    x: Floats  # the most likely path
    floored: int  # how many pivots met the floor: if any, the approximation is rough
    mean: Floats
    slope: Floats
    curve: Floats
    score: Floats
    information: Floats
    precision: Floats  # of x[j], from its own and all later counts
    pull: Floats  # (x - mean)/variance, or x itself under a flat prior
    aim: Floats  # the Newton step in `pull`
    gain: Floats
    last_pull: Floats
    last_mean: Floats
    settled: int  # whether the last evaluation reached its mode
    decrement: float


def make_chain(model: Struct, transition: Native, measure: Native, size: int) -> Chain:
    """A chain of `size` nodes. Keep it alive for as long as the model holds its address."""
    arrays = {name: np.zeros(size) for name, kind in Chain._kinds.items() if kind is Floats}
    return Chain(model=model.address, transition=transition.address, measure=measure.address, size=size, **arrays)


@compiled
def _forward(c: Chain, length: float) -> float:
    """Run the chain with `length` of the Newton step; the joint negative log density, less its constants."""
    cost, x = 0.0, 0.0
    for j in range(c.size):
        mean = c.mean[j] = call(c.transition, (c.model, c, j, x))
        pull = c.pull[j] = c.last_pull[j] + length * c.aim[j] - c.gain[j] * (mean - c.last_mean[j])
        q = c.variance[j]
        if q == math.inf:
            x = pull
        else:
            x = mean + q * pull
            cost += 0.5 * q * pull * pull
        c.x[j] = x
        cost += call(c.measure, (c.model, c, j, x))
    return cost


@compiled
def _backward(c: Chain, curved: float) -> float:
    """Find the Newton step, with (1) or without (0) the law's curvature; half the log determinant."""
    gradient = precision = plain = log_det = c.decrement = 0.0
    product, c.floored = 1.0, 0
    for j in range(c.size - 1, -1, -1):
        q = c.variance[j]
        gradient += c.score[j]
        precision += c.information[j]
        plain += c.information[j]
        least = PIVOT_FLOOR * plain - ((1 - PIVOT_FLOOR) / q if q > 0 else math.inf)
        if precision < least:
            precision = least
            c.floored += 1
        c.precision[j], c.last_mean[j] = precision, c.mean[j]
        if q == math.inf:
            c.last_pull[j], c.aim[j], c.gain[j] = c.x[j], -gradient / precision, 0.0
            c.decrement += gradient * gradient / precision
            product *= precision / (2 * math.pi)
            gradient = precision = plain = 0.0
        else:
            pivot = 1 + q * precision
            pull = -(gradient + precision * (c.mean[j] - c.x[j])) / pivot
            c.last_pull[j], c.aim[j], c.gain[j] = c.pull[j], pull - c.pull[j], precision / pivot
            c.decrement += q * pivot * c.aim[j] * c.aim[j]
            product *= pivot
            gradient = -pull * c.slope[j]
            precision = c.gain[j] * c.slope[j] * c.slope[j] - curved * pull * c.curve[j]
            plain *= c.slope[j] * c.slope[j] / (1 + q * plain)
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + math.log(product), 1.0
    return 0.5 * (log_det + math.log(product))


@native
def laplace(c: Chain, nearby: int) -> float:
    """The negative log marginal likelihood. The path starts at `guess` or, if `nearby`, at the last one found."""
    if not (nearby and c.settled):
        for j in range(c.size):
            c.x[j], c.pull[j] = c.guess[j], 0.0
            c.mean[j] = call(c.transition, (c.model, c, j, c.guess[max(j - 1, 0)]))
            call(c.measure, (c.model, c, j, c.guess[j]))
        _backward(c, 0.0)
    c.settled = 0
    cost = _forward(c, 1.0)
    for _ in range(40):
        if not cost < math.inf:
            return math.inf
        half_log_det = _backward(c, 1.0)
        if c.decrement < 1e-13:
            break
        length = 1.0
        found = _forward(c, length)
        while not found <= cost + 1e-11 * (1 + abs(cost)):
            length *= 0.3
            if length < 1e-6:
                return math.inf
            found = _forward(c, length)
        cost = found
    if c.decrement > 1e-4:  # no mode was reached, as on a chaotic path with no noise
        return math.inf
    c.settled = 1
    return cost + half_log_det


def _innovations(c: Chain) -> tuple[Floats, Floats]:
    """Given all counts, each node's error is `carry` times that of the node before, plus noise of this variance."""
    flat = np.isinf(c.variance)
    q = np.where(flat, 0.0, c.variance)
    pivot = 1 + q * c.precision
    return np.where(flat, 0.0, c.slope / pivot), np.where(flat, 1 / np.where(flat, c.precision, 1.0), q / pivot)


def path_variance(c: Chain) -> Floats:
    """The variance of each hidden node, given all counts, at the last point evaluated."""
    carry, variance = _innovations(c)
    for j in range(1, c.size):
        variance[j] += carry[j] ** 2 * variance[j - 1]
    return variance


def draw_path(c: Chain, rng: np.random.Generator) -> Floats:
    """One hidden path, given all counts, at the last point evaluated."""
    carry, variance = _innovations(c)
    error = np.sqrt(variance) * rng.standard_normal(c.size)
    for j in range(1, c.size):
        error[j] += carry[j] * error[j - 1]
    return c.x + error
