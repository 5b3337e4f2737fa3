"""Exponential growth: r, lambda, doubling time, and their conversion between units of time. All take arrays."""

from typing import Any

import numpy as np

from popfit.arguments import real
from popfit.errors import check_choice
from popfit.reading.times.axis import SECONDS
from popfit.reading.times.clock import DAYS_IN_YEAR

_YEAR = DAYS_IN_YEAR * SECONDS["day"]
_LENGTHS = {"century": 100 * _YEAR, "decade": 10 * _YEAR, "year": _YEAR, "month": _YEAR / 12, **SECONDS}


@np.errstate(over="ignore")
def finite_rate(r: Any) -> Any:
    """lambda = e^r: what one unit of time multiplies the population by."""
    return np.exp(real("r", r))


def intrinsic_rate(multiplier: Any, t: Any = 1.0) -> Any:
    """r = ln(multiplier)/t, for a population multiplied by this much in the time t: lambda, or N(t)/N0, or 2."""
    return np.log(real("multiplier", multiplier, above=0)) / real("t", t, above=0)


def rate_from_events(births: Any, deaths: Any, N: Any, t: Any = 1.0) -> Any:
    """r = (births - deaths)/(N t), from the events among N individuals in a time t too short to change N much."""
    net = real("births", births, least=0) - real("deaths", deaths, least=0)
    return net / (real("N", N, above=0) * real("t", t, above=0))


@np.errstate(divide="ignore", over="ignore")
def doubling_time(r: Any) -> Any:
    """ln(2)/r; inf for a population that does not grow."""
    return np.log(2) / np.abs(np.maximum(real("r", r), 0.0))


def halving_time(r: Any) -> Any:
    """-ln(2)/r; inf for a population that does not decline."""
    return doubling_time(-real("r", r))


def convert_rate(r: Any, *, per: str, to: str) -> Any:
    """A rate r `per` one unit of time as a rate per another: century, decade, year, month, week, day ... second."""
    for unit in (per, to):
        check_choice("unit of time", unit, _LENGTHS)
    return real("r", r) * _LENGTHS[to] / _LENGTHS[per]


def convert_lambda(multiplier: Any, *, per: str, to: str) -> Any:
    """lambda for another unit of time. It compounds: 1.2 a year is 1.2^(1/12) a month, not 1.2/12."""
    return finite_rate(convert_rate(intrinsic_rate(multiplier), per=per, to=to))


@np.errstate(all="ignore")
def project(N0: Any, r: Any, t: Any, *, K: Any = np.inf) -> Any:
    """The size at time t: N0 e^(rt) or, given K, the logistic K/(1 + (K/N0 - 1) e^(-rt))."""
    start, share = real("N0", N0, least=0), real("N0", N0) / real("K", K, above=0, infinite=True)
    shrink = np.exp(-real("r", r) * real("t", t))
    divisor = np.where(share == 1, 1.0, share + (1 - share) * shrink)
    return np.where(start == 0, 0.0, start / np.maximum(divisor, 0.0))[()]
