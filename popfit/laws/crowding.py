"""Laws of the form "r minus a crowding term".

Such a law is written, and searched, with a crowding coefficient c >= 0 in the place of K. A declining population
then fits (r < 0), and exponential growth is the case c = 0. A form here converts between c and K.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from popfit.engine.native import Native


@dataclass(frozen=True, eq=False)
class Crowding:
    term: Callable[[Any, Any, Any], Any]  # (n, c, theta) -> what crowding takes from growth
    coefficient: Callable[[Any, Any, Any], Any]  # (r, K, theta) -> c
    capacity: Callable[[Any, Any, Any], Any]  # (r, c, theta) -> K
    saturates: bool = False  # whether the law tends to a limit as r and c grow without end
    intercept: int = 0  # which of the first two coefficients adds to growth; the other is the strength of crowding

    @cached_property
    def kernels(self) -> tuple[Native, Native]:
        return Native(self.term), Native(self.coefficient)


def _power(n: float, c: float, theta: float) -> float:
    return c * n**theta


def _power_c(r: float, K: float, theta: float) -> float:
    return r / K**theta


def _ratio(n: float, c: float, theta: float) -> float:
    return np.log1p(c * n**theta)


def _ratio_c(r: float, K: float, theta: float) -> float:
    return np.expm1(r) / K**theta


def _scramble(n: float, c: float, theta: float) -> float:
    return theta * np.log1p(c * n)


def _scramble_c(r: float, K: float, theta: float) -> float:
    return np.expm1(r / theta) / K


def _logarithm(n: float, b: float, theta: float) -> float:
    return b * np.log(n)


def _logarithm_a(b: float, K: float, theta: float) -> float:
    return b * np.log(K)


POWER = Crowding(_power, _power_c, lambda r, c, theta: (r / c) ** (1 / theta))
RATIO = Crowding(_ratio, _ratio_c, lambda r, c, theta: (np.expm1(r) / c) ** (1 / theta), saturates=True)
SCRAMBLE = Crowding(_scramble, _scramble_c, lambda r, c, theta: np.expm1(r / theta) / c, saturates=True)
LOGARITHM = Crowding(_logarithm, _logarithm_a, lambda b, a, theta: np.exp(a / b), intercept=1)
