"""One population under any law and distribution, as a part: a census, whose rows are those of its `CensusModel`."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from popfit.census.counts.record import Census
from popfit.census.fitting import fit_census
from popfit.census.model.model import CensusModel
from popfit.census.model.options import Options
from popfit.census.model.paths import course
from popfit.census.result import Fit
from popfit.engine.native import Floats
from popfit.errors import PopfitError, prefixed
from popfit.inference.result import best_of
from popfit.inference.search import best_peak
from popfit.sites.joint.part import Axis, Part, PartLikelihood
from popfit.sites.joint.structure import Structure


class _EveryCoordinate(CensusModel):
    """With its variance as a coordinate, even where that has a closed form."""

    least_squares = False


class CensusPart(Part):
    def __init__(self, structure: Structure, population: str) -> None:
        self.structure, self.population, self.sites = structure, population, structure.members[population]
        counts, site, self.integrated = structure.counts, self.sites[0], ()
        self.kinds = {structure.name(kind, site): kind for kind in structure.kinds}
        self.names = tuple(self.kinds)
        self.searched = tuple(name for name in self.names if name not in structure.fix)
        rows = counts.rows(site)
        census = Census(counts.times[rows], counts.counts[rows], counts.step, counts.regular, counts.axis, population)
        limits = {name: ends for name in self.searched if (ends := structure.limits(name))}
        options = Options(
            error=structure.error,
            distribution=structure.distribution,
            initial=structure.initial,
            fix={kind: structure.fix[name] for name, kind in self.kinds.items() if name in structure.fix},
            bounds={self.kinds[name]: ends for name, ends in limits.items()},
        )
        try:
            self.model = CensusModel(census, structure.law, options)
        except PopfitError as error:
            raise prefixed(f'At "{population}": ', error) from None
        self.scored = np.zeros(len(census.counts), bool)
        self.scored[self.model.rows] = self.model.scored

    @cached_property
    def _every(self) -> CensusModel:
        return _EveryCoordinate(self.model.census, self.model.law, self.model.options)

    def likelihood(self, names: Collection[str], restricted: bool) -> tuple[PartLikelihood, dict[str, Axis]]:
        kinds = {name: self.kinds[name] for name in names if name in self.kinds}
        model = self.model if set(self.model.variances).isdisjoint(kinds.values()) else self._every
        likelihood, axes = model.likelihood(*kinds.values(), near=self._guess), {}
        guess = likelihood.coordinates(self._guess)
        for name, kind in kinds.items():
            i, surface = model.positions[kind], likelihood.surface
            parameter, starts = likelihood.axes[i], (guess[i], guess[i])
            if parameter.role:
                starts = tuple(parameter.coordinate(np.array(parameter.starts, float)))
            elif kind == "K":
                starts = tuple(parameter.coordinate(np.array([np.exp(model.rough_logs.mean()), 2.0])))
            axes[name] = Axis(i, parameter, *likelihood.factors[kind], surface.lower[i], surface.upper[i], starts)
        return likelihood, axes

    @cached_property
    def _guess(self) -> Floats:
        return best_peak(self.model).row

    def guess(self) -> Floats:
        return self._guess

    def starts(self, row: Floats) -> list[Floats]:
        return [row]

    def given(self, shared: Mapping[str, float]) -> Fit:
        """This population's own fit, with the shared parameters known."""
        model = self.model
        fix = {kind: shared[name] for name, kind in self.kinds.items() if name in shared}
        options = model.options.keeping(lambda kind: kind not in fix)
        return fit_census(model.census, model.law, replace(options, fix=options.fix | fix))

    def searched_again(self, row: Floats, shared: Mapping[str, float]) -> Floats:
        with suppress(PopfitError):  # a shared value may be at a limit, where it cannot be fixed
            return best_of(self.given(shared)).row
        return row

    def values(self, row: Floats) -> dict[str, float]:
        found = self._every.values(row[None], ())
        return {name: float(found[kind][0]) for name, kind in self.kinds.items()}

    def ranges(self, row: Floats) -> dict[str, Sequence[float]]:
        found = self.model.ranges(row)
        return {name: found.get(kind, ()) for name, kind in self.kinds.items()}

    def is_exact(self, row: Floats) -> bool:
        return self.model.is_exact(row)

    def fitted(self, row: Floats) -> Floats:
        model, found = self.model, np.full(len(self.scored), np.nan)
        found[model.rows] = np.exp(course(model, row[None], model.times)[0]) * model.scale
        return np.where(self.scored | (model.error != "process"), found, np.nan)
