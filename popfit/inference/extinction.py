"""Extinction risk by simulation, for one fit or averaged over several by their weights."""

import math
from typing import Any

import numpy as np
import pandas as pd

from popfit import limits
from popfit.arguments import check_level, generator, single, whole
from popfit.census.likelihoods.population import SIGMA2, SIGMA2_D
from popfit.census.model.paths import Future, has_parts
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.inference.forecast import CHUNK, MOST_DRAWS, Mixture, coming_covariates, draw_future, shares, sources
from popfit.thresholds import check_horizons

RISK_DRAWS, RISK_PATHS = 500, 200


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
    coming = coming_covariates(setup, covariates, math.ceil(ahead[-1]))
    risks, size = [], max(CHUNK // (each * len(ahead) * future.fine), 1)
    for start in range(0, len(future.rows), size):
        which = slice(start, start + size)
        logs = future.run(ahead, each, which, coming)
        if setup.law.continuous and setup.error != "observation" and setup.options.noise == "white":
            lost = 1 - np.cumprod(_bridged(future, which, logs - level, level, ahead), axis=1)[:, column]
        else:
            below = ~(logs > level)
            lost = below.any(axis=1, keepdims=True) & (below.argmax(axis=1, keepdims=True) <= column)
        risks.append(lost.reshape(-1, each, len(horizons)).mean(axis=1))
    return np.concatenate(risks)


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
    threshold, times, rng = single("threshold", threshold, above=0), check_horizons(horizons), generator(seed)
    first = mixture[0][0].setup
    if first.error == "process" and threshold >= first.counts[-1]:
        raise PopfitError(
            f"The last count, {first.counts[-1]:.10g}, is already at or below the threshold of {threshold:.10g}. "
            "Choose a lower threshold."
        )
    usual = RISK_DRAWS * RISK_PATHS // (1 if all(solution.setup.law.built_in for solution, _ in mixture) else 10)
    n = usual if n is None else whole("n", n, 100)
    limits.check_simulation(times.max() / first.step, n / 10)  # only a chunk is held at a time
    draws = min(round(math.sqrt(n * RISK_DRAWS / RISK_PATHS)), MOST_DRAWS)
    each = 1 if first.error == "observation" and not first.census.covariates else n // draws
    parts = [draw_future(solution, count, rng, uncertainty) for solution, count in shares(mixture, draws)]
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
    table.attrs |= {"threshold": threshold, "level": level, "includes": sources(mixture, uncertainty)}
    return table
