"""How many can we take? The take that a population can bear, and the risk of each constant take."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from popfit.arguments import check_level, generator, real, stored_seed
from popfit.census.model.futures import CensusFutures
from popfit.census.model.paths import Future
from popfit.census.model.quantities import peak, step_growth
from popfit.census.model.setup import Setup
from popfit.engine.native import Floats
from popfit.errors import DataError, PopfitError
from popfit.inference.concerns import serious_notes
from popfit.inference.forecast import Plan
from popfit.inference.posterior import draw_rows
from popfit.inference.result import ModelFit, solution_of
from popfit.inference.tabled import Tabled
from popfit.notes import Note
from popfit.remedies import BOTH, Remedy
from popfit.results import title_of
from popfit.thresholds import check_threshold
from popfit.wording import chance_span, figure, only_if, percent, plural, span

DRAWS, PATHS = 1000, 20  # sets of parameters, and futures for each
_SHARES = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5)  # of the larger of the sustainable and the recent take


class SustainableTake(Tabled):
    """What `fit.sustainable_take()` returns. Every take is for one census step, from a population left to itself.

    `derived` has `peak_yield`, the largest take that can be kept up on average, for a law with a carrying capacity;
    `replacement_yield`, the take that would hold the population at its present size; and `recent_take`.
    """

    _kind = "sustainable_take"

    @property
    def table(self) -> pd.DataFrame:
        """By constant take: the `probability` of falling to the threshold, its `lower` and `upper`, and the median
        `final_size`."""
        return self._frame("risk", "take")

    @property
    def derived(self) -> pd.Series:
        return self._frame("yields", "term")["estimate"].rename_axis(None)

    @property
    def chance_too_high(self) -> pd.Series:
        """The chance that the recent take is above each of the two yields."""
        return self._frame("yields", "term")["chance_too_high"].drop("recent_take")

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """The intervals of the yields.

        Parameters
        ----------
        level : float, default 0.95
            It must be the one that they were made at.

        Returns
        -------
        pandas.DataFrame
            A row for each of `derived`, with columns `lower` and `upper`.
        """
        if level != self.settings["level"]:
            refusal = PopfitError(
                f"These intervals were made at a level of {self.settings['level']:g}.", subject="level"
            )
            raise refusal.advise("For another, give it to ", Remedy("level", level, function="sustainable_take"), ".")
        return self._frame("yields", "term")[["lower", "upper"]]

    @property
    def text(self) -> str:
        """The answer in words."""
        found, ends, per = self.derived, self.confint(self.settings["level"]), self.settings["per"]
        stated = {
            name: f"{figure(found[name])} {per} ({self.settings['level']:.0%} interval {span(*ends.loc[name])})"
            for name in self.chance_too_high.index
        }
        peaks = "peak_yield" in found and 0 < found["peak_yield"] <= ends.loc["peak_yield", "upper"] < math.inf
        words = f"The largest take that can be kept up is {stated['peak_yield']}." if peaks else _NO_PEAK
        if found["replacement_yield"] > 0:
            words += f" A take of {stated['replacement_yield']} would hold the population at its present size."
        else:
            spare = ends.loc["replacement_yield", "upper"]
            words += " At its present size it does not grow even with no take"
            words += f", though it might spare up to {figure(spare)} {per}." if spare > 0 else "."
        if found["recent_take"] > 0:
            chances = {name: percent(chance) for name, chance in self.chance_too_high.items()}
            words += f" Recent takes average {figure(found['recent_take'])}: the chance that this is more than "
            words += only_if(peaks, f"can be kept up is {chances.get('peak_yield')}, and more than ")
            words += f"the population now replaces is {chances['replacement_yield']}."
        return words

    def _title(self) -> str:
        return f"Risk under a constant take: {title_of(self.fit)}"

    def _rows(self) -> tuple[list[list[str]], str]:
        rows = [
            [f"{take:,.6g}", percent(chance), chance_span(lower, upper), figure(size)]
            for take, chance, lower, upper, size in self.table.itertuples()
        ]
        return [["take", "risk", f"{self.settings['level']:.0%} interval", "median size then"], *rows], ">><>"

    def _footer(self) -> list[str]:
        within = plural(self.settings["steps"], self.settings["step"])
        return [
            self.text,
            f"The risk is the chance of falling to {figure(self.settings['threshold'])} within {within}.",
        ]


_NO_PEAK = "The counts do not show the largest take that could be kept up."


def replacement_yield(setup: Setup, rows: Floats, present: Floats) -> Floats:
    """By row, the take that brings a population of the `present` size back to it in one step; 0 if none does."""
    with np.errstate(all="ignore"):
        if setup.census.takes == "before":
            return np.fmax(present * np.expm1(step_growth(setup, rows.T, present)), 0.0) * setup.scale
        left = present
        for step in 0.5 ** np.arange(1, 31):  # the least that may be left, by bisection
            less = left - step * present
            left = np.where(less * np.exp(step_growth(setup, rows.T, less)) >= present, less, left)
    return (present - left) * setup.scale


def sustainable_take(
    fit: ModelFit[Setup], takes: Any, threshold: Any, steps: int, level: float, seed: Any
) -> SustainableTake:
    check_level(level)
    solution, rng = solution_of(fit), generator(seed)
    setup, (size, is_share) = solution.model, check_threshold(threshold)
    size *= setup.present_size(solution.row) if is_share else 1.0
    if not size > 0:
        raise DataError("The last count is 0, so there is nothing to take.")
    future = CensusFutures(setup, draw_rows(solution, DRAWS, rng), rng)
    yields = _yields(fit, future, level)
    if takes is None:
        top = max(each for each in yields["estimate"] if each < math.inf) or 0.1 * setup.present_size(solution.row)
        recent = float(f"{yields['estimate'].iloc[-1]:.3g}")
        takes = [recent, *(float(f"{share * top:.2g}") for share in _SHARES if abs(share * top - recent) > top / 20)]
    futures_seed, rows = int(rng.integers(2**32)), []
    for take in np.unique(real("takes", takes, least=0)):
        future.rng = generator(futures_seed)  # every take meets the same good and bad years
        sizes = future.sizes(
            steps, PATHS, False, Plan(setup.takes.going_on("removals", steps, take) if setup.takes else take)
        )
        risks = (sizes[:, 1:].min(axis=1) <= size).reshape(DRAWS, PATHS).mean(axis=1)
        lower, upper = np.quantile(risks, [0.5 - level / 2, 0.5 + level / 2])
        chance = float(risks.mean())
        rows.append((take, chance, min(lower, chance), max(upper, chance), float(np.median(sizes[:, -1]))))
    risk = pd.DataFrame(rows, columns=["take", "probability", "lower", "upper", "final_size"])
    unit = setup.census.axis.unit if math.isclose(setup.step, 1) else "step"
    settings = {"threshold": size, "steps": steps, "level": level, "seed": stored_seed(seed), "step": unit}
    settings["per"] = f"{'an' if unit == 'hour' else 'a'} {unit}"
    return SustainableTake(fit, settings, {"yields": yields, "risk": risk}, (*_assumed(setup), *serious_notes(fit)))


def _yields(fit: ModelFit[Setup], future: CensusFutures, level: float) -> pd.DataFrame:
    solution, setup = solution_of(fit), future.setup
    rows: list[tuple[Any, ...]] = []
    recent, tails = setup.takes.recent("removals") if setup.takes else 0.0, [0.5 - level / 2, 0.5 + level / 2]
    if "peak_yield" in fit.derived:
        per_step = setup.step if setup.law.continuous and not setup.takes else 1.0
        drawn = np.nan_to_num(peak(setup, future.rows)[1], posinf=np.inf) * per_step
        lower, upper = fit.confint(level).loc["peak_yield"] * per_step
        rows.append(("peak_yield", fit.derived["peak_yield"] * per_step, lower, upper, np.mean(recent > drawn)))
    now = np.exp(Future(setup, solution.row[None], None).past[:, -1])
    best = float(replacement_yield(setup, solution.row[None], now)[0])
    drawn = replacement_yield(setup, future.rows, np.exp(future.past[:, -1]))
    lower, upper = np.quantile(drawn, tails)
    rows.append(("replacement_yield", best, min(lower, best), max(upper, best), np.mean(recent > drawn)))
    rows.append(("recent_take", recent, math.nan, math.nan, math.nan))
    return pd.DataFrame(rows, columns=["term", "estimate", "lower", "upper", "chance_too_high"])


def _assumed(setup: Setup) -> Iterator[Note]:
    if "removals" not in setup.census.by_step:
        note = Note("includes", "These takes are on top of any that the population was already bearing.")
        yield note.advise("Name the past takes with ", Remedy("removals"), " to allow for those.")
    if "releases" in setup.census.by_step:
        yield Note("includes", "This takes the releases to stop.")
    if setup.error == "observation":
        note = Note("no_process_noise", "One smooth curve has no bad years, so this understates the risk.")
        yield note.advise("Use ", BOTH, ".")
    yield Note(
        "average_yield", "A yield is an average. Taken in bad years too, it runs a population down: see the risks."
    )
