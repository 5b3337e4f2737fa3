"""Notes on what the data leave undetermined, and what would settle it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from popfit.fishery.options import RANGES
from popfit.fishery.residuals import recovery
from popfit.notes import Note
from popfit.wording import figure, listing, span

if TYPE_CHECKING:
    from popfit.fishery.result import StockFit


_PRIOR_ON_R = 'a prior on r from the species\' life history, as priors={"r": (median, log_sd)}'
_REMEDIES = {
    "r": f"An index that spans a recovery as well as a decline would settle it, or {_PRIOR_ON_R}.",
    "K": (
        "The index shows too little response to the catches to give the stock's size. A survey of absolute biomass "
        '(biomass=) would settle it, or a known catchability (fix={"q": ...}), or a prior, as priors={"K": (median, '
        "log_sd)}."
    ),
    "p": 'The shape of the production curve is seldom known: use "schaefer" or "fox", or fix={"p": ...}.',
    "depletion": 'Catches from the start of the fishery would settle it, or a value or a prior for "depletion".',
    "q": 'It follows the size of the stock: a survey of absolute biomass would settle it, or a prior on it or on "K".',
    "sigma2": "These data cannot tell process noise from error in the index. A prior on it would settle it.",
    "tau2": (
        "These data cannot tell error in the index from process noise. The index's known CV would settle it: fix it "
        "at ln(1 + CV^2), or give it a prior."
    ),
}
_K_GIVEN_BIOMASS = (
    "The stock has not been seen large enough for crowding to slow its growth. Years nearer its unfished size would "
    'settle it, or a prior, as priors={"K": (median, log_sd)}.'
)


def _range(fit: "StockFit", name: str) -> tuple[float, float]:
    return fit.options.bounds.get(name, RANGES.get(name, (0.0, math.inf)))


def _on(value: float, bound: float) -> bool:
    return math.isclose(value, bound, rel_tol=1e-6)


def _remedy(fit: "StockFit", name: str) -> str:
    if name == "K" and any(index.kind == "biomass" for index in fit.records.indices):
        return _K_GIVEN_BIOMASS
    if name in fit.options.priors:
        return "Its prior is too wide to settle it: that takes a narrower one, or years with more contrast."
    return _REMEDIES[name.split("_")[0]]


def at_bounds(fit: "StockFit") -> Iterator[Note]:
    for name in fit.options.estimated(fit.records):
        value = fit.estimates[name]
        floored = name.startswith("tau2_") and value < 1.001e-4
        if not (floored or any(_on(value, bound) for bound in _range(fit, name))):
            continue
        if name.startswith(("sigma2", "tau2")):
            yield Note("at_bound", f"{name} is estimated at its lower bound; the intervals allow for more.")
        elif not name.startswith("q") or not math.isinf(fit.estimates["K"]):
            where = "runs off without limit" if math.isinf(value) else f"runs to its bound of {figure(value)}"
            then = "no MSY or status can be given" if not fit.has_msy else "MSY and status rest on that bound"
            yield Note("at_bound", f"{name} {where}, so {then}.")


def undetermined(fit: "StockFit") -> Iterator[Note]:
    if fit._spare < 1:
        return
    intervals = fit.confint()
    said: set[str] = set()
    for name in fit.options.estimated(fit.records):
        ends = intervals.loc[name].to_numpy()
        if any(map(_on, ends, _range(fit, name))) and not (name.startswith("q") and said & {"r", "K", "depletion"}):
            said.add(name)
            message = f"{name} is not determined: its 95% interval, {span(*ends)}, does not close. {_remedy(fit, name)}"
            yield Note("not_identifiable", message)


def rivals(fit: "StockFit") -> Iterator[Note]:
    (best, *others), likelihood = fit._optima, fit._likelihood()
    for other in others:
        if other.value < best.value + 2 and likelihood.surface.separated(best, other):
            logs = likelihood.logs(other.z)
            r, K, msy = (figure(float(likelihood.natural(n, logs[likelihood.slots[n]]))) for n in ("r", "K", "msy"))
            yield Note(
                "multiple_optima",
                f"Another fit, with r {r}, K {K} and MSY {msy}, is only {other.value - best.value:.2f} lower in "
                "log-likelihood.",
            )
            return


def one_way_trip(fit: "StockFit") -> Iterator[Note]:
    if all(recovery(index.values)[2] for index in fit.records.indices):
        held = {"r", "K"} & {*fit.options.priors, *fit.options.fix}
        then = (
            f"What separates them here is largely what you gave for {listing(sorted(held))}."
            if held
            else f"Years of recovery would settle it, or {_PRIOR_ON_R}."
        )
        yield Note(
            "one_way_trip",
            "The index only ever falls, so r and K are hard to tell apart: a large, slow stock would have fallen much "
            f"as a small, fast one. {then}",
        )
