"""A stock's future under constant catches or efforts, and the Kobe II table."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from popfit.arguments import check_level, generator, real, stored_seed
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.fishery.futures import RECENT, Future, Simulator, simulation_notes
from popfit.fishery.status import quadrant_chances
from popfit.inference.forecast import Harvest
from popfit.inference.tabled import Tabled
from popfit.limits import check_simulation

if TYPE_CHECKING:
    from popfit.fishery.result import StockFit


class Projection(Tabled):
    """What `stock.project()` returns."""

    _kind: ClassVar[str] = "stock_projection"

    @property
    def table(self) -> pd.DataFrame:
        """By option and time: the median catch, biomass, b_ratio and f_ratio, each with _lower and _upper; and the
        chances p_healthy, p_overfished, p_overfishing and p_collapsed (under a tenth of K)."""
        return self._frame("projection", "option", "time")

    @property
    def kobe(self) -> pd.DataFrame:
        """The Kobe II table: by option and year, the chance of being neither overfished nor overfishing."""
        frame = self._frame("projection")
        options = pd.Index(frame["option"].unique(), name="option")
        chances = frame["p_healthy"].to_numpy().reshape(len(options), -1)
        times = pd.Index(frame["time"][: chances.shape[1]], name=self.fit.records.axis.name)
        return pd.DataFrame(chances, index=options, columns=times)

    def _title(self) -> str:
        return "Chance that the stock is neither overfished nor subject to overfishing (Kobe II)"

    def _rows(self) -> tuple[list[list[str]], str]:
        kobe, times = self.kobe, self._frames["projection"]["time"].unique()
        shown = np.unique(np.linspace(0, len(times) - 1, 10).round().astype(int))
        header = ["", *(self.fit.records.axis.text(times[k]) for k in shown)]
        rows = [[str(option), *map(_whole_percent, row.iloc[shown])] for option, row in kobe.iterrows()]
        return [header, *rows], "<" + ">" * len(shown)


def _whole_percent(share: float) -> str:
    if share < 0.01:
        return "<1%"
    return ">99%" if share > 0.99 else f"{share:.0%}"


def project(fit: "StockFit", steps: int, catch: Any, effort: Any, level: float, n: int, seed: int | None) -> Projection:
    check_level(level)
    if catch is None and effort is None:
        recent = fit.records.catch[-RECENT:].mean() or fit.references["msy"]
        catch = [float(f"{share * recent:.3g}") for share in (0, 0.5, 0.75, 1, 1.25)] if fit.has_msy else 0
    amounts = {"catch": _amounts("catch", catch), "effort": _amounts("effort", effort)}
    check_simulation(steps, n * sum(map(len, amounts.values())))
    simulator = Simulator(fit, steps, n, generator(seed))
    values, records = simulator.draws.values, fit.records
    catchability = values["f_msy"] / values["effort_msy"]
    times = records.times[-1] + records.step * np.arange(1, steps + 1)
    parts = []
    for kind, options in amounts.items():
        for amount in options:
            future = simulator.run(_constant(amount, catchability if kind == "effort" else None))
            columns = _describe(future, values, level, fished=amount + simulator.others > 0)
            parts.append(pd.DataFrame({"option": f"{kind} {amount:,.10g}", "time": times, **columns}))
    settings = {"steps": steps, **amounts, "level": level, "n": n, "seed": stored_seed(seed)}
    table = pd.concat(parts, ignore_index=True)
    return Projection(fit, settings, {"projection": table}, tuple(simulation_notes(fit, simulator.others)))


def _constant(amount: float, catchability: Floats | None) -> Harvest:
    return lambda _, biomass: amount * (np.ones_like(biomass) if catchability is None else catchability * biomass)


def _amounts(kind: str, given: Any) -> list[float]:
    if given is None:
        return []
    amounts = real(kind, given, least=0).ravel()
    if not len(amounts):
        raise PopfitError(f"Give at least one {kind} to project.")
    return list(dict.fromkeys(float(f"{each:.10g}") for each in amounts))


def _describe(future: Future, values: dict[str, Floats], level: float, fished: bool) -> dict[str, Floats]:
    biomass = future.biomass
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        f_ratio = np.where(biomass > 0, future.removed / biomass / values["f_msy"], np.inf if fished else 0.0)
    series = {"catch": future.taken, "biomass": biomass, "b_ratio": biomass / values["b_msy"], "f_ratio": f_ratio}
    columns: dict[str, Floats] = {}
    for name, paths in series.items():
        ends = np.quantile(paths, [0.5, 0.5 - level / 2, 0.5 + level / 2], axis=1, method="nearest")
        columns |= dict(zip((name, f"{name}_lower", f"{name}_upper"), ends, strict=True))
    chances = quadrant_chances(series["b_ratio"], f_ratio)
    return columns | {
        "p_healthy": chances["healthy"],
        "p_overfished": chances["overfished"] + chances["both"],
        "p_overfishing": chances["overfishing"] + chances["both"],
        "p_collapsed": (biomass < 0.1 * values["K"]).mean(axis=1),
    }
