"""What inference asks of a model. A census and a stock each answer it, and get all the rest from this package.

A "row" holds a model's values in a form of its own, which is the same in every parameterisation. A point `z` holds the
coordinates of one `Likelihood`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.surface import Optimum, Surface
from popfit.errors import DataError
from popfit.inference.constraints import Constraints
from popfit.inference.parameters import Parameter

ERRORS = {"process": "process error", "observation": "observation error", "both": "process and observation error"}


@dataclass(frozen=True)
class Conventions:
    """Where the fields of ecology and fisheries expect different things of the same method."""

    measurements: str  # what the data are called
    interval_when_fixed: bool  # whether a fixed parameter's interval is its value, or else NaN
    wald_on_logs: bool  # or else on the natural scale
    bias_corrected: bool  # of bootstrap percentiles
    n_boot: int
    searches_again: bool  # for rival peaks, because the first search may have taken a fast path
    open_ends_in_one_note: bool


class Peak(NamedTuple):
    """`loglik` is less the penalty of any priors."""

    row: Floats
    loglik: float


class Starts(NamedTuple):
    """Groups of points, of each of which the best `keep` are worth a descent."""

    groups: Sequence[Floats]
    keep: int


class Expected(NamedTuple):
    """By measurement: what was expected, with an interval. `score` is the standardised innovation, which is standard
    normal if the model is right. All are NaN where nothing came before."""

    fitted: Floats
    lower: Floats
    upper: Floats
    residual: Floats
    score: Floats


class Target(NamedTuple):
    """What to draw from: exp(default_prior - objective) on a surface. Where the good fits lie on a thin, curved
    `ridge`, that is points on it in the order of their first coordinate."""

    surface: Surface
    optima: Sequence[Optimum]
    default_prior: Callable[[Floats], Floats]
    ridge: Floats | None = None


class Replicate(NamedTuple):
    """A model on simulated measurements, and what to make of the values that are estimated from them."""

    model: "Model"
    corrected: Callable[[dict[str, Any]], dict[str, Any]]


class Likelihood(ABC):
    """A model as a surface for the optimiser. It holds scratch space, so each job builds its own."""

    surface: Surface

    @property
    @abstractmethod
    def edges(self) -> list[tuple[int, float]]:
        """The bounds on which a fit may truly lie, as (coordinate, value), the simplest explanation first."""

    def rows(self, points: Floats, variance: bool = True) -> Floats:
        """The values at one point or many. A variance that has a closed form is solved for if asked."""
        return points

    def coordinates(self, rows: Floats) -> Floats:
        """The nearest points inside the box, for one row or many."""
        return rows

    def alternative(self) -> "Likelihood | None":
        """Another parameterisation, in which a search that crawls in this one may go further."""
        return None

    def drawn_rows(self, points: Floats, rng: np.random.Generator) -> Floats:
        """The rows of sampled points, with a draw of whatever the surface solves for."""
        return self.rows(points)


class Model(ABC):
    """Data and options, validated and never changed. `parameters` are those that a fit reports, in order."""

    conventions: ClassVar[Conventions]
    options: Constraints
    error: str
    distribution: str
    parameters: tuple[Parameter, ...]
    free: tuple[str, ...]  # the names of those that are estimated
    n_obs: int  # the measurements that the likelihood is of
    n_measured: int  # and those that it takes as given, too

    @property
    def n_params(self) -> int:
        return len(self.free)

    @cached_property
    def variances(self) -> tuple[str, ...]:
        """The estimated parameters that say how much noise there is."""
        return tuple(each.name for each in self.parameters if each.role == "variance" and each.name in self.free)

    @property
    def spare(self) -> int:
        """The measurements left once the other parameters have one each."""
        return self.n_obs - self.n_params + len(self.variances)

    @property
    def df(self) -> float:
        """Degrees of freedom of an interval; infinite if no variance is estimated."""
        return self.spare if self.variances else math.inf

    @property
    def variance_inflation(self) -> float:
        """What makes up for the bias of a variance by maximum likelihood, in standard errors."""
        return 1.0

    @property
    def has_intervals(self) -> bool:
        return self.df > 0

    @abstractmethod
    def likelihood(self, *names: str, near: Floats | None = None) -> Likelihood:
        """With these parameters among its coordinates, where it can, and around the row `near`."""

    def closed_form(self) -> Peak | None:
        """The best fit, if a fast path gives it with no search."""
        return None

    @abstractmethod
    def starts(self, likelihood: Any, found: list[Optimum], seeds: Sequence[Floats]) -> Starts | None:
        """Where to search: asked first with no optima, and again with those `found`. `seeds` are rows."""

    @abstractmethod
    def unfittable(self) -> DataError:
        """Why no search can start."""

    def canonical(self, rows: Floats) -> Floats:
        """Of several rows that mean the same, the one to report."""
        return rows

    def loglik(self, peak: Peak) -> float:
        """Without the priors."""
        return peak.loglik

    def is_exact(self, row: Floats) -> bool:
        """Whether the data follow the model to within rounding, so that there is no noise to speak of."""
        return False

    @abstractmethod
    def estimates(self, row: Floats) -> dict[str, float]:
        """The parameters in the user's units, with a limit reported as that limit."""

    @abstractmethod
    def derived(self, row: Floats) -> dict[str, float]: ...

    @abstractmethod
    def values(self, rows: Floats, names: Collection[str]) -> dict[str, Floats]:
        """These parameters and derived quantities, for each row."""

    @abstractmethod
    def ranges(self, row: Floats | None = None) -> dict[str, Sequence[float]]:
        """By estimated parameter, the values at which it is on a bound; the lowest first and the highest last."""

    @abstractmethod
    def curvature(self, row: Floats) -> tuple[Likelihood, Surface, dict[str, float]]:
        """Where to measure the curvature at the best fit, and those standard errors that are known without it."""

    @abstractmethod
    def profiles(self, solution: Any, level: float, calibrate: bool) -> Any:
        """The model's own `Profiles`."""

    @abstractmethod
    def expected(self, row: Floats, level: float | None = None) -> Expected:
        """With no `level`, the intervals are not wanted."""

    @abstractmethod
    def target(self, likelihood: Any, optima: list[Optimum], ahead: bool) -> Target:
        """`ahead` says that the draws are for looking into the future."""

    def default_priors(self) -> dict[str, str]:
        """In words, the prior that `target` gives each parameter for which the user gave none."""
        return dict.fromkeys(self.free, "flat in the coordinate that it is searched by")

    def drawn_values(self, rows: Floats, names: Collection[str], rng: np.random.Generator) -> dict[str, Floats]:
        """`values`, with a draw of any hidden state that they depend on."""
        return self.values(rows, names)

    @abstractmethod
    def simulated(self, solution: Any, count: int, rng: np.random.Generator) -> Iterable[Replicate] | None:
        """The same design with new measurements, for the bootstrap; None if this fit has nothing to simulate."""

    @abstractmethod
    def until(self, time: float) -> Self:
        """On the data as they stood then, for a hindcast."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...
