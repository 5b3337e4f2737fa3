"""A structure as parts, and the surface of their summed likelihoods."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.newton import descend
from popfit.engine.surface import PRECISE, Surface
from popfit.sites.joint.alone import CensusPart
from popfit.sites.joint.linear import LinearPart, linear_axes
from popfit.sites.joint.nonlinear import NonlinearPart, nonlinear_axes, template
from popfit.sites.joint.part import Axis, Part
from popfit.sites.joint.structure import NOISE, Structure
from popfit.sites.likelihoods.summed import Sum, Term, summed

Rows = Mapping[Part, Floats]


class JointModel:
    """`common` are the parameters that are searched for all parts at once. Each part finds the rest by itself."""

    def __init__(self, structure: Structure) -> None:
        self.structure, labels = structure, list(structure.members)
        self.parts: Sequence[Part]
        blocks = [labels] if structure.correlated else [[label] for label in labels]
        if structure.linear:
            axes = linear_axes(structure)
            self.parts = [LinearPart(structure, block, axes) for block in blocks]
        elif structure.coupled:
            law = template(structure)
            axes = nonlinear_axes(structure, law)
            self.parts = [NonlinearPart(structure, block, axes, law) for block in blocks]
        else:
            self.parts = [CensusPart(structure, label) for label in labels]
        uses = Counter(name for part in self.parts for name in part.names)
        self.common = tuple(name for name in structure.free if uses[name] > 1)
        if len(self.parts) == 1:
            self.common = self.parts[0].searched
        self.owner: dict[str, Part] = {name: part for part in self.parts for name in part.names}

    @cached_property
    def estimated(self) -> set[str]:
        return set(self.structure.free).difference(*(part.integrated for part in self.parts))

    @cached_property
    def scored(self) -> np.ndarray:
        """Which of the counts the likelihood is of."""
        return self.by_count([part.scored for part in self.parts])

    @cached_property
    def n_obs(self) -> int:
        return sum(int(part.scored.sum()) for part in self.parts)

    def is_noise(self, name: str) -> bool:
        return self.structure.kind_of[name] in NOISE

    @cached_property
    def df(self) -> float:
        """The counts left once each parameter of the mean has one; infinite if no variance is estimated."""
        means = sum(not self.is_noise(name) for name in self.estimated)
        return self.n_obs - means if means < len(self.estimated) else math.inf

    def estimates(self, rows: Rows) -> dict[str, float]:
        found: dict[str, float] = {}
        for part, row in rows.items():
            for name, value in part.values(row).items():
                if not math.isfinite(found.get(name, math.nan)):  # a shared value may mean nothing at one of its sites
                    found[name] = value
        return {name: self.structure.fix.get(name, found[name]) for name in self.structure.kind_of}

    def by_count(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Each part's values for its counts, in the order of the table's."""
        counts = self.structure.counts
        place = np.argsort([site for part in self.parts for site in part.sites])
        return np.concatenate(values)[np.argsort(np.argsort(place[counts.site], kind="stable"))]


class JointLikelihood:
    """The surface over `names` of the parts that have `rows`, each of which starts from its row.

    `axes` are those of the first part to have each name, and `known` holds the coordinates of each name in `rows`. It
    holds scratch space, so each job builds its own.
    """

    def __init__(self, rows: Rows, names: Sequence[str], restricted: bool = False) -> None:
        self.names, self.terms = list(names), {}
        self._position = {name: i for i, name in enumerate(names)}
        self.axes: dict[str, Axis] = {}
        self.known: dict[str, list[float]] = {name: [] for name in names}
        self.starts: dict[str, list[float]] = {name: [] for name in names}
        self.lower, self.upper = np.full(len(names), -math.inf), np.full(len(names), math.inf)
        self.likelihoods = {}
        for part, row in rows.items():
            own = [name for name in part.names if name in self._position]
            self.likelihoods[part], axes = part.likelihood(own, restricted)
            self.terms[part] = self._term(part, row, {name: axes[name] for name in own})
        addresses = np.array([term.address for term in self.terms.values()], np.int64)
        total = Sum(descend=descend.address, n_terms=len(addresses), terms=addresses)
        total.keep((self.terms, self.likelihoods))
        self.surface = Surface(summed, total, self.lower, np.maximum(self.lower, self.upper))

    def _term(self, part: Part, row: Floats, axes: dict[str, Axis]) -> Term:
        likelihood = self.likelihoods[part]
        starts = likelihood.coordinates(np.array(part.starts(row)))
        lower, upper = likelihood.surface.lower.copy(), likelihood.surface.upper.copy()
        for name, inner in axes.items():
            outer, i = self.axes.setdefault(name, inner), self._position[name]
            given = np.array([inner.lower, inner.upper, starts[0, inner.position], *inner.starts])
            least, most, here, *range_ = outer.carried(given, inner)
            self.lower[i], self.upper[i] = max(self.lower[i], least), min(self.upper[i], most)
            self.known[name].append(here)
            self.starts[name] += range_
            lower[inner.position] = upper[inner.position] = starts[0, inner.position]
        starts = np.array(list({point.tobytes(): point for point in np.clip(starts, lower, upper)}.values()))
        pairs = [(self.axes[name], inner) for name, inner in axes.items()]

        def offset(axis: Axis) -> float:
            return -1.0 if axis.parameter.log_offset is None else axis.parameter.log_offset

        return Term(
            search=likelihood.surface.within(lower, upper).searcher(PRECISE).address,
            size=len(lower),
            lower=lower,
            upper=upper,
            n_links=len(axes),
            outer=np.array([self._position[name] for name in axes], np.int64),
            inner=np.array([inner.position for inner in axes.values()], np.int64),
            outer_offset=np.array([offset(outer) for outer, _ in pairs], float),
            inner_offset=np.array([offset(inner) for _, inner in pairs], float),
            factor=np.array([outer.factor / inner.factor for outer, inner in pairs], float),
            shift=np.array([(outer.shift - inner.shift) / inner.factor for outer, inner in pairs], float),
            n_starts=len(starts),
            starts=starts,
            points=starts.copy(),
            values=np.empty(len(starts)),
            seen=np.full(len(axes), math.nan),
            best=starts[0].copy(),
            base=starts[0].copy(),
        )

    @property
    def centre(self) -> Floats:
        """The point of the rows or, where they disagree, their median."""
        return np.clip([np.median(self.known[name]) for name in self.names], self.surface.lower, self.surface.upper)

    def points(self, z: Floats) -> dict[Part, Floats]:
        """Each part's own best point, given z."""
        self.surface(z)
        return {part: term.best.copy() for part, term in self.terms.items()}

    def rows(self, z: Floats) -> dict[Part, Floats]:
        return {part: self.likelihoods[part].rows(point) for part, point in self.points(z).items()}

    def values(self, z: Floats) -> dict[str, float]:
        """In the user's units."""
        return {name: float(self.axes[name].value(at)) for name, at in zip(self.names, z, strict=True)}
