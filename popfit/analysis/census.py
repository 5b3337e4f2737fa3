"""The analysis of a census: its parts, and which of them the evidence supports."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from popfit import storage
from popfit.analysis import census_exhibits, census_findings, looking_ahead, phrases
from popfit.analysis.cultures import has_plateau
from popfit.analysis.evidence import Drawing, Evidence
from popfit.analysis.result import Analysis
from popfit.census.counts.record import Census
from popfit.census.cycles import Cycle
from popfit.census.model.grid import raw_covariates
from popfit.census.regulation import DensityDependence
from popfit.census.residuals import crash
from popfit.census.result import Fit, sized_census
from popfit.census.sustainable import SustainableTake
from popfit.inference.result import model_of
from popfit.inputs import COLUMNS
from popfit.notes import Note
from popfit.reading.times.seasons import seasonal_notes
from popfit.remedies import BOTH
from popfit.results import Exhibit, footer_of
from popfit.sites.index.result import YearlyIndex
from popfit.viability.change import Change
from popfit.viability.outlook import Outlook
from popfit.viability.red_list import RedList
from popfit.wording import listing

FEWEST_TO_TEST = 5  # counts
_TABLES = ("forecast", "risk", "rival_risk", "forecast_if_stopped", "risk_if_stopped")


@dataclass(frozen=True, eq=False, repr=False)
class CensusEvidence(Evidence):
    """Behind the analysis of a census."""

    @property
    def census(self) -> Census:
        """With a wild first count, which the fits leave out."""
        fitted = self.parts["trend"].census
        trimmed = self.change and self.change.wild and self.change.census.times[0] < fitted.times[0]
        return self.change.census if self.change and trimmed else fitted

    @property
    def index(self) -> YearlyIndex | None:
        """For a table of sites, what gave the totals that stand here for counts."""
        return self.parts.get("index")

    @property
    def change(self) -> Change | None:
        return self.parts.get("change")

    @property
    def outlook(self) -> Outlook | None:
        """It makes the forecast and the risk, unless the user has asked for a model that it does not have."""
        return self.parts.get("outlook")

    @cached_property
    def cycle(self) -> Cycle | None:
        found = self.facts.get("cycle")
        return Cycle(found["period"], found["lag"], storage.number(found["p_value"])) if found else None

    @property
    def projected(self) -> Census:
        """The census in the units of the forecast and the threshold."""
        return self.parts["trend"].census if self.outlook else self.sizes

    @cached_property
    def poor(self) -> Fit | None:
        """The fit that would have spoken, if it fits poorly."""
        return next((fit for fit in (self.fit, self.curve) if fit and phrases.note(fit, "poor_fit")), None)

    @cached_property
    def sizes(self) -> Census:
        """The census in the units of the answers: corrected for effort and method, or in animals."""
        return sized_census(self.parts["trend"])

    @property
    def regulation(self) -> DensityDependence | None:
        """The test of density dependence."""
        return self.parts.get("regulation")

    @property
    def sustainable_take(self) -> SustainableTake | None:
        return self.parts.get("take")

    @property
    def counted_trend(self) -> Fit:
        """The trend with takes and releases left in, as they happened."""
        return self.parts.get("counted_trend", self.trend)

    @cached_property
    def states(self) -> dict[str, float]:
        """The latest value of each covariate that is a yes or a no and has switched once, as an intervention has."""
        known = {name: values[~np.isnan(values)] for name, values in self.census.covariates.items()}
        lasting = [name for name, each in known.items() if set(each) <= {0, 1} and np.abs(np.diff(each)).sum() <= 2]
        return {name: float(known[name][-1]) for name in lasting}

    def scenario(self, steps: float) -> dict[str, Any]:
        """The options of a forecast in which things go on as they have lately."""
        model = model_of(self.parts["trend"])
        options: dict[str, Any] = {}
        if model.takes and math.isfinite(steps) and not self.outlook:
            going_on, recent = model.takes.going_on, model.takes.recent
            options |= {name: going_on(name, math.ceil(steps) + 1, recent(name)) for name in model.takes.amounts}
        if self.states:
            means = dict(zip(self.census.covariates, raw_covariates(model).mean(axis=0), strict=True))
            options["covariates"] = means | self.states
        return options

    @property
    def curve(self) -> Fit | None:
        """The logistic curve, for counts that rise smoothly along one."""
        return self.parts.get("curve")

    @cached_property
    def miscounted(self) -> bool:
        """Whether exponential growth with counting error fits better than any law that takes the counts as exact."""
        exact, rough = self.parts["trend"], self.parts.get("rough_trend")
        rivals = [exact, *self.ranking.fits.values(), *([self.regulation.fit] if self.regulation else [])]
        scores = [fit.aicc for fit in rivals if not math.isnan(fit.aicc)]
        return bool(rough and scores and rough.aicc < min(*scores, exact.aicc - 2))

    @cached_property
    def trend(self) -> Fit:
        """Exponential growth. It allows for counting error where that has hidden a trend or mimicked regulation."""
        if self.miscounted:
            lower, upper = self.parts["rough_trend"].confint().loc["r"]
            if lower > 0 or upper < 0 or self.verdict == "counting_error":
                return self.parts["rough_trend"]
        return self.parts["trend"]

    @cached_property
    def levels_off(self) -> bool:
        """Whether the counts follow a smooth curve all the way to its plateau, which needs no test."""
        return self.curve is not None and not phrases.note(self.curve, "poor_fit") and has_plateau(self.curve)

    @cached_property
    def verdict(self) -> str:
        """On density dependence: "shown"; "if_exact", where the test finds it only with the counts taken as exact;
        "counting_error", where a trend with counting error explains it better; "delayed";
        "not_shown"; or "untested"."""
        if self.levels_off:
            return "shown"
        if self.cycle and self.cycle.lag:
            return "delayed"
        if self.regulation is None or self.regulation.p_value > 0.05:
            return "untested" if self.regulation is None else "not_shown"
        rough = self.parts.get("rough_regulation")
        if self.regulation.fit.error != "process" or (rough is not None and rough.p_value <= 0.05):
            return "shown"
        return "counting_error" if self.miscounted else "if_exact"

    @property
    def regulated(self) -> bool:
        return self.verdict in ("shown", "if_exact", "delayed")

    @cached_property
    def crash(self) -> float | None:
        """The time of the peak, in counts that do little but rise to it and fall from it."""
        trend = self.parts["trend"]
        if len(trend.census.counts) < FEWEST_TO_TEST or self.fit.definition.delayed:
            return None
        return crash(model_of(trend))

    @cached_property
    def crowded(self) -> Fit | None:
        """The fit that speaks for K: the smooth curve, or else the best of the laws that have one. Takes keep a
        population away from K, where a law's shape would show, so there the simplest within 2 in AICc speaks."""
        fits = [fit for fit in self.ranking.fits.values() if "K" in fit.params]
        if fits and self.census.managed:
            return min((fit for fit in fits if not fit.aicc > fits[0].aicc + 2), key=lambda fit: fit.n_params)
        return self.curve or next(iter(fits), None)

    @property
    def fit(self) -> Fit:
        """The best law with a carrying capacity (or the `curve`) if the test finds regulation, and else `trend`."""
        if self.verdict == "delayed":
            return self.parts.get("delayed", self.trend)
        return self.crowded if self.regulated and self.crowded else self.trend

    def futures(self) -> list[Any]:
        """What to look ahead with, and then its rival. The weights are trusted only if the test bears them out."""
        if self.outlook:
            return [self.outlook]
        if self.levels_off and self.trend.error == "observation":
            return [self.curve]
        if self.crowded is None and self.ranking.best.law == "exponential":
            return [self.trend]
        return [self.ranking, self.trend] if self.regulated else [self.trend, self.ranking]

    def future_name(self, model: Any) -> str:
        if model is self.outlook:
            return "by the outlook"
        if model is self.curve:
            return "along the curve"
        return "averaged over the laws" if model is self.ranking else "with no regulation"

    @property
    def threshold(self) -> float | None:
        return self.facts["threshold"]

    @property
    def forecast(self) -> pd.DataFrame | None:
        """By time: the median size, lower and upper."""
        return self.forecast_table("forecast")

    def forecast_table(self, name: str) -> pd.DataFrame | None:
        if (columns := self.facts.get(name)) is None:
            return None
        return pd.DataFrame(columns, self.census.axis.labels(self.coming_times()))

    def coming_times(self) -> np.ndarray:
        return self.census.times[-1] + self.census.step * np.arange(1, len(self.facts["forecast"]["median"]) + 1)

    @property
    def risk(self) -> pd.DataFrame | None:
        """By horizon, the chance of falling to `threshold`: probability, lower and upper."""
        return self.risk_table("risk")

    def risk_table(self, name: str) -> pd.DataFrame | None:
        return None if self.facts.get(name) is None else pd.DataFrame(self.facts[name]).set_index("horizon")

    @property
    def reading(self) -> dict[str, Any] | None:
        reading = self.census.reading
        return {"source": reading.get("source")} if reading and self.index else reading  # totals are in no column

    def numbers(self) -> pd.DataFrame:
        census = self.census
        columns = [(census.axis.name, census.times), (census.name, census.counts)]
        columns += [(COLUMNS[option].label, values) for option, values in census.by_count.items()]
        if census.step_times is not None:
            rows = np.searchsorted(census.step_times, census.times).clip(max=len(census.step_times) - 1)
            columns += [(name, values[rows]) for named in census.by_step.values() for name, values in named.items()]
        return pd.DataFrame(np.column_stack([values for _, values in columns]), columns=[name for name, _ in columns])

    def find(self) -> dict[str, str]:
        return census_findings.findings(self)

    def note(self) -> Iterator[Note]:
        if self.index:
            yield from (note for note in self.index.notes if note.code not in ("gaps", "no_interval"))
        yield from self.fit.notes
        if self.curve and self.curve is not self.fit and (poor := phrases.note(self.curve, "poor_fit")):
            yield poor
        yield from seasonal_notes(self.census.times, self.census.counts, self.census.axis)
        if self.outlook:
            yield from (note for note in self.outlook.notes if note.code == "not_yearly")
        elif self.miscounted and self.fit.error == "process":
            gain = self.fit.aicc - self.parts["rough_trend"].aicc
            message = f"A trend with counting error fits better, by {gain:.1f} in AICc, so the risk may be overstated."
            yield Note("counting_error", message).advise("Try ", BOTH, ".")
        yield from self._ranking_notes()
        if self.regulation:
            yield from (note for note in self.regulation.notes if note.code == "low_power")

    def _ranking_notes(self) -> Iterator[Note]:
        """Nothing about a ranking that is not shown, and one note for all the laws that it leaves out."""
        if not self.ranked:
            return
        notes = [note for note in self.ranking.notes if note.code != "regulation_untested"]
        if self.ranking.best is not self.fit and (rough := phrases.note(self.ranking.best, "approximate")):
            yield Note(rough.code, f"For the {phrases.law_name(self.ranking.best)}, which ranks first: {rough.message}")
        left_out = [note for note in notes if note.cause == "too_few_counts"]
        yield from (note for note in notes if note not in left_out)
        if left_out:
            names = listing(note.subject for note in left_out)
            yield Note("left_out", f"There are too few counts to fit {names}.", cause="too_few_counts")

    @property
    def ranked(self) -> bool:
        return bool(self.ranking.table["weight"].any())

    def title(self) -> str:
        census = self.census
        first, last = (census.axis.text(time) for time in census.times[[0, -1]])
        period = "" if self.origin.about else f", {first} to {last}"
        if self.index:
            return f"{self.heading(census.name)}{period} ({self.index.n_obs:,} counts at {self.index.n_sites:,} sites)"
        return f"{self.heading(census.name)}{period} ({len(census.counts):,} counts)"

    def footer(self) -> list[str]:
        warning = "" if self.risk is None else looking_ahead.beyond_reach(self.census, self.risk.index)
        return [*footer_of(self.fit), *([warning] if warning else [])]

    def exhibits(self) -> dict[str, Exhibit]:
        return census_exhibits.exhibits(self)

    def drawings(self) -> dict[str, Drawing]:
        own = ("fit", "growth", "profile", "residuals", "diagnostics")
        drawings: dict[str, Drawing] = {kind: (self.fit, kind, {}) for kind in own}
        drawings |= {"weights": (self.ranking, "weights", {}), "laws": (self.ranking, "growth", {})}
        drawings |= {"change": (self.change, "change", {})} if self.change else {}
        drawings |= {"red_list": (self.parts["red_list"], "path", {})} if "red_list" in self.parts else {}
        drawings |= {kind: (self.index, kind, {}) for kind in ("index", "sites") if self.index}
        if self.regulation:
            drawings["regulation"] = (self.regulation, "test", {})
        model, facts = self.futures()[0], self.facts
        if facts["forecast"]:
            steps = len(facts["forecast"]["median"])
            drawings["forecast"] = (model, "forecast", {"steps": steps, "seed": self.seed, **self.scenario(steps)})
        if facts["risk"]:
            asked = facts["risk"]["horizon"]
            horizons = np.union1d(asked, max(asked) * np.linspace(0.02, 1, 50))
            settled = {"threshold": self.threshold, "horizons": horizons, "seed": self.seed}
            drawings["extinction"] = (model, "extinction", settled | self.scenario(max(asked) / self.census.step))
        if self.sustainable_take:
            drawings["take"] = (self.sustainable_take, "risk", {})
        return drawings

    def to_dict(self) -> dict[str, Any]:
        return {"law": self.fit.law, "verdict": self.verdict, **super().to_dict()}

    @classmethod
    def stored_facts(cls, stored: dict[str, Any]) -> dict[str, Any]:
        def restored(table: dict[str, list[Any]]) -> dict[str, list[Any]]:
            return {
                name: values if name == "horizon" else list(map(storage.number, values))
                for name, values in table.items()
            }

        tables = {name: stored[name] and restored(stored[name]) for name in _TABLES if name in stored}
        return {name: stored[name] for name in ("threshold", "cycle", "chance_of_fall") if name in stored} | tables


