"""Parameters: their ranges, their units, and the scale on which they are searched.

Ranges are in the engine's units: rates per census step, sizes as a share of the largest count, times in steps.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

FARTHEST = 60.0  # a size that is e^60 times the largest count, or as many times smaller, stands for inf or 0


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    lower: float = -math.inf
    upper: float = math.inf
    starts: tuple[float, float] = (-1.0, 1.0)  # where the search looks first; sizes and times follow the data instead
    unit: Literal["", "rate", "size", "size^2", "duration", "moment"] = ""
    # None searches the value itself; 0 its logarithm; a positive knee log(1 + value/knee), which can reach zero.
    knee: float | None = None
    power: int = 0  # for a parameter of a user's own law: the power of the counts' unit that it is in

    def coordinate(self, value: Any) -> Any:
        if self.knee is None:
            return value
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log1p(value / self.knee) if self.knee else np.log(value)

    def value(self, coordinate: Any) -> Any:
        if self.knee is None:
            return coordinate
        return self.knee * np.expm1(coordinate) if self.knee else np.exp(coordinate)


def size(name: str, meaning: str) -> Parameter:
    """A parameter in the units of the counts."""
    return Parameter(name, meaning, math.exp(-FARTHEST), math.exp(FARTHEST), unit="size", knee=0)


R = Parameter("r", "growth rate at low density", starts=(0.02, 3.0), unit="rate")
POSITIVE_R = Parameter("r", "growth rate", 0.0, 20.0, starts=(0.01, 3.0), unit="rate", knee=1e-3)
K = size("K", "carrying capacity: the size at which growth stops")
THETA = Parameter("theta", "shape of density dependence", 0.01, 10.0, starts=(0.01, 10.0), knee=0)
