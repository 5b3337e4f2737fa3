"""Standard errors and intervals from the curvature of the likelihood."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from popfit.engine.curvature import covariance, propagated, standard_errors
from popfit.engine.native import Floats
from popfit.inference.constraints import Pair
from popfit.inference.model import Model
from popfit.inference.profile import critical_value
from popfit.inference.solution import Solution


def _delta_method(
    solution: Solution[Any], names: list[str], method: Callable[..., Floats]
) -> tuple[Floats, dict[str, float]]:
    model = solution.model
    likelihood, surface, known = model.curvature(solution.row)
    z = likelihood.coordinates(solution.row)

    def quantities(points: Floats) -> Floats:
        found = model.values(likelihood.rows(points.reshape(-1, len(z)), variance=False), names)
        return np.column_stack([found[name] for name in names])

    return method(quantities, z, covariance(surface, z) * model.variance_inflation), known


def wald_errors(solution: Solution[Any]) -> dict[str, float]:
    """Of every quantity. NaN for what is fixed, on a bound or not determined."""
    names = [*solution.estimates, *solution.derived]
    if not solution.model.has_intervals:
        return dict.fromkeys(names, math.nan)
    errors, known = _delta_method(solution, names, standard_errors)
    return dict(zip(names, errors.tolist(), strict=True)) | known


def wald_covariance(solution: Solution[Any]) -> Floats:
    """Of the parameters. A variance that has a closed form is independent of the rest, as in regression."""
    names = list(solution.estimates)
    if not solution.model.has_intervals:
        return np.full((len(names), len(names)), np.nan)
    found, known = _delta_method(solution, names, propagated)
    for i, name in enumerate(names):
        found[i, i] = known[name] ** 2 if name in known else found[i, i]
    varies = (np.diag(found) > 0) & np.isfinite(np.diag(found))
    return np.where(np.outer(varies, varies), found, np.nan)


def wald_intervals(model: Model, values: dict[str, float], errors: dict[str, float], level: float) -> dict[str, Pair]:
    """The estimate, give or take Student's t standard errors: of the value itself, or of its logarithm."""
    t = critical_value(level, model.df) if model.has_intervals else math.nan
    if not model.conventions.wald_on_logs:
        return {name: (value - t * errors[name], value + t * errors[name]) for name, value in values.items()}
    offsets, ranges, found = {each.name: each.log_offset for each in model.parameters}, model.ranges(), {}
    for name, value in values.items():
        offset, (least, *_, most) = offsets.get(name) or 0.0, ranges.get(name, (0.0, math.inf))
        factor = math.exp(min(t * errors[name] / (value + offset or 1.0), 700.0))
        found[name] = (max((value + offset) / factor - offset, least), min((value + offset) * factor - offset, most))
    return found
