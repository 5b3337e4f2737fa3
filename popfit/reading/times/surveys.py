"""The rhythm of survey dates: exactly regular, wandering around a usual step, or neither."""

import numpy as np

from popfit.reading.times.clock import DAY, DAYS_IN_YEAR, Clock, by_days, by_months, day_of_month
from popfit.reading.times.steps import find_step, slots, wanders_around

MONTHLY_STEPS = tuple(months / 12 for months in (12, 6, 4, 3, 2, 1))
_DAILY_STEPS = tuple(days / DAYS_IN_YEAR for days in (14, 7, 1))


def clock_and_step(moments: np.ndarray, step: float | None, *, snap: bool) -> tuple[Clock, float | None]:
    """The scale for sorted, distinct dates, and the step in years to snap them to: the user's, one found, or None."""
    if step is None and (clock := _exact_clock(moments)):
        return clock, None
    if snap:
        step = usual_step(by_days(moments[0]).numbers(moments), MONTHLY_STEPS + _DAILY_STEPS)
    return _clock_for(moments, step), step


def usual_step(years: np.ndarray, steps: tuple[float, ...]) -> float | None:
    """The first of the steps that decimal years wander around. Surveys at one season are yearly, however rare."""
    return next((step for step in steps if wanders_around(years, step, sparse=step == 1)), None)


def _exact_clock(moments: np.ndarray) -> Clock | None:
    """The scale on which dates are exactly regular: the same day of the month, month ends, or every so many days."""
    days = day_of_month(moments)
    day = int(days.max())
    month_ends = day_of_month(moments + DAY) == 1
    if ((days == day) | month_ends).all() and (moments == moments.astype("M8[D]")).all():
        yearly = not (np.diff(moments.astype("M8[M]").astype(int)) % 12).any()
        return by_months(moments[0], day=31 if month_ends.all() else day, whole_year=yearly)
    elapsed = (moments - moments[0]) / DAY
    _, step, regular = find_step(elapsed)
    common = len(moments) > 2 and (np.diff(elapsed) < 1.5 * step).mean() >= 0.5
    years = round(step / DAYS_IN_YEAR)
    yearly = years > 0 and abs(step - years * DAYS_IN_YEAR) <= 3 * years
    return by_days(moments[0]) if regular and common and not yearly else None


def _clock_for(moments: np.ndarray, interval: float | None) -> Clock:
    """The scale whose origin is the typical date of the first survey's slot."""
    if interval is None:
        return by_days(moments[0])
    months = interval * 12
    calendar = abs(months - round(months)) < 1e-3 and round(months) > 0
    rough = by_months(moments[0]) if calendar else by_days(moments[0])
    stray = slots(rough.numbers(moments) - rough.zero, interval)[2]
    centre = (stray.max() + stray.min()) / 2 if np.ptp(stray) > 0.5 else np.median(stray)
    typical = rough.moments(np.array([rough.zero + (centre - stray[0]) * interval]))[0]
    if (moments == moments.astype("M8[D]")).all():
        typical = (typical + DAY // 2).astype("M8[D]").astype("M8[us]")
    return by_months(typical, whole_year=round(months) % 12 == 0) if calendar else by_days(typical)
