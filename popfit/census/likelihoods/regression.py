"""Many unbroken series at once, with lognormal process error, for the laws that reduce to least squares.

The intercept, the crowding coefficient and the variance have closed forms. That leaves at most one parameter, which
is scanned; every dip of the scan is then refined.
"""

import math

import numpy as np

from popfit.census.likelihoods.population import VARIANCE_FLOOR
from popfit.engine.native import Floats, Ints, Struct, compiled, native, offset, vectorised

EXPONENTIAL, RICKER, GOMPERTZ, THETA_LOGISTIC, BEVERTON_HOLT = range(5)
# A row of results: the law's coefficients (sizes are shares of the largest count), and then these.
SIGMA2, TAU2, LOGLIK, SCALE, ROW = 3, 4, 5, 6, 7

LOG_OFFSET = 0.1  # c is searched as log(1 + c/LOG_OFFSET)
SATURATED = 25.0  # Beverton-Holt is at its limit once c n is e^25 for the smallest n
THETA_POINTS = 15
LOG_THETA = (math.log(0.01), math.log(10.0))
LN2 = (0.6931471803691238, 1.9082149292705877e-10)  # their sum; whole multiples of the first are exact
EXP_SERIES = np.array([1 / math.factorial(k) for k in range(13, -1, -1)])


class Steps(Struct):
    law: int
    size: int  # the number of steps in the series at hand
    n: Floats
    x: Floats
    growth: Floats
    crowding: Floats
    scan: Floats  # the scanned points and their sums of squares, in pairs
    intercept: float
    slope: float


@compiled
def scaled_logs(counts: Floats, size: int, x: Floats) -> float:
    """Fill x with the logs of the counts over the largest, which it returns. NaN, a gap, stays NaN."""
    largest = 0.0
    for i in range(size):
        largest = counts[i] if counts[i] > largest else largest
    for i in range(size):
        x[i] = math.log(counts[i] / largest)
    return largest


@compiled
def powers(x: Floats, theta: float, size: int, results: Floats) -> None:
    """e^(theta x) as 2^k e^rest. Unlike a loop over the library's exp, it runs several items at a time."""
    for i in range(size):
        y = min(max(theta * x[i], -700.0), 700.0)
        k = np.rint(y * (1 / math.log(2)))
        rest, total = y - k * LN2[0] - k * LN2[1], 0.0
        for coefficient in range(len(EXP_SERIES)):
            total = total * rest + EXP_SERIES[coefficient]
        results[i] = total * np.int64((np.int64(k) + 1023) << 52).view(np.float64)


@vectorised
def _line(s: Steps, least: float, most: float) -> float:
    """Fit growth = intercept - slope * crowding with the slope between bounds; the sum of squares."""
    size, g, h = s.size, s.growth, s.crowding
    mean_g = mean_h = shh = shg = squares = 0.0
    for i in range(size):
        mean_g, mean_h = mean_g + g[i], mean_h + h[i]
    mean_g, mean_h = mean_g / size, mean_h / size
    for i in range(size):
        shh, shg = shh + (h[i] - mean_h) * (h[i] - mean_h), shg + (h[i] - mean_h) * (g[i] - mean_g)
    # A slope that explains only rounding error is no slope.
    telling = shg * shg > VARIANCE_FLOOR * shh and shh > 1e-28 * mean_h * mean_h
    slope = min(max(-shg / shh if telling else 0.0, least), most)
    for i in range(size):
        residual = g[i] - mean_g + slope * (h[i] - mean_h)
        squares += residual * residual
    s.intercept, s.slope = mean_g + slope * mean_h, slope
    return max(squares, size * VARIANCE_FLOOR)


@compiled
def _squares(s: Steps, shape: float) -> float:
    """The least sum of squares at one value of the scanned coordinate."""
    if s.law == THETA_LOGISTIC:
        powers(s.x, math.exp(shape), s.size, s.crowding)
    elif s.law == BEVERTON_HOLT:
        c = LOG_OFFSET * math.expm1(shape)
        for i in range(s.size):
            s.crowding[i] = math.log(1 + c * s.n[i])
    else:
        for i in range(s.size):
            s.crowding[i] = s.x[i] if s.law == GOMPERTZ else s.n[i]
    least = 1.0 if s.law == BEVERTON_HOLT else 0.0
    most = 2.0 if s.law == GOMPERTZ else least
    return _line(s, least, math.inf if s.law == RICKER or s.law == THETA_LOGISTIC else most)


