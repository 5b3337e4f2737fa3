"""How far ahead to look and how low is too low, where the user has not said; and a risk in words."""

import math
from typing import Any

import numpy as np
import pandas as pd

from popfit.analysis.phrases import counted, when
from popfit.census.counts.record import Census
from popfit.errors import DataError
from popfit.reading.record import option
from popfit.thresholds import check_threshold
from popfit.wording import chance_span, percent

SHARE = 0.1  # of the last count: the 90% fall that viability analyses commonly use
REACH = 2.5  # lengths of the series
SMALL, LARGE = 0.1, 0.5  # an interval for a chance that holds both says little


def size_at(census: Census, position: int) -> float:
    """A count, or the mean of its replicates."""
    return float(census.counts[census.times == census.times[position]].mean())


def usual_threshold(census: Census) -> float:
    """A tenth of the last count, but not less than one individual where individuals are counted."""
    last = size_at(census, -1)
    individuals = not (census.counts % 1).any()
    if last == 0 or (individuals and last <= 1):
        raise DataError(f"The last count is {last:g}, so the population may be gone or nearly so already.").advise(
            "For a risk all the same, name a size with ", option("threshold"), "."
        )
    return float(f"{max(SHARE * last, individuals):.3g}")


def stated_threshold(census: Census, given: Any) -> float:
    value, is_share = check_threshold(given)
    if is_share and size_at(census, -1) == 0:
        raise DataError("The last count is 0, so no share of it makes a threshold. Give a size.")
    return value * size_at(census, -1) if is_share else value


def threshold_words(census: Census, threshold: float) -> str:
    tenth = math.isclose(threshold, SHARE * size_at(census, -1), rel_tol=0.005)
    return f"{counted(threshold)} (a tenth of the last count)" if tenth else counted(threshold)


def usual_horizons(census: Census) -> list[float]:
    """10, 25, 50 and 100 for a yearly census; for others, the same pattern in a power of ten near their interval."""
    power = math.floor(math.log10(15 * census.step))
    return [float(f"{share}e{power}") for share in (1, 2.5, 5, 10)]


def forecast_steps(census: Census) -> int:
    """Ten census intervals, or half the length of a shorter series."""
    return int(np.clip(round(np.ptp(census.times) / census.step / 2), 1, 10))


def duration(census: Census, length: float) -> str:
    """As in "25 years". Less than a year of the calendar is given in months or days."""
    unit = census.axis.unit
    if census.axis.clock is not None and unit == "year" and length < 1:
        in_months = length > 0.25 or math.isclose(12 * length, round(12 * length))
        length, unit = (12 * length, "month") if in_months else (365.25 * length, "day")
        length = float(f"{length:.3g}")
    return f"{length:,.6g} {unit}{'' if length == 1 else 's'}"


def every(census: Census, length: float) -> str:
    """What follows "per" or "every": "year", or "2 days"."""
    return duration(census, length).removeprefix("1 ")


def about(census: Census, length: float) -> str:
    """An estimated length of time."""
    return duration(census, float(f"{length:.3g}"))


def chance(row: Any) -> str:
    """A row of `extinction()`: "11% (under 0.1% to 49%)"."""
    return f"{percent(row['probability'])} ({chance_span(row['lower'], row['upper'])})"


def reach(census: Census) -> float:
    """The furthest horizon that the length of the series gives some grip on."""
    return REACH * float(np.ptp(census.times))


def horizons_to_quote(census: Census, table: pd.DataFrame) -> list[float]:
    """The nearest and the furthest within reach; or only that one, if even its risk is negligible."""
    near, far = table.index.min(), table.index[table.index <= reach(census)].max()
    if not far > near:
        return [near]
    return [far] if table.loc[far, "probability"] < 0.001 else [near, far]


def risk_words(census: Census, table: pd.DataFrame, threshold: float) -> str:
    rows = table.loc[horizons_to_quote(census, table)]
    chances = [
        f"{percent(chance)} {within(census, horizon)} ({'' if position else '95% interval '}{chance_span(*ends)})"
        for position, (horizon, chance, *ends) in enumerate(rows.itertuples())
    ]
    words = f"the chance of falling to {threshold_words(census, threshold)} is {' and '.join(chances)}."
    vague = (rows["lower"] < SMALL) & (rows["upper"] > LARGE)
    if not vague.iloc[-1]:
        return words
    return f"{words} So {'' if vague.all() else 'that far ahead '}the counts cannot tell a small risk from a large one."


def within(census: Census, horizon: float) -> str:
    return "ever" if math.isinf(horizon) else f"within {duration(census, horizon)}"


def been_there(census: Census, threshold: float) -> str:
    above = census.counts > threshold
    fallen = np.flatnonzero(np.maximum.accumulate(above) & ~above)
    if not len(fallen) or not above[-1]:
        return ""
    return (
        f" The counts have been that low before and recovered (latest: {when(census, census.times[fallen[-1]])}), so "
        "falling there need not mean extinction."
    )


def beyond_reach(census: Census, horizons: Any) -> str:
    """A warning for a table of risks that looks much further ahead than the counts look back."""
    if not any(reach(census) < horizon for horizon in horizons):
        return ""
    length = about(census, np.ptp(census.times))
    return f"The counts span only {length}: a risk over several times that assumes that nothing changes."
