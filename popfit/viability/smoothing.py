"""The true size at past times: whole paths of it, given all the counts.

The model is exponential growth with process noise and counting error, with nearly flat priors on the rate and on both
standard deviations.
"""

from dataclasses import dataclass

import numpy as np

from popfit.engine.native import Floats
from popfit.viability.ensemble import SCALES, at_scales
from popfit.viability.filtering import draw_paths, resample
from popfit.viability.measurements import Measurements
from popfit.viability.trends import Fading

MODELS, EACH = 200, 20  # draws of the variances, and paths from each
ANGLES = (np.arange(12) + 0.5) / 12 * np.pi / 2  # their tangents are counting error over process noise, as sds
# The prior leans this much away from exact counts. A flat one gives intervals that are too short where the two sds are
# alike, which benchmarks/change.py shows.
TILT = 0.3


@dataclass(frozen=True)
class Paths:
    """`logs` is by time and path, in the units of the last count. By path: `log_q` of each method over that of the last
    count, and the variance of the counting `error`."""

    seen: Measurements
    logs: Floats
    log_q: Floats
    error: Floats


def steady_walks(error: Floats, walk: Floats) -> Fading:
    """Random walks with a steady rate, and with neither a drift that fades nor a deviation."""
    none, unused = np.zeros(len(error)), np.full(len(error), 0.5)
    return Fading(error, walk, none, none, unused, unused, none, steady=(0.0, 1.0))


def smooth(seen: Measurements, rng: np.random.Generator) -> Paths:
    members = at_scales(steady_walks(np.sin(ANGLES) ** 2, np.cos(ANGLES) ** 2), seen, np.arange(len(SCALES)))
    # Flat in the two standard deviations is, on this grid of angles and log variances, in proportion to the variance.
    # It tapers off past an sd of 1, or else zeros, which any huge variance explains, would leave everything in doubt.
    prior = SCALES * np.exp(-SCALES / 2) * np.sin(ANGLES)[:, None] ** TILT
    weights = np.exp(members.loglik - members.loglik.max()) * prior
    models = members.last_states(resample(weights.ravel(), MODELS, rng))[0]
    logs, log_q = draw_paths(models, seen, EACH, rng)
    last = log_q[seen.method[-1]]
    return Paths(seen, logs + last + seen.offset[-1], log_q - last, np.repeat(models.error, EACH))
