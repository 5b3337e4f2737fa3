"""What a careful reviewer would say about a fitted stock, as notes."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from popfit.fishery.options import PROCESS_PRIOR, RANGES, index_names
from popfit.fishery.residuals import amplification, autocorrelation, recovery, runs_test, testable
from popfit.notes import Note
from popfit.wording import figure, listing, span

if TYPE_CHECKING:
    from popfit.fishery.result import StockFit

_KNIFE_EDGE = 3000.0  # in simulated stocks, the search began to miss the true path a little beyond this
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


def stock_notes(fit: "StockFit") -> tuple[Note, ...]:
    parts = (_at_bounds, _start, _undetermined, _rough, _rivals, _contrast, _few, _residuals, _process_noise)
    return (*(note for part in parts for note in part(fit)), *fit.records.notes)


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


def _at_bounds(fit: "StockFit") -> Iterator[Note]:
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


def _start(fit: "StockFit") -> Iterator[Note]:
    if fit._free_start is None or fit._free_start.p_value >= 0.05:
        return
    freed = fit._free_start.fit
    start, msy, ratio = freed.estimates["depletion"], freed.references["msy"], freed.references["b_ratio"]
    found = f"starts at {start:.0%}, with MSY {figure(msy)} and B/B_msy {figure(ratio, 2)}"
    yield Note(
        "assumed_start",
        f'The data reject a start at {fit.options.depletion:.0%} of K. With depletion="estimated" the stock '
        f"{found if freed.has_msy else 'fits better, but has no MSY'}.",
    )


def _undetermined(fit: "StockFit") -> Iterator[Note]:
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


def _rough(fit: "StockFit") -> Iterator[Note]:
    likelihood, z = fit._likelihood(), fit._optima[0].z
    if fit.error == "observation" and fit.has_msy and amplification(likelihood, z) > _KNIFE_EDGE:
        yield Note(
            "approximate",
            "The fitted path is on a knife edge: the least change in one year's catch would move it a long way. The "
            'intervals are far too narrow, and a better fit may exist. Use error="both".',
        )
    if likelihood.is_rough(z):
        yield Note(
            "approximate",
            "In some years the catch is so near the whole stock that quite different biomasses fit. The likelihood is "
            "only rough there: compare the result with that of another error structure.",
        )


def _rivals(fit: "StockFit") -> Iterator[Note]:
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


def _contrast(fit: "StockFit") -> Iterator[Note]:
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


def _few(fit: "StockFit") -> Iterator[Note]:
    if fit._spare < 1 or math.isnan(fit.aicc):
        lacking = "intervals or AICc" if fit._spare < 1 else "AICc"
        yield Note("few_data", f"{fit.n_obs} values are too few for {lacking} with {fit.n_params} parameters.")
    elif fit._spare < 7:
        yield Note("few_data", f"{fit.n_obs} values say little about {fit.n_params} parameters: treat this as rough.")
    for index, tau2 in zip(fit.records.indices, index_names(fit.records, "tau2"), strict=True):
        if tau2 != "tau2" and index.seen.sum() < 6 and tau2 not in {*fit.options.fix, *fit.options.priors}:
            yield Note(
                "few_data",
                f'"{index.label}" has only {index.seen.sum()} values, so it may get far too much weight. Fix {tau2} at '
                "its known variance, or give it a prior.",
            )


def _residuals(fit: "StockFit") -> Iterator[Note]:
    way_out = ' Try error="both".' if fit.error != "both" else ""
    for which, index in enumerate(fit.records.indices):
        if not testable(fit._fitted, which):
            continue
        surprise = fit._fitted.surprise[which]
        n = int((~np.isnan(surprise)).sum())
        (rho, p_value), (runs, p_runs) = autocorrelation(surprise), runs_test(surprise)
        if p_value < 0.05:
            effect = "the intervals are too narrow" if rho > 0 else "the index may be noisier than the model allows"
            message = f'The residuals of "{index.label}" are autocorrelated ({rho:.2f}), so {effect}.{way_out}'
            yield Note("autocorrelated", message)
        if p_runs < 0.01:
            message = f'The model stays above or below "{index.label}" for years on end: {runs} runs in {n} values.'
            yield Note("poor_fit", message)
        far = [t for t, size in enumerate(np.abs(surprise)) if n * math.erfc(size / math.sqrt(2)) < 0.05]
        if far:
            when = listing(map(fit.records.text, far))
            yield Note("outlier", f'"{index.label}" is an outlier in {when}; leave it empty to see the fit without it.')


def _process_noise(fit: "StockFit") -> Iterator[Note]:
    if fit.error == "observation" and fit.has_msy:
        yield Note(
            "no_process_noise",
            "The intervals take the stock to follow the model exactly, and are too narrow if it has good and bad "
            'years. For advice, use error="both".',
        )
    elif fit.options.priors.get("sigma2") == PROCESS_PRIOR:
        yield Note(
            "default_prior",
            "sigma2 has the default prior (process noise of about 10% a year, within 3% to 33%), because the "
            'likelihood alone all but erases it. Pass priors={"sigma2": None} to remove it.',
        )
    elif fit.error == "both" and "sigma2" not in {*fit.options.priors, *fit.options.fix}:
        message = "With no prior on sigma2, process noise is usually underestimated and the intervals are too narrow."
        yield Note("no_prior", message)
