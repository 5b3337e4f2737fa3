"""How far the likelihood may fall inside a census fit's interval.

The textbook cut-off is too low in two places: where regulation is weak, since a random walk looks regulated (the
Dickey-Fuller effect), and where counting error can pass for all of the process noise. There it is raised by a factor
1 + rise/(1 + evidence/half). The constants were fitted to simulated censuses; benchmarks/interval_coverage.py checks
them on others.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from popfit.census.model.likelihood import CensusLikelihood
from popfit.census.model.setup import Setup
from popfit.census.model.structure import is_linear
from popfit.census.model.units import law_growth
from popfit.engine.native import Floats
from popfit.inference.profile import allowed_drop
from popfit.inference.solution import Solution

# (rise, half). With no returns at all, the first gives the Dickey-Fuller critical value of a long series.
EXACT_COUNTS = (1.13, 3.2)
HIDDEN = {"K": (1.35, 2.5), "other": (0.6, 5.0)}
HIDDEN_WALK = {"r": (0.6, 30.0), "sigma2": (1.0, 8.0), "tau2": (0.45, 8.0)}
HIDDEN_VARIANCE = 1.2
FEW = 10.0
AMPLE = (17.0, 22.0)  # returns: with exact counts, the rise fades out between these


def returns(setup: Setup, rows: Floats) -> Floats:
    """The length of the series in return times: its steps, times the fall in growth per unit of log size."""
    logs = setup.rough_logs
    sizes = np.exp(logs.mean() + logs.std() * np.array([-1.0, 1.0]))
    low, high = law_growth(setup, rows.T[:, :, None], sizes).T
    with np.errstate(invalid="ignore"):
        restoring = np.clip(np.nan_to_num((low - high) / (2 * logs.std())), 0.0, 50.0)
    steps = (setup.times[-1] - setup.origin) / setup.step
    return steps * (-np.expm1(-restoring) if setup.law.continuous else restoring)


def _variances(solution: Solution[Setup]) -> tuple[float, float]:
    """Of the process and of a count, on the scale of the fit."""
    setup, row, at = solution.model, solution.row, solution.model.positions
    process = row[at["sigma2"]] + (row[at["sigma2_d"]] / np.exp(setup.rough_logs.mean()) if "sigma2_d" in at else 0)
    typical = math.exp(setup.rough_logs.mean())
    sizes = np.maximum(setup.counts, 0.5) if setup.observation.whole else typical * setup.count_scale
    counting = np.mean(setup.observation.log_variance(sizes, setup.spread(row, setup.known_variances)))
    return float(process / typical**2 if setup.noise_on_sizes else process), float(counting)


def _wandering(solution: Solution[Setup]) -> float:
    """Near 1 where noise alone could have covered the range of the counts; near 0 where a trend dwarfs it."""
    setup = solution.model
    return 1 / (1 + (setup.rough_logs.var() / (2 * setup.n_obs * sum(_variances(solution)) + 1e-100)) ** 2)


def few_returns(solution: Solution[Setup]) -> float | None:
    """How many return times the series spans, if so few that even calibrated intervals can fall short."""
    setup = solution.model
    if setup.error == "observation" or "K" not in setup.free or _wandering(solution) < 0.5:
        return None
    found = float(returns(setup, solution.row[None])[0])
    return found if 0 < found < FEW else None


def _for_regulation(solution: Solution[Setup], likelihood: CensusLikelihood, name: str) -> Callable[[Floats], Any]:
    setup = solution.model
    best = float(returns(setup, solution.row[None])[0])
    rise, half = EXACT_COUNTS if setup.error == "process" else HIDDEN.get(name, HIDDEN["other"])
    rise *= _wandering(solution)
    if setup.error == "process":
        rise *= np.interp(best, AMPLE, (1, 0)) / (1 + 5 / setup.df)

    def factor(z: Floats) -> Any:
        there = returns(setup, likelihood.rows(z, variance=False))
        weaker = 1.0 if name == "K" else np.clip(4 * (best - there) / (best + 1e-9), 0, 1)  # only that end is too short
        return 1 + rise * weaker / (1 + there / half)

    return factor if rise else lambda z: 1.0


def _for_variances(solution: Solution[Setup], likelihood: CensusLikelihood, name: str) -> Callable[[Floats], Any]:
    setup, index = solution.model, solution.model.positions[name]
    process, counting = _variances(solution)
    seen = math.sqrt(process / (process + 4 * counting + 1e-300))  # about the share of steps that show through
    rise, half = HIDDEN_WALK[name]
    raised = rise / (1 + setup.n_obs * seen / half) if len(setup.law.names) == 1 else HIDDEN_VARIANCE - 1
    raised *= 1.0 if "tau2" in setup.free else min(1.5 * (1 - seen), 1.0)
    best, side = likelihood.coordinates(solution.row)[index], {"sigma2": 1, "tau2": -1, "r": 0}[name]
    return lambda z: 1 + raised * (side * (z[:, index] - best) >= 0)


def _factor(solution: Solution[Setup], likelihood: CensusLikelihood, name: str) -> Callable[[Floats], Any]:
    setup, law = solution.model, solution.model.law
    walk = is_linear(law) and not law.crowding
    biased = not setup.options.reml and (name == "sigma2" or (name == "tau2" and walk))
    if setup.error == "both" and "sigma2" in setup.free and (biased or (name == "r" and walk)):
        return _for_variances(solution, likelihood, name)
    # Free theta already makes the intervals of r and theta wider than they need be.
    spared = (law.shape, "r") if law.shape in setup.free else (law.shape,)
    regulating = name in (*law.names, "a") and name not in spared and not set(law.names[:2]) & set(setup.options.fix)
    if regulating and not walk and setup.error != "observation":
        return _for_regulation(solution, likelihood, name)
    return lambda z: 1.0


def cutoff(
    solution: Solution[Setup], likelihood: CensusLikelihood, name: str, level: float, calibrate: bool
) -> Callable[[Floats], Floats]:
    """The highest objective inside the interval of `name`, at each row of coordinates. The factors are for 95%; at
    another level they move the square root of the cut-off by as much as they do there."""
    setup, best = solution.model, solution.peaks[0].loglik
    root, usual = (math.sqrt(allowed_drop(each, setup.n_obs, setup.df)) for each in (level, 0.95))
    factor = _factor(solution, likelihood, name) if calibrate else lambda z: 1.0
    return lambda z: (root + usual * (np.sqrt(factor(z)) - 1)) ** 2 - best + np.zeros(len(z))
