"""Kalman filters for many models at once, and draws of whole paths from them. The last axis runs over the models.

A filter's state is that of its trend, then ln q for each method after the first. Takes and logistic growth are
linearised about the mean (the extended filter), and Poisson counts about the mode (Laplace's approximation).
"""

from typing import NamedTuple

import numpy as np

from popfit.engine.native import Floats, Ints
from popfit.viability.measurements import Measurements
from popfit.viability.trends import Trend

DIFFUSE = 1e3  # the variance of the log size before the first count
VAGUE = 4.0  # that of ln q, and of a log size whose first count is zero
LEAST_LEFT = 0.05  # of the filter's mean size after a take: a count came later, so some animals were left


class Filtered(NamedTuple):
    """The last state, and the log-likelihood of all counts but the first, which is `constant - squares / 2`.

    `recent` is the mean of the squared standardised innovations, with older ones discounted.
    """

    mean: Floats
    covariance: Floats
    constant: Floats
    squares: Floats
    recent: Floats


def run_filter(trend: Trend, seen: Measurements, discount: float = 1.0, history: list | None = None) -> Filtered:
    """Filter the counts. `history` gains the mean and covariance at each time."""
    mean, covariance = _first_state(trend, seen)
    own = len(mean) - seen.method.max()
    constant, squares, recent = np.zeros((3, len(trend)))
    weight, last_dt = 0.0, np.nan
    bounds = np.searchsorted(seen.node, np.arange(len(seen.times) + 1))
    for node, dt in enumerate(np.diff(seen.times, prepend=np.nan) / seen.pace):
        if node:
            if dt != last_dt:
                noise, last_dt = trend.noise(dt), dt
            if not seen.takes_last:
                _take(mean, covariance, seen.added[node - 1])
            _predict(trend, mean, covariance, dt, noise)
            if seen.takes_last:
                _take(mean, covariance, seen.added[node - 1])
        for count in range(bounds[node], bounds[node + 1]):
            term, square = _update(mean, covariance, trend.error, seen, count, own)
            if count:
                constant += term
                squares += square
                recent, weight = discount * recent + square, discount * weight + 1
        if history is not None:
            history.append((mean.copy(), covariance.copy()))
    return Filtered(mean, covariance, constant, squares, recent / max(weight, 1))


def _first_state(trend: Trend, seen: Measurements) -> tuple[Floats, Floats]:
    mean, variance = trend.start()
    mean[0], variance[0] = seen.logs[0], DIFFUSE if seen.counts[0] else VAGUE
    methods = np.zeros((seen.method.max(), len(trend)))
    mean, variance = np.concatenate([mean, methods]), np.concatenate([variance, methods + VAGUE])
    return mean, np.eye(len(mean))[:, :, None] * variance


def _take(mean: Floats, covariance: Floats, added: float) -> None:
    """S = N - H + R."""
    if added:
        left = np.maximum(1 + added * np.exp(-np.maximum(mean[0], -200)), LEAST_LEFT)
        mean[0] += np.log(left)
        covariance[0] /= left
        covariance[:, 0] /= left


def _predict(trend: Trend, mean: Floats, covariance: Floats, dt: float, noise: Floats) -> None:
    own = len(noise)
    jacobian = trend.jacobian(mean[:own], dt)
    mean[:own] = trend.move(mean[:own], dt)
    covariance[:own] = np.einsum("ijm,jkm->ikm", jacobian, covariance[:own])
    covariance[:, :own] = np.einsum("ijm,kjm->ikm", covariance[:, :own], jacobian)
    covariance[:own, :own] += noise


def _update(
    mean: Floats, covariance: Floats, error: Floats, seen: Measurements, count: int, own: int
) -> tuple[Floats, Floats]:
    """Take in one count. Returns its parts of `constant` and `squares`."""
    elements = [0, own + seen.method[count] - 1] if seen.method[count] else [0]
    shared = covariance[elements].sum(axis=0)
    expected = mean[elements].sum(axis=0) + seen.offset[count]
    variance = np.maximum(shared[elements].sum(axis=0), 0) + error + seen.known[count]
    if seen.discrete[count]:
        shift, left, term, square = _poisson(seen.counts[count] / seen.unit, expected - np.log(seen.unit), variance)
    else:
        shift, left = np.log(seen.counts[count]) - expected, np.zeros(1)
        term, square = -0.5 * np.log(variance), shift**2 / variance
    gain = shared / variance
    mean += gain * shift
    covariance -= gain[:, None] * (shared * (1 - left))
    return term, square


