"""The risk of each constant take."""

from typing import Any

import numpy as np

from popfit.plots import futures, style
from popfit.wording import figure, plural


def risk(advice: Any, ax: Any) -> Any:
    """`advice.table`, with the sustainable and the recent take marked."""
    table, settings, ax = advice.table, advice.settings, style.axes(ax)
    style.line(ax, table.index, table["probability"], "risk", marker="o", markersize=4)
    style.band(ax, table.index, table["lower"], table["upper"], futures.interval_name(settings["level"]))
    for name, text, look in (
        ("peak_yield", "largest sustainable", {"color": style.INK, "linestyle": ":"}),
        ("recent_take", "recent", {"color": style.VERMILION, "linestyle": "--"}),
    ):
        if 0 < (take := advice.derived.get(name, 0.0)) <= table.index.max():
            style.rule(ax, x=take, text=f"{text}: {figure(take)}", **look)
    ax.set_ylim(0, 1.35)
    ax.set_yticks(np.linspace(0, 1, 6), [f"{share}%" for share in range(0, 101, 20)])
    title = f"Chance of falling to {figure(settings['threshold'])} within {plural(settings['steps'], settings['step'])}"
    return style.finish(ax, title=title, x=f"constant take {settings['per']}", y="chance", loc="upper left", ncols=2)
