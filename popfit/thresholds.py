"""What a risk is asked for: a quasi-extinction threshold, as people give it, and horizons."""

import re
from typing import Any

import numpy as np

from popfit.arguments import single
from popfit.errors import PopfitError


def check_threshold(given: Any) -> tuple[float, bool]:
    """The number, and whether it is a share: 25 gives (25.0, False) and "10%" gives (0.1, True)."""
    if not isinstance(given, str):
        return single("threshold", given, above=0), False
    match = re.fullmatch(r"\s*(\d*\.?\d+)\s*%\s*", given)
    if not match or not 0 < float(match[1]) < 100:
        raise PopfitError(f'threshold must be a size, or a share of the last count such as "10%": not "{given}".')
    return float(match[1]) / 100, True


def check_horizons(horizons: Any) -> np.ndarray:
    several = np.iterable(horizons) and not isinstance(horizons, str)
    found = np.array([single("A horizon", horizon, above=0) for horizon in (horizons if several else [horizons])])
    if not len(found):
        raise PopfitError("Give at least one horizon: a time after the last count, such as 50 for fifty years.")
    return found
