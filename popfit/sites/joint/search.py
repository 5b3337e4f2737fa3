"""The best peak of a joint likelihood, with no starting values."""

from typing import NamedTuple

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.surface import Optimum, spread
from popfit.errors import DataError
from popfit.progress import Progress
from popfit.sites.joint.model import JointLikelihood, JointModel, Rows

ROUNDS = 5


class JointPeak(NamedTuple):
    """`rival` holds the common parameters of another peak within 2 in log-likelihood, if there is one."""

    rows: Rows
    loglik: float
    rival: dict[str, float]


def best_peak(model: JointModel) -> JointPeak:
    """Search the common parameters; search each part afresh with those known; and go on while that gains anything."""
    rows = {}
    with Progress(len(model.parts), "populations", None) as progress:
        for part in model.parts:
            rows[part] = part.guess()
            progress.advance(1)
        return _search(model, JointLikelihood(rows, model.common))


def _search(model: JointModel, likelihood: JointLikelihood) -> JointPeak:
    if not model.common:
        return JointPeak(likelihood.rows(np.empty(0)), -likelihood.surface(np.empty(0)), {})
    optima = likelihood.surface.search(*_starts(model, likelihood), keep=2 if model.structure.filtered else 1)
    if not optima:
        message = f"The {model.structure.law.name} law cannot follow these counts with the values that are allowed."
        raise DataError(message).advise("Share fewer parameters, widen fix or bounds, or try another law.")
    best, rival = optima[0], _rival(likelihood, optima)
    for turn in range(0 if model.structure.filtered else ROUNDS):
        shared = likelihood.values(best.z)
        rows = {part: part.searched_again(row, shared) for part, row in likelihood.rows(best.z).items()}
        again = JointLikelihood(rows, model.common)
        found = again.surface.minimise(np.array([best.z, *(each.z for each in optima[1:3] if not turn)]))
        gain = best.value - found.value
        if gain > -1e-6:
            likelihood, best = again, found
        if gain < 1e-4:
            break
        rival = {}
    surface = likelihood.surface
    edges = [
        (i, end) for i in range(len(best.z)) for end in (surface.lower[i], surface.upper[i]) if abs(end - best.z[i]) < 1
    ]
    best = surface.settle(best, edges)
    return JointPeak(likelihood.rows(best.z), -best.value, rival)


def _starts(model: JointModel, likelihood: JointLikelihood) -> list[Floats]:
    """Groups of points. A state-space likelihood often peaks where a variance is zero, so each edge has its own."""
    structure, names = model.structure, likelihood.names
    lower, upper = np.array([(min(likelihood.starts[name]), max(likelihood.starts[name])) for name in names]).T
    points = lower + (upper - lower) * spread(24 if structure.linear else 12, len(names))
    kinds, groups = np.array([structure.kind_of[name] for name in names]), [likelihood.centre, points]
    for kind in ("sigma2", "tau2") if structure.error == "both" else ():
        if kind in kinds:
            groups.append(np.where(kinds == kind, 0.0, points))
        if 1 < (kinds == kind).sum() <= 12:
            groups += [
                np.where(np.arange(len(names)) == i, 0.0, likelihood.centre) for i in np.flatnonzero(kinds == kind)
            ]
    if "b" in kinds and structure.law.built_in:
        groups += [np.where(kinds == "b", b, points[:8]) for b in (0.03, 1.4)]
    if "synchrony" in kinds:
        groups += [np.where(kinds == "synchrony", end, likelihood.centre) for end in (-1.0, 1.0)]
    return groups


def _rival(likelihood: JointLikelihood, optima: list[Optimum]) -> dict[str, float]:
    for other in optima[1:3]:
        if 0.01 < other.value - optima[0].value < 2 and likelihood.surface.separated(optima[0], other):
            return likelihood.values(other.z)
    return {}
