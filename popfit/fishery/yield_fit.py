"""The equilibrium fit of catch against effort."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from popfit.engine.native import Floats
from popfit.errors import DataError, PopfitError, check_choice
from popfit.fishery.at_rest import YieldCurve, peak
from popfit.fishery.intake import catch_per_effort, check_positive
from popfit.fishery.options import MODELS, SHAPES
from popfit.fishery.plausibility import unused_removals
from popfit.fishery.sheet import Sheet, check_catches, read_sheet
from popfit.inference.profile import check_level, critical_value
from popfit.notes import Note
from popfit.quantities import real
from popfit.results import Result, dump_notes, interval_table, load_notes, named
from popfit.storage import numbers
from popfit.timeaxis import TimeAxis
from popfit.wording import figure

_WARNING = Note(
    "equilibrium",
    "This assumes a stock always at rest with its fishery, so it counts the fishing down of the stock as yield that "
    "could go on. It usually overstates MSY, at times threefold: set no quota on it, and use fishery.fit.",
)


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
    _notes: tuple[Note, ...]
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
        return len(self.times)

    @property
    def notes(self) -> tuple[Note, ...]:
        return self._notes

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Each quantity's range over the curves with RSS <= RSS_min (1 + t^2/df): for a and b, the usual intervals."""
        check_level(level)
        spare = self.n_obs - 2
        if spare < 1:
            return interval_table(dict.fromkeys([*self.estimates, *self.derived.index], (math.nan, math.nan)))
        curve, point = _scaled(self.model, self.regress, self.effort, self.catch), self._point()
        a, b = self._natural(curve.boundary(point, critical_value(level, spare) ** 2 / spare)).T
        values = {"a": a, "b": b, **peak(self.model, a, b)}
        return interval_table({name: (each.min(), each.max()) for name, each in values.items()})

    def predict(self, effort: Any, level: float = 0.95) -> pd.DataFrame:
        """The equilibrium catch at each effort, and its interval."""
        efforts, spare = real("effort", effort, least=0).ravel(), self.n_obs - 2
        curve = _scaled(self.model, self.regress, self.effort, self.catch)
        edge = curve.boundary(self._point(), critical_value(level, spare) ** 2 / spare if spare else math.nan)
        a, b = self._natural(np.vstack([self._point(), edge[::4]])).T
        catches = np.maximum(YieldCurve(self.model, "catch", efforts, efforts).expected(a, b), 0.0)
        table = {"catch": catches[0], "lower": catches[1:].min(axis=0), "upper": catches[1:].max(axis=0)}
        return pd.DataFrame(table, index=pd.Index(efforts, name="effort"))

    def glance(self) -> pd.DataFrame:
        return pd.DataFrame([{"model": self.model, "regress": self.regress, "n_obs": self.n_obs, **self.derived}])

    def augment(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each year: effort, catch, the fitted catch and its interval, and the residual catch."""
        fitted = self.predict(self.effort, level).reset_index().rename(columns={"catch": "fitted"})
        fitted.insert(1, "catch", self.catch)
        fitted.insert(0, "time" if self.axis.name in fitted else self.axis.name, self.axis.labels(self.times))
        return fitted.assign(residual=fitted["catch"] - fitted["fitted"])

    def _natural(self, points: Floats) -> Floats:
        return _in_units(self.model, self.effort, self.catch, points)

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
            "notes": dump_notes(self._notes),
            "data": data | {"axis": self.axis.to_dict(), "reading": self.reading},
        }

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        data = stored["data"]
        times, catch, effort = (tuple(map(float, data[name])) for name in ("times", "catch", "effort"))
        described = (stored["model"], stored["regress"], TimeAxis.from_dict(data["axis"]), times, catch, effort)
        return cls(*described, data["names"], numbers(stored["params"]), load_notes(stored["notes"]), data["reading"])


def _scaled(model: str, regress: str, effort: Any, catch: Any) -> YieldCurve:
    return YieldCurve(model, regress, np.array(effort) / max(effort), np.array(catch) / max(catch))


def _in_units(model: str, effort: Any, catch: Any, points: Floats) -> Floats:
    """Rows of (a, b), from the scaled regression to the user's units."""
    rate = max(catch) / max(effort)
    if model == "fox":
        return points * [1, 1 / max(effort)] + [math.log(rate), 0]
    return points * [rate, rate / max(effort)]


def equilibrium(
    data: Any,
    model: str = "schaefer",
    *,
    regress: str = "catch",
    series: Any = None,
    time: Any = None,
    catch: Any = None,
    effort: Any = None,
    index: Any = None,
    biomass: Any = None,
) -> EquilibriumFit:
    """Fit the yield curve of a stock taken to be always at rest. It usually overstates MSY: prefer `fit`.

    `regress="catch"` fits the curve to the catches; `"cpue"` regresses catch per effort (its logarithm, for Fox) on
    effort. Without an effort column, effort is catch over the index or biomass.

    >>> round(equilibrium("albacore").derived["msy"])
    33
    """
    if model == "pella_tomlinson":
        raise PopfitError('An equilibrium fit cannot tell the curve\'s shape. Use "schaefer" or "fox", or fishery.fit.')
    check_choice("model", model, SHAPES)
    check_choice("regression", regress, ("catch", "cpue"))
    given = {"effort": effort, "index": index, "biomass": biomass}
    sheet = read_sheet(data, series, time, catch, given)
    efforts, removed, name = _effort(sheet)
    usable = (efforts > 0) & ((removed > 0) | ((model, regress) != ("fox", "cpue")))
    if len(np.unique(efforts[usable])) < 2 or np.ptp(efforts[usable]) < 1e-9 * efforts[usable].max():
        raise DataError("A yield curve needs years with at least two different efforts, and is rough with under ten.")
    if not removed[usable].any():
        raise DataError("The catches are all zero, so there is no yield to fit.")
    times, catches, spent = (tuple(values[usable].tolist()) for values in (sheet.times, removed, efforts))
    a, b = _in_units(model, spent, catches, _flat_is_zero(_scaled(model, regress, spent, catches).solve()))
    names = {"catch": " + ".join(sheet.catches), "effort": name}
    fields = (model, regress, sheet.axis, times, catches, spent, names, {"a": float(a), "b": float(b)})
    notes = [_WARNING, *_curve_notes(EquilibriumFit(*fields, ())), *sheet.notes, *unused_removals(sheet)]
    if not usable.all():
        notes.append(Note("gaps", f"Left out, with no usable catch per effort: {sheet.when(~usable)}."))
    return EquilibriumFit(*fields, tuple(notes), sheet.reading)


def _flat_is_zero(point: Floats) -> Floats:
    """A slope that is only rounding error must not become a vast MSY."""
    return np.array([point[0], point[1] if abs(point[1]) > 1e-10 else 0.0])


def _effort(sheet: Sheet) -> tuple[Floats, Floats, str]:
    """The effort that would take all removals, those removals, and the effort's name."""
    if len(sheet.measures) > 1:
        raise PopfitError("An equilibrium fit takes one column of effort, index or biomass.")
    check_catches(sheet)
    (role, name, values), removed = sheet.measures[0], np.sum(list(sheet.catches.values()), axis=0)
    if role != "effort":
        check_positive(sheet, name, values)
        return removed / values, removed, f"catch / {name}"
    rate = catch_per_effort(sheet, name, values)
    if len(sheet.catches) > 1:
        values = removed / np.where(rate > 0, rate, np.nan)
    return values, removed, name


def _curve_notes(fit: EquilibriumFit) -> list[Note]:
    best, upper = fit.derived["effort_msy"], fit.confint().loc["msy", "upper"]
    notes = []
    if math.isnan(best):
        message = "Catch per effort does not fall with effort (b is not positive), so there is no MSY to report."
        notes.append(Note("not_identifiable", f"{message} A wider range of efforts would settle it."))
    elif math.isinf(upper):
        message = "b is not determined: catch per effort may not fall with effort at all, so MSY has no upper limit."
        notes.append(Note("not_identifiable", f"{message} A wider range of efforts would settle it."))
    if best > max(fit.effort):
        message = f"The peak lies at an effort of {figure(best)}, beyond the greatest seen, {figure(max(fit.effort))}."
        notes.append(Note("extrapolated", message))
    if fit.n_obs < 3:
        notes.append(Note("few_data", "Two years fix the curve exactly, and leave nothing for an interval."))
    return notes
