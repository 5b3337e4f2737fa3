"""Rows of values to start from, taken from the data, so that the user needs none."""

import math

import numpy as np

from popfit.census.likelihoods.population import SIGMA2, START, TAU2
from popfit.census.model.likelihood import CensusLikelihood
from popfit.census.model.setup import Setup
from popfit.engine.native import Floats
from popfit.engine.surface import spread
from popfit.inference.parameters import Parameter


def mean_growth(likelihood: CensusLikelihood) -> float:
    grid = likelihood.grid
    return float((grid.guess[-1] - grid.guess[0]) / (grid.t[-1] - grid.t[0]))


def _between(low: float, high: float, share: Floats) -> Floats:
    return low * (high / low) ** share if low > 0 else low + (high - low) * share


def _unknown_scale(axis: Parameter, share: Floats, scale: float) -> Floats:
    """A parameter of the user's own may be a plain number, a size, or one over a size, and of either sign."""
    kind, share = np.divmod(share * 6, 1)
    size = np.choose(kind.astype(int), [1, 1, 1, 1, scale, 1 / scale]) * _between(0.01, 5.0, share)
    values = np.where((kind == 0) & (axis.lower < 0), -size, size)
    if math.isfinite(axis.upper - axis.lower):
        even = axis.lower + (axis.upper - axis.lower) * share
        return np.where((kind == 1) | (values < axis.lower) | (values > axis.upper), even, values)
    return np.where(values < axis.lower, axis.lower + size, np.where(values > axis.upper, axis.upper - size, values))


def _values(likelihood: CensusLikelihood, axis: Parameter, share: Floats) -> Floats:
    """Plausible values of one parameter, inside its bounds."""
    setup, span = likelihood.setup, float(likelihood.grid.t[-1])
    low, high = axis.starts
    if not setup.law.built_in and axis.name in setup.law.names and axis.unit != "size":
        return _unknown_scale(axis, share, setup.scale)
    if axis.name == "N0":
        low, high = math.exp(likelihood.grid.guess[0] - 1), math.exp(likelihood.grid.guess[0] + 1)
    elif axis.name == "amplitude":
        low, high = 0.0, 0.5
    elif axis.unit == "size" and axis.log_offset == 0:
        low, high = setup.smallest / (30 if axis.name == "A" else 2), 2.0
    elif axis.unit in ("duration", "moment"):
        low, high = (axis.lower, axis.upper) if axis.unit == "duration" and not setup.law.lags else (0.0, span)
    elif axis.name == "r" and low > 0:
        low = min(low, 0.5 / span)
    if high < axis.lower or low > axis.upper:
        # The bounds shut out all that looked plausible, so search beside the nearer one.
        low, high = (
            (axis.lower, axis.lower + 3 * abs(axis.lower) + 1)
            if high <= axis.lower
            else (axis.upper - abs(axis.upper) / 2 - (axis.log_offset is None), axis.upper)
        )
    low, high = max(low, axis.lower), min(high, axis.upper)
    if axis.name == "period":  # evenly in frequency, as the peaks of a periodogram are
        return 1 / (1 / high + (1 / low - 1 / high) * share)
    return _between(low, high, share)


def scatter(likelihood: CensusLikelihood, count: int) -> Floats:
    """Rows of values spread over all that is plausible."""
    setup, law = likelihood.setup, likelihood.setup.law
    used = [i for i in setup.positions.values() if i != likelihood.solved]
    rows = np.zeros((count, len(likelihood.axes)))
    for i, share in zip(used, spread(count, len(used)).T, strict=True):
        axis = likelihood.axes[i]
        rows[:, i] = _values(likelihood, axis if axis.name == setup.slots[i].name else setup.slots[i], share)
    if law.crowding:
        values, at = rows.T, law.crowding.intercept
        theta = law.theta(values)
        with np.errstate(all="ignore"):
            if not at and likelihood.axes[0].lower < likelihood.axes[0].upper:  # a small theta needs a large r to match
                values[0] = np.minimum(values[0] / np.minimum(theta, 1), likelihood.axes[0].upper)
            values[1] = law.crowding.coefficient(values[0], values[1], theta)
            # Every other row keeps its crowding but follows the observed trend, which may be a decline.
            following = mean_growth(likelihood) + law.crowding.term(
                likelihood.population.typical, values[1 - at], theta
            )
        values[at, ::2] = following[::2]
    return rows


