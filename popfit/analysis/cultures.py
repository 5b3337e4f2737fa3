"""The smooth curve of a culture, or of any population that has grown as evenly as one."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from popfit.analysis.evidence import attempt
from popfit.census.counts.record import Census
from popfit.census.fitting import fit_census
from popfit.census.model.options import Options
from popfit.census.result import Fit
from popfit.laws import get_law

FEWEST, FEWEST_FOR_MORE = 5, 12  # times, for the plain curve and for one with a lag or a baseline
CLEARLY = 10  # in AICc: a model this far behind has essentially no support (Burnham & Anderson 2002, p. 70)
_CONCERNS = {"poor_fit", "autocorrelated", "no_density_dependence", "no_equilibrium"}


def rises_smoothly(census: Census) -> bool:
    """At least a threefold rise, which dwarfs all other movement."""
    sizes = pd.Series(census.counts).groupby(census.times).mean().to_numpy()
    if len(sizes) < FEWEST:
        return False
    steps = np.diff(sizes)
    if len(sizes) >= FEWEST_FOR_MORE and sizes[-1] > 3 * sizes[0] and steps.sum() > 0.5 * np.abs(steps).sum() > 0:
        return True  # the logarithms of readings near zero are all noise
    if sizes.min() <= 0:
        return False
    steps = np.diff(np.log(sizes))
    return bool(steps.sum() > max(math.log(3), 4 * steps.std()) and steps.sum() > 0.25 * np.abs(steps).sum())


def best_curve(census: Census, options: Options) -> Fit | None:
    """The logistic curve, with a lag or a baseline if the readings call for one. None unless it bends, and they
    scatter around it as it assumes."""
    kept = options.keeping(lambda name: name == "baseline" or name.partition("_")[0] == "q")
    plain = replace(Options(), **{name: getattr(kept, name) for name in _KEPT}, error="observation")
    fits = [attempt({}, "", lambda: fit_census(census, get_law("logistic"), plain))]
    if len(np.unique(census.times)) >= FEWEST_FOR_MORE and census.axis.unit != "year":
        for law, other in _other_curves(census, plain):
            fits.append(attempt({}, "", lambda: fit_census(census, get_law(law), other)))  # noqa: B023
    scores = {fit: fit.aicc - CLEARLY * (fit is fits[0]) for fit in fits if fit and fit.n_obs == (fits[0] or fit).n_obs}
    if not scores:
        return None
    best = min(scores, key=lambda fit: scores[fit] if math.isfinite(scores[fit]) else math.inf)
    return None if _CONCERNS & {note.code for note in best.notes} else best


_KEPT = ("distribution", "exclude", "detection_limit", "baseline", "fix", "bounds", "priors")


def _other_curves(census: Census, plain: Options) -> list[tuple[str, Options]]:
    """An instrument's noise may not grow with the reading, and its zero may not be the population's."""
    choices = [plain]
    if plain.distribution == "auto" and plain.detection_limit is None and (census.counts % 1).any():
        choices = [plain, replace(plain, distribution="normal")] if census.counts.all() else choices
    if plain.baseline is None and census.counts.min() > 0:
        choices += [replace(each, baseline="estimated") for each in choices]
    return [(law, each) for each in choices for law in ("logistic", "baranyi")][1:]


def has_plateau(curve: Fit) -> bool:
    """Whether the curve was within 5% of K for the last three times or more."""
    times = np.unique(curve.census.times)
    sizes = curve.predict(curve.census.axis.labels(times[-3:])).to_numpy()
    return len(times) >= FEWEST_FOR_MORE and bool(sizes.min() > 0.95 * curve.params["K"])
