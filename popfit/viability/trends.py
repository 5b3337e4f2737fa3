"""How a log size may move. Each class holds many models at once: the last axis of every array runs over them.

The first element of a state is always the log size. Rates and variances are per unit of `Measurements.pace`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from popfit.engine.native import Floats


@dataclass(frozen=True)
class Trend(ABC):
    """Models of the log size, each with the variance of its counting `error` and of its random `walk`."""

    variances: ClassVar[tuple[str, ...]]

    error: Floats
    walk: Floats

    def __len__(self) -> int:
        return len(self.error)

    def pick(self, which: Any, scale: Any = 1.0) -> Self:
        """Some of the models, with their variances multiplied by `scale`."""
        held = {each.name: getattr(self, each.name) for each in fields(self)}
        picked = {name: values[which] for name, values in held.items() if isinstance(values, np.ndarray)}
        return replace(self, **picked | {name: picked[name] * scale for name in self.variances})

    @abstractmethod
    def start(self) -> tuple[Floats, Floats]:
        """The mean and the variance of each element of the first state. The filter fills in those of the log size."""

    @abstractmethod
    def move(self, state: Floats, dt: float) -> Floats:
        """The state `dt` later, without noise."""

    @abstractmethod
    def jacobian(self, state: Floats, dt: float) -> Floats:
        """The derivatives of `move`."""

    @abstractmethod
    def noise(self, dt: float) -> Floats:
        """The covariance of the noise that `dt` adds to the state."""


@dataclass(frozen=True)
class Fading(Trend):
    """Log size = a level + a passing deviation. The level walks, with a drift that fades (Ornstein-Uhlenbeck).

    The deviation is a damped cycle (Harvey's stochastic cycle), which at a `frequency` of 0 is AR(1). `drift` and
    `deviation` are stationary variances. The state is the log size, the drift, the deviation and the cycle's other
    phase. With `steady`, the mean and variance of a rate of growth that never fades, that rate comes fifth.
    """

    variances = ("error", "walk", "drift", "deviation")

    drift: Floats
    deviation: Floats
    drift_persistence: Floats
    persistence: Floats
    frequency: Floats  # cycles in a unit of time
    steady: tuple[float, float] | None = None

    @property
    def _size(self) -> int:
        return 4 if self.steady is None else 5

    @cached_property
    def _jacobians(self) -> dict[float, Floats]:
        return {}

    def start(self) -> tuple[Floats, Floats]:
        mean, variance = np.zeros((2, self._size, len(self)))
        variance[1:4] = self.drift, self.deviation, self.deviation
        if self.steady is not None:
            mean[4], variance[4] = self.steady
        return mean, variance

    def move(self, state: Floats, dt: float) -> Floats:
        return np.einsum("ijm,jm->im", self.jacobian(state, dt), state)

    def jacobian(self, state: Floats, dt: float) -> Floats:
        if dt not in self._jacobians:
            self._jacobians.clear()
            self._jacobians[dt] = self._transition(dt)
        return self._jacobians[dt]

    def _transition(self, dt: float) -> Floats:
        kept, damping, angle = self.drift_persistence**dt, self.persistence**dt, 2 * np.pi * self.frequency * dt
        cos, sin = damping * np.cos(angle), damping * np.sin(angle)
        matrix = np.zeros((self._size, self._size, len(self)))
        matrix[0, 0] = 1
        matrix[0, 1:4] = (kept - 1) / np.log(self.drift_persistence), cos - 1, sin
        matrix[1, 1] = kept
        matrix[2:4, 2:4] = (cos, sin), (-sin, cos)
        if self.steady is not None:
            matrix[0, 4], matrix[4, 4] = dt, 1
        return matrix

    def noise(self, dt: float) -> Floats:
        rate = -np.log(self.drift_persistence)
        lost = -np.expm1(-rate * dt)
        passing = self.deviation * (1 - self.persistence ** (2 * dt))
        drifted = self.drift * np.maximum(2 * (rate * dt - lost) - lost**2, 0) / rate**2
        matrix = np.zeros((self._size, self._size, len(self)))
        matrix[0, 0] = self.walk * dt + drifted + passing
        matrix[0, 1] = matrix[1, 0] = self.drift * lost**2 / rate
        matrix[1, 1] = self.drift * lost * (2 - lost)
        matrix[0, 2] = matrix[2, 0] = matrix[2, 2] = matrix[3, 3] = passing
        return matrix


@dataclass(frozen=True)
class Logistic(Trend):
    """Logistic growth to a capacity that may wander: N' = N e^(r dt) / (1 + (e^(r dt) - 1) N/K).

    The state is ln N, ln r and ln K. Before any count, r is near `rate` and ln K near `ceiling`.
    """

    variances = ("error", "walk", "wander")

    wander: Floats
    rate: Floats
    ceiling: float = 0.0

    def start(self) -> tuple[Floats, Floats]:
        mean, variance = np.zeros((2, 3, len(self)))
        mean[1], mean[2] = np.log(self.rate), self.ceiling
        variance[1:] = 0.5**2  # so that neighbouring rates of the grid overlap, and K may be e times off
        return mean, variance

    def _terms(self, state: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """r dt, N/K, and N/N'."""
        growth = np.minimum(np.exp(np.minimum(state[1], 2)) * dt, 30)
        crowding = np.exp(np.minimum(state[0] - state[2], 20))
        return growth, crowding, crowding + np.exp(-growth) * (1 - crowding)

    def move(self, state: Floats, dt: float) -> Floats:
        return np.stack([state[0] - np.log(self._terms(state, dt)[2]), state[1], state[2]])

    def jacobian(self, state: Floats, dt: float) -> Floats:
        growth, crowding, ratio = self._terms(state, dt)
        memory = np.exp(-growth) / ratio
        matrix = np.zeros((3, 3, len(self)))
        matrix[0] = memory, growth * memory * (1 - crowding), 1 - memory
        matrix[1, 1] = matrix[2, 2] = 1
        return matrix

    def noise(self, dt: float) -> Floats:
        matrix = np.zeros((3, 3, len(self)))
        # Regulation undoes the earlier noise of a long gap, as it does near K.
        matrix[0, 0] = self.walk * np.expm1(-2 * self.rate * dt) / np.expm1(-2 * self.rate)
        matrix[2, 2] = self.wander * dt
        return matrix
