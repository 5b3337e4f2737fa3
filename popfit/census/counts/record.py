"""A validated census, and its stored form."""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from popfit.notes import Note
from popfit.reading.times import TimeAxis
from popfit.stored_notes import dump_notes, load_notes


@dataclass(frozen=True, eq=False)
class Census:
    """One population's counts, ready to fit. Its arrays are read-only float64.

    `times` are sorted numbers on `axis`; replicate counts repeat a time, and rows with no count are absent. If
    `regular`, every interval is a whole multiple of `step`; otherwise `step` is the median interval. `se` holds the
    counts' known standard errors. Each of `covariates` has a value, or NaN, at each of `covariate_times`, which
    include times with no count. `reading` is what the reader decided.
    """

    times: np.ndarray
    counts: np.ndarray
    step: float
    regular: bool
    axis: TimeAxis
    name: str
    se: np.ndarray | None = None
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    covariate_times: np.ndarray | None = None
    notes: tuple[Note, ...] = ()
    reading: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        for values in (self.times, self.counts, self.se, self.covariate_times, *self.covariates.values()):
            if values is not None:
                values.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def counts_by_time(self) -> pd.DataFrame:
        """The times and counts as a table."""
        return pd.DataFrame({self.axis.name: self.axis.labels(self.times), self.name: self.counts})

    def to_dict(self) -> dict[str, Any]:
        """The census as strict JSON, with null for NaN."""
        return {
            "name": self.name,
            "times": self.times.tolist(),
            "counts": self.counts.tolist(),
            "step": float(self.step),
            "regular": bool(self.regular),
            "axis": self.axis.to_dict(),
            "se": _stored(self.se),
            "covariates": {name: _stored(values) for name, values in self.covariates.items()},
            "covariate_times": _stored(self.covariate_times),
            "notes": dump_notes(self.notes),
            "reading": deepcopy(self.reading),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Census":
        """The census that `to_dict` stored."""
        se, covariate_times = stored["se"], stored["covariate_times"]
        return cls(
            times=np.array(stored["times"], dtype=float),
            counts=np.array(stored["counts"], dtype=float),
            step=stored["step"],
            regular=stored["regular"],
            axis=TimeAxis.from_dict(stored["axis"]),
            name=stored["name"],
            se=None if se is None else np.array(se, dtype=float),
            covariates={name: np.array(values, dtype=float) for name, values in stored["covariates"].items()},
            covariate_times=None if covariate_times is None else np.array(covariate_times, dtype=float),
            notes=load_notes(stored["notes"]),
            reading=deepcopy(stored["reading"]),
        )


def _stored(values: np.ndarray | None) -> list[float | None] | None:
    return None if values is None else [value if value == value else None for value in values.tolist()]
