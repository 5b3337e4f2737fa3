"""A quasi-extinction threshold as people give it: a size, or a share of the last count."""

import re
from typing import Any

from popfit.errors import PopfitError
from popfit.model.options import check_positive


def check_threshold(given: Any) -> tuple[float, bool]:
    """The number, and whether it is a share: 25 gives (25.0, False) and "10%" gives (0.1, True)."""
    if not isinstance(given, str):
        return check_positive("threshold", given), False
    match = re.fullmatch(r"\s*(\d*\.?\d+)\s*%\s*", given)
    if not match or not 0 < float(match[1]) < 100:
        raise PopfitError(f'threshold must be a size, or a share of the last count such as "10%": not "{given}".')
    return float(match[1]) / 100, True
