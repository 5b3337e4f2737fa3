"""The parameters that several laws share.

Ranges are in the engine's units: rates per census step, sizes as a share of the largest count, times in steps.
"""

import math

from popfit.inference.parameters import Parameter

FARTHEST = 60.0  # a size that is e^60 times the largest count, or as many times smaller, stands for inf or 0


def size(name: str, meaning: str) -> Parameter:
    """A parameter in the units of the counts."""
    return Parameter(name, meaning, math.exp(-FARTHEST), math.exp(FARTHEST), unit="size", log_offset=0)


R = Parameter("r", "growth rate at low density", starts=(0.02, 3.0), unit="rate")
POSITIVE_R = Parameter("r", "growth rate", 0.0, 20.0, starts=(0.01, 3.0), unit="rate", log_offset=1e-3)
K = size("K", "carrying capacity: the size at which growth stops")
THETA = Parameter("theta", "shape of density dependence", 0.01, 10.0, starts=(0.01, 10.0), log_offset=0, role="shape")
