"""A varying environment: its effect on exponential growth, and a capacity that is random or periodic."""

from typing import Any, NamedTuple

import numpy as np

from popfit import limits
from popfit.arguments import generator, real, single, whole
from popfit.errors import PopfitError


class Moments(NamedTuple):
    """The mean and variance of the size, over all the paths that chance allows."""

    mean: Any
    variance: Any


@np.errstate(over="ignore", divide="ignore")
def environmental_moments(N0: Any, r_mean: Any, sigma2: Any, t: Any) -> Moments:
    """Mean N0 e^(rt) and variance N0^2 e^(2rt) (e^(sigma2 t) - 1).

    This r is `r_mean` = mu + sigma2/2, the growth rate of the mean; a typical path grows at the slower rate mu.
    """
    t = real("t", t, least=0)
    log_mean, spread = np.log(real("N0", N0, least=0)) + real("r_mean", r_mean) * t, real("sigma2", sigma2, least=0) * t
    return Moments(np.exp(log_mean), np.exp(2 * log_mean + spread + np.log(-np.expm1(-spread))))


def extinction_is_certain(r_mean: Any, sigma2: Any) -> Any:
    """Whether every path sooner or later falls below any threshold: sigma2 >= 2 r_mean, however the mean grows."""
    r, sigma2 = real("r_mean", r_mean), real("sigma2", sigma2, least=0)
    return (sigma2 >= 2 * r) & ((sigma2 > 0) | (r < 0))


def red_noise(steps: int, *, rho: float = 0.0, n: int = 1, seed: Any = None) -> np.ndarray:
    """A steps x n array of standard normal noise with the correlation `rho` between neighbouring steps.

    It is white at rho = 0, and red above it: good and bad times come in runs.
    """
    steps, n, rho = whole("steps", steps), whole("n", n), single("rho", rho)
    limits.check_simulation(steps, n)
    if not -1 < rho < 1:
        raise PopfitError(f"rho is a correlation and must lie between -1 and 1, not {rho:g}.")
    noise = generator(seed).standard_normal((steps, n))
    for step in range(1, steps if rho else 0):
        noise[step] = rho * noise[step - 1] + np.sqrt(1 - rho * rho) * noise[step]
    return noise


def random_capacity(K: float, sd: float, steps: int, *, rho: float = 0.0, n: int = 1, seed: Any = None) -> np.ndarray:
    """A steps x n array of capacities with mean K and standard deviation `sd`, for `simulate(varying={"K": ...})`.

    They are lognormal, so never negative, and `rho` is the correlation of their logarithms from step to step.
    """
    K = single("K", K, above=0)
    variance = np.log1p((single("sd", sd, least=0) / K) ** 2)
    return K * np.exp(np.sqrt(variance) * red_noise(steps, rho=rho, n=n, seed=seed) - variance / 2)


def _swing(K: Any, amplitude: Any) -> tuple[np.ndarray, np.ndarray]:
    K, amplitude = real("K", K, above=0), real("amplitude", amplitude, least=0)
    if np.any(amplitude >= K):
        raise PopfitError("amplitude must be below K, or the capacity would reach zero.")
    return K, amplitude


def periodic_capacity(K: Any, amplitude: Any, period: Any, t: Any, *, phase: Any = 0.0) -> Any:
    """K + amplitude cos(2 pi (t - phase)/period): the capacity of the `seasonal_logistic` law."""
    K, amplitude = _swing(K, amplitude)
    return K + amplitude * np.cos(2 * np.pi * (real("t", t) - real("phase", phase)) / real("period", period, above=0))


def mean_size_under_cycle(K: Any, amplitude: Any) -> Any:
    """sqrt(K^2 - amplitude^2): the mean of a logistic population too slow to follow its cycling capacity."""
    K, amplitude = _swing(K, amplitude)
    return K * np.sqrt(1 - (amplitude / K) ** 2)


def mean_size_under(capacities: Any) -> Any:
    """The harmonic mean, down the first axis: the mean of a logistic population too slow to follow these capacities.

    It is never above the mean capacity, which a population quick enough to follow them would approach.
    """
    return 1 / np.mean(1 / np.atleast_1d(real("capacities", capacities, above=0)), axis=0)
