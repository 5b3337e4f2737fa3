"""Populations under any other law that are correlated or counted at several sites, by the extended Kalman filter.

The law is linearised about the filtered size at each step. That is exact for a curve, and for process error without
gaps. With both errors it is an approximation, which is close unless the counting error is large.
"""

import math
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property

import numpy as np

from popfit.census.counts.record import Census
from popfit.census.fitting import fit_census
from popfit.census.model.grid import bare_grid
from popfit.census.model.likelihood import CensusLikelihood
from popfit.census.model.model import CensusModel
from popfit.census.model.options import Options
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.laws.parameters import FARTHEST
from popfit.sites.joint.linear import FilterLikelihood, LinearPart, linear_axes
from popfit.sites.joint.part import Axis
from popfit.sites.joint.structure import Structure
from popfit.sites.likelihoods.kalman import grow

NUDGE = 1e-4


def _options(structure: Structure) -> Options:
    return Options(error="observation" if structure.error == "observation" else "process")


def template(structure: Structure) -> CensusModel:
    """The law on the sites' mean counts, which sets its units."""
    counts = structure.counts
    times, position = np.unique(counts.times, return_inverse=True)
    means = np.exp(np.bincount(position, np.log(counts.counts)) / np.bincount(position))
    census = Census(times, means, counts.step, counts.regular, counts.axis, counts.name)
    return CensusModel(census, structure.law, _options(structure))


def nonlinear_axes(structure: Structure, model: CensusModel) -> dict[str, Axis]:
    likelihood, axes = model.likelihood("K"), linear_axes(structure)
    for i, kind in enumerate(structure.law.names):
        parameter, box = likelihood.axes[i], (likelihood.surface.lower[i], likelihood.surface.upper[i])
        first = np.clip(parameter.coordinate(np.maximum(parameter.starts, parameter.lower)), *box)
        axes[kind] = Axis(0, parameter, *likelihood.factors[kind], *box, tuple(first))
    return axes


class NonlinearPart(LinearPart):
    """Only a diffuse start has a closed form. A law with crowding has r of 0 or more, and K among its coordinates."""

    def __init__(self, structure: Structure, populations: list[str], by_kind: dict[str, Axis], model: CensusModel):
        super().__init__(structure, populations, by_kind)
        self.template = model
        for name, kind in self.kinds.items():
            if kind in structure.law.names and self.axes[name].parameter.unit == "size" and kind != "amplitude":
                counts = self.y[np.isin(self.site, self.reference[self.at[kind] == self.position[name]])]
                sizes = [np.median(counts), counts.max()] if kind == "K" else [counts.min() - 1, np.median(counts)]
                self.axes[name] = self.axes[name]._replace(starts=tuple(self.axes[name].coordinate(np.exp(sizes))))

    def _is_solvable(self, name: str) -> bool:
        return name not in self.structure.kind_of

    def likelihood(self, names: Collection[str], restricted: bool) -> tuple[FilterLikelihood, dict[str, Axis]]:
        likelihood = FilterLikelihood(self, self.solvable, [], [name for name in self.integrated if name in self.names])
        # One node more than the counts have, a whole step on, serves for the future.
        grid = bare_grid(np.append(self.nodes, self.nodes[-1] + 1))
        law = CensusLikelihood(self.template, self.template.likelihood("K").parameterisation, grid)
        state = likelihood.filter
        state.law, state.log_scale, state.local = (
            law.population.address,
            math.log(law.setup.scale),
            np.zeros(len(law.axes)),
        )
        state.at_law = np.column_stack([self.at[kind] for kind in self.structure.law.names]).ravel()
        state.keep(law)
        return likelihood, self.axes

    @cached_property
    def _guess(self) -> Floats:
        """From each population's first site, fitted alone where it has counts enough."""
        structure, counts, row = self.structure, self.structure.counts, self._levels()
        found: dict[str, list[float]] = {}
        for p, site in enumerate(self.reference):
            rows = counts.rows(self.sites[site])
            row[self.at["N0"][p]] = math.log(counts.counts[rows][0])
            census = Census(counts.times[rows], counts.counts[rows], counts.step, counts.regular, counts.axis, "")
            with suppress(PopfitError):
                params = fit_census(census, structure.law, _options(structure)).params[list(structure.law.names)]
                for kind, value in params.items() if np.isfinite(params).all() and params.iloc[0] > 0 else ():
                    name = structure.name(kind, self.sites[site])
                    found.setdefault(name, []).append(self.axes[name].coordinate(value))
        for name, values in found.items():
            row[self.position[name]] = np.median(values)
        return np.clip(np.nan_to_num(row), *self.box)

    def starts(self, row: Floats) -> list[Floats]:
        plain = self._guess.copy()
        for name, kind in self.kinds.items():
            if kind in self.structure.law.names:
                plain[self.position[name]] = np.mean(self.axes[name].starts)
        return [*super().starts(row), plain]

    def values(self, row: Floats) -> dict[str, float]:
        """A size at the far end of its range stands for inf or 0."""
        found = super().values(row)
        for name in found:
            z, parameter = row[self.position[name]], self.axes[name].parameter
            if parameter.unit == "size" and parameter.log_offset == 0 and abs(z) > FARTHEST / 4:
                found[name] = math.inf if z > 0 else 0.0
        return found

    def moved(self, rows: Floats, x: Floats, node: int) -> Floats:
        result = np.array(x, order="C")
        grow(self.likelihood((), False)[0].filter, np.ascontiguousarray(rows), len(rows), node, result)
        return result

    def linearised(self, row: Floats, x: Floats, node: int) -> tuple[Floats, Floats]:
        here, above, below = self.moved(np.tile(row, (3, 1)), x + np.array([[0], [NUDGE], [-NUDGE]]), node)
        return here, (above - below) / (2 * NUDGE)
