"""When a random walk with drift first falls by a distance d (Dennis, Munholland & Scott 1991). Arrays in and out."""

import math
from typing import Any

import numpy as np
import scipy

from popfit.viability.diffusion_limits import noncentrality


@np.errstate(all="ignore")
def passage(w: Any, z: Any) -> np.ndarray:
    """G(w, z) = Phi(-w) + exp((z^2 - w^2)/2) Phi(-z), with no overflow however far out in the tails."""
    scaled = np.log(scipy.special.erfcx(z / math.sqrt(2)) / 2) - w * w / 2  # z^2 cancelled by hand
    reflected = np.where(z > 0, scaled, (z - w) * (z + w) / 2 + scipy.special.log_ndtr(-z))
    return np.minimum(scipy.special.ndtr(-w) + np.exp(reflected), 1.0)


def _w_and_z(d: Any, mu: Any, sigma2: Any, t: Any) -> tuple[Any, Any]:
    spread = np.sqrt(sigma2 * t)
    return (d + mu * t) / spread, (d - mu * t) / spread


def chance_ever(d: Any, mu: Any, sigma2: Any) -> np.ndarray:
    """min(1, exp(-2 mu d/sigma2))."""
    return np.exp(-2 * np.maximum(mu, 0.0) * d / sigma2)


@np.errstate(all="ignore")
def chance_by(d: Any, mu: Any, sigma2: Any, t: Any) -> np.ndarray:
    """The chance of having fallen by d at some time up to t, which may be 0 or inf."""
    chance = passage(*_w_and_z(d, mu, sigma2, t))
    return np.where(np.isinf(t), chance_ever(d, mu, sigma2), np.where(t == 0, 0.0, chance))


def chance_interval(
    d: float, mu: Any, sigma2: Any, t: np.ndarray, span: float, df: int, level: float
) -> tuple[np.ndarray, np.ndarray]:
    """Hakoyama's interval, G(w_upper, z_lower) to G(w_lower, z_upper), for estimates from a time `span`.

    w sqrt(span/t) and z sqrt(span/t) are each noncentral t on `df` degrees of freedom.
    """
    forever = 1e6 * np.maximum(span, d * np.sqrt(span / sigma2))  # the limits have long since settled by then
    later = np.where(np.isinf(t) | (t == 0), forever, t)
    scale = np.sqrt(span / later)
    (w_lower, w_upper), (z_lower, z_upper) = (
        [noncentrality(statistic * scale, df, p) / scale for p in ((1 - level) / 2, (1 + level) / 2)]
        for statistic in _w_and_z(d, mu, sigma2, later)
    )
    lower, upper, chance = passage(w_upper, z_lower), passage(w_lower, z_upper), chance_by(d, mu, sigma2, t)
    # With very few counts those two corners can exclude the estimate. G falls with w and z, so the other two cannot.
    lower = np.where(lower > chance, passage(w_upper, z_upper), lower)
    upper = np.where(upper < chance, np.where(w_lower + z_lower > 0, passage(w_lower, z_lower), 1.0), upper)
    return np.minimum(lower, chance), np.where(t == 0, 0.0, np.maximum(upper, chance))


def passage_times(d: float, mu: float, sigma2: float) -> dict[str, float]:
    """The mean, median and mode of the time, given that it comes: inverse Gaussian with mean d/|mu|."""
    mode = d * d / (math.hypot(mu * d, 1.5 * sigma2) + 1.5 * sigma2)
    # The median is between 1 and 6.6 modes, the latter with no drift.
    modes = scipy.optimize.brentq(lambda k: float(chance_by(d, -abs(mu), sigma2, k * mode)) - 0.5, 0.5, 8.0, xtol=1e-14)
    return {"mean": d / abs(mu) if mu else math.inf, "median": modes * mode, "mode": mode}
