"""The road from stability to chaos: cobwebs, bifurcation diagrams, and the thresholds between kinds of dynamics."""

import math
from typing import Any

import numpy as np
import pandas as pd
import scipy

from popfit import limits
from popfit.arguments import real, whole
from popfit.errors import PopfitError
from popfit.interface import public
from popfit.remedies import Remedy
from popfit.theory.attractors import SETTLE, orbit
from popfit.theory.equilibrium import capacity, departure
from popfit.theory.running import simulate
from popfit.theory.system import System, as_mapping, given

DOUBLINGS = 6  # that are followed before the rest of the cascade is summed


@public
def cobweb(law: Any, params: Any, N0: float, steps: int = 30) -> pd.DataFrame:
    """Each size along a path without noise, with the next: the corners of a cobweb diagram.

    Parameters
    ----------
    law : str or Law
        The name of a built-in law, or one from `popfit.custom_law`.
    params : dict or pandas.Series
        The law's parameters by name, such as a fit's `params`.
    N0 : float
        The size at time 0.
    steps : int, default 30
        The number of steps.

    Returns
    -------
    pandas.DataFrame
        `size` and `next`, indexed by time.
    """
    system = given(law, params).alone("A cobweb")
    if system.law.extras:
        raise PopfitError(
            f"Under the {system.law.name} law the next size does not follow from the present one alone, so it has "
            "no cobweb. Plot its path against time."
        )
    path = simulate(system.law, system.params, N0, steps, n=1)[0]
    return pd.DataFrame({"size": path, "next": path.shift(-1)}).iloc[:-1]


@public
def bifurcation(
    law: Any, values: Any, params: Any = None, *, vary: str = "r", lag: int = 1, keep: int = 128
) -> pd.DataFrame:
    """The sizes that a map visits in the long run, at each value of one parameter (May 1976).

    Parameters
    ----------
    law : str or Law
        The name of a built-in law, or one from `popfit.custom_law`.
    values : array
        The values of the parameter `vary`.
    params : dict, optional
        The law's other parameters. K is 1 unless given.
    vary : str, default "r"
        The parameter that is varied.
    lag : int, default 1
        The steps that a delayed map looks back.
    keep : int, default 128
        The sizes kept at each value, after the path has settled.

    Returns
    -------
    pandas.DataFrame
        `keep` rows for each value, with that value and a `size`. A population that crashes has size 0, and one with no
        equilibrium NaN.
    """
    values, keep = real("values", values).ravel(), whole("keep", keep)
    system = given(law, as_mapping(params) | {vary: values}, lag, unit_capacity=True)
    if system.law.continuous or "t" in system.law.extras:
        error = PopfitError("A bifurcation diagram is for a map such as ricker.", subject=system.law.name)
        raise error.advise(f"For {system.law.name}, use ", Remedy(function="stability"), ".")
    limits.check_simulation(SETTLE + keep, len(system))
    x = capacity(system)
    with np.errstate(over="ignore"):
        sizes = np.where(np.isnan(x), np.nan, np.nan_to_num(np.exp(orbit(system, x, SETTLE + keep)[-keep:])))
    return pd.DataFrame({vary: np.repeat(system.params[vary], keep), "size": sizes.T.ravel()})


