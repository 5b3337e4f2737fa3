"""The notes on a census fit: how the counts were treated, and what the likelihood leaves open."""

import math

import numpy as np

from popfit.census.intervals import Profiles
from popfit.census.model.calibration import few_returns
from popfit.census.model.grid import raw_covariates
from popfit.census.model.likelihood import Evaluator
from popfit.census.model.setup import Setup
from popfit.census.model.units import estimates
from popfit.inference.solution import Solution
from popfit.notes import Note
from popfit.wording import figure, listing

DISTRIBUTIONS = {"poisson": "Poisson", "negbin": "negative binomial", "lognormal": "lognormal", "normal": "normal"}


def _zeros(setup: Setup) -> list[Note]:
    census, parts = setup.census, []
    if leading := int((census.times < census.times[setup.first_seen]).sum()):
        when = census.axis.text(census.times[setup.first_seen])
        parts.append(f"{leading} zero{'s' * (leading > 1)} before the first sighting, at {when}, set aside")
    if zeros := int((setup.counts == 0).sum()):
        lognormal = f"below a detection limit of {setup.detection_limit:.6g} (see detection_limit=)"
        how = (
            lognormal
            if setup.distribution == "lognormal"
            else f"{DISTRIBUTIONS[setup.distribution]} counts of a population still there"
        )
        parts.append(f"{zeros} zero{'s' * (zeros > 1)} taken as {how}")
    if not (census.counts == 0).any():
        return []
    ending = " The series ends in zeros: if the population is really gone, its forecasts have no meaning."
    told = "; ".join(parts) or "they fall where the population is taken as given"
    return [Note("zeros", f"Zeros: {told}. No constant was added." + (ending if setup.counts[-1] == 0 else ""))]


def treatment_notes(setup: Setup) -> list[Note]:
    """How the counts were treated. These need no fit."""
    census, law, options = setup.census, setup.law, setup.options
    notes = [*census.notes, *_zeros(setup)]
    if repeats := int((np.diff(setup.times) == 0).sum()):
        again = f"{repeats} count{'s' * (repeats > 1)} at an already counted time"
        message = f"{again}: taken as separate counts of one population."
        notes.append(Note("replicates", message))
    if setup.reasons:
        message = (
            f'Because of the {listing(setup.reasons)}, this is a state-space fit (error="both"): a hidden population, '
            f"counted with {DISTRIBUTIONS[setup.distribution]} error."
        )
        notes.append(Note("error_chosen", message))
    if not census.regular and not law.continuous:
        per = f"{census.step:.4g} {census.axis.unit}s"
        message = f"The times are irregular, so b and sigma2 are per {per}, the median interval."
        notes.append(Note("irregular", message))
    if options.exclude:
        what = "counts at" if setup.error == "observation" else "steps that end at"
        notes.append(Note("excluded", f"Left out: the {what} {listing(map(census.axis.text, options.exclude))}."))
    if (given := max(setup.lag, options.given)) and setup.error != "observation":
        steps = "first step is" if given == 1 else f"first {given} steps are"
        bridged = (
            " Where a lagged count is missing, it is interpolated."
            if law.delayed
            and setup.error == "process"
            and setup.n_obs + given < (setup.times[-1] - setup.origin) / setup.step
            else ""
        )
        notes.append(Note("conditioned", f"The {steps} taken as given, for a delayed law to look back on.{bridged}"))
    if census.covariates:
        means = [
            f"{name} {figure(mean)}"
            for name, mean in zip(census.covariates, raw_covariates(setup).mean(axis=0), strict=True)
        ]
        message = "A covariate acts on the step that starts in its row. "
        message += f"The law's parameters hold at the means: {listing(means)}."
        notes.append(Note("covariates", message))
    return notes


def equilibrium_code(capacity: float) -> str | None:
    return "no_equilibrium" if math.isnan(capacity) else "no_density_dependence" if math.isinf(capacity) else None


_EQUILIBRIUM = {
    "no_density_dependence": "Growth does not slow as the population rises, so these counts show no ceiling: K is inf.",
    "no_equilibrium": "The population declines at every size, so it has no carrying capacity. Forecasts still work.",
}


def _few_data(setup: Setup) -> list[Note]:
    if setup.df <= 0:
        why = (
            "the law passes through every one, so nothing is left to measure the noise: "
            "there is no variance, interval or AIC"
        )
    elif setup.n_obs - setup.n_params <= 1:
        why = f"AICc needs {setup.n_params + 2 - setup.n_obs} more, and the intervals rest on very little"
    else:
        return []
    return [Note("few_data", f"With only {len(setup.counts)} counts, {why}.")]


