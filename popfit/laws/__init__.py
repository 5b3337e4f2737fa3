"""One short declaration for each growth law."""

from popfit.laws import continuous, discrete  # noqa: F401  (importing them fills the register)
from popfit.laws.law import LAWS, Law, get_law

__all__ = ["LAWS", "Law", "get_law"]
