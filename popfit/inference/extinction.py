"""Extinction risk by simulation, for one fit or averaged over several by their weights."""

import math
from typing import Any

import numpy as np
import pandas as pd

from popfit import limits
from popfit.arguments import check_level, generator, single, whole
from popfit.inference.forecast import MOST_DRAWS, Mixture, Projectable, draw_future, shares, sources
from popfit.thresholds import check_horizons

RISK_DRAWS, RISK_PATHS = 500, 200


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
    first: Projectable = mixture[0][0].model
    first.check_threshold(threshold)
    usual = RISK_DRAWS * RISK_PATHS // (1 if all(solution.model.compiled for solution, _ in mixture) else 10)
    n = usual if n is None else whole("n", n, 100)
    limits.check_simulation(times.max() / first.step, n / 10)  # only a chunk is held at a time
    draws = min(round(math.sqrt(n * RISK_DRAWS / RISK_PATHS)), MOST_DRAWS)
    each = 1 if first.deterministic else n // draws
    parts = [draw_future(solution, count, rng, uncertainty) for solution, count in shares(mixture, draws)]
    risks = np.concatenate([future.risks(threshold, times, each, covariates) for future in parts])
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
