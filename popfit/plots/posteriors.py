"""A posterior: the distribution of one quantity beside its prior, and its chains."""

from typing import Any

import numpy as np

from popfit.errors import PopfitError, check_choice
from popfit.inference.priors import prior_curve
from popfit.inference.result import model_of
from popfit.plots import futures, style

SHOWN_CHAINS = 4


def _chosen(posterior: Any, name: str | None) -> str:
    """By default the first parameter with a prior of the user's, or else the first that was estimated."""
    model = model_of(posterior.fit)
    name = name or next(iter([*model.options.priors, *model.free]))
    check_choice("quantity", name, posterior.draws.columns)
    return name


def density(posterior: Any, ax: Any, *, name: str | None = None, level: float = 0.95) -> Any:
    """A histogram of the middle 99% of the draws, with the interval, and the user's prior if there is one."""
    name, ax = _chosen(posterior, name), style.axes(ax)
    values = posterior.draws[name].to_numpy()
    finite = values[np.isfinite(values)]
    if not len(finite) or np.ptp(finite) == 0:
        raise PopfitError(f"{name} does not vary among the draws, so it has no distribution to draw.", subject=name)
    low, first, third, high = np.quantile(finite, [0.005, 0.25, 0.75, 0.995])
    high = min(high, third + 8 * (third - first)) if third > first else high  # a long tail would flatten the rest
    heights, edges = np.histogram(finite, 50, (low, high))
    style.label(
        ax.stairs(heights / len(values) / np.diff(edges), edges, fill=True, color=style.BLUE, alpha=0.45), "posterior"
    )
    for k, end in enumerate(posterior.confint(level).loc[name]):
        if low <= end <= high:
            style.rule(ax, x=end, text=None if k else futures.interval_name(level), linestyle=":", color=style.INK)
    if (prior := model_of(posterior.fit).options.priors.get(name)) is not None:
        at, _, costs = prior_curve(prior, float(name == "p"))
        shown = np.linspace(low - 0.3 * (high - low), high + 0.3 * (high - low), 300)
        style.line(ax, shown, np.exp(-np.interp(shown, at, costs, np.inf, np.inf)), "prior", color=style.VERMILION)
    return style.finish(ax, title=f"Posterior of {name}", x=name, y="density", zero=True)


def chains(posterior: Any, ax: Any, *, name: str | None = None) -> Any:
    """The first few chains, which should be alike."""
    name, ax = _chosen(posterior, name), style.axes(ax)
    for chain in range(SHOWN_CHAINS):
        values = posterior.draws.loc[chain, name]
        style.line(ax, values.index, values, None, **style.nth(chain) | {"linestyle": "-"}, linewidth=0.6, alpha=0.8)
    return style.finish(
        ax, title=f"Chains of {name}: R-hat {posterior.tidy().loc[name, 'r_hat']:.3f}", x="draw", y=name
    )
