"""The analysis of a census: its parts, and which of them the evidence supports."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from popfit import storage
from popfit.analysis import census_exhibits, census_findings, outlook
from popfit.analysis.result import Analysis, Drawing
from popfit.census.counts.record import Census
from popfit.census.regulation import DensityDependence
from popfit.census.residuals import Residuals
from popfit.census.result import Fit
from popfit.notes import Note
from popfit.results import Exhibit
from popfit.wording import listing

FEWEST_TO_TEST = 5  # counts
_TABLES = ("forecast", "risk", "rival_risk")


@dataclass(frozen=True, eq=False, repr=False)
class CensusAnalysis(Analysis):
    """What `popfit.analyze` returns for a census."""

    _kind = "census_analysis"

    @property
    def census(self) -> Census:
        return self._parts["trend"].census

    @property
    def regulation(self) -> DensityDependence | None:
        """The test of density dependence."""
        return self._parts.get("regulation")

    @property
    def curve(self) -> Fit | None:
        """The logistic curve, for counts that rise smoothly along one."""
        return self._parts.get("curve")

    @cached_property
    def _miscounted(self) -> bool:
        """Whether exponential growth with counting error fits better than any law that takes the counts as exact."""
        exact, rough = self._parts["trend"], self._parts.get("rough_trend")
        rivals = [exact, *self.ranking.fits.values(), *([self.regulation.fit] if self.regulation else [])]
        scores = [fit.aicc for fit in rivals if not math.isnan(fit.aicc)]
        return bool(rough and scores and rough.aicc < min(*scores, exact.aicc - 2))

    @cached_property
    def trend(self) -> Fit:
        """Exponential growth. It allows for counting error where that has hidden a trend or mimicked regulation."""
        if self._miscounted:
            lower, upper = self._parts["rough_trend"].confint().loc["r"]
            if lower > 0 or upper < 0 or self.verdict == "counting_error":
                return self._parts["rough_trend"]
        return self._parts["trend"]

    @cached_property
    def verdict(self) -> str:
        """On density dependence: "shown"; "if_exact", where the test finds it only with the counts taken as exact;
        "counting_error", where a trend with counting error explains it better; "not_shown"; or "untested"."""
        if self.regulation is None or self.regulation.p_value > 0.05:
            return "untested" if self.regulation is None else "not_shown"
        rough = self._parts.get("rough_regulation")
        if self.regulation.fit.error != "process" or (rough is not None and rough.p_value <= 0.05):
            return "shown"
        return "counting_error" if self._miscounted else "if_exact"

    @property
    def _regulated(self) -> bool:
        return self.verdict in ("shown", "if_exact")

    @cached_property
    def _crash(self) -> float | None:
        """The time of the peak, in counts that do little but rise to it and fall from it."""
        trend = self._parts["trend"]
        if len(trend.census.counts) < FEWEST_TO_TEST or self.fit.definition.delayed:
            return None
        top = Residuals(trend._point)._crash()
        return None if top is None else float(trend._setup.times[top])

    @cached_property
    def _crowded(self) -> Fit | None:
        """The fit that speaks for K: the smooth curve, or else the best of the laws that have one."""
        return self.curve or next((fit for fit in self.ranking.fits.values() if "K" in fit.params), None)

    @property
    def fit(self) -> Fit:
        """The best law with a carrying capacity (or the `curve`) if the test finds regulation, and else `trend`."""
        return self._crowded if self._regulated and self._crowded else self.trend

    def _futures(self) -> list[Any]:
        """What to look ahead with, and then its rival. The weights are trusted only if the test bears them out."""
        if self._crowded is None and self.ranking.best.law == "exponential":
            return [self.trend]
        return [self.ranking, self.trend] if self._regulated else [self.trend, self.ranking]

    def _future_name(self, model: Any) -> str:
        return "averaged over the laws" if model is self.ranking else "with no regulation"

    @property
    def threshold(self) -> float | None:
        return self._facts["threshold"]

    @property
    def forecast(self) -> pd.DataFrame | None:
        """By time: the median size, lower and upper."""
        if (columns := self._facts["forecast"]) is None:
            return None
        return pd.DataFrame(columns, self.census.axis.labels(self._coming_times()))

    def _coming_times(self) -> np.ndarray:
        return self.census.times[-1] + self.census.step * np.arange(1, len(self._facts["forecast"]["median"]) + 1)

    @property
    def risk(self) -> pd.DataFrame | None:
        """By horizon, the chance of falling to `threshold`: probability, lower and upper."""
        return self._risk("risk")

    def _risk(self, name: str) -> pd.DataFrame | None:
        return None if self._facts[name] is None else pd.DataFrame(self._facts[name]).set_index("horizon")

    @property
    def _reading(self) -> dict[str, Any] | None:
        return self.census.reading

    def _numbers(self) -> pd.DataFrame:
        census = self.census
        columns = [(census.axis.name, census.times), (census.name, census.counts)]
        columns += [] if census.se is None else [("standard error", census.se)]
        if census.covariate_times is not None:
            rows = np.searchsorted(census.covariate_times, census.times).clip(max=len(census.covariate_times) - 1)
            columns += [(name, values[rows]) for name, values in census.covariates.items()]
        return pd.DataFrame(np.column_stack([values for _, values in columns]), columns=[name for name, _ in columns])

    def _find(self) -> dict[str, str]:
        return census_findings.findings(self)

    def _note(self) -> Iterator[Note]:
        yield from self.fit.notes
        if self._miscounted and self.fit.error == "process":
            gain = self.fit.aicc - self._parts["rough_trend"].aicc
            message = f"A trend with counting error fits better, by {gain:.1f} in AICc, so the risk may be overstated."
            yield Note("counting_error", f'{message} Try error="both".')
        yield from self._ranking_notes()
        if self.regulation:
            yield from (note for note in self.regulation.notes if note.code == "low_power")

    def _ranking_notes(self) -> Iterator[Note]:
        """Nothing about a ranking that is not shown, and one note for all the laws that it leaves out."""
        if not self._ranked:
            return
        notes = [note for note in self.ranking.notes if note.code != "regulation_untested"]
        left_out = [note for note in notes if note.code == "left_out" and "Too few" in note.message]
        yield from (note for note in notes if note not in left_out)
        if left_out:
            names = listing(note.message.partition(" is left out")[0] for note in left_out)
            yield Note("left_out", f"There are too few counts to fit {names}.")

    @property
    def _ranked(self) -> bool:
        return bool(self.ranking.table["weight"].any())

    def _title(self) -> str:
        census = self.census
        first, last = (census.axis.text(time) for time in census.times[[0, -1]])
        period = "" if self._origin.about else f", {first} to {last}"
        return f"{self._heading(census.name)}{period} ({len(census.counts):,} counts)"

    def _footer(self) -> list[str]:
        warning = "" if self.risk is None else outlook.beyond_reach(self.census, self.risk.index)
        return [*self.fit._footer(), *([warning] if warning else [])]

    def _exhibits(self) -> dict[str, Exhibit]:
        return census_exhibits.exhibits(self)

    def _drawings(self) -> dict[str, Drawing]:
        own = ("fit", "growth", "profile", "residuals", "diagnostics")
        drawings: dict[str, Drawing] = {kind: (self.fit, kind, {}) for kind in own}
        drawings |= {"weights": (self.ranking, "weights", {}), "laws": (self.ranking, "growth", {})}
        if self.regulation:
            drawings["regulation"] = (self.regulation, "test", {})
        model, facts = self._futures()[0], self._facts
        if facts["forecast"]:
            drawings["forecast"] = (model, "forecast", {"steps": len(facts["forecast"]["median"]), "seed": self.seed})
        if facts["risk"]:
            asked = facts["risk"]["horizon"]
            horizons = np.union1d(asked, max(asked) * np.linspace(0.02, 1, 50))
            settled = {"threshold": self.threshold, "horizons": horizons, "seed": self.seed}
            drawings["extinction"] = (model, "extinction", settled)
        return drawings

    def _to_dict(self) -> dict[str, Any]:
        return {"law": self.fit.law, "verdict": self.verdict, **super()._to_dict()}

    @classmethod
    def _stored_facts(cls, stored: dict[str, Any]) -> dict[str, Any]:
        def restored(table: dict[str, list[Any]]) -> dict[str, list[Any]]:
            return {
                name: values if name == "horizon" else list(map(storage.number, values))
                for name, values in table.items()
            }

        return {"threshold": stored["threshold"]} | {name: stored[name] and restored(stored[name]) for name in _TABLES}
