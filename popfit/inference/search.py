"""The global search: the best fit of any model, and its rival peaks, with no starting values from the user."""

from collections.abc import Sequence

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.surface import SAME_HEIGHT, Optimum
from popfit.inference.model import Likelihood, Model, Peak


def best_peak(model: Model) -> Peak:
    return model.closed_form() or find_peaks(model)[0]


def find_peaks(model: Model, seeds: Sequence[Floats] = ()) -> list[Peak]:
    """The distinct peaks found, highest first. `seeds` are rows to start from as well."""
    likelihood = model.likelihood()
    surface, first = likelihood.surface, model.starts(likelihood, [], seeds)
    found = surface.search(*first.groups, keep=first.keep) if first else []
    if not found:
        raise model.unfittable()
    if other := likelihood.alternative():
        found[0] = _reparameterised(likelihood, other, found[0])
    if further := model.starts(likelihood, found, ()):
        found = surface.search(*further.groups, keep=further.keep)
    found[0] = surface.settle(found[0], likelihood.edges)
    rows = model.canonical(likelihood.rows(np.array([optimum.z for optimum in found])))
    return [Peak(row, -optimum.value) for row, optimum in zip(rows, found, strict=True)]


def _reparameterised(likelihood: Likelihood, other: Likelihood, best: Optimum) -> Optimum:
    there = other.surface.minimise(other.coordinates(likelihood.rows(best.z, variance=False)))
    if there.value > best.value - SAME_HEIGHT:
        return best
    back = likelihood.surface.minimise(likelihood.coordinates(other.rows(there.z, variance=False)))
    return back if back.value < best.value else best
