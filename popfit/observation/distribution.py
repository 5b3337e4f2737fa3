"""What a distribution of measurements must give, and what follows from that for any of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from popfit.engine.native import Floats, Native
from popfit.observation.counts import Counts

DETECTION_BLUR = 0.01  # the variance, in log size, of where a detection limit lies: Laplace needs a curve there
_SCORES = np.linspace(-6, 6, 161)[:, None]
_WEIGHTS = np.exp(-(_SCORES[:, 0] ** 2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Spread(NamedTuple):
    """How widely measurements scatter, as in `Counts`. The first two may be arrays that broadcast with the sizes."""

    variance: Any
    dispersion: Any = 0.0
    scale: float = 1.0
    detection_limit: float = 0.0


class Observation(ABC):
    """A distribution is its two kernels, `draw` and `cdf`. The other methods suit one on the log scale as they stand.

    `misfit(c: Counts, i, x)` is -ln p(count i | log size x), and writes `c.score` and `c.information` (not negative).
    `constant(c: Counts)` is the sum of the terms that it leaves out, which are free of x.
    """

    name: str
    title: str
    misfit: Native
    constant: Native
    parameters: tuple[str, ...] = ("tau2",)
    measure: Literal["log density", "density", "mass"] = "log density"  # what its likelihood is; AIC compares alike
    gaussian = False
    heavy_tailed = False

    @abstractmethod
    def draw(self, sizes: Floats, spread: Spread, rng: np.random.Generator) -> Floats:
        """A measurement of each size."""

    @abstractmethod
    def cdf(self, counts: Floats, sizes: Floats, spread: Spread) -> Floats:
        """The chance of measuring `counts` or less."""

    @property
    def on_logs(self) -> bool:
        """Whether the logarithm is what scatters, so that a zero is a count below the detection limit."""
        return self.measure == "log density"

    @property
    def on_sizes(self) -> bool:
        """Whether the variance is in the counts' own units, squared."""
        return self.measure == "density"

    @property
    def whole(self) -> bool:
        return self.measure == "mass"

    def shocks(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Errors at a variance parameter of one. With exact counts they are the process noise."""
        return rng.standard_normal(shape)

    def known_variances(self, counts: Floats, se: Floats | None, scale: float) -> Floats:
        """Each count's own variance. The error of a zero is taken to be typical of the rest."""
        known, seen = np.zeros(len(counts)), counts > 0
        if se is not None:
            known[seen] = np.log1p((se[seen] / counts[seen]) ** 2)
            known[~seen] = np.median(known[seen])
        return np.where(seen, known, np.maximum(known, DETECTION_BLUR)) if self.on_logs else known

    def in_units(self, counts: Floats, given: Floats, n_obs: int, scale: float) -> float:
        """What the kernels leave out of the negative log-likelihood: units, factorials, and the counts taken as
        `given`, each of which has the likelihood 1/count under a flat prior on log size (or 1, as a log count)."""
        return 0.0

    def log_variance(self, sizes: Any, spread: Spread) -> Any:
        """Roughly, the variance of the logarithm of a measurement."""
        return spread.variance

    def scores(self, counts: Floats, mean: Floats, variance: Floats, spread: Spread) -> Floats:
        """Quantile residuals (Dunn & Smyth 1996), standard normal if the model is right, where log size has this
        mean and variance. A whole number, or a zero, stands in the middle of its share of the probability."""
        from scipy.special import ndtri

        sizes = _possible_sizes(mean, variance, spread)
        below = counts - 1 if self.whole else counts
        top = counts if self.whole else np.where(counts > 0, counts, spread.detection_limit)
        middle = _WEIGHTS @ (self.cdf(below, sizes, spread) + self.cdf(top, sizes, spread)) / 2
        return ndtri(np.clip(middle, 1e-12, 1 - 1e-12))

    def interval(self, mean: Floats, variance: Floats, spread: Spread, reach: float) -> tuple[Floats, Floats]:
        """The measurements whose `scores` are -reach and +reach."""
        from scipy.special import ndtr

        sizes, ends = _possible_sizes(mean, variance, spread), []
        for share in ndtr([-reach, reach]):
            end = np.clip(mean, -600, 30) + math.log(spread.scale)
            for step in 32 * 0.5 ** np.arange(32):
                end = end + np.where(_WEIGHTS @ self.cdf(np.exp(end), sizes, spread) >= share, -step, step)
            ends.append(np.rint(np.exp(end)) if self.whole else np.exp(end))
        return ends[0], ends[1]

    def misfit_of(self, c: Counts, i: int, x: float) -> tuple[float, float, float]:
        """`misfit` and its two derivatives, run as Python."""
        return self.misfit.function(c, i, x), c.score, c.information


def _possible_sizes(mean: Floats, variance: Floats, spread: Spread) -> Floats:
    return spread.scale * np.exp(np.minimum(mean + np.sqrt(variance) * _SCORES, 30))


def updated(
    misfit: Callable[[float], tuple[float, float, float]], mean: float, variance: float, x: float
) -> tuple[float, float]:
    """The mode and variance of log size once some counts are seen, by Newton's method from x."""
    lowest, step, precision = math.inf, 0.0, 1 / variance
    for _ in range(100):
        cost, score, information = misfit(x)
        cost += 0.5 * (x - mean) ** 2 / variance
        if cost > lowest + 1e-9:  # too far, as can be in a heavy tail
            x, step = x - step / 2, step / 2
            continue
        lowest, precision = cost, information + 1 / variance
        step = min(max(-(score + (x - mean) / variance) / precision, -1.0), 1.0)
        x += step
        if abs(step) < 1e-9:
            break
    return x, 1 / precision
