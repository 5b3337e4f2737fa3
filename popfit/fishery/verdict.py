"""A fitted stock's yield and status, each as a sentence that claims no more than the fit supports."""

import math
from typing import TYPE_CHECKING

from popfit.fishery.refits import rejected_start
from popfit.fishery.residuals import persistent
from popfit.inference.result import model_of, solution_of
from popfit.wording import figure, span

if TYPE_CHECKING:
    from popfit.fishery.result import StockFit

WIDEST = 10.0  # an interval of MSY whose ends are further apart than this factor is of no use for advice


def yield_in_words(fit: "StockFit") -> str:
    lower, upper = fit.confint().loc["msy"]
    if not fit.has_msy or math.isnan(lower):
        return "These data do not determine the maximum sustainable yield."
    unit = "a year" if fit.records.step == 1 and fit.records.axis.unit == "year" else "a step"
    msy, ends = f"{figure(fit.references['msy'])} {unit}", span(lower, upper)
    if not (fit.determined and upper < WIDEST * lower):
        how = "barely" if fit.determined else "do not"
        return (
            f"These data {how} determine the maximum sustainable yield: the best fit is {msy}, but anything from "
            f"{ends} fits."
        )
    if persistent(solution_of(fit)):
        return (
            f"The best fit has a maximum sustainable yield of {msy}, but it misses the index for years on end, so its "
            f"95% interval ({ends}) is too narrow."
        )
    if any(note.code == "approximate" for note in fit.notes):
        return (
            f"The best fit has a maximum sustainable yield of {msy}, but its likelihood is erratic there, so its 95% "
            f"interval ({ends}) cannot be trusted."
        )
    return f"The maximum sustainable yield is {msy} (95% interval {ends})."


def status_in_words(fit: "StockFit") -> str:
    year, table = fit.records.text(model_of(fit).last), fit.confint()
    rejected = rejected_start(solution_of(fit)) is not None
    start = f"a start at {fit.options.depletion:.0%} of K, which the data reject." if rejected else ""
    if not fit.has_msy or not model_of(fit).has_intervals:
        return f"The stock's status in {year} is unknown." + (f" The fit assumes {start}" if rejected else "")

    def clause(name: str, label: str, above: str, below: str, unsure: str) -> str:
        lower, upper = table.loc[name]
        words = below if upper < 1 else unsure
        if lower > 1:
            words = above
        return f"{words} ({label} {figure(fit.references[name], 2)}, {span(lower, upper, 2)})"

    size = clause("b_ratio", "B/B_msy", "was not overfished", "was overfished", "may or may not have been overfished")
    pressure = clause(
        "f_ratio", "F/F_msy", "was overfishing", "was no overfishing", "may or may not have been overfishing"
    )
    words = f"In {year} the stock {size}, and there {pressure}."
    if rejected:
        words += f" That rests on {start}"
    elif math.isinf(table.loc["K", "upper"]):
        words += " But the data do not give the stock's size, so that rests largely on the model's assumptions."
    elif persistent(solution_of(fit)):
        words += " The fit misses the index for years on end, so that is less sure than it looks."
    return words
