"""Harvest rules compared by simulation, for a fitted stock or census."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from popfit.arguments import generator, single, stored_seed, whole
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.fishery.futures import Simulator, simulation_notes
from popfit.fishery.result import StockFit
from popfit.fishery.rules import HarvestRule, rules_aimed_at
from popfit.inference.concerns import serious_notes
from popfit.inference.forecast import Harvest
from popfit.inference.tabled import Tabled
from popfit.interface import public
from popfit.limits import check_simulation
from popfit.notes import Note
from popfit.wording import figure, numbered, percent


class Population(NamedTuple):
    """`run` gives the takes by step and path, and the sizes that follow them. `size` and `surplus` are the stock at
    which yield peaks, and that yield."""

    run: Callable[[Harvest], tuple[Floats, Floats]]
    size: float
    surplus: float
    notes: tuple[Note, ...]


class HarvestComparison(Tabled):
    """What `fishery.harvest_rules` returns."""

    _kind: ClassVar[str] = "harvest_rules"

    @property
    def table(self) -> pd.DataFrame:
        """By rule: its settings, mean_yield per step, yield_cv, the share of closed_years, the risk of falling
        below the threshold at some time, and the median final_size."""
        return self._frame("rules", "rule")

    def _title(self) -> str:
        steps, n, error = (self.settings[name] for name in ("steps", "n", "count_cv"))
        return f"Harvest rules over {steps} steps, in {n:,} simulations, with counts that err by {error:.0%}"

    def _rows(self) -> tuple[list[list[str]], str]:
        rows = [
            [str(rule), settings, figure(mean), figure(cv, 2), f"{closed:.0%}", percent(risk)]
            for rule, settings, mean, cv, closed, risk, _ in self.table.itertuples()
        ]
        return [["", "settings", "mean yield", "its CV", "closed", "risk"], *rows], "<<>>>>"

    def _footer(self) -> list[str]:
        return [f"Risk is the chance of falling below {figure(self.settings['threshold'])} at some time."]


@public
def harvest_rules(
    fit: Any,
    rules: HarvestRule | Iterable[HarvestRule] | Mapping[str, HarvestRule] | None = None,
    *,
    steps: int = 50,
    count_cv: float = 0.2,
    threshold: float | None = None,
    n: int = 1000,
    seed: int | None = None,
) -> HarvestComparison:
    """Run each rule on the same simulated futures of a fitted stock or census, from its present size.

    Parameters
    ----------
    fit : StockFit or Fit
        The population.
    rules : HarvestRule, or a list or dict of them, optional
        By default all six kinds, each set to take the greatest sustainable yield.
    steps : int, default 50
        How many steps to run.
    count_cv : float, default 0.2
        The size is known only through an unbiased lognormal count with this CV.
    threshold : float, optional
        The risk is of falling below this size; by default a tenth of K.
    n : int, default 1000
        The number of futures.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    HarvestComparison

    Examples
    --------
    >>> stock = popfit.fishery.fit("albacore")
    >>> popfit.fishery.harvest_rules(stock, n=200, seed=1).table.index[0]
    'constant_catch'
    """
    steps, n, count_cv = whole("steps", steps), whole("n", n), single("count_cv", count_cv, least=0)
    check_simulation(steps, n)
    rng = generator(seed)
    population = _stock(fit, steps, n, rng) if isinstance(fit, StockFit) else _census(fit, steps, n, rng)
    chosen, limit = _chosen(rules, population), _threshold(fit, threshold)
    variance = math.log1p(count_cv**2)
    errors = rng.lognormal(-variance / 2, math.sqrt(variance), (steps, n))
    rows = []
    for name, rule in chosen.items():
        takes, sizes = population.run(_applied(rule, errors))
        rows.append({"rule": name, "settings": rule.text, **_judge(takes, sizes, limit)})
    settings = {"steps": steps, "count_cv": count_cv, "threshold": limit, "n": n, "seed": stored_seed(seed)}
    stated = {name: {"kind": rule.kind, **rule.settings} for name, rule in chosen.items()}
    return HarvestComparison(fit, settings | {"rules": stated}, {"rules": pd.DataFrame(rows)}, population.notes)


def _applied(rule: HarvestRule, errors: Floats) -> Harvest:
    return lambda step, sizes: rule.take(sizes * errors[step], sizes)


def _judge(takes: Floats, sizes: Floats, threshold: float) -> dict[str, float]:
    """The CV is of the variation from year to year within a path."""
    mean = float(takes.mean())
    return {
        "mean_yield": mean,
        "yield_cv": float(np.sqrt((takes / mean).var(axis=0).mean())) if mean > 0 else math.nan,
        "closed_years": float((takes <= 0).mean()),
        "risk": float((~(sizes >= threshold)).any(axis=0).mean()),
        "final_size": float(np.median(sizes[-1])),
    }


def _stock(fit: StockFit, steps: int, n: int, rng: np.random.Generator) -> Population:
    simulator = Simulator(fit, steps, n, rng)

    def run(wanted: Harvest) -> tuple[Floats, Floats]:
        future = simulator.run(wanted)
        return future.taken, np.vstack([future.biomass[1:], future.last])

    surplus = max(fit.references["msy"] - simulator.others, 0.0)
    return Population(run, fit.references["b_msy"], surplus, tuple(simulation_notes(fit, simulator.others)))


def _census(fit: Any, steps: int, n: int, rng: np.random.Generator) -> Population:
    if not hasattr(fit, "simulate_with"):
        raise PopfitError("Harvest rules need the result of popfit.fit or fishery.fit. For a ranking, pass its .best.")
    seed = int(rng.integers(2**32))

    def run(wanted: Harvest) -> tuple[Floats, Floats]:
        takes = np.zeros((steps, n))

        def harvest(step: int, sizes: Floats) -> Floats:
            takes[step] = np.minimum(wanted(step, sizes), sizes)
            return sizes - takes[step]

        return takes, np.asarray(fit.simulate_with(harvest, steps, n=n, seed=seed))[1:]

    left, surplus = (float(fit.derived.get(name, math.nan)) for name in ("peak_size", "peak_yield"))
    surplus *= fit.step if fit.definition.continuous and not fit.census.managed else 1.0
    message = "The take comes just after each count, on top of any harvest that the census was already bearing."
    if fit.census.managed:
        message = "Each rule's take comes just after each count, in the place of the takes and releases of the past."
    return Population(run, left + surplus, surplus, (Note("includes", message), *serious_notes(fit)))


def _chosen(rules: Any, population: Population) -> dict[str, HarvestRule]:
    if rules is None:
        if not (0 < population.size < math.inf and 0 < population.surplus < math.inf):
            raise PopfitError(
                "This fit has no greatest sustainable yield at which to set the rules. Give your own, as "
                'rules=[HarvestRule("proportional", rate=0.1)].'
            )
        rules = rules_aimed_at(population.size, population.surplus)
    each = rules.values() if isinstance(rules, Mapping) else rules
    listed = list(each) if np.iterable(each) else [each]
    if not listed or not all(isinstance(rule, HarvestRule) for rule in listed):
        raise PopfitError('rules must be a list or dict of rules such as HarvestRule("proportional", rate=0.1).')
    if isinstance(rules, Mapping):
        return {str(name): rule for name, rule in rules.items()}
    return dict(zip(numbered([rule.kind for rule in listed]), listed, strict=True))


def _threshold(fit: Any, threshold: float | None) -> float:
    if threshold is not None:
        return single("threshold", threshold, above=0)
    if not 0 < fit.params.get("K", math.nan) < math.inf:
        raise PopfitError("This fit has no K. Give threshold, the size below which the population is at risk.")
    return 0.1 * float(fit.params["K"])
