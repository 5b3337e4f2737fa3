"""Futures of the outlook. Each draws a member and a present state, and goes on with heavy-tailed noise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from popfit.engine.native import Floats
from popfit.viability.ensemble import Members
from popfit.viability.filtering import cholesky, draw_states, resample
from popfit.viability.measurements import Measurements
from popfit.viability.trends import Trend

# benchmarks/outlook.py --sensitivity scores other values of these.
DEGREES_OF_FREEDOM = 4.5
VOLATILITY = 0.4  # the sd of the log of the factor by which the future is more or less noisy than the past
RECENCY = 0.3  # the share of the future's variance that follows the recent innovations, and not all of them

GONE = -700.0  # the log size of a population that a take has ended


class Shocks:
    """Student's t with a variance of 1. Drawing it is slow, so each request is a random stretch of one long sample."""

    def __init__(self, paths: int, rng: np.random.Generator) -> None:
        half = rng.standard_t(DEGREES_OF_FREEDOM, paths + 3000) * np.sqrt(1 - 2 / DEGREES_OF_FREEDOM)
        self.sample, self.rng = np.concatenate([half, -half]), rng

    def __call__(self, rows: int, paths: int) -> Floats:
        starts = self.rng.choice(len(self.sample) - paths, rows, replace=False)
        return np.array([self.sample[start : start + paths] for start in starts])


@dataclass
class _Group:
    """The paths that share a kind of trend."""

    trend: Trend
    state: Floats
    noise: Floats  # the factor of one step's covariance
    error: Floats  # the sd of the counting error
    log_q: Floats  # of the last method used


class Futures:
    """`draws` populations as they stand at the last count, with `each` paths in a row from every one."""

    def __init__(
        self,
        seen: Measurements,
        members: list[Members],
        chances: list[Floats],
        step: float,
        draws: int,
        each: int,
        rng: np.random.Generator,
    ) -> None:
        self.seen, self.rng, self.dt = seen, rng, step / seen.pace
        self.shocks = Shocks(draws * each, rng)
        cells = resample(np.concatenate([part.ravel() for part in chances]), draws, rng)
        self.groups = []
        for kind, part in zip(members, chances, strict=True):
            if (inside := cells[(cells >= 0) & (cells < part.size)]).size:
                self.groups.append(self._group(kind, inside, each))
            cells = cells - part.size

    def _group(self, members: Members, cells: np.ndarray, each: int) -> _Group:
        distinct, drawn = np.unique(cells, return_inverse=True)
        trend, mean, covariance, recent = members.last_states(distinct)
        which = np.repeat(drawn, each)
        state = np.repeat(draw_states(mean, covariance, drawn, self.rng), each, axis=1)
        volatility = np.sqrt(1 - RECENCY + RECENCY * recent[drawn]) * self.rng.lognormal(0, VOLATILITY, len(drawn))
        volatility = np.repeat(volatility, each)
        noise = cholesky(trend.noise(self.dt))[:, :, which] * volatility
        error = np.sqrt(trend.error[which] * volatility**2 + np.median(self.seen.known[-5:]))
        method = self.seen.method[-1]
        log_q = state[len(noise) + method - 1] if method else np.zeros(len(which))
        return _Group(trend.pick(which), state[: len(noise)], noise, error, log_q)

    def expected(self) -> Floats:
        """By path, the size as the last count's effort and method would find it, without error."""
        logs = np.concatenate([group.state[0] + group.log_q for group in self.groups]) + self.seen.offset[-1]
        return np.where(logs > GONE / 2, np.exp(np.minimum(logs, 300)), 0.0)

    def counted(self) -> Floats:
        """By path, what a census would find."""
        error = np.concatenate([group.error for group in self.groups])
        found = self.expected() * np.exp(np.minimum(error * self.shocks(1, len(error))[0], 100))
        unit = self.seen.unit
        if self.seen.discrete.all():
            return np.where(found < 1e12 * unit, unit * self.rng.poisson(np.minimum(found / unit, 1e12)), found)
        if self.seen.discrete.any():
            return np.where(self.rng.exponential(unit, len(found)) > found, 0.0, found)
        return found

    def run(self, added: Floats, counted: bool) -> Iterator[Floats]:
        """The sizes after each step. `added` is releases less removals in each."""
        for net in added:
            for group in self.groups:
                if not self.seen.takes_last:
                    _take(group.state, net)
                gone = group.state[0] <= GONE
                shocks = self.shocks(*group.state.shape)
                group.state = group.trend.move(group.state, self.dt) + np.einsum("ijm,jm->im", group.noise, shocks)
                group.state[0, gone] = GONE
                if self.seen.takes_last:
                    _take(group.state, net)
            yield self.counted() if counted else self.expected()


def _take(state: Floats, added: float) -> None:
    if added:
        left = np.exp(np.minimum(state[0], 300)) + added
        state[0] = np.log(left, out=np.full(len(left), GONE), where=left > 0)
