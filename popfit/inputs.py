"""The columns that may go along with a census's counts. Reading, slicing, saving, batches and flags all follow these.

It imports nothing slow, because the command line's help is made from it.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Column:
    """A column that `belongs_to` a count needs a value beside each, and may be given as numbers instead. One that
    belongs to a step acts on the growth after its row, whether or not that row has a count."""

    option: str
    belongs_to: Literal["count", "step"]
    label: str  # what one value is called
    help: str
    several: bool = False  # whether the option takes a list of columns
    signed: bool = False  # whether a value may be negative


COLUMNS = {
    each.option: each
    for each in (
        Column("se", "count", "standard error", "The counts' known standard errors."),
        Column("covariates", "step", "covariate", "A column that acts on growth.", several=True, signed=True),
    )
}
