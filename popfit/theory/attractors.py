"""What a law does in the long run: settle, cycle, or wander in chaos."""

from typing import Any

import numpy as np
import pandas as pd

from popfit import limits
from popfit.errors import PopfitError
from popfit.interface import public
from popfit.theory.equilibrium import EDGE, capacity, departure
from popfit.theory.running import delayed_change
from popfit.theory.system import System, given

KINDS = {
    "smooth": "it returns to its equilibrium without overshooting",
    "damped": "it overshoots its equilibrium in waves that die away",
    "cyclic": "it rises and falls in waves that never die away",
    "chaotic": "it never settles or repeats, and close starts soon part",
    "crashing": "it overshoots so far that it falls to zero",
    "unregulated": "it has no size to return to",
}
MEASURES = ("equilibrium", "lyapunov", "period")
SETTLE, WATCH = 2000, 1920  # steps of a map before and while it is measured; most short cycles divide the second
LONGEST = 64  # cycle that is recognised exactly
CHAOS = 5e-3  # a Lyapunov exponent below this cannot be told from zero in WATCH steps
DEPTH = 700.0  # a log size this far below the equilibrium is zero


@public
def stability(law: Any, params: Any, *, lag: int = 1) -> pd.DataFrame:
    """What a law does in the long run, from a start near its largest equilibrium, for each set of parameters.

    Parameters
    ----------
    law : str or Law
        The name of a built-in law, or one from `popfit.custom_law`.
    params : dict or pandas.DataFrame
        The law's parameters by name. Arrays give several sets. A K that only sets the unit may be left out.
    lag : int, default 1
        The steps that a delayed map looks back.

    Returns
    -------
    pandas.DataFrame
        A row for each set, with its parameters and its `equilibrium`. `kind` is smooth, damped, cyclic, chaotic,
        crashing or unregulated. `lyapunov` is the rate at which close paths part, positive only in chaos. `period` is
        the length of the cycle, or of the damped waves.

    Examples
    --------
    >>> popfit.theory.stability("discrete_logistic", {"r": [0.5, 1.9, 2.4, 2.8]})["kind"].tolist()
    ['smooth', 'damped', 'cyclic', 'chaotic']
    """
    system = given(law, params, lag, unit_capacity=True)
    return pd.concat([pd.DataFrame(system.params).drop(columns="period", errors="ignore"), classify(system)], axis=1)


@np.errstate(all="ignore")
def classify(system: System) -> pd.DataFrame:
    """A row for each set: `kind` and the MEASURES."""
    limits.check_simulation(SETTLE + WATCH, len(system))
    if system.law.lags:  # in the long run, a lag leaves no trace
        system = system.changed(lag_time=0.0)
    forced, unit = _forced(system), system.params["K"] if system.law.crowding else 1.0
    if system.law.crowding:  # K only sets the unit, and K^theta may overflow
        system = system.changed(K=unit / unit)
    x = capacity(system.changed(amplitude=0.0) if "amplitude" in system.law.names else system)
    regulated = np.isfinite(x)
    kind, (rate, period) = np.full(len(x), "unregulated", dtype=object), np.full((2, len(x)), np.nan)
    rate[regulated], period[regulated] = departure(system.take(regulated), x[regulated])
    kind[regulated] = np.where(np.isnan(period[regulated]), "smooth", "damped")
    if (unstable := (rate >= -EDGE) & ~np.isnan(period)).any():
        follow = _follow_delay if system.law.continuous else _follow_map
        kind[unstable], rate[unstable], period[unstable] = follow(system.take(unstable), x[unstable])
    if (forced := forced & regulated).any():
        # Averaged over a cycle, the slope of the seasonal logistic is -r whatever the amplitude.
        seasonal = system.take(forced).params
        kind[forced], rate[forced], period[forced] = "cyclic", -seasonal["r"], seasonal["period"]
    return pd.DataFrame({"kind": kind, **dict(zip(MEASURES, (unit * np.exp(x), rate, period), strict=True))})


def _forced(system: System) -> np.ndarray:
    if "t" not in system.law.extras or system.law.lags:
        return np.zeros(len(system), dtype=bool)
    if system.law.name != "seasonal_logistic":
        raise PopfitError(f"The {system.law.name} law changes with time, so it has no one kind of dynamics.")
    return system.params["amplitude"] > 0


@np.errstate(all="ignore")
def orbit(system: System, x: np.ndarray, steps: int) -> np.ndarray:
    """Log sizes under a map, from just beside x, after `system.delay` rows of flat history."""
    lag = system.delay
    path = np.empty((lag + steps + 1, len(x)))
    path[: lag + 1] = x - 0.01
    for j in range(lag, lag + steps):
        path[j + 1] = path[j] + system.growth(path[j], path[j - lag] if lag else None)
    return path


def _follow_map(system: System, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    path, lag = orbit(system, x, SETTLE + WATCH), system.delay
    crashed = ~(path > x - DEPTH).all(axis=0)
    exponent, period = _lyapunov(system, path[SETTLE + 1 :], lag), _cycle_length(path[-3 * LONGEST :])
    chaotic = (exponent > CHAOS) & np.isnan(period)
    if lag:  # a delayed map's cycle is seldom a whole number of steps
        period = np.where(np.isnan(period), _mean_period(path[SETTLE:] - x), period)
    kind = np.select([crashed, chaotic], ["crashing", "chaotic"], "cyclic")
    return kind, np.where(crashed, np.nan, exponent), np.where(crashed | chaotic, np.nan, period)


def _lyapunov(system: System, path: np.ndarray, lag: int) -> np.ndarray:
    """The mean log stretch of a small departure along the path."""
    a, b = system.slopes(path[lag:], path[: len(path) - lag])
    if not lag:
        return np.log(np.abs(1 + a)).mean(axis=0)
    tangent, stretch = np.ones((lag + 1, path.shape[1])), np.empty_like(a)
    for j in range(len(a)):
        tangent = np.vstack([(1 + a[j]) * tangent[0] + b[j] * tangent[-1], tangent[:-1]])
        stretch[j] = np.sqrt((tangent**2).sum(axis=0))
        tangent /= stretch[j]
    return np.log(stretch[len(a) // 10 :]).mean(axis=0)


def _cycle_length(path: np.ndarray) -> np.ndarray:
    period = np.full(path.shape[1], np.nan)
    for length in range(LONGEST, 1, -1):
        period[np.abs(path[length:] - path[:-length]).max(axis=0) < 2e-5] = length
    return period


def _mean_period(departures: np.ndarray) -> np.ndarray:
    """The mean number of rows between upward crossings of zero."""
    rises = (departures[:-1] < 0) & (departures[1:] >= 0)
    share = departures[:-1] / (departures[:-1] - departures[1:])
    moments = np.where(rises, np.arange(len(rises))[:, None] + share, np.nan)
    return (np.fmax.reduce(moments) - np.fmin.reduce(moments)) / np.where(rises.sum(0) > 1, rises.sum(0) - 1, np.nan)


def _follow_delay(system: System, x: np.ndarray) -> tuple[str, float, np.ndarray]:
    """A delay equation past its threshold. Along a limit cycle close paths neither part nor meet."""
    h = system.delay / 40
    path = np.empty((4000, len(x)))
    path[0] = x - 0.5
    for j in range(len(path) - 1):
        path[j + 1] = path[j] + delayed_change(system, path, j, h)
    return "cyclic", 0.0, h * _mean_period(path[1500:] - x)
