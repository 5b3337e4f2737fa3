"""The standardised residuals in `augment()`."""

from typing import Any

import numpy as np
import scipy

from popfit.plots import stocks, style

_Y = "standardised residual"
_NONE = "No residuals to show: the counts are too few, or are fitted exactly."


def _residuals(result: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, fitted sizes and residuals, wherever there is a residual."""
    table = result.augment()
    table = table[np.isfinite(table["std_residual"].to_numpy(float))]
    times = result.census.axis.numbers(table.iloc[:, 0])
    return times, table["fitted"].to_numpy(float), table["std_residual"].to_numpy(float)


def _guides(ax: Any, limit: float = 1.96) -> None:
    style.rule(ax, y=0, linestyle="-")
    for side in (-limit, limit):
        style.rule(ax, y=side, linestyle=":")


def against_time(result: Any, ax: Any) -> Any:
    """Residuals in order. About 1 in 20 should lie outside the dotted lines."""
    return _in_order(style.axes(ax), result.census.axis, *_residuals(result)[::2])


def _in_order(ax: Any, axis: Any, times: np.ndarray, residuals: np.ndarray) -> Any:
    if len(times):
        x = style.times(ax, axis, times)
        ax.vlines(x, 0, residuals, color=style.BLUE, linewidth=1)
        style.points(ax, x, residuals)
        _guides(ax)
    else:
        style.placeholder(ax, _NONE)
    return style.finish(ax, title="Residuals over time", y=_Y)


def of_stock(stock: Any, ax: Any) -> Any:
    """The one-step residuals of each index."""
    ax = style.axes(ax)
    x = stocks.years(ax, stock)
    for k, (label, rows) in enumerate(stock.augment().groupby("index", sort=False)):
        ax.vlines(x, 0, rows["std_residual"].fillna(0.0), color=style.nth(k)["color"], linewidth=1)
        style.points(ax, x, rows["std_residual"], label, **style.nth_marker(k))
    _guides(ax)
    return style.finish(ax, title="Residuals over time", y=_Y)


def diagnostics(result: Any, ax: Any) -> Any:
    """Four panels: residuals over time, against the fitted size, against the normal, and their autocorrelation."""
    times, fitted, residuals = _residuals(result)
    order, size, normal, lags = axes = style.panels(ax, 2, 2)
    _in_order(order, result.census.axis, times, residuals)
    if n := len(residuals):
        style.points(size, fitted, residuals)
        _guides(size)
        expected = scipy.special.ndtri((np.arange(n) + 0.625) / (n + 0.25))
        style.points(normal, expected, np.sort(residuals))
        style.line(normal, expected[[0, -1]], expected[[0, -1]], linewidth=1)
    if n > 3 and np.ptp(residuals) > 0:
        _correlogram(lags, residuals)
    style.finish(size, title="Against size", x=f"fitted {result.census.name}", y=_Y)
    style.finish(normal, title="Against the normal", x="normal quantile", y=_Y)
    style.finish(lags, title="Autocorrelation", x="lag", y="correlation")
    return axes


def _correlogram(ax: Any, residuals: np.ndarray) -> None:
    centred, lags = residuals - residuals.mean(), np.arange(1, min(len(residuals) // 2, 10) + 1)
    ax.bar(lags, [centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in lags], 0.5, color=style.BLUE)
    _guides(ax, 1.96 / np.sqrt(len(residuals)))
    ax.set(xticks=lags, ylim=(-1, 1))
