"""The profile likelihood: a curve for one parameter, a surface for two."""

from typing import Any

import numpy as np

from popfit.errors import PopfitError
from popfit.inference.result import model_of
from popfit.plots import futures, style
from popfit.remedies import Remedy
from popfit.wording import span

DROPS = (0, 0.5, 1, 2, 3, 5, 10, 20)
JOINT = 3.0  # the drop that bounds a 95% region for two parameters, in a long series
_Y = "log-likelihood below the best"


def _estimated(fit: Any) -> list[str]:
    """The parameters that were not fixed."""
    return [name for name in fit.params.index if name in model_of(fit).free]


def _spread_out(ax: Any, values: Any, which: str) -> None:
    """Values that were spaced by ratio get a logarithmic axis."""
    if np.min(values) > 0 and np.max(values) > 10 * np.min(values) and np.median(values) < 0.3 * np.max(values):
        style.log_scale(ax, which)


def profile(fit: Any, ax: Any, *, name: str | None = None, values: Any = None, level: float = 0.95) -> Any:
    """`fit.profile(name)` with the interval. With no name, a panel for each of the law's parameters."""
    if name is not None:
        table = fit.profile(name, values)
        return _curve(style.axes(ax), fit, table, level)
    if values is not None:
        error = PopfitError("Say which parameter the values are of", subject="name")
        raise error.advise(', as in plot("profile", ', Remedy("name", "K"), ", values=...).")
    free = _estimated(fit)
    tables = [fit.profile(each) for each in [each for each in free if each in fit.definition.names] or free]
    if not tables:
        raise PopfitError("Every parameter is fixed, so there is no profile.")
    axes = style.panels(ax, *((2, 2) if len(tables) == 4 else (1, len(tables))))
    for each, table in zip(axes, tables, strict=True):
        _curve(each, fit, table, level)
    return axes if len(axes) > 1 else axes[0]


def _curve(ax: Any, fit: Any, table: Any, level: float) -> Any:
    name, values = table.index.name, table.index.to_numpy()
    lower, upper = fit.confint(level).loc[name]
    style.line(ax, values, np.minimum(table["drop"], 1e3))
    if lower < upper:
        ends = np.clip([lower, upper], values.min(), values.max())
        style.label(ax.axvspan(*ends, color=style.BLUE, alpha=0.15, linewidth=0), futures.interval_name(level))
    if values.min() <= fit.params[name] <= values.max():
        style.rule(ax, x=fit.params[name], text="estimate")
    _spread_out(ax, values, "x")
    depth = float(np.clip(np.nan_to_num(table["drop"].max(), nan=3.0), 3, 8))
    ax.set_ylim(1.05 * depth, -0.05 * depth)
    return style.finish(ax, title=f"{name}: {span(lower, upper)}", x=name, y=_Y, loc="lower center")


def _by_ratio(fit: Any, name: str, values: Any) -> Any:
    """Along the ridge r can change a hundredfold, and evenly spaced values would step over the peak."""
    if values is not None or name != "r" or "r" not in fit.params:
        return values
    estimate, (lower, upper) = fit.params["r"], fit.confint().loc["r"]
    if not (0 < estimate < np.inf and upper > 10 * estimate) and not 0 < 10 * lower < upper < np.inf:
        return None
    return np.geomspace(max(lower, estimate / 100) / 2, 1.5 * min(upper, 1e3 * estimate), 50)


def surface(
    fit: Any, ax: Any, *, x: str | None = None, y: str | None = None, x_values: Any = None, y_values: Any = None
) -> Any:
    """`fit.surface(x, y)`: by default r against theta, where the ridge shows, or else the first two parameters."""
    free = [name for name in _estimated(fit) if name not in (x, y)]
    if len(free) < (x is None) + (y is None):
        profiles = Remedy("kind", "profile", function="plot")
        raise PopfitError("A surface needs two estimated parameters.").advise("Use ", profiles, ".")
    y = free.pop(0) if y is None else y
    if x is None:
        x = "theta" if "theta" in free else free[0]
    table = fit.surface(x, y, _by_ratio(fit, x, x_values), _by_ratio(fit, y, y_values))
    if min(table.shape) < 2 or not np.isfinite(table.to_numpy()).any():
        error = PopfitError(f"There is no range of possible {x} and {y} to draw around this fit; see its notes.")
        both = (Remedy("x_values"), " and ", Remedy("y_values"))
        raise error.advise("To choose the values yourself, give two or more in each of ", *both, ".")
    drop = np.clip(fit.loglik - table.to_numpy(), 0, 1e3)
    ax = style.axes(ax)
    ax.grid(False)
    grid = (table.columns, table.index, drop)
    colours = style.SHADES(np.linspace(0, 1, len(DROPS)))[::-1]
    filled = ax.contourf(*grid, levels=DROPS, colors=colours, extend="max")
    ax.figure.colorbar(filled, ax=ax, label=_Y, format="%g").outline.set_visible(False)
    if np.nanmin(drop) < JOINT < np.nanmax(drop):
        ax.contour(*grid, levels=[JOINT], colors=[style.INK], linewidths=1.2)
        style.line(ax, [], [], "about 95% region", color=style.INK, linewidth=1.2)
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    style.points(ax, fit.params[x], fit.params[y], "estimate", color=style.VERMILION, marker="X", markersize=8)
    _spread_out(ax, table.columns, "x")
    _spread_out(ax, table.index, "y")
    ax.set(**limits)
    return style.finish(ax, title=f"{fit.definition.title}: likelihood of {y} and {x}", x=x, y=y, loc="upper right")
