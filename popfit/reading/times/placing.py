"""From a column of times to numbers and their axis, snapping surveys that wander around a regular step."""

import datetime as dt
import re
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popfit.errors import DataError, PopfitError
from popfit.notes import Note
from popfit.reading.record import option
from popfit.reading.times.axis import SECONDS, UNKNOWN_UNIT, TimeAxis
from popfit.reading.times.clock import DAY, DAYS_IN_YEAR, Clock
from popfit.reading.times.steps import NOISE, find_step, slots
from popfit.reading.times.surveys import MONTHLY_STEPS, clock_and_step, usual_step
from popfit.reading.values.dates import season_start
from popfit.reading.values.vocabulary import time_word

_YEARS = {"year": 1.0, "quarter": 1 / 4, "month": 1 / 12} | {
    unit: seconds / 86_400 / DAYS_IN_YEAR for unit, seconds in SECONDS.items()
}
_RHYTHMS = {"1 year": "yearly", "1 month": "monthly", "1 week": "weekly", "1 day": "daily"}
EXACT = "exact"


class Placed(NamedTuple):
    """Times as numbers in row order, their axis, and what was done to them."""

    numbers: np.ndarray
    axis: TimeAxis
    notes: tuple[Note, ...] = ()


def place_times(values: pd.Series | pd.Index, name: str, step: Any = None) -> Placed:
    """Place numbers, seasons, dates, periods or durations, none of them missing, on an axis."""
    index = pd.Index(values)
    if index.empty:
        return Placed(np.array([]), TimeAxis(name, UNKNOWN_UNIT))
    if isinstance(index, pd.PeriodIndex):
        return _place_dates(index.start_time, TimeAxis(name, "year", "period", style=index.freqstr), step)
    if isinstance(index, pd.DatetimeIndex):
        return _place_dates(index, TimeAxis(name, "year", "date", style=_zone(index)), step)
    if isinstance(index, pd.TimedeltaIndex):
        seconds = index.total_seconds().to_numpy()
        typical = find_step(np.sort(seconds))[1]
        unit = next((unit for unit in ("day", "hour", "minute") if typical >= SECONDS[unit]), "second")
        return Placed(seconds / SECONDS[unit], TimeAxis(name, unit, "duration"))
    if pd.api.types.is_numeric_dtype(index):
        return place_numbers(index.to_numpy(dtype=float), name, step)
    starts = {label: season_start(label) for label in index.unique()}
    surveys = tuple(sorted((float(start or 0), str(label)) for label, start in starts.items()))
    axis = TimeAxis(name, "year", "season", surveys, style=surveys[-1][1])
    return Placed(np.array([starts[label] for label in index], dtype=float), axis)


def place_numbers(times: np.ndarray, name: str, step: Any = None) -> Placed:
    """Place finite numbers: they stand as they are, unless they are rounded or wandering decimal times."""
    axis = number_axis(name, times.min(initial=np.inf), times.max(initial=-np.inf))
    if step is None and not (times % 1).any():
        return Placed(times, axis)
    distinct, row = np.unique(times, return_inverse=True)
    given = step_in(axis.unit, step)
    grid, found, regular = (distinct, 1.0, True) if step == EXACT else find_step(distinct)
    if given is None and not regular and axis.unit == "year" and (distinct % 1).any():
        given = usual_step(distinct, MONTHLY_STEPS)
    if given is not None:
        slot, phase, stray = slots(distinct - np.floor(distinct[0]), given)
        _check_stray(distinct, stray, axis, given)
        grid, found = np.floor(distinct[0]) + phase + slot * given, given
    moved = float(np.abs(grid - distinct).max())
    if moved <= 1e-9 * found:
        return Placed(times, axis)
    axis = replace(axis, surveys=tuple(zip(grid.tolist(), distinct.tolist(), strict=True)))
    return Placed(grid[row], axis, _snapped(found, moved, axis) if moved > 0.01 * found else ())


def step_in(unit: str, step: Any) -> float | None:
    """The user's `step` as a number of `unit`: 0.5, "2 weeks", "month" or a timedelta. None leaves it to be found."""
    if step is None or (isinstance(step, str) and step == EXACT):
        return None
    size, of = step, unit
    if isinstance(step, dt.timedelta | np.timedelta64):
        size, of = pd.Timedelta(step).total_seconds(), "second"
    elif isinstance(step, str) and (match := re.fullmatch(r"\s*(\d*\.?\d+(?:e-?\d+)?)?\s*([a-zA-Z]*)\s*", step)):
        size, of = float(match[1] or 1), (time_word(f"time {match[2]}") or "") if match[2] else unit
    if isinstance(size, bool) or not isinstance(size, Real) or not 0 < float(size) < np.inf:
        raise PopfitError(
            f'step must be a positive number, a length of time such as "2 weeks", or "exact": not {step!r}.'
        )
    if of != unit and (of not in _YEARS or unit not in _YEARS):
        raise PopfitError(f"step={step!r} cannot be put in the unit of these times ({unit}). Give a plain number.")
    return float(size) if of == unit else float(size) * _YEARS[of] / _YEARS[unit]


