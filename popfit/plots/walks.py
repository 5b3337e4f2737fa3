"""The diffusion model."""

from typing import Any

import numpy as np

from popfit.plots import futures, style
from popfit.wording import figure


def fit(walk: Any, ax: Any, *, level: float = 0.95, log: bool | None = None) -> Any:
    """The counts, and what each was expected to be from the one before: `walk.augment()`."""
    census, table = walk.census, walk.augment(level)
    ax = futures.counts(ax, census)
    x = style.times(ax, census.axis, census.axis.numbers(table.iloc[:, 0]))
    style.line(ax, x, table["fitted"], "expected from the count before", marker="_" if len(x) == 2 else "")
    style.band(ax, x, table["lower"], table["upper"], futures.interval_name(level))
    ring(ax, x, table.iloc[:, 1].to_numpy(), table["excluded"].to_numpy())
    futures.size_axis(ax, log, census, table["upper"])
    mu, sigma2 = map(figure, walk.params)
    return futures.finish_series(ax, f"Diffusion: mu {mu}, sigma2 {sigma2}", census)


def ring(ax: Any, x: np.ndarray, y: np.ndarray, excluded: np.ndarray) -> None:
    """Mark the ends of the steps that were left out."""
    if excluded.any():
        look = {"color": style.VERMILION, "markersize": 11, "markerfacecolor": "none"}
        style.points(ax, x[excluded], y[excluded], "step excluded", **look)


def regression(walk: Any, ax: Any, *, level: float = 0.95) -> Any:
    """The regression whose slope is mu."""
    table = walk.augment().iloc[1:]
    root = np.sqrt(table["dt"].to_numpy())
    y, x = table["growth"].to_numpy() / root, np.array([0, 1.1 * root.max()])
    lower, upper = walk.confint(level).loc["mu"]
    ax = style.axes(ax)
    style.points(ax, root, y, "transitions", alpha=0.6)
    ring(ax, root, y, table["excluded"].to_numpy())
    style.line(ax, x, walk.params["mu"] * x, f"slope mu = {figure(walk.params['mu'])}")
    style.band(ax, x, lower * x, upper * x, futures.interval_name(level))
    style.rule(ax, y=0)
    across = f"square root of dt, the {style.units(walk.census.axis)} between counts"
    return style.finish(ax, title=f"Growth of {walk.census.name}", x=across, y="ln(N'/N) / sqrt(dt)")
