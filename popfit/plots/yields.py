"""What a stock can yield: production against biomass, and catch against effort."""

from typing import Any

import numpy as np

from popfit.plots import style
from popfit.plots.futures import interval_name
from popfit.plots.stocks import UNDETERMINED
from popfit.results import title_of


def _history(ax: Any, x: Any, y: Any, name: str, axis: Any, times: Any) -> None:
    """The years as points joined in order, with the first and last named."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    shown = np.flatnonzero(np.isfinite(x + y))
    style.line(ax, x[shown], y[shown], color=style.GREY, linewidth=0.6, alpha=0.6, zorder=2)
    style.points(ax, x[shown], y[shown], name)
    for k in (*shown[:1], *shown[-1:]):
        name_point(ax, axis.text(times[k]), x[k], y[k])


def name_point(ax: Any, text: str, x: float, y: float) -> None:
    ax.annotate(text, (x, y), (5, 5), textcoords="offset points", fontsize=8.5, color=style.INK, **style.PLAIN)


def production(stock: Any, ax: Any) -> Any:
    """The production curve, and each year's catch. The stock tends to fall in years above the curve."""
    ax, records = style.axes(ax), stock.records
    if not stock.has_msy:
        style.placeholder(ax, UNDETERMINED)
        return style.finish(ax, title="Surplus production")
    curve, table = stock.production(), stock.trajectory()
    style.line(ax, curve.index, curve, "surplus production")
    _history(ax, table["biomass"], table["catch"], " + ".join(records.catches), records.axis, records.times)
    style.rule(ax, y=stock.derived["msy"], text="MSY")
    style.rule(ax, x=stock.derived["b_msy"], text="B_msy", linestyle=":")
    ax.set_xlim(left=0)
    return style.finish(ax, title="Surplus production and catch", x="biomass", y="yield", zero=True)


def effort(stock: Any, ax: Any) -> Any:
    """Catch against effort, and the catch at which the fitted stock would settle under each effort."""
    ax, records = style.axes(ax), stock.records
    index, name = records.indices[records.effort_index], " + ".join(records.catches)
    _history(ax, records.effort, records.removed, name, records.axis, records.times)
    if stock.has_msy:
        curve = stock.production(np.linspace(0.002, 1, 500) * stock.params["K"])
        efforts = curve / curve.index * stock.derived["effort_msy"] / stock.derived["f_msy"]
        shown = efforts <= max(2.05 * stock.derived["effort_msy"], 1.1 * np.nanmax(records.effort))
        style.line(ax, efforts[shown], curve[shown], "sustainable catch")
        style.rule(ax, y=stock.derived["msy"], text="MSY")
    ax.set_xlim(left=0)
    x = index.name
    if index.kind != "effort":
        x = "effort" if records.effort_unit != 1 else f"catch / {index.name}"
    return style.finish(ax, title="Catch against effort", x=x, y=name, zero=True)


def equilibrium(fit: Any, ax: Any, *, level: float = 0.95) -> Any:
    """Catch against effort, and the equilibrium yield curve."""
    ax, most = style.axes(ax), max(fit.effort)
    reach = max(1.1 * most, min(np.nan_to_num(2 * fit.derived["effort_msy"]), 3 * most))
    curve = fit.predict(np.linspace(0, reach, 200), level)
    _history(ax, fit.effort, fit.catch, fit.names["catch"], fit.axis, fit.times)
    style.line(ax, curve.index, curve["catch"], "equilibrium catch")
    style.band(ax, curve.index, curve["lower"], curve["upper"], interval_name(level))
    style.rule(ax, y=fit.derived["msy"], text="equilibrium MSY (usually too high)")
    ax.set(xlim=(0, reach), ylim=(0, 1.4 * max(*fit.catch, curve["catch"].max())))
    return style.finish(ax, title=title_of(fit), x=fit.names["effort"], y=fit.names["catch"])
