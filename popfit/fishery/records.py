"""A fishery's validated catches and indices, and their stored form."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from popfit.engine.native import Floats
from popfit.notes import Note
from popfit.reading.times import TimeAxis
from popfit.stored_notes import dump_notes, load_notes


@dataclass(frozen=True, eq=False)
class AbundanceIndex:
    """A measure of the stock: a value, or NaN, for each time.

    `kind` is "index", "effort" (the values are catch per effort) or "biomass" (q is 1). `timing` is the share of the
    year gone when it is taken.
    """

    name: str
    kind: str
    values: Floats
    timing: float = 0.0

    def __post_init__(self) -> None:
        self.values.setflags(write=False)

    @property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @property
    def label(self) -> str:
        return f"catch per {self.name}" if self.kind == "effort" else self.name


@dataclass(frozen=True, eq=False)
class Records:
    """One stock's history, in time order. Its arrays are read-only.

    The first of `catches` is the fishery's own, and the rest are other removals. One unit of catch over the
    `effort_index`th index is `effort_unit` units of the user's effort. `reading` is what the reader decided.
    """

    times: Floats
    step: float
    axis: TimeAxis
    catches: dict[str, Floats]
    indices: tuple[AbundanceIndex, ...]
    effort_unit: float = 1.0
    notes: tuple[Note, ...] = ()
    reading: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        for values in (self.times, *self.catches.values()):
            values.setflags(write=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Records.from_dict, (self.to_dict(),)

    @property
    def catch(self) -> Floats:
        return next(iter(self.catches.values()))

    @property
    def removed(self) -> Floats:
        """The catch and all other removals."""
        return np.sum(list(self.catches.values()), axis=0)

    @property
    def labels(self) -> pd.Index:
        return self.axis.labels(self.times)

    @property
    def period(self) -> str:
        return f"{self.text(0)} to {self.text(-1)}"

    @property
    def last_measured(self) -> int:
        """The position of the last year in which any index has a value."""
        return max(int(index.seen.nonzero()[0][-1]) for index in self.indices)

    @property
    def effort_index(self) -> int:
        """The index whose q turns effort into F: the one made from effort, or else the first."""
        return next((i for i, index in enumerate(self.indices) if index.kind == "effort"), 0)

    @property
    def effort(self) -> Floats:
        """The effort that would take all removals, at each year's catch per effort."""
        return self.effort_unit * self.removed / self.indices[self.effort_index].values

    def text(self, position: int) -> str:
        return self.axis.text(self.times[position])

    def first(self, count: int) -> "Records":
        """The records as they stood after `count` years."""
        return replace(
            self,
            times=self.times[:count],
            catches={name: values[:count] for name, values in self.catches.items()},
            indices=tuple(replace(index, values=index.values[:count]) for index in self.indices),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "times": self.times.tolist(),
            "step": self.step,
            "axis": self.axis.to_dict(),
            "catches": {name: values.tolist() for name, values in self.catches.items()},
            "indices": [{**vars(index), "values": index.values.tolist()} for index in self.indices],
            "effort_unit": self.effort_unit,
            "notes": dump_notes(self.notes),
            "reading": deepcopy(self.reading),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Records":
        return cls(
            np.array(stored["times"], dtype=float),
            stored["step"],
            TimeAxis.from_dict(stored["axis"]),
            {name: np.array(values, dtype=float) for name, values in stored["catches"].items()},
            tuple(
                AbundanceIndex(each["name"], each["kind"], np.array(each["values"], dtype=float), each["timing"])
                for each in stored["indices"]
            ),
            stored["effort_unit"],
            load_notes(stored["notes"]),
            deepcopy(stored["reading"]),
        )
