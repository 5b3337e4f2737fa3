"""From the best point of a surface to named estimates and their standard errors."""

import math

import numpy as np

from popfit.engine.curvature import covariance, standard_errors
from popfit.engine.native import Floats
from popfit.fishery.dynamics.stock import DEPLETION, SHAPE, STATE, K, Q, R
from popfit.fishery.likelihood import Likelihood

REFERENCE_POINTS = ("msy", "b_msy", "f_msy", "effort_msy", "b_ratio", "f_ratio")


def limits_met(likelihood: Likelihood, z: Floats) -> list[tuple[int, float]]:
    return [(i, value) for i, value in likelihood.limits() if z[i] == value]


def has_curve(likelihood: Likelihood, z: Floats) -> bool:
    """False where the best fit is a limit whose production curve has no peak to speak of."""
    scales = (R, K, SHAPE, DEPLETION, *range(Q, likelihood.size, 2))
    return not any(i in scales for i, _ in limits_met(likelihood, z))


def values_at(likelihood: Likelihood, logs: Floats) -> dict[str, Floats]:
    """Every named quantity in the user's units, for one row of `logs` or many."""
    values = {name: likelihood.natural(name, logs[..., slot]) for name, slot in likelihood.slots.items()}
    with np.errstate(divide="ignore", invalid="ignore"):
        values["f_ratio"] = likelihood.records.removed[likelihood.last] / values["catch_msy"]
    known = likelihood.options.known(likelihood.records)
    return values | {name: np.full(logs.shape[:-1], value) for name, value in known.items()}


def estimates(likelihood: Likelihood, z: Floats) -> tuple[dict[str, float], dict[str, float]]:
    """The parameters and the reference points. What follows a limit is reported as that limit, 0 or infinity."""
    logs = likelihood.logs(z)
    reported = logs.copy()
    for i, value in limits_met(likelihood, z):
        moved = z.copy()
        moved[i] += 1e-3 if value == likelihood.full.upper[i] else -1e-3
        change = likelihood.logs(moved) - logs
        reported[np.abs(change) > 5e-4] = np.copysign(np.inf, change)[np.abs(change) > 5e-4]
    values = values_at(likelihood, reported)
    curve = has_curve(likelihood, z)
    params = {name: float(values[name]) for name in likelihood.options.names(likelihood.records)}
    plain = values_at(likelihood, logs)
    return params, {name: float(plain[name]) if curve else math.nan for name in REFERENCE_POINTS}


def log_errors(likelihood: Likelihood, z: Floats) -> dict[str, float]:
    """The standard error of each quantity's logarithm (of 1 + p, for p), from the curvature at the best fit."""
    cov = covariance(likelihood.full, z)
    if likelihood.options.error != "observation":
        cov[STATE, STATE] = 1.0
    errors = np.full(len(likelihood.units), np.nan)
    if has_curve(likelihood, z) and (np.diag(cov) > 0).any():
        errors = standard_errors(lambda rows: np.array([likelihood.logs(row) for row in rows]), z, cov)
    found = {name: float(errors[slot]) for name, slot in likelihood.slots.items()}
    return found | {"f_ratio": found["catch_msy"]}
