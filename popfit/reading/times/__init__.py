"""The user's own times (years, seasons, dates, periods, hours) as numbers on a regular step, and back."""

from popfit.reading.times.axis import TimeAxis

__all__ = ["TimeAxis"]
