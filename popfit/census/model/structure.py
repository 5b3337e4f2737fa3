"""Choose the error structure for a census, and refuse combinations that have no meaning."""

import numpy as np

from popfit.census.counts.record import Census
from popfit.census.model.options import Options
from popfit.errors import DataError, PopfitError
from popfit.laws import Law
from popfit.observation import DISTRIBUTIONS
from popfit.observation.distribution import Observation
from popfit.remedies import BOTH, Remedy

LINEAR = ("exponential", "gompertz")


def is_linear(law: Law) -> bool:
    return law.name in LINEAR and law.built_in


def choose_structure(census: Census, options: Options, rows: np.ndarray) -> tuple[str, str, list[str]]:
    """The error and the distribution for these rows of the census, and why `auto` left plain process error."""
    counts, times = census.counts[rows], census.times[rows]
    zeros = bool(counts.min() <= 0 or (options.revision > 1 and counts.min() < (options.detection_limit or 0)))
    reasons = [
        reason
        for reason, holds in (
            ("zeros", zeros),
            ("replicate counts", bool((times[1:] == times[:-1]).any())),
            ("known standard errors", census.se is not None),
        )
        if holds
    ]
    distribution = options.distribution
    if distribution == "auto":
        counted = zeros and census.se is None and options.detection_limit is None and _whole(counts).all()
        distribution = "poisson" if counted and "tau2" not in options.named else "lognormal"
    elif DISTRIBUTIONS[distribution].whole:
        if not (whole := _whole(counts)).all():
            row = int(np.argmin(whole))
            raise DataError(
                f"The count at {census.axis.text(times[row])}, {counts[row]:.10g}, is not a whole number of "
                f"individuals, so it cannot be {distribution}."
            ).advise("Use ", Remedy("distribution", "lognormal"), ".")
        reasons.append(f"{distribution} counts")
    if options.error == "process" and reasons:
        raise DataError(
            f"Process error takes every count as exact, which cannot be with {' and '.join(reasons)}."
        ).advise("Use ", BOTH, ' (or leave it at "auto"), which allows for counting error.')
    if options.error != "auto":
        return options.error, distribution, []
    if options.baseline is not None:
        return "observation", distribution, []
    if DISTRIBUTIONS[distribution].heavy_tailed:  # which is asked for because some counts are wild
        reasons.append(f"{DISTRIBUTIONS[distribution].title} errors")
    hidden = reasons or options.reml or options.initial != "diffuse" or "tau2" in options.named
    return "both" if hidden else "process", distribution, reasons


def _whole(counts: np.ndarray) -> np.ndarray:
    """Beyond 1e12 every number is whole, whatever it counts."""
    return (counts == np.rint(counts)) & (counts < 1e12)


def check_combination(census: Census, law: Law, options: Options, error: str, observation: Observation) -> None:
    red, started = options.noise == "red", options.initial != "diffuse"
    if not census.regular and (law.delayed or red or not (law.continuous or is_linear(law))):
        what = "Red noise" if red else f"The {law.name} law"
        raise DataError(f"{what} advances in regular steps, and these times fit none.", code="irregular").advise(
            "Pass ", Remedy("step"), ", or use a law in continuous time (logistic, richards) or gompertz."
        )
    if options.lag and not law.delayed:
        refusal = PopfitError(f"The {law.name} law has no lag.")
        raise refusal.advise("To take its first steps as given, use ", Remedy("given"), ".")
    if error == "observation" and (red or options.demographic):
        refusal = PopfitError("Red noise and demographic variance are kinds of process noise")
        raise refusal.advise(": use ", Remedy("error", "process"), ' or "both".')
    if options.baseline is not None and error == "process":
        refusal = PopfitError(
            "A baseline belongs to readings that have an error, and process error takes them as exact."
        )
        raise refusal.advise("Use ", Remedy("error", "observation"), ' or "both".')
    if census.counts.min() < 0 and not (observation.on_sizes and error != "process"):
        raise DataError(f'"{census.name}" has readings below zero, which only normal errors of reading allow.').advise(
            "Use ", Remedy("distribution", "normal"), " with ", Remedy("error", "observation"), "."
        )
    if census.managed and (options.initial == "stationary" or options.reml):
        raise PopfitError("Takes and releases make growth nonlinear, which rules out reml and a stationary start.")
    if error == "observation" and options.given:
        raise PopfitError("given sets aside the first steps, but observation error fits one curve to all counts.")
    if (started or options.reml) and error != "both":
        raise PopfitError("initial and reml belong to state-space fits").advise(": use ", BOTH, ".")
    if census.se is not None and observation.whole:
        raise PopfitError(
            f"{observation.name} counts have their own variance, so stated errors (se) cannot apply. "
            "Use one or the other."
        )
    if options.detection_limit is not None and not observation.on_logs:
        raise PopfitError(f"With {observation.name} counts a zero is a count like any other: drop detection_limit.")
    if law.delayed and law.continuous and (error == "both" or red):
        raise PopfitError(
            f"The {law.name} law looks back to times between counts, where a hidden population or its noise is not "
            "defined."
        ).advise("Use ", Remedy("error", "observation"), ' or "process" with white noise, or delayed_ricker.')
    if options.initial == "stationary" and not (is_linear(law) and law.crowding and not options.demographic):
        raise PopfitError("A stationary start needs the gompertz law, without demographic variance.")
    if started and (red or law.delayed or options.given):
        refusal = PopfitError(f"A start that is {options.initial} cannot go with a lag, given steps or red noise")
        raise refusal.advise(": use ", Remedy("initial", "diffuse"), ".")
    if red and options.demographic and error == "both":
        raise PopfitError("In a state-space fit, choose red noise or demographic variance, not the two together.")
    if options.reml and (options.initial == "estimated" or {"r", "K"} & options.named):
        raise PopfitError(
            "reml integrates the trend out, so it cannot go with an estimated start or constraints on r or K."
        )