@public
def thresholds(law: Any, params: Any = None, *, vary: str = "r", lag: int = 1) -> pd.Series:
    """The values of a parameter, up to 100, at which the kind of dynamics changes (May & Oster 1976).

    Parameters
    ----------
    law : str or Law
        The name of a built-in law, or one from `popfit.custom_law`.
    params : dict, optional
        The law's other parameters. K is 1 unless given.
    vary : str, default "r"
        The parameter that is varied.
    lag : int, default 1
        The steps that a delayed map looks back.

    Returns
    -------
    pandas.Series
        From `damped` the equilibrium is overshot, and from `cyclic` it is unstable. A map with no delay may go on
        through `period_4` and `period_8` to become `chaotic`, at the limit of its period doublings. A change that never
        comes is NaN.

    Examples
    --------
    >>> popfit.theory.thresholds("ricker")[["damped", "cyclic", "chaotic"]].round(3).tolist()
    [1.0, 2.0, 2.692]
    """
    system = given(law, as_mapping(params) | {vary: 1.0}, lag, unit_capacity=True).alone("thresholds")
    if "t" in system.law.extras:
        raise PopfitError(f"The {system.law.name} law changes with time, so it has no thresholds of its own.")
    damped, cyclic = (_onset(system, vary, unstable) for unstable in (False, True))
    simple = not (system.law.continuous or system.law.delayed or math.isnan(cyclic))
    doublings = _cascade(system, vary, cyclic) if simple else []
    later = [*doublings, math.nan, math.nan][:2]
    chaotic = math.nan
    if len(doublings) == DOUBLINGS:  # the gaps shrink geometrically
        wide, narrow = np.diff(doublings[-3:])
        chaotic = doublings[-1] + narrow**2 / (wide - narrow)
    names = ["damped", "cyclic", "period_4", "period_8", "chaotic"]
    return pd.Series([damped, cyclic, *later, chaotic], names, name=vary)


def _onset(system: System, vary: str, unstable: bool) -> float:
    values = np.geomspace(1e-6, 100, 400)
    for _ in range(6):
        trial = system.changed(**{vary: values})
        x = capacity(trial)
        rate, period = departure(trial, x)
        past = np.isfinite(x) & ~np.isnan(period) & ((rate > 1e-9) | (not unstable))
        if not past.any() or past[0]:
            return math.nan
        values = np.linspace(values[past.argmax() - 1], values[past.argmax()], 50)
    return float(values[-1])


@np.errstate(all="ignore")
def _cycle(system: System, x: np.ndarray, length: int) -> tuple[np.ndarray, float]:
    """The point of a cycle nearest to x, by Newton's method, and the cycle's multiplier."""
    for _ in range(20):
        path = [x]
        for _ in range(length):
            path.append(path[-1] + system.growth(path[-1]))
        multiplier = float(np.prod(1 + system.slopes(np.array(path[:-1]))[0]))
        move = (path[-1] - x) / (1 - multiplier)
        x = x + move
        if abs(move[0]) < 1e-10:
            return x, multiplier
    return x, math.nan


def _cascade(system: System, vary: str, first: float) -> list[float]:
    """Where the 2-cycle, the 4-cycle and so on each give way to the next: their multiplier reaches -1."""
    found, gap = [first], 0.2 * first
    while len(found) <= DOUBLINGS:
        value = _doubling(system, vary, found[-1], gap / 4, 2 ** len(found))
        if math.isnan(value):
            break
        gap = (value - found[-1]) / 5
        found.append(value)
    return found[1:]


def _doubling(system: System, vary: str, born: float, stride: float, length: int) -> float:
    def at(value: float) -> System:
        return system.changed(**{vary: value})

    def excess(value: float) -> float:
        return _cycle(at(value), x, length)[1] + 1

    value = born + stride
    x, multiplier = _cycle(at(value), orbit(at(value), capacity(at(value)), 40 * length)[-1], length)
    if not abs(multiplier) < 1:  # the stride has passed this cycle by
        return _doubling(system, vary, born, stride / 4, length) if stride > 1e-7 * born else math.nan
    while value < 100:
        ahead, further = x, at(value + stride)
        for _ in range(8 * length if multiplier > 0 else 0):  # a young cycle is too near its parent for Newton alone
            ahead = ahead + further.growth(ahead)
        ahead, multiplier = _cycle(further, ahead, length)
        if not multiplier < 1:
            break
        if multiplier <= -1:
            return float(scipy.optimize.brentq(excess, value, value + stride, xtol=1e-11))
        x, value, stride = ahead, value + stride, 1.05 * stride
    return math.nan
