"""The map between the user's own times and the numbers that models work in."""

import datetime as dt
import re
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from popfit.errors import DataError
from popfit.reading.times.clock import Clock
from popfit.reading.values.dates import parse_moment, season_start

UNKNOWN_UNIT = "time unit"
SECONDS = {"week": 604_800.0, "day": 86_400.0, "hour": 3_600.0, "minute": 60.0, "second": 1.0}
_SEASON = re.compile(r"(\D*)(\d+)(\D+)(\d+)(\D*)")


@dataclass(frozen=True)
class TimeAxis:
    """Maps the user's times to floats in `unit`, and back.

    `name` is the user's column. `kind` is "number", "season", "date", "period" or "duration". `surveys` pairs a
    number with the user's label wherever the rule alone would not give that label back, as when a date was snapped.
    `style` is a season as the user writes it, a period's frequency or a date's time zone.
    """

    name: str
    unit: str
    kind: str = "number"
    surveys: tuple[tuple[float, float | str], ...] = ()
    clock: Clock | None = None
    style: str = ""

    def numbers(self, labels: Any) -> np.ndarray:
        """One or many of the user's times, or their text, as floats. A bare number on a dated axis is a year."""
        if isinstance(labels, str) or not np.iterable(labels):
            labels = [labels]
        if isinstance(labels, np.ndarray) and labels.dtype.kind in "iuf" and not self.surveys:
            return np.atleast_1d(labels).astype(float)
        return np.array([self._number(label) for label in labels], dtype=float)

    def labels(self, numbers: Any) -> pd.Index:
        """Numbers as the user's kind of time: surveys get their own labels, and other times continue the pattern."""
        numbers = np.atleast_1d(np.asarray(numbers, dtype=float))
        own = [self._label_at.get(key) for key in numbers.round(8).tolist()] if self.surveys else []
        if self.kind == "season":
            own = own or [None] * len(numbers)
            return pd.Index([o or self._season(n) for o, n in zip(own, numbers, strict=True)], name=self.name)
        if self.kind == "duration":
            return pd.to_timedelta((numbers * SECONDS[self.unit]).round(6), unit="s").rename(self.name)
        values = numbers.round(10) if self.clock is None else self._moments(numbers)
        for position, label in enumerate(own):
            if label is not None:
                values[position] = label
        if self.clock is None:
            whole = (np.abs(values) < 2**53).all() and not (values % 1).any()
            return pd.Index(values.astype(np.int64) if whole else values, name=self.name)
        return self._dated(pd.DatetimeIndex(values, name=self.name))

    def text(self, number: float) -> str:
        """A time as it stands in a message: "1984", "1999/00", "2004-05-17"."""
        if self.kind == "number" and not self.surveys:
            return f"{number:.12g}"
        label = self.labels(number)[0]
        if isinstance(label, pd.Timestamp):
            return label.tz_localize(None).isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
        return f"{label:.10g}" if isinstance(label, float) else str(label)

    def to_dict(self) -> dict[str, Any]:
        """The axis as strict JSON."""
        return {**asdict(self), "surveys": [list(pair) for pair in self.surveys]}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "TimeAxis":
        """The axis that `to_dict` stored."""
        surveys = tuple((number, label) for number, label in stored["surveys"])
        clock = Clock(**stored["clock"]) if stored["clock"] else None
        return cls(stored["name"], stored["unit"], stored["kind"], surveys, clock, stored["style"])

    @cached_property
    def _label_at(self) -> dict[float, float | str]:
        return {float(np.round(number, 8)): label for number, label in reversed(self.surveys)}

    @cached_property
    def _number_of(self) -> dict[float | str, float]:
        return {label: number for number, label in self.surveys}

    def _number(self, label: Any) -> float:
        if isinstance(label, np.timedelta64 | dt.timedelta):
            if self.unit in SECONDS:
                return pd.Timedelta(label).total_seconds() / SECONDS[self.unit]
        elif (number := _as_float(label)) is not None:
            return self._number_of.get(number, number)
        elif self.clock is not None:
            if (moment := self._moment(label)) is not None:
                return self._number_of.get(str(moment), float(self.clock.numbers(np.array([moment]))[0]))
        elif isinstance(label, str) and (start := season_start(label)) is not None and self.unit == "year":
            return float(start)
        elif isinstance(label, str) and self.kind == "duration":
            return self._number(pd.to_timedelta(label, errors="coerce"))
        example = {"season": "seasons such as 1999/00", "date": "dates such as 2004-05-17", "period": "periods"}
        raise DataError(
            f'"{label}" is not a time like those in "{self.name}": give {example.get(self.kind, "numbers")}.'
        )

    def _moment(self, label: Any) -> np.datetime64 | None:
        moment = label
        if isinstance(label, str):  # pandas writes a week as its first and last days
            moment = parse_moment(label) or parse_moment(label.partition("/")[0])
        if isinstance(moment, pd.Period):
            moment = moment.start_time
        if not isinstance(moment, dt.date | np.datetime64) or pd.isna(moment):
            return None
        moment = pd.Timestamp(moment)
        if self.kind == "period":
            moment = moment.tz_localize(None).to_period(self.style).start_time
        elif self.style:
            moment = (
                moment.tz_convert(self.style) if moment.tz else moment.tz_localize(self.style, True, "shift_forward")
            )
            moment = moment.tz_convert("UTC") if self.unit == "hour" else moment
        return np.datetime64(moment.tz_localize(None).to_datetime64(), "us")

    def _moments(self, numbers: np.ndarray) -> np.ndarray:
        assert self.clock is not None
        moments = self.clock.moments(numbers)
        if self.clock.scale == "hours":
            return moments
        origin = np.datetime64(self.clock.origin, "us")
        return origin + np.rint((moments - origin) / np.timedelta64(1, "D")).astype("m8[D]")

    def _dated(self, moments: pd.DatetimeIndex) -> pd.Index:
        if self.kind == "period":
            return moments.to_period(self.style)
        if not self.style:
            return moments
        if self.unit == "hour":
            return moments.tz_localize("UTC").tz_convert(self.style)
        return moments.tz_localize(self.style, ambiguous=np.ones(len(moments), bool), nonexistent="shift_forward")

    def _season(self, number: float) -> str:
        year = int(np.floor(number + 1e-9))
        match = _SEASON.match(self.style)
        assert match is not None
        before, first, between, second, after = match.groups()
        return f"{before}{str(year)[-len(first) :]}{between}{str(year + 1)[-len(second) :]}{after}"


def _as_float(label: Any) -> float | None:
    if isinstance(label, bool | np.datetime64):
        return None
    try:
        number = float(label)
    except (TypeError, ValueError):
        return None
    return number if np.isfinite(number) else None
