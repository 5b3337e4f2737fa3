"""The equilibrium fit of catch against effort."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from popfit.arguments import check_level, real
from popfit.engine.native import Floats
from popfit.fishery.options import MODELS
from popfit.fishery.yield_curve import YieldCurve, peak
from popfit.inference.profile import critical_value
from popfit.notes import Note
from popfit.reading.times import TimeAxis
from popfit.results import Result, interval_table, named
from popfit.storage import numbers
from popfit.stored_notes import dump_notes, load_notes


@dataclass(frozen=True, eq=False, repr=False)
class EquilibriumFit(Result):
    """What `fishery.equilibrium` returns. Catch per effort is a - b E (Schaefer) or exp(a - b E) (Fox)."""

    _kind: ClassVar[str] = "equilibrium"

    model: str
    regress: str
    axis: TimeAxis
    times: tuple[float, ...]
    catch: tuple[float, ...]
    effort: tuple[float, ...]
    names: dict[str, str]  # what the user calls the catch and the effort
    estimates: dict[str, float]
    notes: tuple[Note, ...] = ()
    reading: dict[str, Any] | None = None

    @property
    def params(self) -> pd.Series:
        return named(self.estimates)

    @property
    def derived(self) -> pd.Series:
        """msy and effort_msy; NaN if catch per effort does not fall with effort."""
        top = peak(self.model, np.array(self.estimates["a"]), np.array(self.estimates["b"]))
        return named({name: float(value) if np.isfinite(value) else math.nan for name, value in top.items()})

    @property
    def n_obs(self) -> int:
        """The number of years used."""
        return len(self.times)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Each quantity's range over the curves with RSS <= RSS_min (1 + t^2/df): for a and b, the usual intervals.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            `lower` and `upper` for a, b, `msy` and `effort_msy`; NaN with under three years.
        """
        check_level(level)
        if self.n_obs < 3:
            return interval_table(dict.fromkeys([*self.estimates, *self.derived.index], (math.nan, math.nan)))
        a, b = self._natural(self._boundary(level)).T
        values = {"a": a, "b": b, **peak(self.model, a, b)}
        return interval_table({name: (each.min(), each.max()) for name, each in values.items()})

    def predict(self, effort: Any, level: float = 0.95) -> pd.DataFrame:
        """The equilibrium catch at each effort.

        Parameters
        ----------
        effort : float or array
            In the units of the data.
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            `catch`, `lower` and `upper`, indexed by effort.
        """
        efforts = real("effort", effort, least=0).ravel()
        a, b = self._natural(np.vstack([self._point(), self._boundary(level)[::4]])).T
        catches = np.maximum(YieldCurve(self.model, "catch", efforts, efforts).expected(a, b), 0.0)
        table = {"catch": catches[0], "lower": catches[1:].min(axis=0), "upper": catches[1:].max(axis=0)}
        return pd.DataFrame(table, index=pd.Index(efforts, name="effort"))

    def glance(self) -> pd.DataFrame:
        """The fit in one row.

        Returns
        -------
        pandas.DataFrame
            `model`, `regress`, `n_obs`, `msy` and `effort_msy`.
        """
        return pd.DataFrame([{"model": self.model, "regress": self.regress, "n_obs": self.n_obs, **self.derived}])

    def augment(self, level: float = 0.95) -> pd.DataFrame:
        """The data beside the fit.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            A row for each year: `effort`, `catch`, the `fitted` catch with its `lower` and `upper` limit, and the
            `residual` catch.
        """
        fitted = self.predict(self.effort, level).reset_index().rename(columns={"catch": "fitted"})
        fitted.insert(1, "catch", self.catch)
        fitted.insert(0, "time" if self.axis.name in fitted else self.axis.name, self.axis.labels(self.times))
        return fitted.assign(residual=fitted["catch"] - fitted["fitted"])

    def _boundary(self, level: float) -> Floats:
        """Rows of scaled (a, b) round the edge of the region in which RSS <= RSS_min (1 + t^2/df)."""
        curve, df = scaled(self.model, self.regress, self.effort, self.catch), self.n_obs - 2
        return curve.boundary(self._point(), critical_value(level, df) ** 2 / df if df else math.nan)

    def _natural(self, points: Floats) -> Floats:
        return in_units(self.model, self.effort, self.catch, points)

    def _point(self) -> Floats:
        zero, one = self._natural(np.zeros(2)), self._natural(np.ones(2))
        return (np.array(list(self.estimates.values())) - zero) / (one - zero)

    def _title(self) -> str:
        period = f"{self.axis.text(self.times[0])} to {self.axis.text(self.times[-1])}"
        response = "catch" if self.regress == "catch" else "catch per effort"
        return f"{MODELS[self.model]} equilibrium fit of {response} on effort, {self.n_obs} years, {period}"

    def _to_dict(self) -> dict[str, Any]:
        data = {"times": self.times, "catch": self.catch, "effort": self.effort, "names": self.names}
        return {
            "model": self.model,
            "regress": self.regress,
            "params": self.estimates,
            "derived": self.derived.to_dict(),
            "notes": dump_notes(self.notes),
            "data": data | {"axis": self.axis.to_dict(), "reading": self.reading},
        }

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        data = stored["data"]
        times, catch, effort = (tuple(map(float, data[name])) for name in ("times", "catch", "effort"))
        described = (stored["model"], stored["regress"], TimeAxis.from_dict(data["axis"]), times, catch, effort)
        return cls(*described, data["names"], numbers(stored["params"]), load_notes(stored["notes"]), data["reading"])


def scaled(model: str, regress: str, effort: Any, catch: Any) -> YieldCurve:
    return YieldCurve(model, regress, np.array(effort) / max(effort), np.array(catch) / max(catch))


def in_units(model: str, effort: Any, catch: Any, points: Floats) -> Floats:
    """Rows of (a, b), from the scaled regression to the user's units."""
    rate = max(catch) / max(effort)
    if model == "fox":
        return points * [1, 1 / max(effort)] + [math.log(rate), 0]
    return points * [rate, rate / max(effort)]
