"""From the best point of a surface to named estimates, and the intervals that are not profiles."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from popfit.engine.curvature import covariance, standard_errors
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.fishery.dynamics.production import production
from popfit.fishery.dynamics.stock import DEPLETION, LUCK, SHAPE, K, Q, R
from popfit.fishery.likelihood import Likelihood
from popfit.fishery.options import index_names
from popfit.fishery.search import find_optima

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
        cov[LUCK, LUCK] = 1.0
    errors = np.full(len(likelihood.units), np.nan)
    if has_curve(likelihood, z) and (np.diag(cov) > 0).any():
        errors = standard_errors(lambda rows: np.array([likelihood.logs(row) for row in rows]), z, cov)
    found = {name: float(errors[slot]) for name, slot in likelihood.slots.items()}
    return found | {"f_ratio": found["catch_msy"]}


def bootstrap(likelihood: Likelihood, z: Floats, count: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Estimates from `count` indices simulated from the fit under the same catches.

    A simulated stock has a status of its own, so b_ratio and f_ratio are the fit's, times true over estimated.
    """
    fitted = values_at(likelihood, likelihood.logs(z))
    start, rows = likelihood.path(z).x, []
    for _ in range(200 * count):
        biomass = _simulated_biomass(likelihood, fitted, start, rng)
        if biomass is None:
            continue
        refit = _observed(likelihood, fitted, biomass, rng)
        row = values_at(refit, refit.logs(find_optima(refit)[0].z))
        if likelihood.options.error != "observation":
            luck = biomass[0, likelihood.last] / fitted["biomass"]
            row["b_ratio"] = fitted["b_ratio"] ** 2 * luck / row["b_ratio"]
            row["f_ratio"] = fitted["f_ratio"] * row["catch_msy"] / (fitted["catch_msy"] * luck)
        rows.append(row)
        if len(rows) == count:
            return {name: np.array([row[name] for row in rows]) for name in fitted}
    raise PopfitError('Stocks simulated from this fit almost never bear the recorded catches. Use method="profile".')


def _simulated_biomass(
    likelihood: Likelihood, fitted: Mapping[str, Floats], path: Floats, rng: np.random.Generator
) -> Floats | None:
    """Rows of biomass at the start of each year and, before the noise, at its end; None if the stock dies."""
    error, removed = likelihood.options.error, likelihood.records.removed
    noise = np.exp(rng.standard_normal(len(removed) + 1) * (fitted["sigma2"] ** 0.5 if error != "observation" else 0))
    first = int(np.isnan(path).sum())
    now = math.exp(path[first]) if error == "process" else fitted["depletion"] * fitted["K"] * noise[-1]
    biomass = np.full((2, len(removed)), np.nan)
    for t in range(first, len(removed)):
        biomass[:, t] = now, now + production(now, fitted["r"], fitted["K"], fitted["p"]) - removed[t]
        now = biomass[1, t] * noise[t]
        if not now > 0:
            return None
    return biomass


def _observed(
    likelihood: Likelihood, fitted: Mapping[str, Floats], biomass: Floats, rng: np.random.Generator
) -> Likelihood:
    records, indices = likelihood.records, []
    for index, q, tau2 in zip(records.indices, index_names(records, "q"), index_names(records, "tau2"), strict=True):
        sd = 0.0 if likelihood.options.error == "process" else fitted[tau2] ** 0.5
        values = fitted[q] * ([1 - index.timing, index.timing] @ biomass) * np.exp(rng.normal(0, sd, len(index.values)))
        indices.append(replace(index, values=np.where(index.seen, values, np.nan)))
    return Likelihood(replace(records, indices=tuple(indices)), likelihood.options)
