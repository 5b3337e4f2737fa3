"""Simulated futures of a fitted stock, under any harvest."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from popfit.engine.native import Floats
from popfit.fishery.draws import Draws
from popfit.fishery.dynamics.production import greatest_size, production
from popfit.fishery.tabled import doubts
from popfit.notes import Note
from popfit.wording import figure

if TYPE_CHECKING:
    from popfit.fishery.result import StockFit


RECENT = 3  # years, for the recent catch and the level at which other removals go on
Harvest = Callable[[int, Floats], Floats]


class Future(NamedTuple):
    """A row for each year and a column for each draw: biomass at its start, the fishery's take, and all removals.
    `last` is the biomass after the last year."""

    biomass: Floats
    taken: Floats
    removed: Floats
    last: Floats


class Simulator:
    """Plausible stocks with their future noise drawn once, so that every option meets the same luck."""

    def __init__(self, fit: "StockFit", steps: int, n: int, rng: np.random.Generator) -> None:
        self.draws: Draws = fit._draws(n, rng)
        sd = 0.0 if fit.error == "observation" else np.sqrt(self.draws.values["sigma2"])
        self.luck = np.exp(sd * rng.standard_normal((steps, n)))
        self.others = float((fit.records.removed - fit.records.catch)[-RECENT:].mean())
        self.curve = [self.draws.values[name] for name in ("r", "K", "p")]
        self.greatest = greatest_size(*self.curve)

    def grown(self, biomass: Floats) -> Floats:
        """B + g(B). The curve falls ever more steeply past K, so that a few lucky years would wipe out an unfished
        stock. One that is larger than it could grow by itself therefore falls no further than from that size."""
        plain, held = (size + production(size, *self.curve) for size in (biomass, np.minimum(biomass, self.greatest)))
        return np.maximum(np.maximum(plain, held), 0.0)

    def run(self, wanted: Harvest) -> Future:
        """`wanted(step, biomass)` is the catch that is aimed at. No more is removed than there is."""
        biomass = self.draws.biomass[:, -1]
        sizes, takes, removals = np.empty((3, *self.luck.shape))
        for step, luck in enumerate(self.luck):
            there = self.grown(biomass)
            others = np.minimum(self.others, there)
            taken = np.minimum(wanted(step, biomass), there - others)
            sizes[step], takes[step], removals[step] = biomass, taken, taken + others
            biomass = (there - others - taken) * luck
        return Future(sizes, takes, removals, biomass)


def simulation_notes(fit: "StockFit", others: float) -> Iterator[Note]:
    """What a simulated future includes."""
    if fit.error == "observation":
        yield Note(
            "includes",
            "This carries the uncertainty of the parameters, but no process noise, so it understates the risk. Fit "
            'with error="both" to include it.',
        )
    else:
        yield Note("includes", "This carries process noise, and the uncertainty of the parameters and present biomass.")
    if others:
        yield Note("other_removals", f"Other removals go on at their recent mean, {figure(others)}, beside the catch.")
    yield from doubts(fit)
