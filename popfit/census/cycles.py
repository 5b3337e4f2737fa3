"""Whether counts cycle, and whether growth answers to the size of some steps before."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from popfit.census.counts.record import Census
from popfit.engine.native import Floats

FEWEST = 12  # counts
FEWEST_CYCLES = 3
LONGEST_LAG = 15  # steps


class Cycle(NamedTuple):
    """`period` and `lag` are in census steps. The lag is 0 unless growth falls with an earlier size, over and above
    the present one; `p_value` is for that, and allows for the lags that were tried."""

    period: int
    lag: int
    p_value: float


def find_cycle(census: Census) -> Cycle | None:
    """A cycle is a trough and then a peak in the autocorrelation of the detrended log counts, each beyond Bartlett's
    limit of 2/sqrt(n) (Turchin & Taylor 1992)."""
    if not census.regular or len(np.unique(census.times)) < FEWEST:
        return None
    logs = _logs_by_step(census)
    known = np.flatnonzero(~np.isnan(logs))
    if len(known) < len(logs) / 2:
        return None
    about = logs - np.polyval(np.polyfit(known, logs[known], 1), np.arange(len(logs)))
    about = np.nan_to_num(about)
    if about.std() < 1e-6:
        return None
    longest = min(len(logs) // FEWEST_CYCLES, 500)
    correlations = np.array([about[lag:] @ about[: len(about) - lag] for lag in range(longest + 2)]) / (about @ about)
    limit = 2 / math.sqrt(len(known))
    for period in range(2, longest + 1):
        peaks = correlations[period] >= max(correlations[period - 1], correlations[period + 1], limit)
        if peaks and correlations[:period].min() < -limit:
            return Cycle(period, *_delay(logs, period))
    return None


def _logs_by_step(census: Census) -> Floats:
    """NaN where there is no count. For this search alone, a zero stands at half the least count."""
    counts = np.maximum(census.counts, census.counts[census.counts > 0].min() / 2)
    steps = np.rint((census.times - census.times[0]) / census.step).astype(int)
    return pd.Series(np.log(counts)).groupby(steps).mean().reindex(range(steps[-1] + 1)).to_numpy()


def _delay(logs: Floats, period: int) -> tuple[int, float]:
    """Growth is regressed on the present log size and on an earlier one (Berryman & Turchin 2001). Counting error
    gives the earlier one a positive slope, so only a negative one is evidence."""
    slopes = {}
    for lag in range(1, min(period // 2, LONGEST_LAG) + 1) if period > 3 else ():
        rows = np.column_stack([np.diff(logs)[lag:], logs[lag:-1], logs[: -1 - lag], np.ones(len(logs) - 1 - lag)])
        rows = rows[~np.isnan(rows).any(axis=1)]
        growth, design, df = rows[:, 0], rows[:, 1:], len(rows) - 3
        if df >= 3:
            inverse = np.linalg.pinv(design.T @ design)
            coefficients = inverse @ design.T @ growth
            variance = ((growth - design @ coefficients) ** 2).sum() / df
            slopes[lag] = (coefficients[1] / math.sqrt(variance * inverse[1, 1] + 1e-300), df)
    if not slopes:
        return 0, math.nan
    lag = min(slopes, key=lambda each: slopes[each])
    p_value = min(float(stdtr(slopes[lag][1], slopes[lag][0])) * len(slopes), 1.0)
    return (lag if p_value <= 0.05 else 0), p_value
