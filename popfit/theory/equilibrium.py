"""Equilibria, and what becomes of a small departure from them."""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from popfit.errors import PopfitError
from popfit.interface import public
from popfit.theory.system import System, given

REACH = 70.0  # equilibria are sought among log sizes within this of 0
EDGE = 1e-8  # a rate this close to a threshold is on it


@public
def equilibria(law: Any, params: Any, *, lag: int = 1) -> pd.DataFrame:
    """Every size above zero at which growth stops, and what becomes of a small departure from it.

    Parameters
    ----------
    law : str or Law
        The name of a built-in law, or one from `popfit.custom_law`.
    params : dict or pandas.Series
        The law's parameters by name, such as a fit's `params`.
    lag : int, default 1
        The steps that a delayed map looks back.

    Returns
    -------
    pandas.DataFrame
        A row for each `size`, smallest first. A departure grows at the `rate` given, per step or unit of time, so the
        size is `stable` if that is negative. It does so in waves of length `period`, or with none (NaN).

    Examples
    --------
    >>> found = popfit.theory.equilibria("allee", {"r": 0.3, "K": 100, "A": 25})
    >>> found["size"].round().tolist(), found["stable"].tolist()
    ([25.0, 100.0], [False, True])
    """
    system = given(law, params, lag).alone("equilibria")
    if "t" in system.law.extras:
        raise PopfitError(f"The {system.law.name} law changes with time, so it has no equilibrium. Simulate it.")
    grid = _grid(system)
    signs = np.sign(system.growth(grid))
    grid, signs = grid[np.abs(signs) == 1], signs[np.abs(signs) == 1]
    before = (signs[:-1] != signs[1:]).nonzero()[0]
    x = _root(system, grid[before], grid[before + 1])
    rate, period = departure(system, x)
    return pd.DataFrame({"size": np.exp(x), "stable": rate < -EDGE, "rate": rate, "period": period})


@np.errstate(all="ignore")
def _grid(system: System) -> np.ndarray:
    """Log sizes, close together wherever growth turns near zero: two equilibria may hide in such a turn."""
    grid = np.linspace(-REACH, REACH, 14_001) + 1e-4
    rates = system.growth(grid)
    turns = (np.diff(rates)[:-1] * np.diff(rates)[1:] < 0).nonzero()[0]
    turns = turns[np.abs(rates[turns + 1]).argsort()[:10]]
    return np.unique(np.append(grid, np.linspace(grid[turns], grid[turns + 2], 400)))


def _root(system: System, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    rising = system.growth(low) > 0
    for _ in range(55):
        middle = (low + high) / 2
        same = (system.growth(middle) > 0) == rising
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return (low + high) / 2


@np.errstate(all="ignore")
def capacity(system: System) -> np.ndarray:
    """For each set, the largest log size with growth just below it and decline just above; NaN if there is none."""
    x = np.log(system.params.get("K", np.full(len(system), np.nan)))
    found = (system.growth(x - 1e-7) > 0) & (system.growth(x + 1e-7) < 0)
    if system.law.crowding:
        return np.where(np.isfinite(x) & (system.growth(x - 1) > 0), x, np.nan)
    if not found.all():
        others = system.take(~found)
        grid = np.linspace(-REACH, REACH, 701) + 1e-4
        rates = others.growth(grid[:, None] + np.zeros(len(others)))
        falls = (rates[:-1] > 0) & (rates[1:] <= 0) & (rates[-1] != 0)
        last = len(falls) - 1 - falls[::-1].argmax(axis=0)
        x[~found] = np.where(falls.any(axis=0), _root(others, grid[last], grid[last + 1]), np.nan)
    return x


@np.errstate(all="ignore")
def departure(system: System, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The growth rate of a small departure from the equilibria x, and the period of its waves (NaN for none).

    With slopes a (present) and b (lagged), the leading root s solves s = a + b e^(-s delay) for a flow, which is
    Lambert's W, and z^(lag + 1) = (1 + a) z^lag + b, with z = e^s, for a map.
    """
    a, b = system.slopes(x)
    if system.law.continuous:
        delay = np.asarray(system.delay, dtype=float)
        root = a + np.where(delay > 0, scipy.special.lambertw(b * delay * np.exp(-a * delay)) / delay, b)
    else:
        z = _leading(a, b, system.delay)
        root = np.log(np.where(np.abs(z) < EDGE, 0j, z))
    return root.real, np.where(np.abs(root.imag) > EDGE, 2 * np.pi / np.abs(root.imag), np.nan)


def _leading(a: np.ndarray, b: np.ndarray, lag: int) -> np.ndarray:
    companion = np.tile(np.eye(lag + 1, k=-1), (len(a), 1, 1))
    companion[:, 0, 0] = 1 + a
    companion[:, 0, lag] += b
    roots = np.linalg.eigvals(np.clip(np.nan_to_num(companion, nan=-1e9), -1e9, 1e9)).astype(complex)
    return roots[np.arange(len(a)), np.abs(roots).argmax(axis=1)]
