"""Fill the engine's `Population` from a setup."""

import math

import numpy as np

from popfit.census.likelihoods import population, stepping
from popfit.census.likelihoods.counting import stirling_remainder
from popfit.census.likelihoods.population import COUNTED, DIFFUSE, ESTIMATED, LOGNORMAL, NORMAL, STATIONARY, Population
from popfit.census.model.grid import Grid, nodes_per_step
from popfit.census.model.setup import Setup
from popfit.census.model.structure import WHOLE, is_linear
from popfit.engine.native import Floats, Native

SPARE_ARGUMENT = 30
ARGUMENTS = 32
BLUR = 1e-11  # of the typical variance of a step: keeps the Laplace approximation defined at tau2 = 0
DETECTION_BLUR = 0.01  # the variance, in log size, of where a detection limit lies


def stepper(setup: Setup) -> Native:
    law = setup.law
    if law.power and "theta" in law.names:
        return stepping.step_power
    if not law.continuous:
        return stepping.step_linear if is_linear(law) else stepping.step_map
    if law.flow or law.delayed:
        return stepping.step_flow if law.flow else stepping.step_delayed
    return stepping.step_integrated if "t" in law.extras else stepping.step_autonomous


def _stride(setup: Setup) -> float:
    """The longest Runge-Kutta stride, in steps: short enough to follow the quickest cycle allowed."""
    options = setup.options
    period = options.fix.get("period", options.bounds.get("period", (0.0,))[0]) / setup.step
    return min(period / 16, 0.5) if period > 0 else 0.2


def law_population(setup: Setup, grid: Grid) -> Population:
    """The law on a grid, taking rows of values as they are."""
    law, nodes = setup.law, len(grid.t)
    size = len(law.names) + population.SLOPES + len(setup.census.covariates)
    place = {name: len(law.names) + k for k, name in enumerate(law.extras)}
    smaller, larger = (law.names.index(name) for name in law.ordered) if law.ordered else (0, 0)
    arguments = np.zeros(ARGUMENTS)
    kernel = law.bind(arguments, setup.scale, setup.step, setup.origin)
    model = Population(
        unpack=population.unpack.address,
        step=stepper(setup).address,
        kernel=kernel.address,
        size=size,
        log_offset=np.full(size, -1.0),
        values=np.zeros(size),
        n_law=len(law.names),
        arguments=arguments,
        at_lagged=place.get("lagged", SPARE_ARGUMENT),
        at_t=place.get("t", SPARE_ARGUMENT),
        at_theta=law.names.index("theta") if "theta" in law.names and law.crowding else -1,
        smaller=smaller,
        larger=larger,
        intercept=law.crowding.intercept if law.crowding else 0,
        lag=setup.lag * nodes_per_step(setup),
        longest_stride=_stride(setup),
        n_nodes=nodes,
        t=grid.t,
        h=np.concatenate([[1.0], grid.t[1:] - grid.t[:-1]]),
        n_covariates=grid.covariates.shape[1],
        covariates=grid.covariates,
        drift=np.zeros(nodes),
        path=np.zeros(nodes),
        scale=setup.scale,
        distribution=NORMAL if setup.distribution == "normal" and setup.error == "process" else LOGNORMAL,
    )
    model.keep(kernel)
    return model


def known_variances(setup: Setup) -> Floats:
    """Of each count, on the scale of its likelihood. The error of a zero is taken to be typical of the rest."""
    known, seen = np.zeros(len(setup.counts)), setup.counts > 0
    if setup.census.se is not None:
        se = setup.census.se[setup.rows]
        if setup.distribution == "normal":
            return (se / setup.scale) ** 2
        known[seen] = np.log1p((se[seen] / setup.counts[seen]) ** 2)
        known[~seen] = np.median(known[seen])
    return np.where(seen, known, np.maximum(known, DETECTION_BLUR)) if setup.distribution == "lognormal" else known


def _constant(setup: Setup) -> float:
    """What the engine leaves out of the negative log-likelihood: units, factorials, and the counts taken as given,
    each of which has the likelihood 1/count under a flat prior on log size (or 1, as a log count)."""
    if setup.distribution == "lognormal":
        return 0.0
    given = setup.counts[~setup.scored] if setup.error == "both" else setup.counts[:0]
    if setup.distribution == "normal":
        return setup.n_obs * math.log(setup.scale) - float(np.log(given / setup.scale).sum())
    seen = setup.counts[setup.counts > 0].tolist()
    return sum(0.5 * math.log(2 * math.pi * y) + stirling_remainder(y) for y in seen) - float(np.log(given).sum())


def census_population(setup: Setup, grid: Grid) -> Population:
    """The law with the counts that it is fitted to."""
    model, options = law_population(setup, grid), setup.options
    model.link, model.guess, model.begin, model.first = grid.link, grid.guess, grid.begin, grid.first
    model.n = setup.counts / setup.scale
    model.y = np.log(np.where(setup.counts > 0, setup.counts, setup.detection_limit) / setup.scale)
    model.known = known_variances(setup)
    model.distribution = (
        COUNTED if setup.distribution in WHOLE else NORMAL if setup.distribution == "normal" else LOGNORMAL
    )
    model.initial = {"diffuse": DIFFUSE, "stationary": STATIONARY, "estimated": ESTIMATED}[options.initial]
    model.reml = options.reml
    model.blur = BLUR * setup.slots[model.n_law + population.TAU2].starts[1]
    model.constant = _constant(setup)
    model.most = math.inf
    model.predicted, model.spread = np.zeros((2, model.n_nodes))
    model.work = np.zeros((model.n_covariates + 2) ** 2)
    return model
