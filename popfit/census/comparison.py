"""Rank growth laws on one census, and refuse to rank likelihoods of different numbers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from popfit.census.counts.record import Census
from popfit.census.fitting import candidate_lags, fit_census
from popfit.census.model.model import CensusModel
from popfit.census.model.options import Options, interpret
from popfit.census.result import Fit
from popfit.errors import DataError, NotComparableError, PopfitError, check_choice, unknown
from popfit.inference.criteria import CRITERIA
from popfit.inference.ranking import Ranking, RanksItsKind, given_fits, priors_note, rank, ranked_as
from popfit.inference.result import model_of
from popfit.interface import public
from popfit.laws import LAWS, Law, get_law
from popfit.notes import Note
from popfit.options import CensusOptions
from popfit.remedies import Remedy

STEP_LAWS = ("exponential", "ricker", "gompertz", "beverton_holt", "theta_logistic")
ANY_TIME_LAWS = ("exponential", "gompertz", "logistic", "richards")


def chosen_laws(laws: Any, regular: bool = True) -> list[Law]:
    """The laws that the user named, or the usual ones for a census that is, or is not, regular."""
    if laws is None:
        laws = STEP_LAWS if regular else ANY_TIME_LAWS
    found = [get_law(law) for law in (laws if np.iterable(laws) and not isinstance(laws, str) else [laws])]
    if repeated := [name for name, count in Counter(law.name for law in found).items() if count > 1]:
        raise PopfitError(f'The law "{repeated[0]}" is listed twice. Give each law once, and each its own name.')
    return found


def _applies(law: Law, of_laws: set[str], name: str) -> bool:
    return name in law.names or name not in of_laws


def options_by_law(census: Census, laws: Sequence[Law], options: Options) -> list[Options]:
    """Each law gets the `fix`, `bounds` and `lag` that apply to it, and all take the same first steps as given."""
    own = {name for law in laws for name in law.names}
    for name in options.named:
        if name not in own and any(name in law.names for law in LAWS.values()):
            raise PopfitError(unknown("parameter of these laws named", name, sorted(own)))
    if options.lag and not any(law.delayed for law in laws):
        raise PopfitError("None of these laws has a lag. Add delayed_ricker, say, to laws.")
    lags = candidate_lags(census, options)
    each = [
        replace(
            options.keeping(partial(_applies, law, own)),
            lag=lags if law.delayed else (),
        )
        for law in laws
    ]
    looks_back = [
        CensusModel(census, law, replace(its, lag=lags[-1:])).lag
        for law, its in zip(laws, each, strict=True)
        if law.delayed
    ]
    if not looks_back or options.error == "observation":
        return each
    return [replace(its, given=max(options.given, *looks_back)) for its in each]


def _numbers_scored(fit: Fit) -> str:
    if fit.error == "observation":
        return "all counts around one curve"
    return (
        "each count given the first" if model_of(fit).options.initial == "diffuse" else "all counts, the first included"
    )


def _difference(a: Fit, b: Fit) -> str | None:
    """Why two likelihoods are not of the same numbers, with the way out."""
    one, other = model_of(a), model_of(b)
    if _numbers_scored(a) != _numbers_scored(b):
        first, second = _numbers_scored(a), _numbers_scored(b)
        return f"one is the likelihood of {first}, the other of {second}. Use the same error and initial."
    if not (
        np.array_equal(one.counts, other.counts) and np.allclose(one.times - one.origin, other.times - other.origin)
    ):
        return "they were fitted to different counts. Fit the same rows, with the same exclude."
    if not np.array_equal(one.scored, other.scored):
        return (
            "they take different counts as given. Use the same exclude and given, or let compare(data, laws) fit them."
        )
    if one.observation.whole != other.observation.whole:
        return "one is a probability of whole numbers, the other a density. Use the same distribution."
    if one.censored != other.censored or (one.censored and one.detection_limit != other.detection_limit):
        return "they treat zeros differently. Use the same distribution and detection_limit."
    trends = [
        (model_of(fit).options.reml, fit.law, list(fit.census.covariates), model_of(fit).options.initial)
        for fit in (a, b)
    ]
    if (model_of(a).options.reml or model_of(b).options.reml) and (
        trends[0] != trends[1]
        or (a.law == "gompertz" and model_of(a).options.fix.get("b") != model_of(b).options.fix.get("b"))
    ):
        return "a restricted likelihood (reml) compares only with another of the same law and covariates."
    return None


def _labels(fits: Sequence[Fit]) -> list[str]:
    """The law's name, and whatever tells apart two fits of one law."""

    def traits(fit: Fit) -> dict[str, str]:
        options = model_of(fit).options
        return {
            "error": fit.error,
            "distribution": fit.distribution,
            "covariates": " + ".join(fit.census.covariates),
            "se": "known se" if fit.census.se is not None else "",
            "noise": "red noise" if options.noise == "red" else "",
            "demographic": "demographic" if options.demographic else "",
            "lag": f"lag {fit.lag}",
            "initial": options.initial,
            "fix": ", ".join(f"{name}={value:g}" for name, value in options.fix.items()),
            "bounds": ", ".join(f"{name} in {low:g}..{high:g}" for name, (low, high) in options.bounds.items()),
        }

    labels: list[str] = []
    for fit in fits:
        twins = [traits(other) for other in fits if other.law == fit.law]
        detail = ", ".join(
            text for key, text in traits(fit).items() if text and any(twin[key] != text for twin in twins)
        )
        label = f"{fit.law} ({detail})" if detail else fit.law
        labels.append(label if label not in labels else f"{label} #{len(labels) + 1}")
    return labels


