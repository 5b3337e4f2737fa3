"""The parametric bootstrap: refits to indices simulated from a fitted stock."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.fishery.dynamics.production import production
from popfit.fishery.estimates import values_at
from popfit.fishery.likelihood import Likelihood
from popfit.fishery.options import index_names
from popfit.fishery.search import find_optima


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
