"""Simulations, forecasts and extinction risk, for one fit or averaged over several by their weights."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from popfit import limits
from popfit.engine.native import Floats
from popfit.engine.population import SIGMA2, SIGMA2_D
from popfit.errors import PopfitError
from popfit.inference.draws import draw_rows
from popfit.inference.profile import check_level
from popfit.inference.solution import Solution
from popfit.model.options import check_positive, check_whole, generator
from popfit.model.packing import known_variances
from popfit.model.paths import Future, Harvest, has_parts, observe
from popfit.model.setup import Setup

Mixture = Sequence[tuple[Solution, float]]
MOST_DRAWS = 2000  # parameter sets; further paths share them
RISK_DRAWS, RISK_PATHS = 500, 200
CHUNK = 2_000_000  # values simulated at a time


def _includes(mixture: Mixture, uncertainty: bool, counted: bool = False) -> list[str]:
    setup = mixture[0][0].setup
    sources = {
        "process noise": setup.error != "observation",
        "parameter uncertainty": uncertainty,
        "uncertainty about the present size": setup.error == "both",
        "uncertainty about the law": len(mixture) > 1,
        "counting error": counted and setup.error != "process",
    }
    return [source for source, holds in sources.items() if holds]


def _shares(mixture: Mixture, count: int) -> list[tuple[Solution, int]]:
    """Whole numbers in proportion to the weights, adding up to `count`."""
    marks = np.rint(np.cumsum([0.0, *(weight for _, weight in mixture)]) / sum(weight for _, weight in mixture) * count)
    return [(solution, int(share)) for (solution, _), share in zip(mixture, np.diff(marks), strict=True) if share]


def _future(solution: Solution, count: int, rng: np.random.Generator, uncertainty: bool) -> Future:
    solution.require_variance("a simulation")
    rows = draw_rows(solution, count, rng) if uncertainty else np.tile(solution.row, (count, 1))
    return Future(solution.setup, rows, rng)


def _coming_covariates(setup: Setup, given: Any, steps: int) -> Floats | None:
    names = list(setup.census.covariates)
    if given is None:
        return None
    try:
        values = np.column_stack([np.broadcast_to(np.asarray(given[name], dtype=float), steps) for name in names])
    except (KeyError, ValueError, TypeError, IndexError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        wanted = ", ".join(names) or "none: this fit has no covariates"
        raise PopfitError(f"covariates needs one number, or one for each of the {steps} steps, for each of ({wanted}).")
    return values


def sizes(
    mixture: Mixture,
    steps: int,
    n: int,
    seed: Any,
    uncertainty: bool = True,
    counted: bool = False,
    covariates: Any = None,
    harvest: Harvest | None = None,
) -> Floats:
    """Simulated sizes by time and path, the present first."""
    limits.check_simulation(check_whole("steps", steps, 1), check_whole("n", n, 1))
    rng, ahead, parts = generator(seed), np.arange(1.0, steps + 1), []
    for solution, count in _shares(mixture, int(n)):
        setup, each = solution.setup, math.ceil(count / MOST_DRAWS)
        if harvest:
            each = next(k for k in range(each, count + 1) if count % k == 0)
        future = _future(solution, math.ceil(count / each), rng, uncertainty)
        logs = future.run(ahead, each, covariates=_coming_covariates(setup, covariates, int(steps)), harvest=harvest)[
            :count
        ]
        if counted:
            rows, known = np.repeat(future.rows, each, axis=0)[:count], float(np.median(known_variances(setup)))
            parts.append(observe(setup, rows, logs, rng, known))
        else:
            with np.errstate(over="ignore"):
                parts.append(np.exp(logs) * setup.scale)
    return np.concatenate(parts)[rng.permutation(int(n)) if len(parts) > 1 else slice(None)].T


def _coming_times(setup: Setup, steps: int) -> pd.Index:
    return setup.census.axis.labels(setup.times[-1] + setup.step * np.arange(1, steps + 1))


def simulate(
    mixture: Mixture, steps: int, n: int, seed: Any, uncertainty: bool, counted: bool, covariates: Any
) -> pd.DataFrame:
    paths = sizes(mixture, steps, n, seed, uncertainty, counted, covariates)[1:]
    table = pd.DataFrame(paths, index=_coming_times(mixture[0][0].setup, len(paths)))
    table.columns.name = "path"
    table.attrs |= {"simulated": True, "includes": _includes(mixture, uncertainty, counted)}
    return table


def forecast(
    mixture: Mixture,
    steps: int,
    level: float,
    n: int | None,
    seed: Any,
    uncertainty: bool,
    counted: bool,
    covariates: Any,
) -> pd.DataFrame:
    check_level(level)
    n = max(min(10_000, CHUNK * 5 // check_whole("steps", steps, 1)), 100) if n is None else n
    paths = sizes(mixture, steps, n, seed, uncertainty, counted, covariates)[1:]
    quantiles = np.quantile(paths, [0.5, 0.5 - level / 2, 0.5 + level / 2], axis=1, method="inverted_cdf")
    table = pd.DataFrame(quantiles.T, _coming_times(mixture[0][0].setup, len(paths)), ["median", "lower", "upper"])
    table.attrs |= {"level": level, "includes": _includes(mixture, uncertainty, counted)}
    return table


def _bridged(future: Future, which: slice, above: Floats, level: float, ahead: Floats) -> Floats:
    """For each path and time, the chance of having stayed above the threshold since the time before, as a Brownian
    bridge would have."""
    setup = future.setup
    extras = np.repeat(future.rows[which, len(setup.law.names) :], len(above) // len(future.rows[which]), axis=0)
    process, above = extras[:, SIGMA2], np.maximum(above, 0.0)
    if setup.distribution == "normal" and setup.error == "process":
        process, above = process * math.exp(-2 * level), np.expm1(np.minimum(above, 300))
    variance = process + extras[:, SIGMA2_D] * math.exp(-level) + 1e-300
    with np.errstate(over="ignore"):
        clear = -np.expm1(above[:, :-1] * above[:, 1:] / (variance[:, None] * np.diff(ahead, prepend=0) / -2))
    return np.column_stack([above[:, 0] > 0, clear])


def _risks(future: Future, threshold: float, horizons: Floats, each: int, covariates: Any) -> Floats:
    """By parameter set and horizon, the share of paths that have reached the threshold. A law in continuous time can
    dip below it between steps."""
    setup, steps = future.setup, horizons / future.setup.step
    ahead = np.arange(1.0, max(math.floor(steps.max() + 1e-9), 1) + 1)
    if has_parts(setup) and setup.options.noise == "white":
        ahead = np.unique(np.round([*ahead, *steps], 9))
    limits.check_simulation(len(ahead), each)
    column, level = np.searchsorted(ahead, steps + 1e-8), math.log(threshold / setup.scale)
    coming = _coming_covariates(setup, covariates, math.ceil(ahead[-1]))
    risks, size = [], max(CHUNK // (each * len(ahead) * future.fine), 1)
    for start in range(0, len(future.rows), size):
        which = slice(start, start + size)
        logs = future.run(ahead, each, which, coming)
        if setup.law.continuous and setup.error != "observation" and setup.options.noise == "white":
            lost = 1 - np.cumprod(_bridged(future, which, logs - level, level, ahead), axis=1)[:, column]
        else:
            below = ~(logs > level)
            lost = below.any(axis=1)[:, None] & (below.argmax(axis=1)[:, None] <= column)
        risks.append(lost.reshape(-1, each, len(horizons)).mean(axis=1))
    return np.concatenate(risks)


def check_horizons(horizons: Any) -> Floats:
    several = np.iterable(horizons) and not isinstance(horizons, str)
    found = np.array([check_positive("A horizon", horizon) for horizon in (horizons if several else [horizons])])
    if not len(found):
        raise PopfitError("Give at least one horizon: a time after the last count, such as 50 for fifty years.")
    return found


def extinction(
    mixture: Mixture,
    threshold: float,
    horizons: Any,
    level: float,
    n: int | None,
    seed: Any,
    uncertainty: bool,
    covariates: Any,
) -> pd.DataFrame:
    check_level(level)
    threshold, times, rng = check_positive("threshold", threshold), check_horizons(horizons), generator(seed)
    first = mixture[0][0].setup
    if first.error == "process" and threshold >= first.counts[-1]:
        raise PopfitError(
            f"The last count, {first.counts[-1]:.10g}, is already at or below the threshold of {threshold:.10g}. "
            "Choose a lower threshold."
        )
    usual = RISK_DRAWS * RISK_PATHS // (1 if all(solution.setup.law.built_in for solution, _ in mixture) else 10)
    n = usual if n is None else check_whole("n", n, 100)
    limits.check_simulation(times.max() / first.step, n / 10)  # only a chunk is held at a time
    draws = min(round(math.sqrt(n * RISK_DRAWS / RISK_PATHS)), MOST_DRAWS)
    each = 1 if first.error == "observation" and not first.census.covariates else n // draws
    parts = [_future(solution, count, rng, uncertainty) for solution, count in _shares(mixture, draws)]
    risks = np.concatenate([_risks(future, threshold, times, each, covariates) for future in parts])
    probability = risks.mean(axis=0)
    # No number of paths can show a risk to be exactly 0 or 1, so each end gives way by one path.
    spare = 1 / (n // draws + 1)
    ends = np.quantile(risks, [0.5 - level / 2, 0.5 + level / 2], axis=0) * (1 - spare) + [[0], [spare]]
    lower, upper = (
        (np.minimum(ends[0], probability), np.maximum(ends[1], probability)) if uncertainty else (math.nan, math.nan)
    )
    index = pd.Index(times.astype(int) if (times % 1 == 0).all() else times, name="horizon")
    table = pd.DataFrame({"probability": probability, "lower": lower, "upper": upper}, index=index)
    table.attrs |= {"threshold": threshold, "level": level, "includes": _includes(mixture, uncertainty)}
    return table


class Projecting(ABC):
    """The methods that look ahead, shared by a fit and a ranking. Each table says in `attrs["includes"]` which
    sources of uncertainty it carries; `uncertainty=False` holds the parameters at their estimates. Covariates are
    drawn from their past values unless given, as in `covariates={"rain": [3, 5, 4]}`."""

    @abstractmethod
    def _mixture(self) -> Mixture:
        """The fits to simulate from, with their weights."""

    def simulate(
        self,
        steps: int,
        n: int = 1000,
        seed: Any = None,
        *,
        uncertainty: bool = True,
        counted: bool = False,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """`n` simulated futures: a row for each step after the last count, a column for each path. They are true
        sizes or, if `counted`, what a census of them would find."""
        return simulate(self._mixture(), steps, n, seed, uncertainty, counted, covariates)

    def forecast(
        self,
        steps: int,
        level: float = 0.95,
        seed: Any = None,
        *,
        n: int | None = None,
        uncertainty: bool = True,
        counted: bool = False,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """The median and an interval of the size at each step after the last count, from `n` simulated futures."""
        return forecast(self._mixture(), steps, level, n, seed, uncertainty, counted, covariates)

    def extinction(
        self,
        threshold: float,
        horizons: Any = (10, 25, 50, 100),
        seed: Any = None,
        *,
        level: float = 0.95,
        n: int | None = None,
        uncertainty: bool = True,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """The chance of falling to `threshold` within each horizon, in units of time after the last count.

        `probability` is the average over plausible parameters, and the interval is its range among them.
        """
        return extinction(self._mixture(), threshold, horizons, level, n, seed, uncertainty, covariates)
