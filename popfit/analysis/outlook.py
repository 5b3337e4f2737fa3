"""How far ahead to look and how low is too low, where the user has not said; and a risk in words."""

import math
from typing import Any

import numpy as np
import pandas as pd

from popfit.census import Census
from popfit.errors import DataError
from popfit.wording import percent

SHARE = 0.1  # of the last count: the 90% fall that viability analyses commonly use
REACH = 2.5  # lengths of the series
WIDE = 0.5  # an interval for a chance that is wider than this says little


def last_size(census: Census) -> float:
    return float(census.counts[census.times == census.times[-1]].mean())


def usual_threshold(census: Census) -> float:
    """A tenth of the last count, but not less than one individual where individuals are counted."""
    last = last_size(census)
    individuals = not (census.counts % 1).any()
    if last == 0 or (individuals and last <= 1):
        raise DataError(
            f"The last count is {last:g}, so the population may be gone or nearly so already. For a risk all the same, "
            "name a size with threshold= (--threshold)."
        )
    return float(f"{max(SHARE * last, individuals):.3g}")


def threshold_words(census: Census, threshold: float) -> str:
    tenth = math.isclose(threshold, SHARE * last_size(census), rel_tol=0.005)
    return f"{threshold:,.6g}" + " (a tenth of the last count)" * tenth


def usual_horizons(census: Census) -> list[float]:
    """10, 25, 50 and 100 for a yearly census; for others, the same pattern in a power of ten near their interval."""
    power = math.floor(math.log10(15 * census.step))
    return [float(f"{share}e{power}") for share in (1, 2.5, 5, 10)]


def forecast_steps(census: Census) -> int:
    """Ten census intervals, or half the length of a shorter series."""
    return int(np.clip(round(np.ptp(census.times) / census.step / 2), 1, 10))


def duration(census: Census, length: float) -> str:
    return f"{length:,.6g} {census.axis.unit}{'' if length == 1 else 's'}"


def chance_span(lower: float, upper: float) -> str:
    return f"{percent(lower)} to {percent(upper)}"


def chance(row: Any) -> str:
    """A row of `extinction()`: "11% (under 0.1% to 49%)"."""
    return f"{percent(row['probability'])} ({chance_span(row['lower'], row['upper'])})"


def risk_words(census: Census, table: pd.DataFrame, threshold: float) -> str:
    """The risk at the nearest horizon and at the furthest that the length of the series gives some grip on."""
    table = table.sort_index()
    near, far = table.index[0], table.index[table.index <= REACH * np.ptp(census.times)].max()
    if far > near and table.loc[far, "probability"] < 0.001:
        near = far
    row = table.loc[near]
    words = (
        f"the chance of falling to {threshold_words(census, threshold)} is {percent(row['probability'])} "
        f"{within(census, near)} (95% interval {chance_span(row['lower'], row['upper'])})"
    )
    if far > near:
        row = table.loc[far]
        words += f" and {percent(row['probability'])} {within(census, far)} "
        words += f"({chance_span(row['lower'], row['upper'])})"
    vague = " So wide an interval says little." * bool(row["upper"] - row["lower"] > WIDE)
    return f"{words}.{vague}{_been_there(census, threshold)}"


def within(census: Census, horizon: float) -> str:
    return "ever" if math.isinf(horizon) else f"within {duration(census, horizon)}"


def _been_there(census: Census, threshold: float) -> str:
    above = census.counts > threshold
    fallen = np.flatnonzero(np.maximum.accumulate(above) & ~above)
    if not len(fallen) or not above[-1]:
        return ""
    return (
        f" The counts have been that low and recovered (last at {census.axis.text(census.times[fallen[-1]])}), so "
        f"this is not extinction; the lowest was {census.counts.min():,.6g}."
    )
