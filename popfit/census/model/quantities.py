"""Quantities that follow from a law's parameters, in the user's units."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from popfit.census.model.curves import area, is_smooth_curve, peak_time
from popfit.census.model.setup import Setup
from popfit.census.model.units import capacity, estimates, law_growth, unbounded
from popfit.engine.native import Floats
from popfit.laws.law import Law
from popfit.wording import only_if

_OF_GROWTH = {"lambda": "multiplier", "doubling_time": "time to double", "halving_time": "time to halve"}
MEANINGS = {
    "a": "intercept of ln N' = a + c ln N",
    "c": "slope of ln N' = a + c ln N",
    "return_time": "time for a small departure from K to be made up at its first pace",
    "peak_size": "size at which the population gains most",
    "peak_yield": "that largest gain, and so the largest take that can be kept up",
    "peak_time": "when the curve rises fastest",
    "area": "area under the curve, from the first count to the last",
}
_SUBSTEPS = 6
_SEARCH = (np.linspace(-8, 8, 49), np.linspace(-1 / 3, 1 / 3, 33))  # in log size: a coarse grid, then a fine one


def meanings_of(law: Law) -> dict[str, str]:
    """Under a law that has r alone, growth is the same at every density."""
    where = only_if(len(law.names) > 1, " at low density")
    return {name: meaning + where for name, meaning in _OF_GROWTH.items()} | MEANINGS


def monotone(setup: Setup, declining: bool) -> dict[str, tuple[str, Callable[[Any], Any]]]:
    """Quantities that rise or fall with one parameter: name -> (that parameter, the function of it)."""
    law = setup.law
    if not law.built_in:
        return {}
    if law.crowding and law.crowding.intercept:
        return {"c": ("b", lambda b: 1 - b), "return_time": ("b", lambda b: np.divide(setup.step, b))}

    def low_growth(r: Any) -> Any:
        return law.evaluate(np.zeros_like(r), [r, *[1.0] * (len(law.names) - 1)])

    if "r" not in law.names or not low_growth(1.0) > 0:
        return {}
    unit = math.log(2) * (1.0 if law.continuous else setup.step)
    sign, name = (-1, "halving_time") if declining else (1, "doubling_time")
    return {
        "lambda": ("r", lambda r: np.exp(low_growth(r))),
        name: ("r", lambda r: np.divide(unit, np.maximum(sign * low_growth(r), 0.0) + 0.0)),
    }


def equilibrium(setup: Setup, rows: Floats) -> Floats:
    """K for each row, as a share of the largest count."""
    law = setup.law
    if law.crowding and "K" not in setup.options.fix:
        return np.asarray(unbounded(capacity(law, rows.T)))
    return np.asarray(estimates(setup, rows, limits=False)["K"] / setup.scale)


def restoring_rate(setup: Setup, rows: Floats) -> Floats:
    """Minus the slope of growth per step against log size, at K."""
    at = equilibrium(setup, rows)
    with np.errstate(invalid="ignore"):
        rate = (law_growth(setup, rows.T, at * math.exp(-1e-5)) - law_growth(setup, rows.T, at * math.exp(1e-5))) / 2e-5
    return np.where(np.isinf(at), 0.0, rate)


def step_growth(setup: Setup, values: Any, n: Any) -> Any:
    """ln(N'/N) over one step from sizes `n`; for a law in continuous time, by Runge-Kutta."""
    if not setup.law.continuous:
        return law_growth(setup, values, n)
    total, h = 0.0, 1 / _SUBSTEPS
    for _ in range(_SUBSTEPS):
        k1 = law_growth(setup, values, n * np.exp(total))
        k2 = law_growth(setup, values, n * np.exp(total + h * k1 / 2))
        k3 = law_growth(setup, values, n * np.exp(total + h * k2 / 2))
        total = total + h * (k1 + 2 * k2 + 2 * k3 + law_growth(setup, values, n * np.exp(total + h * k3))) / 6
    return total


def peak(setup: Setup, rows: Floats) -> tuple[Floats, Floats]:
    """The size below K at which the population gains most, and that gain. NaN if it gains most when nearly gone."""
    law, at = setup.law, equilibrium(setup, rows)
    values = rows.T[:, :, None]
    centre = np.full(len(rows), -8.0)
    steady = law.continuous and not setup.takes  # or else the gain is that of a whole step, from one take to the next

    def gains(logs: Floats) -> Floats:
        n = at[:, None] * np.exp(logs)
        per_head = law_growth(setup, values, n) if steady else np.expm1(step_growth(setup, values, n))
        return np.fmax(n * per_head, -np.inf)

    with np.errstate(all="ignore"):
        for offsets in _SEARCH:
            centre = centre + offsets[gains(centre[:, None] + offsets).argmax(axis=1)]
        for h in (4e-3, 1e-4):  # then the top of a parabola, which makes the answer smooth in the parameters
            below, gain, above = gains(centre[:, None] + [-h, 0.0, h]).T
            bend = 2 * gain - below - above
            centre = centre + np.where(bend > 0, np.clip(h * (above - below) / (2 * bend), -0.02, 0.02), 0.0)
        size = at * np.exp(centre)
    known = np.where(np.isinf(at), np.inf, np.where((centre > -15) & (gain > 0), 1.0, np.nan))
    per_time = 1 / setup.step if steady else 1.0
    found = np.where(known == 1, [size, gain * per_time], known)
    return found[0] * setup.scale, found[1] * setup.scale


def joint(setup: Setup) -> dict[str, Callable[[Floats], Floats]]:
    """Quantities of several parameters: name -> a function of rows."""
    law, result = setup.law, {}
    if law.crowding and law.crowding.intercept:
        result["a"] = lambda rows: rows[:, 1] + rows[:, 0] * math.log(setup.scale)
    if "K" in law.names and ("t" not in law.extras or law.lags):
        if "a" not in result:
            result["return_time"] = lambda rows: setup.step / np.maximum(restoring_rate(setup, rows), 0.0)
        result["peak_size"] = lambda rows: peak(setup, rows)[0]
        result["peak_yield"] = lambda rows: peak(setup, rows)[1]
    if is_smooth_curve(setup):
        result |= {"peak_time": partial(peak_time, setup), "area": partial(area, setup)}
    for name, expression in law.expressions.items():
        result[name] = lambda rows, expression=expression: expression(estimates(setup, rows))  # type: ignore[misc]
    return result


def derive(setup: Setup, rows: Floats, declining: bool | None = None) -> dict[str, Floats]:
    """Every derived quantity for each row. Unless told, the first row decides between doubling and halving time."""
    with np.errstate(all="ignore"):
        found = estimates(setup, rows)
        declining = bool("r" in found and found["r"][0] < 0) if declining is None else declining
        result = {name: function(found[source]) for name, (source, function) in monotone(setup, declining).items()}
        result |= {name: function(rows) for name, function in joint(setup).items()}
    return {name: result[name] for name in [*_OF_GROWTH, *MEANINGS, *result] if name in result}
