"""Run a fitted model: along the census, on into the future, or as a fresh census of the same design."""

import math
from collections.abc import Callable

import numpy as np

from popfit import limits
from popfit.census.likelihoods.forward import Paths, forward
from popfit.census.likelihoods.population import DISPERSION, FOLLOWS, RHO, SIGMA2, SIGMA2_D, SLOPES, STATIONARY, TAU2
from popfit.census.model.grid import bare_grid, nodes_per_step, raw_covariates
from popfit.census.model.likelihood import Evaluator
from popfit.census.model.packing import known_variances, law_population, stepper
from popfit.census.model.setup import Setup
from popfit.census.model.structure import WHOLE, is_linear
from popfit.engine.native import Floats
from popfit.errors import PopfitError

Harvest = Callable[[int, Floats], Floats]


class Run:
    """Paths of log size on nodes `t`, `each` for every row. `x` starts as shocks, or zeros if there is no `rng`."""

    def __init__(self, setup: Setup, t: Floats, rows: Floats, each: int, rng: np.random.Generator | None) -> None:
        self.model = law_population(setup, bare_grid(t))
        shape, rows = (len(rows) * each, len(t)), np.ascontiguousarray(rows)
        limits.check_simulation(len(t) - 1, shape[0])
        noisy = rng is not None and setup.error != "observation"
        self.x = rng.standard_normal(shape) if rng and noisy else np.zeros(shape)
        pushes = 2 if noisy and setup.options.demographic else 1 if setup.census.covariates else 0
        self.push, self.noise = np.zeros((pushes, *shape)), np.zeros(shape[0])
        if rng and pushes == 2:
            self.push[1] = rng.standard_normal(shape)
        self.slopes = np.repeat(rows[:, self.model.n_law + SLOPES :], each, axis=0)
        self.paths = Paths(
            n_rows=len(rows), rows=rows, each=each, x=self.x, noise=self.noise, n_pushes=pushes, push=self.push
        )

    def feel(self, covariates: Floats) -> None:
        """Standardised covariates, by node or by path and node, for the step that ends there."""
        self.push[0] = (covariates * self.slopes[:, None, :]).sum(axis=-1) * self.model.h

    def advance(self, begin: int, end: int) -> None:
        forward(self.model, self.paths, begin, end)


def _last_noise(at: Evaluator, row: Floats, path: Floats) -> float:
    """The standardised red noise of the last step."""
    model, j = at.model, len(path) - 1
    sigma2 = row[model.n_law + SIGMA2]
    if row[model.n_law + RHO] == 0 or sigma2 <= 0 or at.grid.link[j] != FOLLOWS or np.abs(path[-2:]).max() > 300:
        return 0.0
    n = math.exp(path[j - 1])
    model.path[:] = path
    mean = path[j - 1] + stepper(at.setup)(model, j, path[j - 1], n)
    on_sizes = at.setup.distribution == "normal" and at.setup.error == "process"
    shock = math.exp(path[j]) - math.exp(mean) if on_sizes else path[j] - mean
    demographic = row[model.n_law + SIGMA2_D] * (n if on_sizes else 1 / n)
    return float(shock * math.sqrt(sigma2 / model.h[j]) / (sigma2 + demographic))