@compiled
def _refine(s: Steps, k: int, points: int) -> tuple[float, float]:
    """The minimum beside scanned point k, by Brent's method: parabolas through the best three points x, w and v,
    with golden sections as a guard."""
    before, after = 2 * max(k - 1, 0), 2 * min(k + 1, points - 1)
    low, high, x, fx = s.scan[before], s.scan[after], s.scan[2 * k], s.scan[2 * k + 1]
    w, fw, v, fv = low, s.scan[before + 1], high, s.scan[after + 1]
    if k == 0 or k == points - 1:
        inward = x + 1e-7 * (low + high - 2 * x)
        there = _squares(s, inward)
        if there >= fx:
            return x, fx
        x, fx = inward, there
    last = earlier = 2 * (high - low)
    for _ in range(60):
        if fv < fw:
            v, fv, w, fw = w, fw, v, fv
        p, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        move = -0.5 * ((x - w) * p - (x - v) * q) / (p - q)
        if not (low < x + move < high and abs(move) < 0.5 * abs(earlier)):
            move = 0.381966 * (high - x if high - x > x - low else low - x)
        if abs(move) < 3e-9 or fv < fx * (1 + 1e-14):
            break
        earlier, last, u = last, move, x + move
        fu = _squares(s, u)
        if fu < fx:
            low, high = (x, high) if u > x else (low, x)
            v, fv, x, fx = x, fx, u, fu
        else:
            low, high = (low, u) if u > x else (u, high)
            if fu < fv:
                v, fv = u, fu
    return x, fx


@compiled
def _best_shape(s: Steps) -> float:
    if s.law == THETA_LOGISTIC:
        low, high, points, top = LOG_THETA[0], LOG_THETA[1], THETA_POINTS, LOG_THETA[1]
    else:
        lowest = 0.0
        for i in range(s.size + 1):
            lowest = min(lowest, s.x[i])
        top = min(SATURATED - lowest - math.log(LOG_OFFSET), 600.0)
        low, high = 0.0, top - SATURATED + 5
        points = int(high / 0.7) + 2
    for k in range(points):
        shape = s.scan[2 * k] = top if k == points - 1 else low + (high - low) * k / (points - 1)
        s.scan[2 * k + 1] = _squares(s, shape)
    best, least = low, math.inf
    for k in range(points):
        here = s.scan[2 * k + 1]
        if (k == 0 or here < s.scan[2 * k - 1]) and (k == points - 1 or here <= s.scan[2 * k + 3]):
            if s.law == BEVERTON_HOLT and k == points - 1:  # the approach to the limit is too flat to probe
                s.scan[2 * k] = top - 12
                s.scan[2 * k + 1] = _squares(s, top - 12)
            shape, squares = _refine(s, k, points)
            if k == points - 1 and here < squares * (1 + 1e-9):
                shape, squares = top, here
            if squares < least * (1 - 1e-12):
                best, least = shape, squares
    return best


@native
def regress(s: Steps, counts: Floats, starts: Ints, n_series: int, results: Floats) -> float:
    """Fit the series counts[starts[k]:starts[k + 1]], each of three or more positive counts one step apart."""
    for k in range(n_series):
        series, row = offset(counts, starts[k]), offset(results, k * ROW)
        s.size = starts[k + 1] - starts[k] - 1
        row[SCALE] = scaled_logs(series, s.size + 1, s.x)
        for i in range(s.size):
            s.n[i], s.growth[i] = series[i] / row[SCALE], s.x[i + 1] - s.x[i]
        shape = _best_shape(s) if s.law >= THETA_LOGISTIC else 0.0
        variance = _squares(s, shape) / s.size
        row[0], row[1], row[2] = s.intercept, s.slope, 1.0
        if s.law == GOMPERTZ:
            row[0], row[1] = s.slope, s.intercept
        elif s.law == BEVERTON_HOLT:
            row[1] = LOG_OFFSET * math.expm1(shape)
        elif s.law == THETA_LOGISTIC and s.slope > 0:
            row[2] = 0.01 if shape == LOG_THETA[0] else min(math.exp(shape), 10.0)
        row[SIGMA2], row[TAU2], row[LOGLIK] = variance, 0.0, -0.5 * s.size * (math.log(2 * math.pi * variance) + 1)
    return 0.0
