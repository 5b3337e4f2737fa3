"""A varying environment: its effect on exponential growth, and a capacity that is random or periodic."""

from typing import Any, NamedTuple

import numpy as np

from popfit import limits
from popfit.arguments import generator, real, single, whole
from popfit.errors import PopfitError
from popfit.interface import public


class Moments(NamedTuple):
    """The mean and variance of the size, over all the paths that chance allows."""

    mean: Any
    variance: Any


@public
@np.errstate(over="ignore", divide="ignore")
def environmental_moments(N0: Any, r_mean: Any, sigma2: Any, t: Any) -> Moments:
    """Exponential growth in a random environment: mean N0 e^(rt) and variance N0^2 e^(2rt) (e^(sigma2 t) - 1).

    This r is `r_mean`; a typical path grows at the slower rate mu.

    Parameters
    ----------
    N0 : float or array
        The size at time 0.
    r_mean : float or array
        The growth rate of the mean, mu + sigma2/2.
    sigma2 : float or array
        The variance of the change in log size, per unit of time.
    t : float or array
        The time elapsed.

    Returns
    -------
    Moments
        The `mean` and `variance` of the size.
    """
    t = real("t", t, least=0)
    log_mean, spread = np.log(real("N0", N0, least=0)) + real("r_mean", r_mean) * t, real("sigma2", sigma2, least=0) * t
    return Moments(np.exp(log_mean), np.exp(2 * log_mean + spread + np.log(-np.expm1(-spread))))


@public
def extinction_is_certain(r_mean: Any, sigma2: Any) -> Any:
    """Whether every path sooner or later falls below any threshold: sigma2 >= 2 r_mean, however the mean grows.

    Parameters
    ----------
    r_mean : float or array
        The growth rate of the mean, mu + sigma2/2.
    sigma2 : float or array
        The variance of the change in log size, per unit of time.

    Returns
    -------
    bool or array
        False for a population that neither varies nor declines.
    """
    r, sigma2 = real("r_mean", r_mean), real("sigma2", sigma2, least=0)
    return (sigma2 >= 2 * r) & ((sigma2 > 0) | (r < 0))


@public
def red_noise(steps: int, *, rho: float = 0.0, n: int = 1, seed: Any = None) -> np.ndarray:
    """Standard normal noise with autocorrelation: e' = rho e + sqrt(1 - rho^2) z.

    Parameters
    ----------
    steps : int
        The number of steps.
    rho : float, default 0
        The correlation between neighbouring steps. Noise is white at 0, and red above it: good and bad times come in
        runs.
    n : int, default 1
        The number of paths.
    seed : int, optional
        Makes the random numbers repeatable.

    Returns
    -------
    numpy.ndarray
        A row for each step and a column for each path.
    """
    steps, n, rho = whole("steps", steps), whole("n", n), single("rho", rho)
    limits.check_simulation(steps, n)
    if not -1 < rho < 1:
        raise PopfitError(f"rho is a correlation and must lie between -1 and 1, not {rho:g}.")
    noise = generator(seed).standard_normal((steps, n))
    for step in range(1, steps if rho else 0):
        noise[step] = rho * noise[step - 1] + np.sqrt(1 - rho * rho) * noise[step]
    return noise


@public
def random_capacity(K: float, sd: float, steps: int, *, rho: float = 0.0, n: int = 1, seed: Any = None) -> np.ndarray:
    """Random capacities for `simulate(varying={"K": ...})`. They are lognormal, so never negative.

    Parameters
    ----------
    K : float
        Their mean.
    sd : float
        Their standard deviation.
    steps : int
        The number of steps.
    rho : float, default 0
        The correlation of their logarithms from step to step.
    n : int, default 1
        The number of paths.
    seed : int, optional
        Makes the random numbers repeatable.

    Returns
    -------
    numpy.ndarray
        A row for each step and a column for each path.
    """
    K = single("K", K, above=0)
    variance = np.log1p((single("sd", sd, least=0) / K) ** 2)
    return K * np.exp(np.sqrt(variance) * red_noise(steps, rho=rho, n=n, seed=seed) - variance / 2)


def _swing(K: Any, amplitude: Any) -> tuple[np.ndarray, np.ndarray]:
    K, amplitude = real("K", K, above=0), real("amplitude", amplitude, least=0)
    if np.any(amplitude >= K):
        raise PopfitError("amplitude must be below K, or the capacity would reach zero.")
    return K, amplitude


@public
def periodic_capacity(K: Any, amplitude: Any, period: Any, t: Any, *, phase: Any = 0.0) -> Any:
    """K + amplitude cos(2 pi (t - phase)/period): the capacity of the `seasonal_logistic` law.

    Parameters
    ----------
    K : float or array
        The mean capacity.
    amplitude : float or array
        How far the capacity swings to each side of K. It must be below K.
    period : float or array
        The length of a cycle.
    t : float or array
        The time.
    phase : float or array, default 0
        A time at which the capacity peaks.

    Returns
    -------
    float or array
        The capacity at each time.
    """
    K, amplitude = _swing(K, amplitude)
    return K + amplitude * np.cos(2 * np.pi * (real("t", t) - real("phase", phase)) / real("period", period, above=0))


@public
def mean_size_under_cycle(K: Any, amplitude: Any) -> Any:
    """sqrt(K^2 - amplitude^2): the mean of a logistic population too slow to follow its cycling capacity.

    Parameters
    ----------
    K : float or array
        The mean capacity.
    amplitude : float or array
        How far the capacity swings to each side of K. It must be below K.

    Returns
    -------
    float or array
        The long-run mean size.
    """
    K, amplitude = _swing(K, amplitude)
    return K * np.sqrt(1 - (amplitude / K) ** 2)


@public
def mean_size_under(capacities: Any) -> Any:
    """The mean of a logistic population too slow to follow these capacities: their harmonic mean.

    It is never above the mean capacity, which a population fast enough to follow them would approach.

    Parameters
    ----------
    capacities : array
        A row for each time, as `random_capacity` gives.

    Returns
    -------
    float or array
        The long-run mean size, for each column.
    """
    return 1 / np.mean(1 / np.atleast_1d(real("capacities", capacities, above=0)), axis=0)
