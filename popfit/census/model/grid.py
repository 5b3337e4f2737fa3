"""The nodes on which a law is run: every step from the first count to the last, counted or not."""

from dataclasses import dataclass

import numpy as np

from popfit import limits
from popfit.census.likelihoods.population import FLAT, LOOSE
from popfit.census.model.fast_paths import COUNTED_NODES
from popfit.census.model.setup import Setup
from popfit.census.model.takes import Takes
from popfit.engine.native import Floats, Ints
from popfit.errors import DataError
from popfit.remedies import BOTH, Remedy

DELAY_NODES = 8  # for each step of a delay equation
MOST_PARTS = 1000  # of an irregular interval


@dataclass(frozen=True)
class Grid:
    t: Floats  # in steps since the first count
    first: Ints  # the counts at node j are first[j] to first[j + 1]
    link: Ints
    guess: Floats
    begin: int
    covariates: Floats  # standardised; a row for the step that ends at each node
    net: Floats | None = None  # releases less removals in that step, as a share of the largest size

    @property
    def node(self) -> Ints:
        """The node of each count."""
        return np.repeat(np.arange(len(self.t)), np.diff(self.first))


def nodes_per_step(setup: Setup) -> int:
    return DELAY_NODES if setup.law.delayed and setup.law.continuous else 1


def bare_grid(t: Floats) -> Grid:
    """Nodes with no counts, to run a law forward on."""
    none = np.zeros(len(t) + 1, np.int64)
    return Grid(np.ascontiguousarray(t, dtype=float), none, none, np.zeros(len(t)), 0, np.zeros((len(t), 0)))


def _node_times(setup: Setup, counted: Floats) -> Floats:
    exact = setup.law.flow and (setup.error == "observation" or not setup.law.crowding)
    if exact and COUNTED_NODES.serves(setup.features):
        return counted
    if setup.census.regular:
        return np.arange(round(counted[-1]) * nodes_per_step(setup) + 1) / nodes_per_step(setup)
    parts = np.clip(np.rint(np.diff(counted)), 1, MOST_PARTS)
    if parts.sum() > limits.MAX_SPAN_STEPS:
        raise DataError(
            f"The counts span more than {limits.MAX_SPAN_STEPS:,} of their usual interval. Check the times."
        )
    return np.interp(np.arange(parts.sum() + 1), np.concatenate([[0], np.cumsum(parts)]), counted)


def census_grid(setup: Setup) -> Grid:
    def steps(times: Floats) -> Floats:
        elapsed = (times - setup.origin) / setup.step
        return np.rint(elapsed) if setup.census.regular else elapsed

    at = steps(setup.times)
    counted, starts, replicates = np.unique(at, return_index=True, return_counts=True)
    t = _node_times(setup, counted)
    if setup.options.initial == "estimated":
        t = np.concatenate([[-1.0], t])
    first = np.append(np.searchsorted(at, t - 1e-9), len(at))
    link = np.zeros(len(t), np.int64)
    begin, given = 0, max(setup.lag, setup.options.given)
    if len(setup.restarts):
        restarts = np.minimum(np.searchsorted(t, steps(setup.restarts) - 1e-9), len(t) - 1)
        restarts = restarts[np.abs(t[restarts] - steps(setup.restarts)) < 1e-6]
        link[restarts] = np.where(np.diff(first)[restarts] > 0, FLAT, LOOSE)
        if given:
            begin = int(np.flatnonzero((link == FLAT) & (t >= given - 1e-6))[0])
            link[:begin] = np.where(link[:begin] == FLAT, FLAT, LOOSE)
    guess = np.interp(t, counted, np.add.reduceat(setup.rough_logs, starts) / replicates)
    covariates = np.zeros((len(t), len(setup.census.covariates)))
    if setup.census.covariates:
        raw = raw_covariates(setup)
        standard = (raw - raw.mean(axis=0)) / raw.std(axis=0)
        row = np.searchsorted(steps(covariate_times(setup)), t[:-1] + 1e-9) - 1
        covariates[1:] = np.where(row[:, None] >= 0, standard[row], 0.0)
    net = None
    if takes := setup.takes:
        _check_supply(setup, takes)
        net = np.zeros(len(t))
        net[take_nodes(setup, t)] = takes.net / setup.scale
    return Grid(t, first, link, guess, begin, covariates, net)


def take_nodes(setup: Setup, t: Floats) -> Ints:
    """For each of the takes, the node at which the step that holds it ends."""
    assert setup.takes
    return np.searchsorted(t, (setup.takes.times - setup.origin) / setup.step - 1e-6) + (not setup.takes.before)


def _check_supply(setup: Setup, takes: Takes) -> None:
    """Exact counts must be able to supply the takes that follow them."""
    if setup.error != "process" or takes.before or "q" in setup.free:
        return
    step = np.minimum(np.searchsorted(takes.times, setup.times - 1e-6 * setup.step), len(takes.times) - 1)
    excluded = np.isin(np.append(setup.times[1:], np.nan), setup.restarts)
    short = (setup.sizes + takes.net[step] <= 0) & (setup.times < setup.times[-1]) & ~excluded
    if short.any():
        k, census = int(short.argmax()), setup.census
        raise DataError(
            f"At {census.axis.text(setup.times[k])} the take, {takes.amounts['removals'][step[k]]:.6g}, leaves nothing "
            f'of the {setup.sizes[k]:.6g} that "{census.name}" shows, yet the population went on.',
            code="take_above_count",
            subject="removals",
        ).advise(
            "If the count is of groups, or of a share of the animals, give that share with ",
            Remedy("fix", parameter="q"),
            "; if it is rough, use ",
            BOTH,
            "; if the take comes before the count, use ",
            Remedy("takes", "before"),
            ".",
        )


def covariate_times(setup: Setup) -> Floats:
    """The times at which a step starts. A covariate acts on the growth that follows its own row."""
    if not setup.census.regular:
        return np.unique(setup.times)[:-1]
    return setup.origin + setup.step * np.arange(round((setup.times[-1] - setup.origin) / setup.step))


def raw_covariates(setup: Setup) -> Floats:
    """A row for each of `covariate_times`, a column for each covariate."""
    census, needed = setup.census, covariate_times(setup)
    assert census.step_times is not None
    row = np.minimum(np.searchsorted(census.step_times, needed - 1e-6 * setup.step), len(census.step_times) - 1)
    present = np.abs(census.step_times[row] - needed) < 1e-6 * setup.step
    raw = np.column_stack([np.where(present, values[row], np.nan) for values in census.covariates.values()])
    for name, column in zip(census.covariates, raw.T, strict=True):
        if np.isnan(column).any():
            raise DataError(
                f'The covariate "{name}" has no value at {census.axis.text(needed[np.isnan(column).argmax()])}, and '
                "the growth that follows needs one. Give it in a row for that time; the count may stay empty."
            )
        if np.ptp(column) == 0:
            raise DataError(f'The covariate "{name}" never changes, so its effect cannot be told from r. Leave it out.')
    if np.linalg.matrix_rank((raw - raw.mean(axis=0)) / raw.std(axis=0), tol=1e-8) < raw.shape[1]:
        raise DataError(f"One of the covariates ({', '.join(census.covariates)}) follows from the rest. Leave it out.")
    return raw
