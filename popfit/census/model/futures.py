"""A census's futures, as forecasts and risks ask for them."""

import math
from typing import Any

import numpy as np

from popfit import limits
from popfit.arguments import real
from popfit.census.counts.columns import YES_OR_NO
from popfit.census.likelihoods.population import SIGMA2, SIGMA2_D
from popfit.census.model.paths import Future, has_parts, observe, recorded_net
from popfit.census.model.setup import Setup
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.inference.forecast import CHUNK, Plan


def coming_covariates(setup: Setup, given: Any, steps: int) -> Floats | None:
    census = setup.census
    if given is None:
        return None
    try:
        named = dict(given.items())
        for name, labels in census.labels.items():
            if name in named and name not in census.covariates:
                chosen = np.array([labels.index(str(label)) for label in np.atleast_1d(named[name])])
                named |= {f"{name}_{label}": chosen == k for k, label in enumerate(labels)}
        columns = [
            [YES_OR_NO.get(str(x).casefold(), x) for x in np.atleast_1d(named[name])] for name in census.covariates
        ]
        values = np.column_stack([np.broadcast_to(np.asarray(column, dtype=float), steps) for column in columns])
    except (AttributeError, KeyError, ValueError, TypeError, IndexError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        wanted = ", ".join(census.columns.get("covariates", census.covariates)) or "none: this fit has no covariates"
        raise PopfitError(
            f"covariates needs one number or known label, or one for each of the {steps} steps, for each of ({wanted})."
        )
    return values


def coming_net(setup: Setup, plan: Plan, steps: int) -> Floats | None:
    """Releases less removals for each coming step: what was asked for, or else only what is already on record."""
    if plan.removals is None and plan.releases is None:
        return None if plan.harvest else recorded_net(setup, steps)
    net = np.zeros(steps)
    for option, given, sign in (("removals", plan.removals, -1), ("releases", plan.releases, 1)):
        if given is None:
            net += sign * setup.takes.going_on(option, steps, 0.0) if setup.takes else 0.0
            continue
        amounts = real(option, given, least=0).ravel()
        if len(amounts) != 1 and len(amounts) < steps:
            raise PopfitError(f"{option} needs one number, or one for each of the {steps} steps.", subject=option)
        net += sign * amounts[:steps]
    return net


class CensusFutures(Future):
    def sizes(self, steps: int, each: int, counted: bool, plan: Plan) -> Floats:
        setup, coming = self.setup, coming_covariates(self.setup, plan.covariates, steps)
        logs = self.run(
            np.arange(1.0, steps + 1), each, covariates=coming, harvest=plan.harvest, net=coming_net(setup, plan, steps)
        )
        if counted and self.rng:
            return observe(setup, np.repeat(self.rows, each, axis=0), logs, self.rng, -1)
        with np.errstate(over="ignore"):
            return np.exp(logs) * setup.scale

    def _bridged(self, which: slice, above: Floats, level: float, ahead: Floats) -> Floats:
        """For each path and time, the chance of having stayed above the threshold since the time before, as a Brownian
        bridge would have."""
        setup = self.setup
        extras = np.repeat(self.rows[which, len(setup.law.names) :], len(above) // len(self.rows[which]), axis=0)
        process, above = extras[:, SIGMA2], np.maximum(above, 0.0)
        if setup.noise_on_sizes:
            process, above = process * math.exp(-2 * level), np.expm1(np.minimum(above, 300))
        variance = process + extras[:, SIGMA2_D] * math.exp(-level) + 1e-300
        with np.errstate(over="ignore"):
            clear = -np.expm1(above[:, :-1] * above[:, 1:] / (variance[:, None] * np.diff(ahead, prepend=0) / -2))
        return np.column_stack([above[:, 0] > 0, clear])

    def risks(self, threshold: float, horizons: Floats, each: int, plan: Plan) -> Floats:
        """By parameter set and horizon, the share of paths that have reached the threshold. A law in continuous time
        can dip below it between steps."""
        setup, steps = self.setup, horizons / self.setup.step
        ahead = np.arange(1.0, max(math.floor(steps.max() + 1e-9), 1) + 1)
        if has_parts(setup) and setup.options.noise == "white":
            ahead = np.unique(np.round([*ahead, *steps], 9))
        limits.check_simulation(len(ahead), each)
        column, level = np.searchsorted(ahead, steps + 1e-8), math.log(threshold / setup.scale)
        coming = coming_covariates(setup, plan.covariates, math.ceil(ahead[-1]))
        net = coming_net(setup, plan, math.ceil(ahead[-1]))
        risks, size = [], max(CHUNK // (each * len(ahead) * self.fine), 1)
        for start in range(0, len(self.rows), size):
            which = slice(start, start + size)
            logs = self.run(ahead, each, which, coming, net=net)
            if setup.law.continuous and setup.error != "observation" and setup.options.noise == "white":
                lost = 1 - np.cumprod(self._bridged(which, logs - level, level, ahead), axis=1)[:, column]
            else:
                below = ~(logs > level)
                lost = below.any(axis=1, keepdims=True) & (below.argmax(axis=1, keepdims=True) <= column)
            risks.append(lost.reshape(-1, each, len(horizons)).mean(axis=1))
        return np.concatenate(risks)
