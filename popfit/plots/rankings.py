"""Comparisons: a ranking of fits, and the test of density dependence."""

from typing import Any

import numpy as np

from popfit.errors import PopfitError
from popfit.inference.ranking import LABELS
from popfit.plots import fits, style, verdicts
from popfit.sites.results import OfSites
from popfit.wording import figure


def weights(ranking: Any, ax: Any) -> Any:
    """The `weight` and `delta` of each row of `ranking.table`."""
    table, label = ranking.table, LABELS[ranking.criterion]
    texts = [f"delta {delta:.1f}" if np.isfinite(delta) else f"no {label}" for delta in table["delta"]]
    ax = style.axes(ax)
    verdicts.shares(ax, table["weight"], texts, 0)
    return style.finish(ax, title=f"Support for each model, by {label}", x="weight")


def growth(ranking: Any, ax: Any) -> Any:
    """Each fit's `growth()` over the growth seen between counts; for stocks, each one's `production()`.

    Laws whose crowding acts with another lag than the best one's belong on another axis, and are left out.
    """
    if isinstance(ranking.best, OfSites):
        raise PopfitError("Joint fits have no one curve of growth. Plot ranking.best, or one of ranking.fits.")
    ax, best, table = style.axes(ax), ranking.best, ranking.table
    named = {f"{name} ({100 * table.loc[name, 'weight']:.0f}%)": fit for name, fit in ranking.fits.items()}
    if not hasattr(best, "census"):
        for position, (name, stock) in enumerate(named.items()):
            curve = stock.production()
            style.line(ax, curve.index, curve, name, **style.nth(position))
        return style.finish(ax, title="Each model, with its weight", x="biomass", y="surplus production", zero=True)
    per = 1.0 if best.definition.continuous else best.step
    x = fits.observed_growth(ax, best, per)
    seen = ax.dataLim.intervaly.copy()
    apart = {name: abs(fits.delay_of(fit) - fits.delay_of(best)) for name, fit in named.items()}
    alike = {name: fit for name, fit in named.items() if fit.law == "exponential" or apart[name] < 0.5 * fit.step}
    for position, (name, fit) in enumerate(alike.items()):
        curve = fit.growth()["growth"] * per / (1.0 if fit.definition.continuous else fit.step)
        style.line(ax, curve.index, curve, name, **style.nth(position))
    fits.keep_near(ax, *seen)
    title = f"Each law{'' if len(alike) == len(named) else ' with this delay'}, with its weight"
    return style.finish(ax, title=title, x=x, y=f"growth per head per {style.duration(best.census.axis, per)}")


def regulation(test: Any, ax: Any) -> Any:
    """`test.statistic` among `test.simulated`."""
    ax, simulated = style.axes(ax), test.simulated
    bins = np.linspace(0, 1.05 * max(simulated.max(), test.statistic, 1.0), 41)
    heights = np.histogram(simulated, bins)[0]
    style.label(ax.stairs(heights, bins, fill=True, color=style.SKY), "simulated with no density dependence")
    text = f"these counts: {figure(test.statistic)}"
    style.rule(ax, x=test.statistic, text=text, color=style.VERMILION, linewidth=2, linestyle="-", ymax=0.8)
    ax.set_ylim(0, 1.3 * heights.max())  # room for the legend
    x = f"likelihood ratio, {test.fit.definition.title} against exponential"
    title = f"Test of density dependence: p = {test.p_value:.3f}"
    return style.finish(ax, title=title, x=x, y="censuses", loc="upper right")
