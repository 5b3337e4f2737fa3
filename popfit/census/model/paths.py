"""Run a fitted model: along the census, and on into the future."""

import math
from dataclasses import replace

import numpy as np

from popfit import limits
from popfit.census.likelihoods.forward import Paths, forward
from popfit.census.likelihoods.population import FOLLOWS, RHO, SIGMA2, SIGMA2_D, SLOPES
from popfit.census.model.grid import bare_grid, nodes_per_step, raw_covariates
from popfit.census.model.likelihood import Evaluator
from popfit.census.model.packing import law_population, stepper
from popfit.census.model.setup import Setup
from popfit.census.model.structure import is_linear
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.inference.forecast import Harvest


class Run:
    """Paths of log size on nodes `t`, `each` for every row. `x` starts as shocks, or zeros if there is no `rng`."""

    def __init__(
        self,
        setup: Setup,
        t: Floats,
        rows: Floats,
        each: int,
        rng: np.random.Generator | None,
        net: Floats | None = None,
    ) -> None:
        self.population = law_population(setup, replace(bare_grid(t), net=net))
        self.population.can_die = 1
        shape, rows = (len(rows) * each, len(t)), np.ascontiguousarray(rows)
        limits.check_simulation(len(t) - 1, shape[0])
        noisy = rng is not None and setup.error != "observation"
        self.x = np.zeros(shape)
        if rng and noisy:
            self.x = setup.observation.shocks(shape, rng) if setup.error == "process" else rng.standard_normal(shape)
        pushes = 2 if noisy and setup.options.demographic else int(bool(setup.census.covariates))
        self.push, self.noise = np.zeros((pushes, *shape)), np.zeros(shape[0])
        if rng and pushes == 2:
            self.push[1] = rng.standard_normal(shape)
        self.slopes = np.repeat(
            rows[:, self.population.n_law + SLOPES :][:, : len(setup.census.covariates)], each, axis=0
        )
        self.paths = Paths(
            n_rows=len(rows), rows=rows, each=each, x=self.x, noise=self.noise, n_pushes=pushes, push=self.push
        )

    def feel(self, covariates: Floats) -> None:
        """Standardised covariates, by node or by path and node, for the step that ends there."""
        self.push[0] = (covariates * self.slopes[:, None, :]).sum(axis=-1) * self.population.h

    def advance(self, begin: int, end: int) -> None:
        forward(self.population, self.paths, begin, end)


def _last_noise(at: Evaluator, row: Floats, path: Floats) -> float:
    """The standardised red noise of the last step."""
    population, j = at.population, len(path) - 1
    sigma2 = row[population.n_law + SIGMA2]
    if row[population.n_law + RHO] == 0 or sigma2 <= 0 or at.grid.link[j] != FOLLOWS or np.abs(path[-2:]).max() > 300:
        return 0.0
    n = math.exp(path[j - 1])
    population.path[:] = path
    mean = path[j - 1] + stepper(at.setup, at.grid)(population, j, path[j - 1], n)
    on_sizes = at.setup.noise_on_sizes
    shock = math.exp(path[j]) - math.exp(mean) if on_sizes else path[j] - mean
    demographic = row[population.n_law + SIGMA2_D] * (n if on_sizes else 1 / n)
    return float(shock * math.sqrt(sigma2 / population.h[j]) / (sigma2 + demographic))


def _by_node(setup: Setup, t: Floats, net: Floats | None) -> Floats | None:
    """Takes and releases at nodes that lie `t` steps after the last count, among which is every whole step."""
    if net is None:
        return None
    before, found = setup.census.takes == "before", np.zeros(len(t) + 2)
    found[np.searchsorted(t, np.arange(len(net)) + before - 1e-9) + (not before)] = net / setup.scale
    return found[: len(t)]


def recorded_net(setup: Setup, steps: int) -> Floats | None:
    """For each coming step, the releases less removals that are already on record."""
    takes = setup.takes
    return takes.going_on("releases", steps, 0.0) - takes.going_on("removals", steps, 0.0) if takes else None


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
        net: Floats | None = None,
    ) -> Floats:
        """Log sizes by path and time, the present first, at `ahead` steps on (1, 2, ... for a discrete or delayed
        law). Covariates not given are drawn from the past steps or, with no `rng`, held at their means. `net` is
        releases less removals, for each whole step."""
        setup, held, fine = self.setup, self.past.shape[1], self.fine
        nodes = np.arange(1, len(ahead) * fine + 1) / fine if fine > 1 else ahead
        t = np.concatenate([np.arange(1 - held, 1) / fine, nodes])
        run = Run(setup, self.last + t, self.rows[which], each, self.rng, _by_node(setup, t, net))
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
            mean = at.population.predicted[at.grid.begin + 1 :]
            with np.errstate(invalid="ignore"):
                arriving[k, at.grid.begin + 1 :] = np.log(mean) if setup.observation.on_sizes else mean
    if targets.max() > t[-1] + 1e-9 and (setup.takes or not setup.law.flow or setup.options.noise == "red"):
        limits.check_simulation(targets.max() - t[-1], len(rows))
        ahead, future = np.arange(1.0, math.ceil(targets.max() - t[-1]) + 1), Future(setup, rows, rng)
        future.rng = None
        further = future.run(ahead, net=recorded_net(setup, len(ahead)))[:, 1:]
        t, leaving, arriving = (
            np.append(t, t[-1] + ahead),
            np.hstack([leaving, further]),
            np.hstack([arriving, further]),
        )
    node = np.maximum(np.searchsorted(t, targets + 1e-9) - 1, 0)
    result = arriving[:, node]
    for i in np.flatnonzero(np.abs(targets - t[node]) > 1e-9):
        j = node[i]
        if has_parts(setup) and not (setup.census.by_step and 0 < targets[i] < t[-1]):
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


def observe(setup: Setup, rows: Floats, logs: Floats, rng: np.random.Generator, like: slice | int) -> Floats:
    """Counts of populations of these log sizes (by row and time), made `like` the census's own, or its last."""
    known = setup.known_variances if isinstance(like, slice) else float(np.median(setup.known_variances))
    with np.errstate(over="ignore"):
        expected = np.exp(logs) * setup.scale
        if setup.exposure:
            factors, baselines = zip(*map(setup.counts_per_size, rows), strict=True)
            expected = expected * np.array(factors)[:, like].reshape(len(rows), -1) + np.array(baselines)[:, None]
        if setup.error == "process":
            return expected
        counts = setup.observation.draw(expected, setup.spread(rows, known), rng)
    if setup.census.counts.min() >= 0:
        counts = np.maximum(counts, 0.0)
    censored = setup.censored or setup.options.detection_limit is not None
    return np.where(counts < setup.detection_limit, 0.0, counts) if censored else counts