def _at_bound(solution: Solution, found: dict[str, float]) -> list[Note]:
    setup, likelihood, notes = solution.setup, solution.likelihood("r"), []
    if solution.exact:
        return [Note("at_bound", "The counts follow the law exactly, with no noise, so intervals have no width.")]
    for name in setup.free:
        axis, (factor, shift), value = likelihood.axes[setup.positions[name]], likelihood.factors[name], found[name]
        ends = [end * factor + shift for end in (axis.lower, axis.upper)] if axis.name == name else []
        if name == "r" and value == math.inf:
            message = "r has run to its limit: each count returns to K at once, whatever the last one was."
        elif name in ("sigma2", "tau2", "sigma2_d", "dispersion") and value == 0:
            message = (
                f"{name} ({axis.meaning}) is estimated at zero. That does not show it to be zero: see its interval."
            )
        elif any(math.isclose(value, end, rel_tol=1e-6, abs_tol=1e-12 * factor * (end == 0)) for end in ends) or (
            value == 0 and axis.log_offset == 0
        ):
            if name == "b" and value == 0:
                continue
            message = f"{name} sits on its bound, {figure(value)}: the bound has set it, not the counts."
        else:
            continue
        notes.append(Note("at_bound", message))
    law = setup.law
    if law.ordered and found[law.ordered[0]] > 0.998 * found[law.ordered[1]]:
        notes.append(Note("at_bound", f"{law.ordered[0]} has risen to meet {law.ordered[1]}, which it may not pass."))
    return notes


def estimate_notes(solution: Solution) -> list[Note]:
    """What the estimates themselves show. These need no further search."""
    setup = solution.setup
    found = {name: float(value) for name, value in estimates(setup, solution.row).items()}
    code = equilibrium_code(found["K"]) if "K" in setup.free else None
    notes = [Note(code, _EQUILIBRIUM[code])] if code else []
    return [*notes, *_few_data(setup), *(_at_bound(solution, found) if setup.df > 0 else [])]


def _open_ends(profiles: Profiles) -> list[Note]:
    setup, parts = profiles.setup, []
    intervals = profiles.params
    for name, (low, high) in profiles.open.items():
        lower, upper = intervals[name]
        if (low or high) and not math.isnan(lower):
            down, up = (
                f"down to {figure(lower)}",
                "up without limit" if upper == math.inf else f"up to its bound, {figure(upper)}",
            )
            parts.append(
                f"{name} could be anything {down} or {up}" if low and high else f"{name} could go {down if low else up}"
            )
    if not parts:
        return []
    blurred = all(profiles.open.get(name, (False,))[0] for name in ("sigma2", "tau2"))
    if blurred:
        remedy = "Replicate counts or known standard errors would part process noise from counting error."
    elif any(profiles.open.get("K", ())):
        remedy = "More counts, over a wider range of sizes, would settle it."
    else:
        remedy = "More counts, or a value from elsewhere (fix=), would settle it." if setup.free else ""
    return [Note("not_identifiable", f"The counts leave this open: {'; '.join(parts)}. {remedy}")]


def _rival(solution: Solution) -> list[Note]:
    setup, best = solution.setup, solution.peaks[0]
    if len(solution.peaks) < 2 or solution.peaks[1].loglik < best.loglik - 2:
        return []
    likelihood = solution.likelihood()
    first, *others = solution.optima(likelihood)
    for other in others:
        other = likelihood.surface.minimise(other.z)
        if 1e-4 < other.value - first.value < 2 and likelihood.surface.separated(first, other):
            there = estimates(setup, likelihood.rows(other.z))
            values = ", ".join(f"{name} {figure(float(there[name]))}" for name in setup.free)
            message = (
                f"Another fit is nearly as good ({other.value - first.value:.2f} lower in log-likelihood): {values}."
            )
            return [Note("multiple_optima", message)]
    return []


def _weak(solution: Solution) -> list[Note]:
    if (found := few_returns(solution)) is None:
        return []
    message = (
        f"The series is short beside the time that this population takes to return to K (about {found:.1f} such "
        "times). That makes regulation look stronger than it is. The intervals allow for it, but far forecasts and "
        "risks may still be a little too sure."
    )
    return [Note("weak_regulation", message)]


def _rough(solution: Solution) -> list[Note]:
    setup = solution.setup
    if setup.error != "both" or solution.likelihood().hidden is None:
        return []
    at = Evaluator(setup)
    at.path(solution.row)
    if not at.smoother.is_rough(at.hidden):
        return []
    message = (
        "The hidden population could have taken quite different paths here, so the likelihood (a Laplace "
        "approximation) and AIC are rough."
    )
    return [Note("approximate", message)]


def likelihood_notes(profiles: Profiles) -> list[Note]:
    """What the rest of the likelihood shows. These are costly."""
    solution = profiles.solution
    if solution.setup.df <= 0 or solution.exact:
        return []
    return [*_open_ends(profiles), *_weak(solution), *_rival(solution), *_rough(solution)]
