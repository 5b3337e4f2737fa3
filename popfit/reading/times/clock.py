"""Dates as numbers, and back."""

from dataclasses import dataclass

import numpy as np

DAY = np.timedelta64(86_400_000_000, "us")
DAYS_IN_YEAR = 365.25
_DAYS_IN_MONTH = DAYS_IN_YEAR / 12


@dataclass(frozen=True)
class Clock:
    """A scale on which the moment `origin` is the number `zero`.

    It counts in "months" (a calendar month is a twelfth of a year, however long), "days" (365.25 to the year) or
    "hours". By months, whole steps from the origin fall on `day` of the month, or on the last day of a shorter one.
    """

    scale: str
    origin: str
    zero: float
    day: int = 1

    def numbers(self, moments: np.ndarray) -> np.ndarray:
        """Years, or hours on that scale, for an array of datetime64."""
        origin = np.datetime64(self.origin, "us")
        if self.scale != "months":
            return self.zero + (moments - origin) / DAY * self._per_day
        months = moments.astype("M8[M]")
        whole = (months - origin.astype("M8[M]")).astype(float)
        return self.zero + (whole + (moments - self._mark(months)) / DAY / _DAYS_IN_MONTH) / 12

    def moments(self, numbers: np.ndarray) -> np.ndarray:
        """The datetime64 of each number, to the second."""
        origin = np.datetime64(self.origin, "us")
        if self.scale != "months":
            return origin + _seconds((numbers - self.zero) / self._per_day)
        months = (numbers - self.zero) * 12
        whole = np.rint(months)
        marks = self._mark(origin.astype("M8[M]") + whole.astype("m8[M]"))
        return marks + _seconds((months - whole) * _DAYS_IN_MONTH)

    @property
    def _per_day(self) -> float:
        return 24.0 if self.scale == "hours" else 1 / DAYS_IN_YEAR

    def _mark(self, months: np.ndarray) -> np.ndarray:
        last = (months + 1).astype("M8[D]") - 1
        return np.minimum(months.astype("M8[D]") + (self.day - 1), last).astype("M8[us]")


def _seconds(days: np.ndarray) -> np.ndarray:
    return np.rint(days * 86_400).astype("m8[s]")


def day_of_month(moments: np.ndarray) -> np.ndarray:
    """1 to 31 for each datetime64."""
    return (moments.astype("M8[D]") - moments.astype("M8[M]")).astype(int) + 1


def by_months(moment: np.datetime64, *, day: int | None = None, whole_year: bool = False) -> Clock:
    """The calendar scale through a moment, numbered as the start of its month or, for yearly surveys, its year."""
    months = int(moment.astype("M8[M]").astype(int))
    zero = 1970 + (months // 12 if whole_year else months / 12)
    return Clock("months", str(moment.astype("M8[D]")), float(zero), day or int(day_of_month(np.array([moment]))[0]))


def by_days(moment: np.datetime64) -> Clock:
    """The scale of elapsed days through a moment, numbered as its decimal year."""
    year = moment.astype("M8[Y]")
    return Clock("days", str(moment), float(1970 + year.astype(int) + (moment - year) / DAY / DAYS_IN_YEAR))
