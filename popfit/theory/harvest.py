"""The harvested logistic, and a stock that a predator holds in one of two states."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popfit.arguments import real, single
from popfit.inference.parameters import Parameter
from popfit.interface import public
from popfit.laws import Law
from popfit.laws.parameters import POSITIVE_R, K, size


class Harvest(NamedTuple):
    """The equilibrium size of a harvested population, and the catch per unit of time that it then gives."""

    size: Any
    catch: Any


class Quota(NamedTuple):
    """A population under a fixed catch settles at `stable`, and collapses from below `unstable`."""

    stable: Any
    unstable: Any


@public
def harvest_equilibrium(r: Any, K: Any, effort: Any) -> Harvest:
    """The equilibrium of dN/dt = r N (1 - N/K) - E N: size K (1 - E/r) and catch K E (1 - E/r).

    The catch peaks at r K/4, where E = r/2. From E = r on, both are zero.

    Parameters
    ----------
    r : float or array
        The intrinsic rate of growth, per unit of time.
    K : float or array
        The carrying capacity.
    effort : float or array
        E, the share of the population taken per unit of time.

    Returns
    -------
    Harvest
        The `size`, and the `catch` per unit of time.

    Examples
    --------
    >>> print(popfit.theory.harvest_equilibrium(0.8, 1000, 0.4).catch)
    200.0
    """
    effort = real("effort", effort, least=0)
    left = real("K", K, above=0) * np.maximum(1 - effort / real("r", r, above=0), 0.0)
    return Harvest(left, effort * left)


@public
@np.errstate(invalid="ignore")
def quota_equilibria(r: Any, K: Any, catch: Any) -> Quota:
    """The equilibria of dN/dt = r N (1 - N/K) - catch, which are K/2 (1 +- sqrt(1 - 4 catch/(r K))).

    Parameters
    ----------
    r : float or array
        The intrinsic rate of growth, per unit of time.
    K : float or array
        The carrying capacity.
    catch : float or array
        The fixed catch per unit of time.

    Returns
    -------
    Quota
        The `stable` size and the `unstable` one. Both are NaN for a catch above r K/4, which no size can sustain.
    """
    K = real("K", K, above=0)
    spare = 1 - 4 * real("catch", catch, least=0) / (real("r", r, above=0) * K)
    root = np.sqrt(np.where(np.abs(spare) < 1e-14, 0.0, spare))
    return Quota(K / 2 * (1 + root), K / 2 * (1 - root))


def _preyed_upon(n: float, r: float, K: float, predation: float, half: float) -> float:
    """dN/dt = r N (1 - N/K) - predation N^2/(half^2 + N^2)."""
    return r * (1 - n / K) - predation * n / (half**2 + n**2)


_PREDATION = Parameter("predation", "the most that predators take per unit of time", 0.0)
_HALF = size("half", "size at which predators take half of that")
two_state = Law("two_state", "Two-state stock", _preyed_upon, (POSITIVE_R, K, _PREDATION, _HALF), continuous=True)
"""The logistic with a predator that saturates (Steele & Henderson), for `simulate`, `equilibria` and the rest."""


@public
def two_state_range(r: float, K: float, half: float) -> pd.DataFrame:
    """The predation between which the law `two_state` (Steele & Henderson) has two stable states.

    Past `collapse` the high state is gone, and it does not come back until predation is below `recovery`. Fishing at
    the effort E acts as r - E and K (1 - E/r).

    Parameters
    ----------
    r : float
        The intrinsic rate of growth, per unit of time.
    K : float
        The carrying capacity.
    half : float
        The size at which predators take half of the most that they can.

    Returns
    -------
    pandas.DataFrame
        Rows `recovery` and `collapse`, with the `predation` and the `size` at each. All are NaN unless K is above 3
        sqrt(3) half.
    """
    r, K, half = single("r", r, above=0), single("K", K, above=0), single("half", half, above=0)
    # The predation that holds the size at N is r (1 - N/K) (half^2 + N^2)/N; these are its turning points.
    shares = np.roots([2, -1, 0, (half / K) ** 2])
    sizes = K * np.sort(shares.real)[1:] if np.isreal(shares).all() else np.full(2, np.nan)
    predation = r * (1 - sizes / K) * (half**2 + sizes**2) / sizes
    return pd.DataFrame({"predation": predation, "size": sizes}, ["recovery", "collapse"])