class Future:
    """Where each row's population stands at the last count: drawn given the counts, if there is an `rng`."""

    def __init__(self, setup: Setup, rows: Floats, rng: np.random.Generator | None) -> None:
        at = Evaluator(setup)
        self.setup, self.rows, self.rng, self.last = setup, rows, rng, float(at.grid.t[-1])
        self.fine = nodes_per_step(setup)
        back = np.maximum(len(at.grid.t) - 1 + np.arange(-setup.lag * self.fine - (self.fine > 1), 1), 0)
        self.past, self.noise = np.empty((len(rows), len(back))), np.empty(len(rows))
        for k, row in enumerate(rows):
            path = at.path(row, rng)
            self.past[k], self.noise[k] = path[back], _last_noise(at, row, path)

    def run(
        self,
        ahead: Floats,
        each: int = 1,
        which: slice = slice(None),
        covariates: Floats | None = None,
        harvest: Harvest | None = None,
    ) -> Floats:
        """Log sizes by path and time, the present first, at `ahead` steps on (1, 2, ... for a discrete or delayed
        law). Covariates not given are drawn from the past steps or, with no `rng`, held at their means."""
        setup, held, fine = self.setup, self.past.shape[1], self.fine
        nodes = np.arange(1, len(ahead) * fine + 1) / fine if fine > 1 else ahead
        run = Run(
            setup, self.last + np.concatenate([np.arange(1 - held, 1) / fine, nodes]), self.rows[which], each, self.rng
        )
        run.x[:, :held] = np.repeat(self.past[which], each, axis=0)
        run.noise[:] = np.repeat(self.noise[which], each)
        if setup.census.covariates and (self.rng or covariates is not None):
            raw = raw_covariates(setup)
            if covariates is None and self.rng:
                covariates = raw[self.rng.integers(len(raw), size=(len(run.x), math.ceil(ahead[-1])))]
            by_node = np.concatenate([np.zeros(held, int), np.ceil(nodes - 1e-9).astype(int) - 1])
            run.feel(((covariates - raw.mean(axis=0)) / raw.std(axis=0))[..., by_node, :])
        if harvest is None:
            run.advance(held, run.x.shape[1])
            return run.x[:, held - 1 :: fine]
        before = np.empty((len(run.x), len(ahead) + 1))
        for k in range(len(ahead)):
            j = held - 1 + k * fine
            before[:, k] = run.x[:, j]
            with np.errstate(divide="ignore"):
                run.x[:, j] = np.log(np.maximum(harvest(k, np.exp(run.x[:, j]) * setup.scale), 0) / setup.scale)
            run.advance(j + 1, j + 1 + fine)
        before[:, -1] = run.x[:, -1]
        return before


def has_parts(setup: Setup) -> bool:
    """Whether the law can run for part of a step."""
    law = setup.law
    return (law.continuous and not law.delayed) or (is_linear(law) and not setup.census.regular)


def course(setup: Setup, rows: Floats, times: Floats, rng: np.random.Generator | None = None) -> Floats:
    """The expected log size by row and time: on the curve; one step on from the last count before, with process
    error; or the hidden population, in a state-space fit. Between the steps of a discrete law it is interpolated."""
    at, targets = Evaluator(setup), (times - setup.origin) / setup.step
    t = at.grid.t
    if targets.min() < -1e-9 and not (setup.error == "observation" and setup.law.flow):
        first = setup.census.axis.text(setup.origin)
        raise PopfitError(f"This fit runs forward from its first count, at {first}: it cannot go earlier.")
    leaving, arriving = np.empty((2, len(rows), len(t)))
    for k, row in enumerate(rows):
        leaving[k] = arriving[k] = at.path(row, rng)
        if setup.error == "process":
            mean = at.model.predicted[at.grid.begin + 1 :]
            with np.errstate(invalid="ignore"):
                arriving[k, at.grid.begin + 1 :] = np.log(mean) if setup.distribution == "normal" else mean
    if targets.max() > t[-1] + 1e-9 and not (setup.law.flow and setup.options.noise == "white"):
        limits.check_simulation(targets.max() - t[-1], len(rows))
        ahead, future = np.arange(1.0, math.ceil(targets.max() - t[-1]) + 1), Future(setup, rows, rng)
        future.rng = None
        further = future.run(ahead)[:, 1:]
        t, leaving, arriving = (
            np.append(t, t[-1] + ahead),
            np.hstack([leaving, further]),
            np.hstack([arriving, further]),
        )
    node = np.maximum(np.searchsorted(t, targets + 1e-9) - 1, 0)
    result = arriving[:, node]
    for i in np.flatnonzero(np.abs(targets - t[node]) > 1e-9):
        j = node[i]
        if has_parts(setup) and not (setup.census.covariates and 0 < targets[i] < t[-1]):
            run = Run(setup, np.array([t[j], targets[i]]), _quiet(setup, rows), 1, None)
            run.x[:, 0] = leaving[:, j]
            run.advance(1, 2)
            result[:, i] = run.x[:, 1]
        else:
            share = (targets[i] - t[j]) / (t[j + 1] - t[j])
            result[:, i] = (1 - share) * leaving[:, j] + share * arriving[:, j + 1]
    return result


