"""A fitted stock through time: its indices, biomass, status and residuals."""

from typing import Any

import numpy as np

from popfit.plots import style
from popfit.plots.futures import interval_name
from popfit.results import title_of

RATIOS = {"biomass": "biomass", "b_ratio": "B / B_msy", "f_ratio": "F / F_msy"}
UNDETERMINED = "These data do not determine the stock's size. The fit's notes say what would."


def years(ax: Any, stock: Any) -> np.ndarray:
    return style.times(ax, stock.records.axis, stock.records.times)


def index_units(stock: Any) -> tuple[dict[str, float], str]:
    """What to divide each index by so that all share one axis, and that axis's name."""
    indices = stock.records.indices
    if len(indices) == 1:
        return {indices[0].label: 1.0}, indices[0].label
    if not stock.has_msy:
        return {index.label: float(np.nanmean(index.values)) for index in indices}, "index / its mean"
    return {index.label: stock.params[f"q_{index.name}"] for index in indices}, "index / q (biomass)"


def indices(stock: Any, ax: Any, *, level: float = 0.95) -> Any:
    """Each index, its fit, and the range in which a measurement should fall."""
    ax, (units, name) = style.axes(ax), index_units(stock)
    x, several = years(ax, stock), len(units) > 1
    for k, (label, rows) in enumerate(stock.augment(level).groupby("index", sort=False)):
        rows, look = rows[["observed", "fitted", "lower", "upper"]] / units[label], style.nth(k)
        marks = {"color": look["color"], "marker": style.MARKERS[k % len(style.MARKERS)]} if several else {}
        fitted = "predicted from the year before" if stock.error == "process" else "fitted"
        style.points(ax, x, rows["observed"], label, **marks)
        style.line(ax, x, rows["fitted"], None if several else fitted, **look)
        if not several:
            style.band(ax, x, rows["lower"], rows["upper"], f"{100 * level:g}% of measurements")
            _room_for(ax, rows["observed"], rows["fitted"], rows["upper"])
    return style.finish(ax, title=title_of(stock), y=name, zero=True)


def _room_for(ax: Any, *series: Any) -> None:
    """Let the last series, an interval's upper end, run off the plot rather than flatten the others."""
    *estimates, upper = (np.asarray(each, dtype=float) for each in series)
    top = np.nanmax(np.concatenate(estimates))
    if np.fmax.reduce(upper) > 2.2 * top > 0:
        ax.set_ylim(0, 2.2 * top)


def _course(stock: Any, ax: Any, name: str, level: float) -> Any:
    table, ax = stock.trajectory(level), style.axes(ax)
    if table[name].isna().all():
        style.remark(ax, UNDETERMINED)
        return ax
    x, reference = years(ax, stock), stock.derived["b_msy"] if name == "biomass" else 1.0
    style.line(ax, x, table[name], "estimate")
    style.band(ax, x, table[f"{name}_lower"], table[f"{name}_upper"], interval_name(level))
    style.rule(ax, y=reference, text="F_msy" if name == "f_ratio" else "B_msy")
    if name == "biomass":
        style.line(ax, x, table["catch"], " + ".join(stock.records.catches), **style.nth(1), linewidth=1.2)
    _room_for(ax, table[name], [reference], table[f"{name}_upper"])
    return ax


def biomass(stock: Any, ax: Any, *, level: float = 0.95) -> Any:
    """Biomass at the start of each year, and the catches."""
    return style.finish(_course(stock, ax, "biomass", level), title="Biomass and catch", y="biomass", zero=True)


def b_ratio(stock: Any, ax: Any, *, level: float = 0.95) -> Any:
    ax = _course(stock, ax, "b_ratio", level)
    return style.finish(ax, title="Stock size: overfished below the line", y=RATIOS["b_ratio"], zero=True)


def f_ratio(stock: Any, ax: Any, *, level: float = 0.95) -> Any:
    ax = _course(stock, ax, "f_ratio", level)
    return style.finish(ax, title="Fishing pressure: overfishing above the line", y=RATIOS["f_ratio"], zero=True)


def residuals(stock: Any, ax: Any) -> Any:
    """One-step residuals. About 1 in 20 should lie outside the dotted lines."""
    ax = style.axes(ax)
    x = years(ax, stock)
    for k, (label, rows) in enumerate(stock.augment().groupby("index", sort=False)):
        colour = style.nth(k)["color"]
        ax.vlines(x, 0, rows["std_residual"].fillna(0.0), color=colour, linewidth=1)
        style.points(ax, x, rows["std_residual"], label, color=colour, marker=style.MARKERS[k % len(style.MARKERS)])
    for height, dashes in ((0.0, "-"), (-1.96, ":"), (1.96, ":")):
        style.rule(ax, y=height, linestyle=dashes)
    return style.finish(ax, title="Residuals over time", y="standardised residual")
