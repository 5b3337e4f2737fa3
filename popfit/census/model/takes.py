"""What was taken from a population and released into it, step by step."""

import math

import numpy as np

from popfit.census.counts.record import Census
from popfit.engine.native import Floats
from popfit.errors import DataError
from popfit.reading.record import listed

RECENT = 3  # steps, for the recent level of takes and releases
KINDS = {"removals": "take", "releases": "release"}


class Takes:
    """`starts` are the times at which the steps between the first count and the last begin, and then the last count's.

    `amounts` has, by option, the total for the step that follows each: what comes right after its start or, where takes
    are made before the count, just before its end. One that the table leaves `unknown` is interpolated from its
    neighbours. `recorded` is what the table gives for the steps after the last count.
    """

    def __init__(self, census: Census, times: Floats, step: float) -> None:
        assert census.step_times is not None
        self.before, self.starts = census.takes == "before", np.unique(times)
        if census.regular:
            self.starts = times[0] + step * np.arange(round((times[-1] - times[0]) / step) + 1)
        ahead = math.ceil(max(census.step_times[-1] - times[-1], 0) / step) + 1
        edges = np.append(self.starts, times[-1] + step * np.arange(1, min(ahead, 10_000) + 1))
        slot = np.searchsorted(edges, census.step_times + (-1e-6 if self.before else 1e-6) * step) - 1
        inside, count = (slot >= 0) & (slot < len(edges) - 1), len(self.starts) - 1
        self.amounts, self.unknown, self.recorded = {}, {}, {}
        for option in KINDS:
            if (values := census.taken(option)) is None:
                continue
            totals = np.bincount(slot[inside], values[inside], len(edges) - 1)
            totals[np.bincount(slot[inside], minlength=len(totals)) == 0] = np.nan
            known = ~np.isnan(totals)
            if not known[:count].any():
                names = listed(census.by_step[option])
                raise DataError(f"{names} has no {KINDS[option]} between the first count and the last.", subject=option)
            self.unknown[option] = ~known[:count]
            self.amounts[option] = np.interp(edges[:count], edges[:-1][known], totals[known])
            self.recorded[option] = totals[count:][np.logical_and.accumulate(known[count:])]

    @property
    def times(self) -> Floats:
        """The row that each of `amounts` belongs to."""
        return self.starts[1:] if self.before else self.starts[:-1]

    @property
    def net(self) -> Floats:
        """Releases less removals, for each step."""
        return self.amounts.get("releases", 0.0) - self.amounts.get("removals", 0.0) + np.zeros(len(self.times))

    def recent(self, option: str) -> float:
        """The mean of the last few that are known; or none, if the last two were none."""
        if option not in self.amounts:
            return 0.0
        known = np.append(self.amounts[option][~self.unknown[option]], self.recorded[option])
        return float(known[-RECENT:].mean()) if known[-2:].any() else 0.0

    def going_on(self, option: str, steps: int, level: float) -> Floats:
        """For each coming step: what is on record, and after that this level."""
        return np.append(self.recorded.get(option, []), np.full(steps, level))[:steps]
