"""A monitoring scheme laid out for the log-linear model: its cells, its classes of sites, and their designs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from popfit.engine.native import Floats, Ints
from popfit.errors import DataError, PopfitError
from popfit.remedies import Remedy
from popfit.sites.table import SiteCounts

MOST_TIMES = 300  # the work for each site grows as the cube of this


@dataclass(frozen=True)
class Settings:
    """The options of `yearly_index`, with the changepoints as numbers on the axis."""

    trend: str
    changepoints: tuple[float, ...]
    overdispersion: bool
    serial_correlation: bool
    interval: str


class Subset(NamedTuple):
    """The classes that have one label of one covariate."""

    covariate: str
    label: str
    classes: np.ndarray


@dataclass(frozen=True, eq=False)
class Scheme:
    """A cell is a count: `site`, `year`, `counts` and `weights` have one entry for each, by site and then year.

    `year` is a position in `times`, and `steps` says how many census intervals each of those is after the first. A
    class is a combination of the covariates' labels, and `design[c]` is its matrix B, by year and coefficient.
    """

    site: Ints
    year: Ints
    counts: Floats
    weights: Floats
    times: Floats
    steps: Ints
    class_of: Ints
    design: Floats
    terms: tuple[tuple[str, str, float], ...]  # the covariate, label and time of each coefficient
    subsets: tuple[Subset, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.class_of), len(self.times)

    @cached_property
    def members(self) -> list[Ints]:
        """The sites of each class."""
        return [np.flatnonzero(self.class_of == c) for c in range(len(self.design))]

    @cached_property
    def gaps(self) -> Ints:
        """The steps from each cell to the next, or 0 where the next is at another site."""
        return np.where(np.diff(self.site) == 0, np.diff(self.steps[self.year]), 0)

    @cached_property
    def column(self) -> Ints:
        """Each cell's place among all classes and years."""
        return self.class_of[self.site] * len(self.times) + self.year

    def by_site(self, values: Floats) -> Floats:
        """The sum of each site's cells."""
        return np.asarray(np.bincount(self.site, values, len(self.class_of)), float)

    def padded(self, values: Floats | float) -> Floats:
        """Values by cell as a matrix by site and year, with zeros where there is no count."""
        matrix = np.zeros(self.shape)
        matrix[self.site, self.year] = values
        return matrix

    def correlations(self, rho: float) -> Floats:
        """R, between any two years at one site."""
        return rho ** np.abs(self.steps[:, None] - self.steps).astype(float)

    def without(self, site: int) -> "Scheme":
        kept = self.site != site
        cells = {name: getattr(self, name)[kept] for name in ("year", "counts", "weights")}
        return replace(
            self, site=(self.site - (self.site > site))[kept], class_of=np.delete(self.class_of, site), **cells
        )


def lay_out(counts: SiteCounts, settings: Settings) -> Scheme:
    """With an effect for each year, a year with no count is left out. A linear trend runs through it."""
    if not counts.regular:
        error = DataError(f'The times in "{counts.axis.name}" fit no regular step.', code="irregular")
        raise error.advise("Give each count its year or season, or pass ", Remedy("step"), ".")
    yearly = settings.trend == "yearly"
    steps = np.unique(counts.steps) if yearly else np.arange(min(counts.steps.max(), MOST_TIMES) + 1)
    if len(steps) > MOST_TIMES:
        error = DataError(f"These counts run over more than {MOST_TIMES} times, which is the limit for an index.")
        raise error.advise("Give one count for each site and year.")
    times = counts.times.min() + counts.step * steps
    basis, starts = (np.eye(len(times))[:, 1:], times[1:]) if yearly else _segments(counts, times, settings)

    levels = {name: _sorted(labels) for name, labels in counts.labels.items()}
    codes = np.zeros((len(counts.sites), 1 + len(levels)), np.int64)
    for k, (name, labels) in enumerate(levels.items(), 1):
        if len(labels) < 2:
            raise DataError(f'The covariate "{name}" is "{labels[0]}" at every site. Leave it out.', subject=name)
        position = {label: code for code, label in enumerate(labels)}
        codes[:, k] = [position[label] for label in counts.labels[name]]
    classes, class_of = np.unique(codes, axis=0, return_inverse=True)
    subsets = [
        Subset(name, label, classes[:, k] == code)
        for k, (name, labels) in enumerate(levels.items(), 1)
        for code, label in enumerate(labels)
    ]
    copies = [Subset("", "", np.ones(len(classes), bool))]
    copies += [subset for subset in subsets if subset.label != levels[subset.covariate][0]]
    if len(copies) * len(starts) > 2 * MOST_TIMES:
        error = DataError(f"The covariates have {len(subsets):,} labels, and each label gets a trend of its own.")
        raise error.advise("Group their values into a few classes.")
    return Scheme(
        site=counts.site,
        year=np.searchsorted(steps, counts.steps),
        counts=counts.counts,
        weights=np.ones(len(counts.counts)) if counts.weights is None else counts.weights,
        times=times,
        steps=steps.astype(np.int64),
        class_of=class_of.ravel(),
        design=np.concatenate([copy.classes[:, None, None] * basis for copy in copies], axis=2),
        terms=tuple((copy.covariate, copy.label, float(time)) for copy in copies for time in starts),
        subsets=tuple(subsets),
    )


def _sorted(labels: tuple[str, ...]) -> list[str]:
    try:
        return sorted(set(labels), key=float)
    except ValueError:
        return sorted(set(labels))


def _segments(counts: SiteCounts, times: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """The time spent on each slope by each year, and where the slopes start. Before the first the line is level."""
    starts = np.array(settings.changepoints or times[:1])
    for start in starts:
        if np.abs(times[:-1] - start).min() > 1e-6 * counts.step:
            first, last = counts.axis.text(times[0]), counts.axis.text(times[-2])
            message = f"No slope can start in {counts.axis.text(start)}: a changepoint is one of the times"
            raise PopfitError(f"{message} from {first} to {last}.", subject="changepoints")
    return np.clip(times[:, None] - starts, 0, np.diff(starts, append=times[-1])), starts
