"""A file as people keep it -> a clean DataFrame."""

from popfit.reading.reader import read
from popfit.reading.wording import describe

__all__ = ["describe", "read"]