def _rank_fits(fits: Mapping[str, Any], criterion: str, notes: Sequence[Note] = ()) -> Ranking:
    (first_name, first), *rest = fits.items()
    for name, fit in rest:
        if why := _difference(first, fit):
            raise NotComparableError(f"{first_name} and {name} cannot be ranked together: {why}")
    shifts, notes = {}, list(notes)
    if {model_of(fit).observation.measure for fit in fits.values()} == {"density", "log density"}:
        jacobian = float(np.log(model_of(first).counts[model_of(first).scored]).sum())
        shifts = {name: jacobian for name, fit in fits.items() if model_of(fit).observation.on_sizes}
        notes.append(
            Note("jacobian", "Normal fits are put on the scale of log counts, to compare with lognormal ones.")
        )
    notes += priors_note(fits.values())
    return rank(fits, criterion, notes, shifts, about_best=_untested)


def _untested(best: Fit) -> list[Note]:
    if best.law == "exponential" or best.error == "observation":
        return []
    note = Note("regulation_untested", "A ranking does not prove density dependence: random walks often rank this way.")
    return [note.advise("Use ", Remedy(function="density_dependence"), ".")]


@public
def compare(data: Any, laws: Any = None, *, criterion: str = "aicc", **options: Unpack[CensusOptions]) -> Ranking:
    """Fit several laws to one census and rank them, or rank fits that are already made.

    `fix`, `bounds` and `lag` go to the laws that have them. Likelihoods of different numbers raise
    `NotComparableError`.

    Parameters
    ----------
    data : DataFrame, Series, list, path or str
        A census, as for `popfit.fit`; or a list or dict of fits, or of joint fits.
    laws : list of str or Law, optional
        By default exponential, ricker, gompertz, beverton_holt and theta_logistic or, where the times fit no regular
        step, exponential, gompertz, logistic and richards.
    criterion : {"aicc", "aic", "bic"}, default "aicc"
        What to rank by.
    **options

    Returns
    -------
    Ranking

    Examples
    --------
    >>> popfit.compare("sparrow").table.index[0]
    'ricker'
    """
    check_choice("criterion", criterion, CRITERIA)
    if given := given_fits(data):
        if laws is not None or options:
            raise PopfitError(
                "These fits are already made, so laws and options cannot apply. Pass them to fit instead."
            )
        if other := next((item for item in given if isinstance(item, RanksItsKind)), None):
            return ranked_as(other, data, criterion)
        if not all(isinstance(item, Fit) for item in given):
            raise NotComparableError("compare ranks the results of popfit.fit. For stocks, use popfit.fishery.compare.")
        names = map(str, data) if isinstance(data, Mapping) else _labels(given)
        return _rank_fits(dict(zip(names, given, strict=True)), criterion)
    census, shared = interpret(data, options)
    chosen = chosen_laws(laws, census.regular)
    if not chosen:
        raise PopfitError("laws is empty. Name at least one, or leave it out for the usual ones.")
    if shared.reml and len(chosen) > 1:
        raise NotComparableError("Restricted likelihoods (reml) of different laws cannot be ranked. Leave reml out.")
    fits, refusals = {}, {}
    for law, its in zip(chosen, options_by_law(census, chosen, shared), strict=True):
        try:
            fits[law.name] = fit_census(census, law, its)
        except DataError as error:
            if laws is not None and error.code != "too_few_counts":
                raise
            refusals[law.name] = error
    if not fits:
        raise next(iter(refusals.values()))
    left_out = [
        replace(error.note, code="left_out", message=f"{name} is left out. {error}", subject=name, cause=error.code)
        for name, error in refusals.items()
    ]
    return _rank_fits(fits, criterion, left_out)
