"""A validated census, and its stored form."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from popfit import storage
from popfit.inputs import COLUMNS
from popfit.notes import Note
from popfit.reading.times import TimeAxis
from popfit.stored_notes import dump_notes, load_notes


@dataclass(frozen=True, eq=False)
class Census:
    """One population's counts, ready to fit. Its arrays are read-only float64.

    `times` are sorted numbers on `axis`; replicate counts repeat a time, and rows with no count are absent. If
    `regular`, every interval is a whole multiple of `step`; otherwise `step` is the median interval. The other columns
    are held by option: one in `by_count` has a value for each count, and each named in `by_step` a value, or NaN, at
    each of `step_times`, which include times with no count. `reading` is what the reader decided.
    """

    times: np.ndarray
    counts: np.ndarray
    step: float
    regular: bool
    axis: TimeAxis
    name: str
    by_count: dict[str, np.ndarray] = field(default_factory=dict)
    by_step: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    step_times: np.ndarray | None = None
    notes: tuple[Note, ...] = ()
    reading: dict[str, Any] | None = None
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of "method", and of covariates, by column
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by option, the columns that it named
    unused: dict[str, Any] = field(default_factory=dict)  # by option, plainly named columns that were not asked for
    takes: str = "after"  # whether takes and releases come "after" their row's count, or "before"

    def __post_init__(self) -> None:
        by_step = (values for named in self.by_step.values() for values in named.values())
        for values in (self.times, self.counts, self.step_times, *self.by_count.values(), *by_step):
            if values is not None:
                values.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    @property
    def se(self) -> np.ndarray | None:
        """The counts' known standard errors."""
        return self.by_count.get("se")

    @property
    def covariates(self) -> dict[str, np.ndarray]:
        return self.by_step.get("covariates", {})

    @property
    def methods(self) -> tuple[str, ...]:
        """The labels that `by_count["method"]` numbers."""
        return self.labels.get("method", ()) if "method" in self.by_count else ()

    @property
    def managed(self) -> bool:
        return "removals" in self.by_step or "releases" in self.by_step

    def taken(self, option: str) -> np.ndarray | None:
        """All "removals", or all "releases", at each of `step_times`; NaN where any is unknown."""
        return np.sum(list(self.by_step[option].values()), axis=0) if option in self.by_step else None

    def until(self, time: float) -> "Census":
        return self.keeping(self.times <= time)

    def keeping(self, kept: np.ndarray) -> "Census":
        by_count = {option: values[kept] for option, values in self.by_count.items()}
        return replace(self, times=self.times[kept], counts=self.counts[kept], by_count=by_count)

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
            "se": None,
            "covariates": {},
            **storage.plain({**self.by_count, **self.by_step, "covariate_times": self.step_times}),
            "notes": dump_notes(self.notes),
            "reading": deepcopy(self.reading),
            **storage.plain({"labels": self.labels, "columns": self.columns, "takes": self.takes}),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Census":
        """The census that `to_dict` stored."""
        floats, step_times = partial(np.array, dtype=float), stored["covariate_times"]
        by_count, by_step = {}, {}
        for option, column in COLUMNS.items():
            if stored.get(option) and column.belongs_to == "count":
                by_count[option] = floats(stored[option])
            elif stored.get(option):
                by_step[option] = {name: floats(values) for name, values in stored[option].items()}
        return cls(
            times=np.array(stored["times"], dtype=float),
            counts=np.array(stored["counts"], dtype=float),
            step=stored["step"],
            regular=stored["regular"],
            axis=TimeAxis.from_dict(stored["axis"]),
            name=stored["name"],
            by_count=by_count,
            by_step=by_step,
            step_times=None if step_times is None else floats(step_times),
            notes=load_notes(stored["notes"]),
            reading=deepcopy(stored["reading"]),
            labels={name: tuple(each) for name, each in stored.get("labels", {}).items()},
            columns={option: tuple(each) for option, each in stored.get("columns", {}).items()},
            takes=stored.get("takes", "after"),
        )