def interval_text(step: float, unit: str) -> str:
    """A length of time in its most natural unit: "1 year", "3 months", "2 weeks"."""
    if unit == "year":
        for smaller in ("year", "month", "week", "day"):
            size = step / _YEARS[smaller]
            if abs(size - round(size)) < 1e-4 and round(size):
                step, unit = round(size), smaller
                break
    return f"{step:.4g} {unit}{'' if step == 1 else 's'}"


def number_axis(name: str, first: float, last: float) -> TimeAxis:
    """The axis of plain numbers, whose unit comes from the column's name or from their looking like years."""
    unit = time_word(name)
    if unit in (None, "time", "date", "season"):
        unit = "year" if first >= 1500 and last <= 2200 else UNKNOWN_UNIT
    return TimeAxis(name, unit or UNKNOWN_UNIT)


def _zone(index: pd.DatetimeIndex) -> str:
    if index.tz is None:
        return ""
    return str(getattr(index.tz, "key", None) or getattr(index.tz, "zone", None) or f"UTC{index[0].isoformat()[-6:]}")


def _place_dates(index: pd.DatetimeIndex, axis: TimeAxis, step: Any) -> Placed:
    """Dates are numbered in years, and times of day that follow closely in hours from the first."""
    hourly = _is_hourly(np.unique(_moments(index)))
    # The wall clock keeps daily surveys a day apart when summer time starts; hours have to be true ones.
    moments = _moments(index.tz_convert("UTC") if hourly and index.tz else index)
    distinct, first, row = np.unique(moments, return_index=True, return_inverse=True)
    if hourly:
        clock, interval = Clock("hours", str(distinct[0]), 0.0), step_in("hour", step)
    else:
        clock, interval = clock_and_step(distinct, step_in("year", step), snap=step is None)
    if axis.kind == "period" and axis.style.startswith("Y"):  # a year that ends in June is named for its end
        clock = replace(clock, zero=float(index.min().to_period(axis.style).year))
    axis = replace(axis, unit="hour" if hourly else "year", clock=clock)
    numbers = exact = clock.numbers(distinct)
    notes: tuple[Note, ...] = ()
    if interval is not None:
        numbers = clock.zero + np.rint((exact - clock.zero) / interval) * interval
        if (moved := float(np.abs(numbers - exact).max())) > NOISE * interval:
            notes = _snapped(interval, moved, axis)
    if notes or (axis.kind == "date" and (axis.labels(numbers) != index[first]).any()):
        axis = replace(axis, surveys=tuple(zip(numbers.tolist(), map(str, distinct), strict=True)))
    return Placed(numbers[row], axis, notes)


def _moments(index: pd.DatetimeIndex) -> np.ndarray:
    return index.tz_localize(None).to_numpy().astype("M8[us]")


def _is_hourly(moments: np.ndarray) -> bool:
    """Whether most intervals are under a day; two visits on one morning each spring do not count."""
    short = np.diff(moments) / DAY < 0.75
    return bool(len(short)) and short.mean() > (0.5 if moments[-1] - moments[0] < 366 * DAY else 0.9)


def _check_stray(times: np.ndarray, stray: np.ndarray, axis: TimeAxis, step: float) -> None:
    worst = int(np.abs(stray).argmax())
    if np.ptp(stray) / 2 > 0.2:
        raise DataError(
            f'The time {axis.text(times[worst])} in "{axis.name}" is not a whole number of steps of '
            f"{interval_text(step, axis.unit)} from the others. Give a step that divides every interval, or none."
        )


def _snapped(step: float, moved: float, axis: TimeAxis) -> tuple[Note]:
    every = interval_text(step, axis.unit)
    taken = _RHYTHMS.get(every, f"{every} apart")
    most = interval_text(max(round(moved * DAYS_IN_YEAR), 1), "day") if axis.unit == "year" else f"{moved:.2g}"
    how = f"their times wander around that step, and were moved to it by at most {most}"
    note = Note("dates_snapped", f"The surveys were taken as {taken}: {how}.", axis.name)
    return (note.advise("Pass ", option("step", EXACT), " to keep the times as they are."),)
