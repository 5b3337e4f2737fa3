"""Exponential growth: r, lambda, doubling time, and their conversion between units of time. All take arrays."""

from typing import Any

import numpy as np

from popfit.arguments import real
from popfit.errors import check_choice
from popfit.interface import public
from popfit.reading.times.axis import SECONDS
from popfit.reading.times.clock import DAYS_IN_YEAR

_YEAR = DAYS_IN_YEAR * SECONDS["day"]
_LENGTHS = {"century": 100 * _YEAR, "decade": 10 * _YEAR, "year": _YEAR, "month": _YEAR / 12, **SECONDS}


@public
@np.errstate(over="ignore")
def finite_rate(r: Any) -> Any:
    """lambda = e^r: what one unit of time multiplies the population by.

    Parameters
    ----------
    r : float or array
        The intrinsic rate of growth, per unit of time.

    Returns
    -------
    float or array
        The finite rate of increase.
    """
    return np.exp(real("r", r))


@public
def intrinsic_rate(multiplier: Any, t: Any = 1.0) -> Any:
    """r = ln(multiplier)/t, for a population multiplied by this much in the time t.

    Parameters
    ----------
    multiplier : float or array
        lambda, or N(t)/N0, or 2 for a doubling.
    t : float or array, default 1
        The time elapsed.

    Returns
    -------
    float or array
        The rate per unit of time.

    Examples
    --------
    >>> print(popfit.theory.intrinsic_rate(2, 50).round(4))
    0.0139
    """
    return np.log(real("multiplier", multiplier, above=0)) / real("t", t, above=0)


@public
def rate_from_events(births: Any, deaths: Any, N: Any, t: Any = 1.0) -> Any:
    """r = (births - deaths)/(N t), from the events in a time too short to change N much.

    Parameters
    ----------
    births : float or array
        The number of births.
    deaths : float or array
        The number of deaths.
    N : float or array
        The number of individuals among which they happened.
    t : float or array, default 1
        The time elapsed.

    Returns
    -------
    float or array
        The rate per unit of time.
    """
    net = real("births", births, least=0) - real("deaths", deaths, least=0)
    return net / (real("N", N, above=0) * real("t", t, above=0))


@public
@np.errstate(divide="ignore", over="ignore")
def doubling_time(r: Any) -> Any:
    """The time in which exponential growth doubles a population, ln(2)/r.

    Parameters
    ----------
    r : float or array
        The intrinsic rate of growth, per unit of time.

    Returns
    -------
    float or array
        inf for a population that does not grow.

    Examples
    --------
    >>> print(popfit.theory.doubling_time(0.1).round(2))
    6.93
    """
    return np.log(2) / np.abs(np.maximum(real("r", r), 0.0))


@public
def halving_time(r: Any) -> Any:
    """The time in which exponential decline halves a population, -ln(2)/r.

    Parameters
    ----------
    r : float or array
        The intrinsic rate of growth, per unit of time.

    Returns
    -------
    float or array
        inf for a population that does not decline.
    """
    return doubling_time(-real("r", r))


@public
def convert_rate(r: Any, *, per: str, to: str) -> Any:
    """An intrinsic rate in another unit of time. It is proportional to the unit's length.

    Parameters
    ----------
    r : float or array
        The rate per unit `per`.
    per : str
        The unit given: "century", "decade", "year", "month", "week", "day", "hour", "minute" or "second".
    to : str
        The unit wanted, from the same list.

    Returns
    -------
    float or array
        The rate per unit `to`.
    """
    for unit in (per, to):
        check_choice("unit of time", unit, _LENGTHS)
    return real("r", r) * _LENGTHS[to] / _LENGTHS[per]


@public
def convert_lambda(multiplier: Any, *, per: str, to: str) -> Any:
    """lambda for another unit of time. It compounds: 1.2 a year is 1.2^(1/12) a month, not 1.2/12.

    Parameters
    ----------
    multiplier : float or array
        lambda per unit `per`.
    per : str
        The unit given: "century", "decade", "year", "month", "week", "day", "hour", "minute" or "second".
    to : str
        The unit wanted, from the same list.

    Returns
    -------
    float or array
        The multiplier per unit `to`.

    Examples
    --------
    >>> print(popfit.theory.convert_lambda(1.2, per="year", to="month").round(4))
    1.0153
    """
    return finite_rate(convert_rate(intrinsic_rate(multiplier), per=per, to=to))


@public
@np.errstate(all="ignore")
def project(N0: Any, r: Any, t: Any, *, K: Any = np.inf) -> Any:
    """The size at time t: N0 e^(rt) or, given K, the logistic K/(1 + (K/N0 - 1) e^(-rt)).

    See Gotelli, A Primer of Ecology, chapters 1 and 2.

    Parameters
    ----------
    N0 : float or array
        The size at time 0.
    r : float or array
        The intrinsic rate of growth, per unit of time.
    t : float or array
        The time elapsed.
    K : float or array, default inf
        The carrying capacity; growth is exponential if it is infinite.

    Returns
    -------
    float or array
        The size. The arguments broadcast.

    Examples
    --------
    >>> popfit.theory.project(50, 0.365, [1, 2, 10]).round(1).tolist()
    [72.0, 103.8, 1923.7]
    """
    start, share = real("N0", N0, least=0), real("N0", N0) / real("K", K, above=0, infinite=True)
    shrink = np.exp(-real("r", r) * real("t", t))
    divisor = np.where(share == 1, 1.0, share + (1 - share) * shrink)
    return np.where(start == 0, 0.0, start / np.maximum(divisor, 0.0))[()]