def _poisson(count: float, expected: Floats, variance: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """A Poisson count whose log mean is normal: the shift in that mean, the share of its variance that is left, and
    the count's parts of `constant` and `squares`."""
    rough = count + 0.5
    mode = np.minimum((expected + variance * rough * np.log(rough)) / (1 + variance * rough), 100)
    for _ in range(5):
        size = np.exp(mode)
        mode += np.minimum((expected - mode + variance * (count - size)) / (1 + variance * size), 1)
    size = np.exp(mode)
    left = 1 / (1 + variance * size)
    deviance = 2 * (size - count - count * (mode - np.log(max(count, 1))))
    skew = np.minimum(size * (variance * left) ** 2 / 2, 1)  # the mean lies this far below the mode
    return mode - skew - expected, left, 0.5 * np.log(left), (mode - expected) ** 2 / variance + deviance


def cholesky(covariance: Floats) -> Floats:
    """Lower triangular factors of covariances that may be singular."""
    rest, factor = covariance.copy(), np.zeros_like(covariance)
    for k in range(len(rest)):
        free = rest[k, k] > 1e-11 * covariance[k, k] + 1e-300
        factor[k:, k] = rest[k:, k] / np.sqrt(np.where(free, rest[k, k], np.inf))
        rest[k:, k:] -= factor[k:, None, k] * factor[k:, k]
    return factor


def draw_states(mean: Floats, covariance: Floats, which: Ints, rng: np.random.Generator) -> Floats:
    """One state from each of the models in `which`."""
    normal = rng.standard_normal((len(mean), len(which)))
    return mean[:, which] + np.einsum("ijm,jm->im", cholesky(covariance)[:, :, which], normal)


def draw_paths(trend: Trend, seen: Measurements, each: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """`each` paths from every model, given all the counts, by filtering forwards and sampling backwards.

    The trend is linear and there are no takes. Returns the log sizes by time and path, and ln q by method and path.
    """
    history: list[tuple[Floats, Floats]] = []
    last = run_filter(trend, seen, history=history)
    size, models = last.mean.shape
    own = size - seen.method.max()
    state = draw_states(last.mean, last.covariance, np.repeat(np.arange(models), each), rng)
    log_q = np.concatenate([np.zeros((1, models * each)), state[own:]])
    state = state.reshape(size, models, each).transpose(1, 0, 2)
    logs = [state[:, 0].ravel()]
    for (mean, covariance), dt in zip(history[-2::-1], np.diff(seen.times)[::-1] / seen.pace, strict=True):
        ahead, spread, cross = mean.copy(), covariance.copy(), covariance.copy()
        _predict(trend, ahead, spread, dt, trend.noise(dt))
        cross[:own] = np.einsum("ijm,jkm->ikm", trend.jacobian(mean[:own], dt), covariance[:own])
        # The factor of the next state and this one together gives this one, given the next.
        joint = np.concatenate([np.hstack([spread, cross]), np.hstack([cross.swapaxes(0, 1), covariance])])
        factor = cholesky(joint).transpose(2, 0, 1)
        first = factor[:, :size, :size]
        first = first + np.eye(size) * (first == 0)
        gain = factor[:, size:, :size] @ np.linalg.inv(first)
        noise = factor[:, size:, size:] @ rng.standard_normal(state.shape)
        state = mean.T[:, :, None] + gain @ (state - ahead.T[:, :, None]) + noise
        logs.append(state[:, 0].ravel())
    return np.array(logs[::-1]), log_q


def resample(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling: places in `weights`, in order, each about as often as its weight asks."""
    total = np.cumsum(weights)
    return np.searchsorted(total, (np.arange(count) + rng.random()) / count * total[-1])
