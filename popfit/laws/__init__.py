"""One short declaration for each growth law."""

from popfit.laws import continuous, discrete
from popfit.laws.law import LAWS, Law, get_law

__all__ = ["LAWS", "Law", "get_law"]
