"""Extinction risk by simulation, for one fit or averaged over several by their weights."""

import math
from typing import Any

import numpy as np
import pandas as pd

from popfit import limits
from popfit.arguments import check_level, generator, whole
from popfit.errors import PopfitError
from popfit.inference.forecast import MOST_DRAWS, Mixture, Plan, Projectable, draw_future, shares, sources
from popfit.thresholds import check_horizons, check_threshold

RISK_DRAWS, RISK_PATHS = 500, 200


def extinction(
    mixture: Mixture,
    threshold: float | str,
    horizons: Any,
    level: float,
    n: int | None,
    seed: Any,
    uncertainty: bool,
    plan: Plan,
) -> pd.DataFrame:
    check_level(level)
    (threshold, is_share), times, rng = check_threshold(threshold), check_horizons(horizons), generator(seed)
    first: Projectable = mixture[0][0].model
    present = first.present_size(mixture[0][0].row)
    if is_share and not present > 0:
        raise PopfitError("The last count is 0, so no share of it makes a threshold. Give a size.", subject="threshold")
    threshold *= present if is_share else 1.0
    if first.error == "process" and threshold >= present:
        raise PopfitError(
            f"The last count, {present:.10g}, is already at or below the threshold of {threshold:.10g}. "
            "Choose a lower threshold.",
            subject="threshold",
        )
    usual = RISK_DRAWS * RISK_PATHS // (1 if all(solution.model.compiled for solution, _ in mixture) else 10)
    n = usual if n is None else whole("n", n, 100)
    limits.check_simulation(times.max() / first.step, n / 10)  # only a chunk is held at a time
    draws = min(round(math.sqrt(n * RISK_DRAWS / RISK_PATHS)), MOST_DRAWS)
    each = 1 if first.deterministic else n // draws
    parts = [draw_future(solution, count, rng, uncertainty) for solution, count in shares(mixture, draws)]
    risks = np.concatenate([future.risks(threshold, times, each, plan) for future in parts])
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
