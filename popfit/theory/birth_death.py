"""Births and deaths as chance events: each individual gives birth at the rate b and dies at the rate d."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from popfit import limits
from popfit.arguments import generator, real, single, whole
from popfit.errors import PopfitError
from popfit.interface import public
from popfit.theory.noise import Moments


def _rates(b: Any, d: Any) -> tuple[np.ndarray, np.ndarray]:
    return real("b", b, least=0), real("d", d, least=0)


@np.errstate(all="ignore")
def _lived(r: Any, t: Any) -> Any:
    """(e^(rt) - 1)/r, which is t when r = 0: the time that one individual and its descendants live, in all."""
    return np.where(r == 0, t, np.expm1(r * t) / r)


@public
@np.errstate(invalid="ignore")
def birth_is_next(b: Any, d: Any) -> Any:
    """b/(b + d): the chance that the next event is a birth.

    Parameters
    ----------
    b : float or array
        The birth rate per head.
    d : float or array
        The death rate per head.

    Returns
    -------
    float or array
        NaN if both rates are zero.
    """
    b, d = _rates(b, d)
    return b / (b + d)


@public
@np.errstate(over="ignore")
def birth_death_moments(N0: Any, b: Any, d: Any, t: Any) -> Moments:
    """The mean and variance of a population whose births and deaths are chance events (Kendall).

    With r = b - d, the mean is N0 e^(rt) and the variance N0 (b + d) e^(rt) (e^(rt) - 1)/r, or 2 N0 b t when b = d.

    Parameters
    ----------
    N0 : float or array
        The size at time 0.
    b : float or array
        The birth rate per head.
    d : float or array
        The death rate per head.
    t : float or array
        The time elapsed.

    Returns
    -------
    Moments
        The `mean` and `variance` of the size.
    """
    (b, d), t = _rates(b, d), real("t", t, least=0)
    mean = real("N0", N0, least=0) * np.exp((b - d) * t)
    return Moments(mean, mean * (b + d) * _lived(b - d, t))


@np.errstate(all="ignore")
def lineage(b: Any, d: Any, t: Any) -> tuple[Any, Any]:
    """Kendall's alpha and beta: one individual's line has died out by t with chance alpha, and is otherwise of a
    geometric size with ratio beta."""
    divisor = 1 / _lived(b - d, t) + b
    return np.where(d > 0, np.minimum(d / divisor, 1.0), 0.0), np.where(b > 0, np.minimum(b / divisor, 1.0), 0.0)


@public
def birth_death_extinction(N0: Any, b: Any, d: Any, t: Any = np.inf) -> Any:
    """The chance that all N0 lines have died out by the time t (Kendall).

    With r = b - d it is (d (e^(rt) - 1)/(b e^(rt) - d))^N0, and in the end min(1, (d/b)^N0).

    Parameters
    ----------
    N0 : float or array
        The size at time 0.
    b : float or array
        The birth rate per head.
    d : float or array
        The death rate per head.
    t : float or array, default inf
        The time elapsed; infinite for the chance of ever dying out.

    Returns
    -------
    float or array
        The probability of extinction.

    Examples
    --------
    >>> print(popfit.theory.birth_death_extinction(2, b=0.5, d=0.25))
    0.25
    """
    return lineage(*_rates(b, d), real("t", t, least=0, infinite=True))[0] ** real("N0", N0, least=0)


def _events(
    N0: int, b: float, d: float, a: float, c: float, end: float, n: int, seed: Any
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Gillespie's method, for n populations at once: the time of each one's next event, and its size until then."""
    N0, b, d = whole("N0", N0, 0), single("b", b, least=0), single("d", d, least=0)
    a, c, random = single("a", a, least=0), single("c", c, least=0), generator(seed)
    most = min(limits.MAX_SIMULATION_STEPS, limits.MAX_SIMULATED_VALUES // n)
    crowded = min(N0, (b - d) / (a + c)) * 2 * d * end if a + c else np.inf
    expected = crowded if a + c else N0 * (b + d) * _lived(np.float64(b - d), end)
    time, size = np.zeros(n), np.full(n, N0)
    for _ in range(0 if expected > most else most):
        births, deaths = size * np.maximum(b - a * size, 0.0), size * (d + c * size)
        with np.errstate(divide="ignore"):
            time = time + random.exponential(size=n) / (births + deaths)
        yield time, size
        if time.min() > end:
            return
        size = size + (time <= end) * np.where(random.random(n) * (births + deaths) < births, 1, -1)
    raise PopfitError(
        f"This takes more than the limit of {most:,} births and deaths in a path. Ask for a shorter time, a smaller "
        "population or fewer paths; in a large population birth_death_moments gives what chance would do."
    )


@public
def birth_death_events(
    N0: int, b: float, d: float, t: float, *, a: float = 0.0, c: float = 0.0, seed: Any = None
) -> pd.DataFrame:
    """One history of births and deaths, simulated exactly by Gillespie's method.

    Parameters
    ----------
    N0 : int
        The number at time 0.
    b : float
        The birth rate per head.
    d : float
        The death rate per head.
    t : float
        The time at which the history ends.
    a : float, default 0
        Crowding in births: their rate per head is b - a N.
    c : float, default 0
        Crowding in deaths: their rate per head is d + c N.
    seed : int, optional
        Makes the random numbers repeatable.

    Returns
    -------
    pandas.DataFrame
        The `time` of each `event` and the `count` after it, between a "start" row and an "end" row.
    """
    t = single("t", t, above=0)
    times, counts = np.array([(time[0], size[0]) for time, size in _events(N0, b, d, a, c, t, 1, seed)]).T
    events = ["start", *np.where(np.diff(counts) > 0, "birth", "death").tolist(), "end"]
    return pd.DataFrame(
        {"time": [0.0, *times[:-1], t], "count": np.append(counts, counts[-1]).astype(int), "event": events}
    )


@public
def birth_death_paths(
    N0: int, b: float, d: float, times: Any, *, a: float = 0.0, c: float = 0.0, n: int = 1, seed: Any = None
) -> pd.DataFrame:
    """The sizes of several populations, simulated exactly, event by event, by Gillespie's method.

    Parameters
    ----------
    N0 : int
        The number at time 0.
    b : float
        The birth rate per head.
    d : float
        The death rate per head.
    times : array
        The times at which to count.
    a : float, default 0
        Crowding in births: their rate per head is b - a N.
    c : float, default 0
        Crowding in deaths: their rate per head is d + c N.
    n : int, default 1
        The number of paths.
    seed : int, optional
        Makes the random numbers repeatable.

    Returns
    -------
    pandas.DataFrame
        A row for each distinct time, in order, and a column for each path.
    """
    times, n = np.unique(real("times", times, least=0)), whole("n", n)
    limits.check_simulation(len(times), n)
    changes, columns = np.zeros((len(times) + 1, n), dtype=int), np.arange(n)
    since, before = np.zeros(n), np.zeros(n, dtype=int)
    for until, size in _events(N0, b, d, a, c, times.max(initial=0.0), n, seed):
        changes[times.searchsorted(since), columns] += size - before
        since, before = until, size
    return pd.DataFrame(changes[:-1].cumsum(axis=0), pd.Index(times, name="time")).rename_axis(columns="path")
