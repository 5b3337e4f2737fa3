"""Simulations and forecasts, for one fit or averaged over several by their weights."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from popfit import limits
from popfit.arguments import check_level, generator, whole
from popfit.census.model.packing import known_variances
from popfit.census.model.paths import Future, Harvest, observe
from popfit.census.model.priors import draw_rows
from popfit.census.model.setup import Setup
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.inference.solution import Solution

Mixture = Sequence[tuple[Solution, float]]
MOST_DRAWS = 2000  # parameter sets; further paths share them
CHUNK = 2_000_000  # values simulated at a time


def sources(mixture: Mixture, uncertainty: bool, counted: bool = False) -> list[str]:
    setup = mixture[0][0].setup
    present = {
        "process noise": setup.error != "observation",
        "parameter uncertainty": uncertainty,
        "uncertainty about the present size": setup.error == "both",
        "uncertainty about the law": len(mixture) > 1,
        "counting error": counted and setup.error != "process",
    }
    return [source for source, holds in present.items() if holds]


def shares(mixture: Mixture, count: int) -> list[tuple[Solution, int]]:
    """Whole numbers in proportion to the weights, adding up to `count`."""
    marks = np.rint(np.cumsum([0.0, *(weight for _, weight in mixture)]) / sum(weight for _, weight in mixture) * count)
    return [(solution, int(share)) for (solution, _), share in zip(mixture, np.diff(marks), strict=True) if share]


def draw_future(solution: Solution, count: int, rng: np.random.Generator, uncertainty: bool) -> Future:
    solution.require_variance("a simulation")
    rows = draw_rows(solution, count, rng) if uncertainty else np.tile(solution.row, (count, 1))
    return Future(solution.setup, rows, rng)


def coming_covariates(setup: Setup, given: Any, steps: int) -> Floats | None:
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
    limits.check_simulation(whole("steps", steps, 1), whole("n", n, 1))
    rng, ahead, parts = generator(seed), np.arange(1.0, steps + 1), []
    for solution, count in shares(mixture, int(n)):
        setup, each = solution.setup, math.ceil(count / MOST_DRAWS)
        if harvest:
            each = next(k for k in range(each, count + 1) if count % k == 0)
        future = draw_future(solution, math.ceil(count / each), rng, uncertainty)
        logs = future.run(ahead, each, covariates=coming_covariates(setup, covariates, int(steps)), harvest=harvest)[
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
    table.attrs |= {"simulated": True, "includes": sources(mixture, uncertainty, counted)}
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
    n = max(min(10_000, CHUNK * 5 // whole("steps", steps, 1)), 100) if n is None else n
    paths = sizes(mixture, steps, n, seed, uncertainty, counted, covariates)[1:]
    quantiles = np.quantile(paths, [0.5, 0.5 - level / 2, 0.5 + level / 2], axis=1, method="inverted_cdf")
    table = pd.DataFrame(quantiles.T, _coming_times(mixture[0][0].setup, len(paths)), ["median", "lower", "upper"])
    table.attrs |= {"level": level, "includes": sources(mixture, uncertainty, counted)}
    return table
