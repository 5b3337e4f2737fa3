"""The global search: the best fit of a setup, and any rival peaks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from popfit.census.likelihoods.population import CAPACITY, DIRECT
from popfit.census.model.closed_form import fit_alike, is_packable
from popfit.census.model.likelihood import CensusLikelihood
from popfit.census.model.setup import Setup
from popfit.census.model.starts import at_extremes, from_simpler, plain_row, scatter, with_noise
from popfit.engine.native import Floats
from popfit.engine.surface import SAME_HEIGHT, Optimum
from popfit.errors import DataError
from popfit.laws import get_law

LONG = 100  # counts; a longer series has a sharper likelihood with fewer peaks, and each start costs more
EDGE_REACH = 8.0  # in log-likelihood: an edge whose best is this far below another start cannot hold the peak


class Peak(NamedTuple):
    row: Floats
    loglik: float


def best_fit(setup: Setup) -> Peak:
    if is_packable(setup):
        rows, logliks = fit_alike(setup, setup.counts[None])
        return Peak(rows[0], float(logliks[0]))
    return find_peaks(setup)[0]


def scattered(likelihood: CensusLikelihood) -> list[Floats]:
    """Groups of starting points. A shape parameter splits them, so that each end of its range gets its turn."""
    law, setup = likelihood.setup.law, likelihood.setup
    shapes = [i for i in range(2 if law.crowding else 0, len(law.names)) if likelihood.surface.free[i]]
    rugged = not law.flow and (law.continuous or not law.crowding)
    count = 24 if setup.error == "both" else 96 if setup.error == "process" else 192
    parts = (
        (8 if "delay" in setup.free else 4 if "period" in setup.free else 3)
        if shapes and not (law.flow and not law.crowding)
        else 1
    )
    count *= parts * (4 if rugged and setup.error != "both" else 1)
    points = likelihood.coordinates(scatter(likelihood, count))
    return np.array_split(points[np.argsort(points[:, shapes[-1]])], parts) if parts > 1 else [points]


def _from_nested(likelihood: CensusLikelihood) -> list[Floats]:
    """The best fit of the law that this one nests, so that this one never does worse."""
    setup, law = likelihood.setup, likelihood.setup.law
    if law.nests is None:
        return []
    simpler = get_law(law.nests)
    dropped = set(law.names) - set(simpler.names)
    options = replace(
        setup.options,
        fix={name: value for name, value in setup.options.fix.items() if name not in dropped},
        bounds={name: pair for name, pair in setup.options.bounds.items() if name not in dropped},
        lag=setup.options.lag if simpler.delayed else (),
        given=max(setup.options.given, setup.lag) if setup.error != "observation" else 0,
    )
    if options.initial == "stationary":
        return []
    nested = Setup(setup.census, simpler, options)
    return [from_simpler(likelihood, nested, best_fit(nested).row)]


def _quick_fits(setup: Setup) -> list[Floats]:
    """Rows from a light search of a simpler model, good enough to start from."""
    if is_packable(setup) and setup.counts.max() == setup.scale:
        return [best_fit(setup).row]
    if not setup.law.crowding and not setup.law.flow:  # nothing is known of its shape, so search in full
        return [peak.row for peak in find_peaks(setup)[:2]]
    likelihood = CensusLikelihood(setup)
    long = len(setup.counts) > LONG
    starts = np.concatenate([group[:: 8 if long else 2] for group in scattered(likelihood)])
    best = starts[np.argsort(likelihood.surface.values(starts))[: 1 if long else 2]]
    found = likelihood.surface.minimise(
        np.array([*best, likelihood.coordinates(plain_row(likelihood))]), 0.1 if long else 0.01
    )
    return [likelihood.rows(found.z)] if np.isfinite(found.value) else []


def _from_least_squares(likelihood: CensusLikelihood) -> tuple[list[Floats], list[Floats]]:
    """Rows to start from. State-space likelihoods often peak where one variance is zero, so the second list has
    rows on each of those edges, already near the best that it offers."""
    setup, inner, edges = likelihood.setup, [], []
    shares = {"process": [(1.0, 0.0), (0.3, 0.35)], "observation": [(0.0, 1.0), (0.05, 0.8)]}
    for error in shares if setup.error == "both" else [setup.error]:
        try:
            fits = _quick_fits(setup.simplified(error))
        except DataError:  # too few counts for the simpler model
            continue
        edges += [with_noise(likelihood, row, *shares[error][0]) for row in fits]
        inner += [with_noise(likelihood, row, *shares[error][1]) for row in fits]
    return (inner, edges) if setup.error == "both" else (edges, [])


def _reparameterised(likelihood: CensusLikelihood, best: Optimum) -> Optimum:
    """Along a ridge of constant K the search crawls unless K is a coordinate, so try that too."""
    other = likelihood.reparameterised(CAPACITY if likelihood.parameterisation != CAPACITY else DIRECT)
    there = other.surface.minimise(other.coordinates(likelihood.rows(best.z, variance=False)))
    if there.value > best.value - SAME_HEIGHT:
        return best
    back = likelihood.surface.minimise(likelihood.coordinates(other.rows(there.z, variance=False)))
    return back if back.value < best.value else best


def _with_other_cycles(likelihood: CensusLikelihood, found: list[Optimum]) -> list[Optimum]:
    """The right period shows only once r and K are near their values, so look for it again from the best fit."""
    at = likelihood.setup.positions
    cycle = [at["amplitude"], at["phase"], at["period"]]
    points = np.tile(found[0].z, (min(30 * len(likelihood.grid.t), 1500), 1))
    points[:, cycle] = likelihood.coordinates(scatter(likelihood, len(points)))[:, cycle]
    points[:, cycle[0]] /= 2
    return likelihood.surface.search(*(optimum.z for optimum in found[:3]), points, keep=4)


def optima(likelihood: CensusLikelihood, seeds: Sequence[Floats] = ()) -> list[Optimum]:
    """The distinct minima found, lowest first. `seeds` are rows to start from as well."""
    setup, law, surface = likelihood.setup, likelihood.setup.law, likelihood.surface
    inner, edges = (
        _from_least_squares(likelihood) if not setup.least_squares or setup.distribution == "normal" else ([], [])
    )
    rows = [*seeds, *_from_nested(likelihood), *inner]
    if setup.error != "both" or not rows:
        rows.append(plain_row(likelihood))
    groups, scatters = [likelihood.coordinates(row) for row in rows], scattered(likelihood)
    if edges:
        points = likelihood.coordinates(np.array(edges))
        groups += list(points[surface.values(points) < surface.values(np.array(groups)).min() + EDGE_REACH])
    if setup.error == "both" and len(setup.counts) > LONG and law.crowding:
        scatters = [np.concatenate(scatters)[::2]]
    elif law.crowding and not law.crowding.saturates and setup.error != "process":
        scatters += [likelihood.coordinates(each) for each in at_extremes(likelihood, scatter(likelihood, 32))]
    found = surface.search(*groups, *scatters, keep=1 if setup.error == "both" else 2)
    if not found:
        raise DataError(
            f"The {law.name} law cannot follow these counts with any values that its bounds allow. "
            "Widen fix or bounds, or try another law."
        )
    if law.crowding and law.flow and likelihood.parameterisation != CAPACITY:
        found[0] = _reparameterised(likelihood, found[0])
    if law.built_in and "period" in setup.free:
        found = _with_other_cycles(likelihood, found)
    found[0] = surface.settle(found[0], likelihood.edges)
    return found


def find_peaks(setup: Setup, seeds: Sequence[Floats] = ()) -> list[Peak]:
    likelihood = CensusLikelihood(setup)
    found = optima(likelihood, seeds)
    rows = likelihood.rows(np.array([optimum.z for optimum in found]))
    if "phase" in setup.free and setup.law.built_in and "phase" not in setup.options.bounds:
        rows[:, setup.positions["phase"]] %= rows[:, setup.positions["period"]]
    return [Peak(row, -optimum.value) for row, optimum in zip(rows, found, strict=True)]
