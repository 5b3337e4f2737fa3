"""A joint likelihood is a product of parts: each population or, where they are correlated, all of them together.

A "row" holds a part's values in a form of its own, which does not depend on what is being searched.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.surface import Surface
from popfit.inference.parameters import Parameter


class Axis(NamedTuple):
    """A parameter as coordinate `position` of a part's surface. `starts` is the range of it in which to look first."""

    position: int
    parameter: Parameter
    factor: float
    shift: float
    lower: float
    upper: float
    starts: tuple[float, float]

    def value(self, z: Any) -> Any:
        """In the user's units."""
        with np.errstate(over="ignore"):
            return self.parameter.value(z) * self.factor + self.shift

    def coordinate(self, value: Any) -> Any:
        return self.parameter.coordinate((value - self.shift) / self.factor)

    def carried(self, z: Any, source: "Axis") -> Any:
        """The coordinate here that means the same as z on another part's axis."""
        same = (source.parameter.log_offset, source.factor, source.shift) == (
            self.parameter.log_offset,
            self.factor,
            self.shift,
        )
        return z if same else self.coordinate(source.value(z))


class PartLikelihood(Protocol):
    surface: Surface

    def rows(self, points: Floats) -> Floats: ...

    def coordinates(self, rows: Floats) -> Floats: ...


class Part(ABC):
    """`names` are its parameters as the fit reports them. Of those, `searched` have no closed form, and `integrated`
    are not counted as estimated. `scored` marks the counts of its `sites` that the likelihood is of."""

    sites: list[int]
    names: tuple[str, ...]
    searched: tuple[str, ...]
    integrated: tuple[str, ...]
    scored: np.ndarray

    @abstractmethod
    def likelihood(self, names: Collection[str], restricted: bool) -> tuple[PartLikelihood, dict[str, Axis]]:
        """With an axis for each of these parameters. If `restricted`, effects with a closed form are integrated out."""

    @abstractmethod
    def guess(self) -> Floats:
        """A row from this part's counts alone."""

    @abstractmethod
    def starts(self, row: Floats) -> list[Floats]:
        """Rows from which to seek the best values of its own parameters, given the shared ones."""

    def searched_again(self, row: Floats, shared: Mapping[str, float]) -> Floats:
        """The best row for these shared values, by a global search, if `starts` may have missed it."""
        return row

    @abstractmethod
    def values(self, row: Floats) -> dict[str, float]:
        """The parameters in the user's units, with a limit reported as that limit."""

    @abstractmethod
    def ranges(self, row: Floats) -> dict[str, Sequence[float]]:
        """By parameter, the values at which it is on a bound."""

    @abstractmethod
    def is_exact(self, row: Floats) -> bool:
        """Whether some counts are fitted to within rounding, so that the likelihood has no maximum."""

    @abstractmethod
    def fitted(self, row: Floats) -> Floats:
        """For each count of its `sites`, in their order."""
