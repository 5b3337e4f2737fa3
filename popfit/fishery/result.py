"""A production model fitted to a stock."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from popfit.arguments import check_level, generator, whole
from popfit.engine.surface import Optimum
from popfit.errors import DataError, PopfitError, check_choice
from popfit.fishery import checking, frames, projecting, refits, verdict
from popfit.fishery import notes as remarks
from popfit.fishery.draws import Draws, draw_stocks
from popfit.fishery.estimates import estimates
from popfit.fishery.likelihood import Likelihood
from popfit.fishery.options import ERRORS, MODELS, Options
from popfit.fishery.records import Records
from popfit.fishery.residuals import Fitted, fitted_indices
from popfit.fishery.search import find_optima
from popfit.fishery.status import Status, status_of
from popfit.inference.criteria import criteria
from popfit.limits import check_simulation
from popfit.notes import Note
from popfit.results import Result, named
from popfit.storage import number, numbers
from popfit.stored_notes import dump_notes, load_notes
from popfit.wording import figure, span


@dataclass(frozen=True, eq=False, repr=False)
class StockFit(Result):
    """What `fishery.fit` returns. Intervals and notes are worked out when first asked for."""

    _kind: ClassVar[str] = "stock"

    records: Records
    options: Options
    estimates: dict[str, float]
    references: dict[str, float]
    loglik: float
    saved_notes: tuple[Note, ...] | None = None

    @classmethod
    def _solve(cls, records: Records, options: Options) -> Self:
        likelihood = Likelihood(records, options)
        count, needed = _count(records, options), len(_curve_names(records, options))
        if count < needed:
            raise DataError(
                f"{count} usable values of the index cannot determine {needed} parameters. Add years, or fix some."
            )
        optima = find_optima(likelihood)
        if not optima:
            raise DataError(
                "No stock that this model allows could have borne these catches. Check that catch and biomass are in "
                "the same units, and loosen fix, bounds or depletion."
            )
        params, references = estimates(likelihood, optima[0].z)
        likelihood.full(optima[0].z)
        fit = cls(records, options, params, references, -likelihood.model.misfit)
        fit.__dict__["_optima"] = optima
        return fit

    @property
    def model(self) -> str:
        return self.options.model

    @property
    def error(self) -> str:
        return self.options.error

    @property
    def params(self) -> pd.Series:
        return named(self.estimates)

    @property
    def derived(self) -> pd.Series:
        """msy, b_msy, f_msy and effort_msy; and b_ratio and f_ratio at `status_time`. NaN unless `has_msy`."""
        return named(self.references)

    @property
    def priors(self) -> pd.DataFrame:
        """Every prior in force, the default included: median and log_sd."""
        table = pd.DataFrame(self.options.priors, index=["median", "log_sd"], dtype=float).T
        return table.rename_axis("term")

    @property
    def status_time(self) -> Any:
        """The last year or, under process error, the last one measured."""
        return self.records.labels[self._last]

    @property
    def has_msy(self) -> bool:
        """False where the best fit is a limit, such as an endless stock, that has no reference points."""
        return not math.isnan(self.references["msy"])

    @property
    def determined(self) -> bool:
        """Whether there is an MSY whose 95% interval closes at both ends."""
        lower, upper = self.confint().loc["msy"]
        return self.has_msy and bool(0 < lower <= upper < math.inf)

    @property
    def findings(self) -> tuple[str, str]:
        """The yield and the status, each as a sentence with its uncertainty."""
        return verdict.yield_in_words(self), verdict.status_in_words(self)

    @property
    def n_obs(self) -> int:
        return _count(self.records, self.options)

    @property
    def n_params(self) -> int:
        return len(self.options.estimated(self.records))

    @property
    def aic(self) -> float:
        return self._criteria["aic"]

    @property
    def aicc(self) -> float:
        return self._criteria["aicc"]

    @property
    def bic(self) -> float:
        return self._criteria["bic"]

    @property
    def stderr(self) -> pd.Series:
        """From the curvature at the best fit; NaN for what is fixed or on a bound."""
        return frames.standard_errors(self)[list(self.estimates)]

    @cached_property
    def notes(self) -> tuple[Note, ...]:  # type: ignore[override]
        return remarks.stock_notes(self) if self.saved_notes is None else self.saved_notes

    def confint(
        self, level: float = 0.95, method: str = "profile", *, n_boot: int = 399, seed: int | None = None
    ) -> pd.DataFrame:
        """Intervals by "profile" likelihood, "wald" (on the log scale) or parametric "bootstrap"."""
        check_level(level)
        check_choice("method", method, ("profile", "wald", "bootstrap"))
        if method == "bootstrap":
            return frames.bootstrap_intervals(self, level, whole("n_boot", n_boot, 20), generator(seed))
        if method == "wald":
            return frames.wald_intervals(self, level)
        return self._kept(frames.profile_intervals, level)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each parameter and reference point: estimate, std_error, lower, upper, and any prior."""
        table = super().tidy(level)
        table.insert(1, "std_error", frames.standard_errors(self))
        return table.join(self.priors.add_prefix("prior_")) if self.options.priors else table

    def glance(self) -> pd.DataFrame:
        """One row: the model, its likelihood and criteria."""
        sizes = {"n_obs": self.n_obs, "n_params": self.n_params, "loglik": self.loglik}
        return pd.DataFrame([{"model": self.model, "error": self.error, **sizes, **self._criteria}])

    def augment(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each index and year: observed, fitted, the range in which a measurement should fall (lower,
        upper), the log residual, and the one-step-ahead std_residual."""
        return frames.augment(self, level)

    def trajectory(self, level: float = 0.95) -> pd.DataFrame:
        """By year: catch (all removals), and biomass, f, b_ratio and f_ratio, each with _lower and _upper."""
        check_level(level)
        return self._kept(frames.trajectory, level)

    def production(self, biomass: Any = None) -> pd.Series:
        """The fitted surplus production at each biomass; by default, from none to K."""
        return frames.production_curve(self, biomass)

    def draws(self, n: int = 2000, *, seed: int | None = None) -> pd.DataFrame:
        """Plausible sets of parameters and reference points, a row each."""
        values = self._draws(n, generator(seed)).values
        return pd.DataFrame({name: values[name] for name in (*self.estimates, *self.references)})

    def status(self, *, n: int = 2000, seed: int | None = None) -> Status:
        """The status in words, and the chance of each quadrant of the Kobe plot."""
        return status_of(self, whole("n", n), seed)

    def checks(self, *, peels: int = 5) -> checking.Checks:
        """The checks that reviewers ask for, as a pass-or-fail table."""
        return checking.run_checks(self, whole("peels", peels))

    def project(
        self,
        steps: int = 10,
        *,
        catch: Any = None,
        effort: Any = None,
        level: float = 0.95,
        n: int = 2000,
        seed: int | None = None,
    ) -> projecting.Projection:
        """The stock under each constant `catch` and `effort`; by default, under shares of the recent catch."""
        return projecting.project(self, whole("steps", steps), catch, effort, level, whole("n", n), seed)

    def _likelihood(self) -> Likelihood:
        return Likelihood(self.records, self.options)

    def _draws(self, n: int, rng: np.random.Generator) -> Draws:
        n = whole("n", n)
        check_simulation(3 * len(self.records.times), n)
        if not self.has_msy or self._spare < 1:
            why = " ".join(note.message for note in self.notes if note.code in ("not_identifiable", "few_data"))
            raise PopfitError(f"This fit does not determine the stock, so there is nothing sound to simulate. {why}")
        return draw_stocks(self._likelihood(), self._optima, n, rng)

    def _kept(self, make: Callable[["StockFit", float], pd.DataFrame], level: float) -> pd.DataFrame:
        kept = self.__dict__.setdefault("_tables", {})
        if (make, level) not in kept:
            kept[make, level] = make(self, level)
        return kept[make, level].copy()

    @cached_property
    def _optima(self) -> list[Optimum]:
        return find_optima(self._likelihood())

    @cached_property
    def _fitted(self) -> Fitted:
        return fitted_indices(self._likelihood(), self._optima[0].z)

    @cached_property
    def _free_start(self) -> refits.FreeStart | None:
        return refits.free_start(self)

    @cached_property
    def _criteria(self) -> dict[str, float]:
        return {name: float(value) for name, value in criteria(self.loglik, self.n_params, self.n_obs).items()}

    @property
    def _last(self) -> int:
        return self.options.status_position(self.records)

    @property
    def _spare(self) -> int:
        """The degrees of freedom left for the variances."""
        return self.n_obs - len(_curve_names(self.records, self.options))

    def _title(self) -> str:
        names = ", ".join(index.label for index in self.records.indices)
        return f"{MODELS[self.model]} production with {ERRORS[self.error]}, fitted to {names}, {self.records.period}"

    def _rows(self) -> tuple[list[list[str]], str]:
        known, priors = self.options.known(self.records), self.options.priors
        rows = [["", "estimate", "95% interval", "prior" if priors else ""]]
        table = self.confint()
        for name, value in (self.references | self.estimates).items():
            prior = "median {}, log sd {}".format(*map(figure, priors[name])) if name in priors else ""
            rows.append([name, figure(value), "fixed" if name in known else span(*table.loc[name]), prior])
        return rows, "<><<"

    def _footer(self) -> list[str]:
        start = self.options.depletion
        assumed = [] if start is None else [f"The stock is taken to start at {start:.0%} of K."]
        fit = f"Log-likelihood {self.loglik:.3f} on {self.n_obs} values; AICc {figure(self.aicc, 4)}."
        return [*self.findings, " ".join([*assumed, fit])]

    def _to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "error": self.error,
            "params": self.estimates,
            "derived": self.references,
            "loglik": self.loglik,
            "n_obs": self.n_obs,
            "n_params": self.n_params,
            "notes": dump_notes(self.notes),
            "options": asdict(self.options),
            "data": self.records.to_dict(),
        }

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(
            Records.from_dict(stored["data"]),
            Options.from_dict(stored["options"]),
            numbers(stored["params"]),
            numbers(stored["derived"]),
            number(stored["loglik"]),
            load_notes(stored["notes"]),
        )


def _count(records: Records, options: Options) -> int:
    return sum(int(index.seen.sum()) for index in records.indices) - (options.error == "process")


def _curve_names(records: Records, options: Options) -> list[str]:
    """The estimated parameters that are not variances."""
    return [name for name in options.estimated(records) if not name.startswith(("sigma2", "tau2"))]
