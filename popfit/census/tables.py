"""A fit's tables by census and by size, and the uncertainty around them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popfit.arguments import check_level, generator, real
from popfit.census.counts.record import Census
from popfit.census.model.curves import is_smooth_curve, times_to
from popfit.census.model.likelihood import Evaluator
from popfit.census.model.paths import course
from popfit.census.model.setup import Setup
from popfit.census.model.units import law_growth
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.inference.posterior import draw_rows
from popfit.inference.profile import critical_value
from popfit.inference.result import expected_table
from popfit.inference.solution import Solution
from popfit.remedies import Remedy

BAND_DRAWS = 1000
SMOOTHING_DRAWS = 200


def _smoothed(solution: Solution[Setup], level: float) -> dict[str, Floats]:
    """The hidden size at each count. The interval is widened to hold for other plausible parameters too, since a
    variance estimated at zero would otherwise leave it no width."""
    setup, at = solution.model, Evaluator(solution.model)
    best = at.path(solution.row)
    error = at.smoother.path_variance(at.hidden)
    if setup.has_intervals:
        errors = []
        for row in draw_rows(solution, max(min(SMOOTHING_DRAWS, 200_000 // len(best)), 20), generator(0)):
            errors.append((at.path(row) - best) ** 2 + at.smoother.path_variance(at.hidden))
        error = np.nanmean(errors, axis=0)
    reach = critical_value(level) * np.sqrt(error)
    with np.errstate(over="ignore"):
        middle, lower, upper = setup.scale * np.exp([best, best - reach, best + reach])[:, at.grid.node]
    return {"smoothed": middle, "smoothed_lower": lower, "smoothed_upper": upper}


def augment(solution: Solution[Setup], level: float) -> pd.DataFrame:
    setup, census = solution.model, solution.model.census
    check_level(level)
    table = expected_table(setup.expected(solution.row, level))
    if solution.exact:
        table["std_residual"] = np.nan
    if setup.error == "both":
        table = table.assign(**_smoothed(solution, level))
    if setup.exposure:
        table["size"] = setup.implied_sizes(solution.row)
    table = table.set_axis(setup.rows).reindex(range(len(census.counts)))
    table["used"] = np.isin(table.index, setup.rows[setup.scored])
    table.insert(0, "count", census.counts)
    table.insert(0, "time" if census.axis.name in table else census.axis.name, census.axis.labels(census.times))
    return table


def sizes_at(solution: Solution[Setup], rows: Floats, times: Floats, rng: np.random.Generator | None = None) -> Floats:
    if not len(times) or not np.isfinite(times).all():
        raise PopfitError("Give one or more times, none of them missing.")
    with np.errstate(over="ignore"):
        return np.exp(course(solution.model, rows, times, rng)) * solution.model.scale


def _with_interval(best: Floats, drawn: Floats | None, level: float, index: pd.Index, name: str) -> pd.DataFrame:
    check_level(level)
    table = pd.DataFrame({name: best, "lower": np.nan, "upper": np.nan}, index=index)
    if drawn is not None:
        lower, upper = np.quantile(drawn, [0.5 - level / 2, 0.5 + level / 2], axis=0, method="inverted_cdf")
        table["lower"], table["upper"] = np.fmin(lower, best), np.fmax(upper, best)
    return table


def band(solution: Solution[Setup], times: Floats, level: float, seed: Any) -> pd.DataFrame:
    setup, rng = solution.model, generator(seed)
    count = max(min(BAND_DRAWS, 5_000_000 // len(setup.counts)), 50)
    drawn = (
        sizes_at(solution, draw_rows(solution, count, rng, ahead=False), times, rng) if setup.has_intervals else None
    )
    return _with_interval(
        sizes_at(solution, solution.row[None], times)[0], drawn, level, setup.census.axis.labels(times), "fitted"
    )


def growth(solution: Solution[Setup], sizes: Any, level: float, seed: Any) -> pd.DataFrame:
    setup = solution.model
    usual = np.linspace(0.5 * setup.smallest, 1.1, 100) * setup.scale
    at = usual if sizes is None else np.atleast_1d(np.asarray(sizes, dtype=float))
    if not (at >= 0).all():
        raise PopfitError("sizes must be numbers, none of them negative.")

    def rates(rows: Floats) -> Floats:
        return law_growth(setup, rows.T[:, :, None], at / setup.scale) / (setup.step if setup.law.continuous else 1)

    drawn = rates(draw_rows(solution, BAND_DRAWS, generator(seed), ahead=False)) if setup.has_intervals else None
    return _with_interval(rates(solution.row[None])[0], drawn, level, pd.Index(at, name="size"), "growth")


def time_to(solution: Solution[Setup], sizes: Any, level: float, seed: Any) -> pd.DataFrame:
    setup, at = solution.model, real("sizes", sizes, above=0).ravel()
    if not is_smooth_curve(setup):
        raise PopfitError(
            "Only one smooth curve in continuous time, with no takes or covariates, has a time for each size."
        ).advise("Fit logistic, richards or baranyi with ", Remedy("error", "observation"), ", or use forecast().")
    rows = draw_rows(solution, BAND_DRAWS, generator(seed), ahead=False) if setup.has_intervals else solution.row[None]
    best, *drawn = times_to(setup, np.vstack([solution.row, rows]), at)
    index = pd.Index(np.ravel(sizes), name="size")
    return _with_interval(best, np.array(drawn) if setup.has_intervals else None, level, index, "estimate")


def in_sizes(solution: Solution[Setup]) -> Census:
    """The census with each count as the size that it stands for, to set beside the fit's own sizes."""
    setup, census = solution.model, solution.model.census
    if not setup.exposure:
        return census
    names, methods = (
        {"q": "animals", "effort": "per unit of effort", "baseline": "less the baseline"},
        setup.exposure.methods,
    )
    how = [text for feature, text in names.items() if feature in setup.features]
    how += [f'as by "{methods[0]}"'] if len(methods) > 1 else []
    name = f"{census.name} ({', '.join(how)})" if how else census.name
    if "q" in setup.features:
        name = f"animals (from {census.name})"
    return replace(census, times=setup.times, counts=setup.implied_sizes(solution.row), name=name, by_count={})