def at_extremes(likelihood: CensusLikelihood, rows: Floats) -> list[Floats]:
    """Groups of starts, made from scattered rows, for two narrow peaks that a spread misses: a curve that alternates
    about K for ever, and crowding that sets in abruptly near the largest counts."""
    setup, law, groups = likelihood.setup, likelihood.setup.law, []
    first, second, third = spread(len(rows), 3).T

    def group(r: Floats, capacity: Floats, theta: float, start: Floats) -> Floats:
        assert law.crowding
        made = rows.copy()
        made[:, 0], made[:, 1] = r, law.crowding.coefficient(r, capacity, theta)
        if law.shape:
            made[:, law.names.index(law.shape)] = theta
        if "N0" in setup.positions:
            made[:, setup.positions["N0"]] = start
        return made

    reach, typical = float(setup.rough_logs.std()), likelihood.population.typical
    if setup.error == "observation" and not law.continuous:
        groups.append(
            group(2 - 0.1 * first**2, np.full(len(rows), typical), 1.0, typical * np.exp(reach * (2 * second - 1)))
        )
    if setup.law.shape in setup.free:
        start = np.exp(likelihood.grid.guess[0] + reach * (2 * third - 1))
        groups.append(group(_between(0.005, 0.2, first), _between(typical, 1.3, second), 10.0, start))
    return groups


def plain_row(likelihood: CensusLikelihood) -> Floats:
    """Growth at the observed rate with no crowding or, for another kind of law, the middle of its ranges."""
    law, row = likelihood.setup.law, scatter(likelihood, 1)[0]
    if law.crowding:
        row[law.crowding.intercept], row[1 - law.crowding.intercept] = mean_growth(likelihood), 0.0
    elif law.flow:
        row[0] = mean_growth(likelihood)
    if law.shape and law.crowding:
        row[law.names.index(law.shape)] = 1.0
    for name, value in getattr(law, "guesses", {}).items():
        row[law.names.index(name)] = value / likelihood.factors[name][0]
    return row


def from_simpler(likelihood: CensusLikelihood, simpler: Setup, row: Floats) -> Floats:
    """The row of this likelihood that matches a row of the law that it nests."""
    law, result = likelihood.setup.law, plain_row(likelihood)
    assert law.crowding
    n_simpler = len(simpler.law.names)
    result[len(law.names) :] = row[n_simpler:]
    if simpler.law.crowding:
        result[:n_simpler] = row[:n_simpler]
        if law.lags:
            result[n_simpler] = 0.0
    else:
        result[law.crowding.intercept] = math.expm1(row[0]) if law.parameters[0].lower == -1 else row[0]
    return result


def with_noise(likelihood: CensusLikelihood, row: Floats, sigma2: float, tau2: float) -> Floats:
    """A least-squares fit's row, with its variance shared out in these proportions."""
    n, setup = len(likelihood.setup.law.names), likelihood.setup
    total, result = row[n + SIGMA2] + row[n + TAU2], np.append(row, np.ones(len(setup.slots) - len(row)))
    if setup.exposure and "baseline" in setup.positions:
        result[setup.positions["baseline"]] = setup.exposure.baseline / setup.count_scale
    result[n + SIGMA2], result[n + TAU2] = sigma2 * total, tau2 * total
    if setup.observation.on_sizes:
        result[n + TAU2] *= likelihood.population.typical**2
    if "dispersion" in setup.positions:
        result[setup.positions["dispersion"]] = tau2 * total
    if setup.options.initial == "estimated":
        first = row[n + START] if sigma2 == 0 and row[n + TAU2] > 0 else math.exp(likelihood.grid.guess[0])
        result[n + START] = first * math.exp(-mean_growth(likelihood))
    return result
