"""The result of fitting one law to one census."""

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from popfit import storage
from popfit.arguments import check_level, generator, whole
from popfit.census import slices, tables
from popfit.census.counts.record import Census
from popfit.census.hindcast import hindcast
from popfit.census.intervals import Profiles, wald_errors, wald_intervals
from popfit.census.model.options import Options
from popfit.census.model.paths import Harvest
from popfit.census.model.priors import draw_rows
from popfit.census.model.quantities import derive
from popfit.census.model.search import Peak
from popfit.census.model.setup import Setup
from popfit.census.model.units import estimates
from popfit.census.notes import DISTRIBUTIONS, estimate_notes, likelihood_notes, treatment_notes
from popfit.census.residuals import Residuals
from popfit.engine.native import Floats
from popfit.errors import PopfitError, check_choice
from popfit.inference import forecast
from popfit.inference.bootstrap import bootstrap_intervals
from popfit.inference.criteria import criteria
from popfit.inference.projecting import Projecting
from popfit.inference.solution import Solution
from popfit.laws import Law
from popfit.laws.custom import describe_law, restore_law
from popfit.notes import Note
from popfit.results import Result, interval_table, named
from popfit.stored_notes import dump_notes, load_notes

ERRORS = {"process": "process error", "observation": "observation error", "both": "process and observation error"}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Projecting, Result):
    """One law fitted to one census. Intervals and notes are computed when first asked for."""

    _kind = "fit"

    census: Census
    definition: Law
    _options: Options
    _estimates: dict[str, float]
    loglik: float
    _best: Peak | None = None
    _lags: dict[int, float] = field(default_factory=dict)  # the log-likelihood of each lag that was tried
    _stored: dict[str, Any] = field(default_factory=dict)  # what a saved fit said: derived, intervals, notes

    @classmethod
    def _found(cls, setup: Setup, best: Peak, lags: dict[int, float] | None = None) -> Self:
        values = {name: float(value) for name, value in estimates(setup, best.row).items()}
        if setup.df <= 0:
            values |= {name: math.nan for name in ("sigma2", "tau2", "sigma2_d", "dispersion") if name in setup.free}
        loglik = best.loglik if setup.df > 0 else math.nan
        result = cls(setup.census, setup.law, setup.options, values, loglik, best, lags or {})
        result.__dict__["_setup"] = setup
        return result

    @cached_property
    def _setup(self) -> Setup:
        return Setup(self.census, self.definition, self._options)

    @cached_property
    def _solution(self) -> Solution:
        return Solution.around(self._setup, self._best)

    @cached_property
    def _profiles(self) -> Profiles:
        return Profiles(self._solution, 0.95)

    @property
    def _point(self) -> Solution:
        """The best peak alone, which needs no further search."""
        return Solution(self._setup, [self._best]) if self._best else self._solution

    def _mixture(self) -> forecast.Mixture:
        return [(self._solution, 1.0)]

    @property
    def law(self) -> str:
        return self.definition.name

    @property
    def error(self) -> str:
        """The error structure used: "process", "observation" or "both"."""
        return self._setup.error

    @property
    def distribution(self) -> str:
        return self._setup.distribution

    @property
    def step(self) -> float:
        """The census interval, in the census's unit of time. A discrete law's parameters are per step."""
        return self.census.step

    @property
    def lag(self) -> int:
        """The steps that a delayed law looks back (at most, in continuous time); 0 for other laws."""
        return self._setup.lag

    @property
    def n_obs(self) -> int:
        return self._setup.n_obs

    @property
    def n_params(self) -> int:
        """Variances count, and so does a lag that was chosen from several."""
        return self._setup.n_params + (len(self._lags) > 1)

    @property
    def aic(self) -> float:
        return float(criteria(self.loglik, self.n_params, self.n_obs)["aic"])

    @property
    def aicc(self) -> float:
        return float(criteria(self.loglik, self.n_params, self.n_obs)["aicc"])

    @property
    def bic(self) -> float:
        return float(criteria(self.loglik, self.n_params, self.n_obs)["bic"])

    @property
    def params(self) -> pd.Series:
        return named(self._estimates)

    @cached_property
    def _derived(self) -> dict[str, float]:
        if self._stored:
            return storage.numbers(self._stored["derived"])
        return {name: float(value[0]) for name, value in derive(self._setup, self._point.row[None]).items()}

    @property
    def derived(self) -> pd.Series:
        return named(self._derived)

    @cached_property
    def _errors(self) -> dict[str, float]:
        return storage.numbers(self._stored["stderr"]) if self._stored else wald_errors(self._point)

    @property
    def stderr(self) -> pd.Series:
        """From the curvature of the likelihood. NaN for a parameter that is fixed, on a bound or not determined."""
        return named({name: self._errors[name] for name in self._estimates}, "stderr")

    @cached_property
    def notes(self) -> tuple[Note, ...]:  # type: ignore[override]
        if self._stored:
            return load_notes(self._stored["notes"])
        checked = Residuals(self._point).notes()
        poor = [note for note in checked if note.code == "poor_fit"]
        notes = [*poor, *estimate_notes(self._point), *likelihood_notes(self._profiles), *checked[len(poor) :]]
        if len(self._lags) > 1:
            close = [str(lag) for lag, loglik in self._lags.items() if loglik > self.loglik - 2 and lag != self.lag]
            rivals = f"; nearly as good: {', '.join(close)}" if close else ""
            message = (
                f"A lag of {self.lag} fits best of {min(self._lags)} to {max(self._lags)}, on the same counts{rivals}."
            )
            notes.append(Note("lag_chosen", f"{message} The choice counts as a parameter; intervals take it as known."))
        return (*notes, *treatment_notes(self._setup))

    def confint(
        self,
        level: float = 0.95,
        method: str = "profile",
        *,
        calibrate: bool = True,
        n_boot: int = 999,
        seed: Any = None,
    ) -> pd.DataFrame:
        """Intervals for `params` and `derived`, by "profile", "wald" or (parametric) "bootstrap".

        An end that never closes is the parameter's bound. `calibrate=False` gives the textbook profile, which is too
        narrow where regulation is weak.
        """
        check_level(level)
        check_choice("method", method, ("profile", "wald", "bootstrap"))
        values, usual = self._estimates | self._derived, level == 0.95 and calibrate
        if method == "wald":
            return interval_table(wald_intervals(values, self._errors, level, self._setup.df))
        if method == "bootstrap":
            n_boot = whole("n_boot", n_boot, 19)
            return interval_table(bootstrap_intervals(self._solution, values, level, n_boot, generator(seed)))
        if usual and self._stored:
            ends = {name: storage.numbers(pair) for name, pair in self._stored["intervals"].items()}
            return interval_table({name: (pair["lower"], pair["upper"]) for name, pair in ends.items()})
        profiles = self._profiles if usual else Profiles(self._solution, level, calibrate)
        found = profiles.params | profiles.derived  # about the best peak met, which may lie a little off the estimate
        return interval_table(
            {
                name: (min(lower, values.get(name, lower)), max(upper, values.get(name, upper)))
                for name, (lower, upper) in found.items()
            }
        )

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each parameter and derived quantity: estimate, stderr, lower, upper."""
        table = super().tidy(level)
        table.insert(1, "stderr", named(self._errors))
        return table

    def glance(self) -> pd.DataFrame:
        """One row for the whole fit."""
        names = ("law", "error", "distribution", "n_obs", "n_params", "loglik", "aic", "aicc", "bic")
        codes = ", ".join(dict.fromkeys(note.code for note in self.notes))
        return pd.DataFrame([{name: getattr(self, name) for name in names} | {"notes": codes}])

    def augment(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each count: what it was expected to be from the counts before it (or from the curve), an
        interval for it, the residual, and whether the likelihood `used` it. State-space fits add the `smoothed` size,
        given all counts."""
        return tables.augment(self._solution if self.error == "both" else self._point, level)

    def predict(self, times: Any = None) -> pd.Series:
        """The size that the law gives at these times, with no noise: on the curve, with observation error; else run
        on from the last count before or, in a state-space fit, the smoothed size. See `forecast` for intervals."""
        at = np.unique(self._setup.times) if times is None else self.census.axis.numbers(times)
        found = tables.sizes_at(self._point, self._point.row[None], at)[0]
        return pd.Series(found, index=self.census.axis.labels(at), name=self.census.name)

    def band(self, times: Any = None, level: float = 0.95, seed: Any = 0) -> pd.DataFrame:
        """`predict`, with its interval over plausible parameters. It holds no future process noise."""
        at = np.unique(self._setup.times) if times is None else self.census.axis.numbers(times)
        return tables.band(self._solution, at, level, seed)

    def growth(self, sizes: Any = None, level: float = 0.95, seed: Any = 0) -> pd.DataFrame:
        """Growth per head at each size, with its interval: per step, or per unit of time for a continuous law."""
        return tables.growth(self._solution, sizes, level, seed)

    def draws(self, n: int = 1000, seed: Any = None) -> pd.DataFrame:
        """Plausible parameter sets, a row each, drawn in proportion to their likelihood."""
        rows = draw_rows(self._solution, whole("n", n, 1), generator(seed))
        return pd.DataFrame(estimates(self._setup, rows, limits=False))

    def profile(self, name: str, values: Any = None) -> pd.DataFrame:
        """The best log-likelihood, and its `drop` from the maximum, with one parameter held at each value."""
        return slices.profile_table(self._profiles, name, values)

    def surface(self, x: str = "theta", y: str = "r", x_values: Any = None, y_values: Any = None) -> pd.DataFrame:
        """The best log-likelihood with two parameters held: a column for each value of x, a row for each of y."""
        return slices.surface_table(self._profiles, x, y, x_values, y_values)

    def hindcast(self, steps: int = 1) -> pd.DataFrame:
        """Rolling forecasts from refits on the earlier counts, beside "no change"; `attrs["mase"]` scores them."""
        return hindcast(self._setup, whole("steps", steps, 1))

    def diagnostics(self) -> pd.DataFrame:
        """Tests on the one-step residuals, and the skill of rolling forecasts: statistic, p_value, passed."""
        table = Residuals(self._point).table()
        try:
            table.loc["mase"] = [self.hindcast().attrs["mase"], math.nan]
        except PopfitError:
            table.loc["mase"] = math.nan
        passed = (table["p_value"] >= 0.05).where(table.index != "mase", table["statistic"] < 1)
        return table.assign(passed=passed.astype("boolean").mask(table["statistic"].isna()))

    def simulate_with(self, harvest: Harvest, steps: int, n: int = 1000, seed: Any = None) -> Floats:
        """Simulate under a take: `harvest(step, sizes)` gets the `n` true sizes before each step, and returns what is
        left of them. The result has the sizes before each take, by step and path; row 0 is the present."""
        return forecast.sizes(self._mixture(), steps, n, seed, harvest=harvest)

    def _title(self) -> str:
        setup, axis = self._setup, self.census.axis
        traits = [DISTRIBUTIONS[self.distribution]] if self.distribution != "lognormal" else []
        traits += [f"lag {self.lag}"] * (self.lag > 0 and not self.definition.continuous) + [
            "REML"
        ] * self._options.reml
        detail = f" ({', '.join(traits)})" if traits else ""
        span = f"{axis.text(setup.times[0])} to {axis.text(setup.times[-1])}"
        return f"{self.definition.title} growth with {ERRORS[self.error]}{detail}, {len(setup.counts)} counts, {span}"

    def _footer(self) -> list[str]:
        unit, step = self.census.axis.unit, 1 if self.definition.continuous else self.step
        per = unit if math.isclose(step, 1) else f"step of {step:.4g} {unit}s"
        fixed = f" Fixed: {', '.join(self._options.fix)}." if self._options.fix else ""
        score = "" if math.isnan(self.loglik) else f" Log-likelihood {self.loglik:.2f}"
        score += "" if not score else "." if math.isnan(self.aicc) else f", AICc {self.aicc:.2f}."
        return [f"Rates are per {per}.{fixed}{score}"]

    def _to_dict(self) -> dict[str, Any]:
        head = ("law", "error", "distribution", "loglik", "aic", "aicc", "bic", "n_obs", "n_params")
        return {name: getattr(self, name) for name in head} | {
            "params": self._estimates,
            "derived": self._derived,
            "stderr": self._errors,
            "intervals": self.confint().to_dict("index"),
            "notes": dump_notes(self.notes),
            "lags": self._lags,
            "options": asdict(self._options),
            "custom_law": describe_law(self.definition),
            "data": self.census.to_dict(),
        }

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        said = {name: stored[name] for name in ("derived", "stderr", "intervals", "notes")}
        lags = {int(lag): loglik for lag, loglik in storage.numbers(stored["lags"]).items()}
        law, options = restore_law(stored["law"], stored["custom_law"]), load_options(stored["options"])
        values, loglik = storage.numbers(stored["params"]), storage.number(stored["loglik"])
        return cls(Census.from_dict(stored["data"]), law, options, values, loglik, None, lags, said)


def load_options(stored: dict[str, Any]) -> Options:
    bounds = {name: (float(lower), float(upper)) for name, (lower, upper) in stored["bounds"].items()}
    sequences = {name: tuple(stored[name]) for name in ("exclude", "lag") if not isinstance(stored[name], str)}
    values: dict[str, Any] = {**stored, **sequences, "fix": storage.numbers(stored["fix"]), "bounds": bounds}
    return Options(**values)
