"""The vague priors under which a census's parameters are drawn."""

import math
from collections.abc import Callable

import numpy as np

from popfit.census.likelihoods.population import CAPACITY
from popfit.census.likelihoods.regression import LOG_OFFSET
from popfit.census.model.likelihood import CensusLikelihood, usual_parameterisation
from popfit.census.model.setup import Setup
from popfit.engine.native import Floats
from popfit.engine.surface import Optimum
from popfit.inference.model import Target
from popfit.inference.priors import attach_priors

# The prior on a coordinate z is exp(exponent z). For a variance, 1/2 is flat on the standard deviation, so one that was
# estimated at zero is still drawn well above zero as often as the data allow. Under regulation the two kinds of noise
# look alike, and the prior leans to the one that raises risk.
EXPONENTS = {"sigma2": 0.5, "tau2": 0.2, "sigma2_d": 0.5, "dispersion": 0.5}
WALK_EXPONENTS = EXPONENTS | {"sigma2": 0.3, "tau2": 0.5}
FEW_RETURNS = 0.1  # fitted to simulated censuses, like the constants in calibration.py
SHORT = 25  # counts; a shorter series leans further still
BAND_RETURNS = 30.0
BEYOND_DATA = 4.0  # in log size: how far past the counts a size or its crowding is drawn, unless estimated there


def _plausible_box(likelihood: CensusLikelihood, best: Floats) -> tuple[Floats, Floats]:
    """Where a likelihood stays flat for ever, its far reaches must not outweigh the rest."""
    setup, lower, upper = likelihood.setup, likelihood.surface.lower.copy(), likelihood.surface.upper.copy()
    depth, law = BEYOND_DATA - math.log(setup.smallest), setup.law
    for i in np.flatnonzero(likelihood.surface.free):
        axis = likelihood.axes[i]
        if i in likelihood.priors:
            continue
        if axis.name in setup.options.bounds and math.isfinite(setup.options.bounds[axis.name][1]):
            continue
        if axis.unit == "size" and axis.log_offset == 0:
            lower[i], upper[i] = max(lower[i], -depth), min(upper[i], BEYOND_DATA)
            if not lower[i] < best[i] < upper[i] and axis.name != "A" and abs(best[i]) < 50:
                lower[i], upper[i] = likelihood.surface.lower[i], likelihood.surface.upper[i]
        elif axis.name == "c" and law.crowding and (law.crowding.saturates or law.flow):
            upper[i] = min(
                upper[i], axis.coordinate(math.exp(min(depth * max(law.theta(likelihood.rows(best)), 1), 600)))
            )
        elif axis.name == "r" and likelihood.parameterisation == CAPACITY and not law.shape:
            upper[i] = min(upper[i], max(axis.coordinate(10.0), lower[i] + 1))
    return np.minimum(lower, upper), upper


def _against_regulation(likelihood: CensusLikelihood, z: Floats, few: float) -> Floats:
    """A prior of 1/(returns + few) on the strength of crowding, where returns is the length of the series in
    return times. It undoes the likelihood's leaning towards regulation, which would make every risk look too small."""
    setup, law = likelihood.setup, likelihood.setup.law
    assert law.crowding
    steps = float(likelihood.grid.t[-1])
    if law.crowding.intercept:
        return -np.log(steps * z[:, 0] + few)
    c, theta = likelihood.axes[1].value(z[:, 1]), 1.0
    if law.shape:
        theta = likelihood.axes[setup.positions[law.shape]].value(z[:, setup.positions[law.shape]])
    slope = steps * theta * likelihood.population.typical**theta
    return np.log(
        (c + LOG_OFFSET) / (c + np.minimum(few / (slope + 1e-300), max(LOG_OFFSET, few / 10)))
    )  # z is flat on log(c + LOG_OFFSET)


def _default_prior(likelihood: CensusLikelihood, best: Floats, few: float) -> Callable[[Floats], Floats]:
    """Flat on each coordinate, but for variances, crowding, and rates that are searched by their logarithm: those
    would be drawn mostly next to zero, so they are flat on their own scale up to well past the estimate."""
    law = likelihood.setup.law
    by_name = WALK_EXPONENTS if law.built_in and law.name == "exponential" else EXPONENTS
    exponent = np.array([by_name.get(axis.name, 0.0) for axis in likelihood.axes])
    exponent[list(likelihood.priors)] = 0.0
    rates = [
        i
        for i, axis in enumerate(likelihood.axes[: len(law.names)])
        if axis.log_offset is not None
        and (axis.name == "r" if law.built_in else axis.unit != "size")
        and i not in likelihood.priors
    ]
    if rates:
        far = np.array([max(best[i], likelihood.axes[i].coordinate(1.0)) + 1 for i in rates])
        return lambda z: z @ exponent - np.abs(z[:, rates] - far).sum(axis=1)
    if (
        law.crowding
        and "b" not in likelihood.setup.options.priors
        and likelihood.parameterisation != CAPACITY
        and likelihood.setup.error != "observation"
    ):
        return lambda z: z @ exponent + _against_regulation(likelihood, z, few)
    return lambda z: z @ exponent


def census_target(likelihood: CensusLikelihood, found: list[Optimum], ahead: bool) -> Target:
    """Draws for looking `ahead` give more weight to a population with no regulation than those for a band do."""
    surface = likelihood.surface.within(*_plausible_box(likelihood, found[0].z))
    inside = [surface.minimise(optimum.z, 1e-3) for optimum in found if optimum.value < found[0].value + 4]
    inside.sort(key=lambda each: each.value)
    if likelihood.priors:
        attach_priors(likelihood.penalty, likelihood.priors, as_density=True)
    few = FEW_RETURNS * min(likelihood.setup.n_obs / SHORT, 1.0) ** 3 if ahead else BAND_RETURNS
    return Target(surface, inside, _default_prior(likelihood, inside[0].z, few))


def default_priors(setup: Setup) -> dict[str, str]:
    """In words, the weak prior of each estimated parameter."""
    law, found = setup.law, {}
    by_name = WALK_EXPONENTS if law.built_in and law.name == "exponential" else EXPONENTS
    for each in setup.parameters:
        if each.name in by_name and setup.least_squares:
            found[each.name] = "flat in its logarithm"
        elif each.name in by_name:
            found[each.name] = f"about flat in its power {by_name[each.name]:g}"
        elif each.name in ("K", "b") and law.crowding and usual_parameterisation(setup) != CAPACITY:
            found[each.name] = "from a prior on crowding that leans to weak regulation"
        elif each.log_offset == 0 and (law.built_in or each.unit == "size") and each.name != "r":
            found[each.name] = "flat in its logarithm, within reach of the counts"
        else:
            found[each.name] = "flat"
    return found
