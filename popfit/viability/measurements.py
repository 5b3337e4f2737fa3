"""A census as the filters see it: counts with their offsets and known errors, and takes, on one line of times."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from popfit.census.counts.record import Census
from popfit.engine.native import Floats, Ints


@dataclass(frozen=True)
class Measurements:
    """Each count is at one of `times`, which also hold the times of takes and any that are asked about.

    The expected log of a count is the log size + `offset` + ln q of its `method`. A count that is `discrete` is
    `unit` times a Poisson number; any other is lognormal, with `known` added to the variance of its log. `added` is
    releases less removals in the step that follows each time.
    """

    times: Floats
    pace: float  # the length of time that the models' rates refer to
    node: Ints  # by count, its place in `times`
    counts: Floats
    offset: Floats
    known: Floats
    method: Ints
    discrete: np.ndarray
    unit: float
    added: Floats
    takes_last: bool = False  # whether takes come at the end of their step, and not at its start

    @property
    def plain(self) -> bool:
        """Whether no variance has a known size, so that a filter's results can be rescaled to any variance."""
        return not (self.known.any() or self.discrete.any() or self.method.any() or self.added.any())

    @property
    def logs(self) -> Floats:
        """The log size that each count suggests; half a unit stands in for a zero."""
        return np.log(np.where(self.counts > 0, self.counts, self.unit / 2)) - self.offset

    def without(self, dropped: np.ndarray) -> Self:
        """The same times, less the counts that are marked."""
        by_count = ("node", "counts", "offset", "known", "method", "discrete")
        return replace(self, **{name: getattr(self, name)[~dropped] for name in by_count})

    def last(self, most: int) -> Self:
        """The last `most` times that were counted, with the takes among them."""
        first = np.unique(self.node)[-most:][0]
        kept = self.without(self.node < first)
        return replace(kept, times=self.times[first:], node=kept.node - first, added=self.added[first:])


def measurements(census: Census, q: float = 1.0, also: Floats | None = None) -> Measurements:
    """The counts of a census, without its takes. The times in `also` join the line of times."""
    counts = census.counts
    times = np.unique(census.times)
    if also is not None:
        gap = np.abs(also - times[nearest(times, also)])
        times = np.union1d(times, also[gap > 1e-6 * census.step])
    known = np.zeros(len(counts))
    if census.se is not None:
        known = np.log1p(np.divide(census.se, counts, out=known, where=counts > 0) ** 2)
    effort = census.by_count.get("effort")
    discrete, unit = _poisson_counts(census)
    return Measurements(
        times=times,
        pace=min(census.step, 1.0) if census.axis.unit == "year" else census.step,
        node=nearest(times, census.times),
        counts=counts,
        offset=np.log(q * (np.ones(len(counts)) if effort is None else effort)),
        known=known,
        method=np.unique(census.by_count.get("method", np.zeros(len(counts))), return_inverse=True)[1],
        discrete=discrete,
        unit=unit,
        added=np.zeros(len(times)),
    )


def _poisson_counts(census: Census) -> tuple[np.ndarray, float]:
    """Which counts are Poisson, and in what unit.

    Whole numbers are, if they have an effort or run down to zero. Any other zero says that the size was below the
    smallest count, and its unit is such that a population of that size is missed one time in twenty.
    """
    counts, zeros = census.counts, census.counts == 0
    smallest = counts[~zeros].min()
    if census.se is None and not (counts % 1).any() and counts.max() < 2**53:
        unit = float(np.gcd.reduce(counts.astype(np.int64)))
        if (zeros.any() and smallest <= 10 * unit) or (not zeros.any() and "effort" in census.by_count):
            return np.ones(len(counts), bool), unit
    return zeros, smallest / np.log(20)


def nearest(times: Floats, wanted: Floats) -> Ints:
    """The place in sorted `times` of the one nearest to each that is wanted."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)
