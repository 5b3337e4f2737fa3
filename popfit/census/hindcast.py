"""Rolling forecasts: refit on the counts up to each time, and score what follows against "no change"."""

import math

import numpy as np
import pandas as pd

from popfit.census.model.paths import course
from popfit.census.model.setup import Setup
from popfit.errors import PopfitError
from popfit.inference.search import best_peak

MOST_ORIGINS = 30


def hindcast(setup: Setup, steps: int) -> pd.DataFrame:
    """Forecasts `steps` censuses ahead from each time in the later half. `attrs["mase"]` is their mean absolute error
    over that of "no change", in log size unless there are zeros or the counts are normal: below 1 is skill."""
    times, first, size = np.unique(setup.times, return_index=True, return_counts=True)
    counts = np.add.reduceat(setup.sizes, first) / size
    origins = range(max(len(times) // 2, setup.n_params + 2 + setup.lag), len(times) - steps)[-MOST_ORIGINS:]
    rows = []
    for k in origins:
        if any(times[k] < left_out <= times[k + steps] for left_out in setup.options.exclude):
            continue
        try:
            earlier = setup.until(times[k])
            found = course(earlier, best_peak(earlier).row[None], times[k + steps, None])[0, 0]
        except PopfitError:
            continue
        rows.append((times[k + steps], counts[k + steps], math.exp(min(found, 600)) * earlier.scale, counts[k]))
    if not rows:
        raise PopfitError(
            f"There are too few counts to forecast {steps} ahead from a part of them and check the result."
        )
    at, *columns = np.array(rows).T
    table = pd.DataFrame(
        dict(zip(("count", "forecast", "no_change"), columns, strict=True)), setup.census.axis.labels(at)
    )
    on_logs = not setup.observation.on_sizes and (table > 0).all(axis=None)
    seen, ours, theirs = np.log(columns) if on_logs else columns
    table["error"], table["no_change_error"] = ours - seen, theirs - seen
    naive = np.abs(theirs - seen).mean()
    table.attrs["mase"] = float(np.abs(ours - seen).mean() / naive) if naive else math.nan
    return table
