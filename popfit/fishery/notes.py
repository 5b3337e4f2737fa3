"""What a careful reviewer would say about a fitted stock, as notes."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from popfit.fishery.identifiability import at_bounds, one_way_trip, rivals, undetermined
from popfit.fishery.options import PROCESS_PRIOR, index_names
from popfit.fishery.residuals import amplification, autocorrelation, runs_test, testable
from popfit.notes import Note
from popfit.wording import figure, listing, span

if TYPE_CHECKING:
    from popfit.fishery.result import StockFit

_KNIFE_EDGE = 3000.0  # in simulated stocks, the search began to miss the true path a little beyond this
_STALE = 3  # years with no index at the end of the record


def stock_notes(fit: "StockFit") -> tuple[Note, ...]:
    parts = (at_bounds, _start, undetermined, _rough, rivals, one_way_trip, _stale, _few, _residuals, _noise)
    return (*(note for part in parts for note in part(fit)), *fit.records.notes)


def _start(fit: "StockFit") -> Iterator[Note]:
    if fit._free_start is None or fit._free_start.p_value >= 0.05:
        return
    freed = fit._free_start.fit
    found = "fits better, but its MSY is not determined"
    if freed.determined:
        msy = f"{figure(freed.references['msy'])} ({span(*freed.confint().loc['msy'])})"
        ratio = figure(freed.references["b_ratio"], 2)
        found = f"starts at {freed.estimates['depletion']:.0%}, with MSY {msy} and B/B_msy {ratio}"
    yield Note(
        "assumed_start",
        f'The data reject a start at {fit.options.depletion:.0%} of K. With depletion="estimated" the stock {found}.',
    )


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


def _stale(fit: "StockFit") -> Iterator[Note]:
    last = fit.records.last_measured
    if fit.has_msy and len(fit.records.times) - 1 - last >= _STALE:
        message = f"The stock was last measured in {fit.records.text(last)}: all since rests on the model and catches."
        yield Note("extrapolated", message)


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


def _noise(fit: "StockFit") -> Iterator[Note]:
    if fit.error == "observation" and fit.has_msy:
        yield Note(
            "no_process_noise",
            "The intervals take the stock to follow the model exactly, and are too narrow if it has good and bad "
            'years. For advice, use error="both".',
        )
    elif fit.error == "process" and fit.has_msy:
        yield Note(
            "no_observation_error",
            f'This takes "{fit.records.indices[0].label}" to be exact. Any error in it is read as a stock that bounces '
            'back fast, which tends to overstate r. For advice, use error="both".',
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
