"""The columns that may go along with a census's counts. Reading, slicing, saving, batches and flags all follow these.

It imports nothing slow, because the command line's help is made from it.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Column:
    """A column that `belongs_to` a count needs a value beside each, and its amounts may be given as numbers
    instead. One that
    belongs to a step acts on the growth after its row, count or no count."""

    option: str
    belongs_to: Literal["count", "step"]
    label: str  # what one value is called
    help: str
    several: bool = False  # whether the option takes a list of columns
    holds: Literal["amounts", "labels", "anything"] = "amounts"  # amounts are numbers, none of them negative


COLUMNS = {
    each.option: each
    for each in (
        Column("removals", "step", "take", "The number taken.", several=True),
        Column("releases", "step", "release", "The number released.", several=True),
        Column("effort", "count", "effort", "The effort behind each count; for a stock, the fishing effort."),
        Column("method", "count", "method", "How each count was made, as a label.", holds="labels"),
        Column("se", "count", "standard error", "The counts' known standard errors."),
        Column("cv", "count", "CV", "Each count's standard error over the count."),
        Column("limits", "count", "confidence limit", "The lower, then the upper, 95% limit.", True, "anything"),
        Column("covariates", "step", "covariate", "A column that acts on growth.", True, "anything"),
    )
}