class CensusAnalysis(Analysis[CensusEvidence]):
    """What `popfit.analyze` returns for a census. Its `fit` is the best law with a carrying capacity (or the `curve`)
    if the test finds regulation, and else the `trend`."""

    _kind = "census_analysis"

    @property
    def census(self) -> Census:
        """The counts as they were read."""
        return self._evidence.census

    @property
    def trend(self) -> Fit:
        """Exponential growth. It allows for counting error where that has hidden a trend or mimicked regulation."""
        return self._evidence.trend

    @property
    def index(self) -> YearlyIndex | None:
        """For a table of sites, their yearly index. Everything else is then of its totals."""
        return self._evidence.index

    @property
    def change(self) -> Change | None:
        """By how much the true population changed from the first count to the last."""
        return self._evidence.change

    @property
    def outlook(self) -> Outlook | None:
        """What makes `forecast` and `risk`; None where they come from the laws that you asked for."""
        return self._evidence.outlook

    @property
    def red_list(self) -> RedList | None:
        """The Red List's criteria A and E, if `generation` was given."""
        return self._evidence.parts.get("red_list")

    @property
    def counted_trend(self) -> Fit:
        """The trend as it was counted. With takes or releases, `trend` is the population's own growth, without them."""
        return self._evidence.counted_trend

    @property
    def sustainable_take(self) -> SustainableTake | None:
        """For a hunted population: the take that it can bear, and the risk of each constant take."""
        return self._evidence.sustainable_take

    @property
    def curve(self) -> Fit | None:
        """The logistic curve, with a lag or a baseline where needed, for counts that rise smoothly along one."""
        return self._evidence.curve

    @property
    def regulation(self) -> DensityDependence | None:
        """The test of density dependence."""
        return self._evidence.regulation

    @property
    def verdict(self) -> str:
        """On density dependence: "shown", "if_exact", "delayed", "counting_error", "not_shown" or "untested"."""
        return self._evidence.verdict

    @property
    def threshold(self) -> float | None:
        """The size that counts as quasi-extinction."""
        return self._evidence.threshold

    @property
    def forecast(self) -> pd.DataFrame | None:
        """By time: the median size, lower and upper."""
        return self._evidence.forecast

    @property
    def risk(self) -> pd.DataFrame | None:
        """By horizon, the chance of falling to `threshold`: probability, lower and upper."""
        return self._evidence.risk

    @property
    def forecast_if_stopped(self) -> pd.DataFrame | None:
        """`forecast` has recent takes and releases go on. This has them stop."""
        return self._evidence.forecast_table("forecast_if_stopped")

    @property
    def risk_if_stopped(self) -> pd.DataFrame | None:
        """`risk` has recent takes and releases go on. This has them stop."""
        return self._evidence.risk_table("risk_if_stopped")

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(CensusEvidence.from_dict(stored))