def _quiet(setup: Setup, rows: Floats) -> Floats:
    rows = rows.copy()
    rows[:, len(setup.law.names) + SIGMA2] = 0.0
    return rows


def observe(setup: Setup, rows: Floats, logs: Floats, rng: np.random.Generator, known: Floats | float = 0.0) -> Floats:
    """Counts of populations of these log sizes (by row and time), with the model's counting error."""
    extras = rows[:, len(setup.law.names) :]
    with np.errstate(over="ignore"):
        sizes = np.exp(logs) * setup.scale
    if setup.error == "process":
        return sizes
    if setup.distribution in WHOLE:
        phi = np.maximum(extras[:, DISPERSION, None], 1e-14)
        means = np.minimum(sizes * rng.gamma(1 / phi, phi, sizes.shape), 1e18)
        return rng.poisson(means).astype(float)
    errors = np.sqrt(extras[:, TAU2, None] + known) * rng.standard_normal(sizes.shape)
    if setup.distribution == "normal":
        return np.maximum(sizes + errors * setup.scale, 0.0)
    counts = sizes * np.exp(errors)
    censored = setup.zeros or setup.options.detection_limit is not None
    return np.where(counts < setup.detection_limit, 0.0, counts) if censored else counts


def replicate(setup: Setup, rows: Floats, rng: np.random.Generator) -> Floats:
    """A simulated census for each row, at the same times. Counts that the likelihood takes as given are kept."""
    at = Evaluator(setup, smoothing=False)
    grid, extras = at.grid, rows[:, len(setup.law.names) :]
    run = Run(setup, grid.t, rows, 1, rng)
    run.noise[:] = rng.standard_normal(len(rows))
    if setup.census.covariates:
        run.feel(grid.covariates)
    starts = np.union1d([0], np.flatnonzero(grid.link != FOLLOWS))
    for j, end in zip(starts, [*starts[1:], len(grid.t)], strict=True):
        shock = rng.standard_normal(len(rows))
        if grid.link[j] != FOLLOWS:
            run.x[:, j] = grid.guess[j] + shock * _start_spread(setup, extras, grid.guess[j], grid.first[j])
        elif at.model.initial == STATIONARY:
            run.x[:, j] = rows[:, 1] / rows[:, 0] + shock * np.sqrt(extras[:, SIGMA2] / (rows[:, 0] * (2 - rows[:, 0])))
        else:
            run.x[:, j] = np.log(rows[:, setup.positions["N0"]])
        run.advance(int(j) + 1, int(end))
    counts = observe(setup, rows, run.x[:, grid.node], rng, known_variances(setup))
    return np.where(setup.scored, counts, setup.counts)


def _start_spread(setup: Setup, extras: Floats, log_size: float, count: int) -> Floats | float:
    """How far the true size may lie from a count that is taken as given."""
    if setup.error != "both":
        return 0.0
    if setup.distribution in WHOLE:
        return np.sqrt(math.exp(-log_size) / setup.scale + extras[:, DISPERSION])
    spread = np.sqrt(extras[:, TAU2] + known_variances(setup)[min(count, len(setup.counts) - 1)])
    return np.minimum(spread * math.exp(-log_size), 1.0) if setup.distribution == "normal" else spread
