"""A file as people keep it -> a clean DataFrame."""

import sys
from typing import Any

import pandas as pd

from popfit.errors import DataError

__all__ = ["read"]


def read(source: Any) -> pd.DataFrame:
    """Read a CSV file."""
    try:
        return pd.read_csv(sys.stdin if source == "-" else source, float_precision="round_trip")
    except (OSError, ValueError) as error:
        raise DataError(f"{source} cannot be read: {error}") from None
