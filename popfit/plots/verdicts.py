"""Results from `popfit.theory` that rest on data."""

from typing import Any

import numpy as np
from matplotlib import ticker

from popfit.plots import futures, style
from popfit.theory import birth_death_moments
from popfit.wording import figure


def shares(ax: Any, values: Any, texts: list[str], chosen: int) -> None:
    """A bar from 0 to 1 for each item of a Series, with words at its end; the `chosen` one stands out."""
    rows = np.arange(len(values))
    ax.set_yticks(rows, [str(name) for name in values.index], **style.PLAIN)
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    colours = [style.BLUE if row == chosen else style.SKY for row in rows]
    bars = ax.barh(rows, values.fillna(0), 0.6, color=colours)
    ax.bar_label(bars, texts, padding=4, fontsize=9, color=style.INK, **style.PLAIN)
    ax.set(xlim=(0, 1.3), ylim=(len(rows) - 0.4, -0.6), xticks=np.linspace(0, 1, 5))
    ax.spines["bottom"].set_bounds(0, 1)
    ax.xaxis.set_major_formatter(ticker.PercentFormatter(1))


def dynamics(verdict: Any, ax: Any) -> Any:
    """`verdict.chances`."""
    ax, chances = style.axes(ax), verdict.chances
    texts = [f"{100 * share:.3g}%" if share else "" for share in chances]
    shares(ax, chances, texts, chances.index.get_loc(verdict.kind))
    return style.finish(ax, title=f"Dynamics at the estimates: {verdict.kind}", x="share of plausible parameters")


def vital_rates(rates: Any, ax: Any, *, level: float = 0.95) -> Any:
    """Rates per head against density, `rates.augment()`, and their lines, `rates.predict()`."""
    seen, K = rates.augment(), rates.derived.get("K", np.nan)
    top = seen["count"].max()
    lines = rates.predict(np.linspace(0, 1.1 * (max(top, K) if 3 * top > K else top), 100), level)
    ax = style.axes(ax)
    for position, side in enumerate(("births", "deaths")):
        look = style.nth(position)
        if side in seen:
            style.points(ax, seen["count"], seen[side], **style.nth_marker(position))
            limits = lines[f"{side}_lower"], lines[f"{side}_upper"]
            style.band(ax, lines.index, *limits, f"{side}, {futures.interval_name(level)}", color=look["color"])
        if side in lines:
            style.line(ax, lines.index, lines[side], side, **look)
    if 3 * top > K:
        style.rule(ax, x=K, text=f"K = {figure(K)}", linestyle=":")
    return style.finish(ax, title="Vital rates against density", x=rates.name, y="rate per head", zero=True)


def birth_death(rates: Any, ax: Any) -> Any:
    """The counts, against the mean and two standard deviations that `theory.birth_death_moments` gives."""
    times = np.linspace(rates.times[0], rates.times[-1], 200)
    mean, variance = birth_death_moments(rates.counts[0], rates.params["b"], rates.params["d"], times - times[0])
    ax, spread = style.axes(ax), 2 * np.sqrt(variance)
    seen, x = (style.times(ax, rates.axis, each) for each in (rates.times, times))
    if rates.events:
        style.line(ax, seen, rates.counts, rates.name, color=style.INK, linewidth=1, drawstyle="steps-post")
    else:
        style.points(ax, seen, rates.counts, rates.name)
    style.line(ax, x, mean, "expected from the first count")
    style.band(ax, x, np.maximum(mean - spread, 0), mean + spread, "two standard deviations")
    b, d = map(figure, rates.params)
    return style.finish(ax, title=f"Chance births and deaths: b {b}, d {d}", y=rates.name, zero=True)
