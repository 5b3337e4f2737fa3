"""The diffusion model of Dennis, Munholland & Scott (1991): log abundance as a random walk with drift."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from popfit import limits
from popfit.arguments import check_level, generator, real, single, whole
from popfit.census.counts.intake import as_census
from popfit.census.counts.record import Census
from popfit.errors import DataError, PopfitError
from popfit.inference.profile import critical_value
from popfit.notes import Note
from popfit.results import Result, interval_table, named
from popfit.stored_notes import dump_notes
from popfit.viability import diffusion_checks as checks
from popfit.viability.diffusion_limits import mean_rate_limit
from popfit.viability.diffusion_passage import chance_by, chance_ever, chance_interval, passage_times
from popfit.viability.diffusion_steps import Transitions, transitions
from popfit.wording import figure, listing

_INCLUDES = ("process noise", "parameter uncertainty")


def diffusion(
    data: Any, *, time: Any = None, count: Any = None, series: Any = None, step: Any = None, exclude: Any = None
) -> "Diffusion":
    """Estimate the trend `mu` and variance `sigma2` of log abundance, per unit of time, and from them the risk.

    ln(N'/N) is Normal(mu dt, sigma2 dt). Counts are taken as exact and growth as free of density dependence.
    `exclude` leaves out the transitions that end at these times.

    >>> round(float(diffusion("grizzly", exclude=[1984]).derived["r_mean"]), 6)
    -0.003034
    """
    census = as_census(data, time=time, count=count, series=series, step=step)
    return Diffusion(census, () if exclude is None else tuple(sorted(set(census.axis.numbers(exclude).tolist()))))


def _exp(value: Any) -> Any:
    with np.errstate(over="ignore"):
        return np.exp(value)


@dataclass(frozen=True, eq=False, repr=False)
class Diffusion(Result):
    """A random walk fitted to a census. Rates and horizons are in the census's unit of time (years, for dates)."""

    _kind = "diffusion"

    census: Census
    _exclude: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        self._steps  # noqa: B018  (bad data are refused now, not at the first question)

    @cached_property
    def _steps(self) -> Transitions:
        return transitions(self.census, self._exclude)

    @cached_property
    def _estimates(self) -> tuple[float, float]:
        fitted = self._steps.regression()
        if self.n_obs == 1:
            return float(fitted.params[0]), math.nan
        sizes = self._steps.sizes
        rounding = 1e-14 * (1 + np.abs(np.log(sizes)).max()) + 1e-10 * np.abs(self._steps.growth).max()
        noisy = (np.abs(fitted.resid) * np.sqrt(self._steps.dt[self._steps.kept])).max() > rounding
        return float(fitted.params[0]), float(fitted.scale) if noisy else 0.0

    @property
    def _noisy(self) -> bool:
        return self._estimates[1] > 0

    @property
    def _span(self) -> float:
        return float(self._steps.dt[self._steps.kept].sum())

    @property
    def n_obs(self) -> int:
        """The number of transitions used."""
        return len(self._steps.ends)

    @property
    def params(self) -> pd.Series:
        """`mu`, the mean change in log size, and `sigma2`, the unbiased estimate of its variance."""
        return named(dict(zip(("mu", "sigma2"), self._estimates, strict=True)))

    @property
    def stderr(self) -> pd.Series:
        """Standard errors of `params`."""
        sigma2 = self._estimates[1] or math.nan
        errors = {"mu": math.sqrt(sigma2 / self._span), "sigma2": sigma2 * math.sqrt(2 / max(self.n_obs - 1, 1))}
        return named(errors, "stderr")

    @property
    def derived(self) -> pd.Series:
        """`r_mean` = mu + sigma2/2 and `lambda_mean` describe the mean of all paths; `lambda` = e^mu a typical one."""
        mu, sigma2 = self._estimates
        return named({"r_mean": mu + sigma2 / 2, "lambda_mean": _exp(mu + sigma2 / 2), "lambda": _exp(mu)})

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        known = {note.code for note in self._steps.notes}
        notes = [*(note for note in self.census.notes if note.code not in known), *self._steps.notes]
        if not self._noisy:
            message = f"{self._no_variance()}, so there are no intervals and no risk of extinction."
            return (*notes, Note("few_data" if self.n_obs == 1 else "at_bound", message))
        if self.n_obs < 10:
            message = f"{self.n_obs} transitions say little about the variance: go by the intervals, not the estimates."
            notes.append(Note("few_data", message))
        return (*notes, *checks.residual_notes(self._steps, self.census.axis))

    def _no_variance(self) -> str:
        if self.n_obs == 1:
            return "One transition gives a growth rate but no variance (that takes three counts)"
        return "The counts change at exactly one rate, as no real census does, which puts sigma2 at zero"

    def _need_variance(self, what: str) -> None:
        if not self._noisy:
            raise DataError(f"{self._no_variance()}, so there is no {what}. Add counts.")

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Exact intervals: Student's t for mu, chi-square for sigma2, and Land's for r_mean."""
        from scipy.special import chdtri

        check_level(level)
        (mu, sigma2), df, tails = self._estimates, self.n_obs - 1, np.array([1 - level, 1 + level]) / 2
        drift = variance = mean = np.full(2, np.nan)
        if self._noisy:
            drift = mu + np.array([-1, 1]) * critical_value(level, df) * self.stderr["mu"]
            variance = df * sigma2 / chdtri(df, tails)
            mean = np.array([mean_rate_limit(mu, sigma2, self._span, df, p) for p in tails])
        ends = {"mu": drift, "sigma2": variance, "r_mean": mean, "lambda_mean": _exp(mean), "lambda": _exp(drift)}
        return interval_table({name: (lower, upper) for name, (lower, upper) in ends.items()})

    def glance(self) -> pd.DataFrame:
        """One row: the number of transitions, the time that they span, the estimates, Durbin-Watson and the notes."""
        row = {"n_obs": self.n_obs, "span": self._span, **self.params, **self.derived}
        row["durbin_watson"] = self.diagnostics().loc["durbin_watson", "statistic"]
        return pd.DataFrame([row | {"notes": ", ".join(note.code for note in self.notes)}])

    def augment(self, level: float = 0.95) -> pd.DataFrame:
        """A row per count: the size expected from the count before, with its prediction interval, and that
        transition's `dt`, `growth` = ln(N'/N), `residual`, influence, and whether it was `excluded`."""
        steps = self._steps
        fitted, lower, upper = self._ahead(steps.sizes[:-1], steps.dt, level)
        columns = {"fitted": fitted, "lower": lower, "upper": upper, "dt": steps.dt, "growth": steps.growth}
        table = pd.DataFrame(columns | {"residual": steps.growth - self._estimates[0] * steps.dt})
        measures = checks.influence(steps).set_axis(steps.kept.nonzero()[0]) if self._noisy else None
        table[list(checks.INFLUENCE)] = np.nan if measures is None else measures.reindex(table.index)
        table = table.reindex(range(-1, len(table))).reset_index(drop=True)
        table["excluded"] = np.append(False, ~steps.kept)
        table.insert(0, "count", steps.sizes)
        table.insert(0, self.census.axis.name, self.census.axis.labels(steps.times), allow_duplicates=True)
        return table

    def diagnostics(self) -> pd.DataFrame:
        """Tests of the residuals, with `statistic`, `p_value` and `passed`: autocorrelation at lag one (Ljung-Box),
        Durbin-Watson, normality (Shapiro-Wilk), and the largest studentised residual (Bonferroni)."""
        table = checks.residual_tests(self._steps, self._noisy)
        return table.assign(passed=(table["p_value"] >= 0.05).astype("boolean").mask(table["p_value"].isna()))

    def change(self, at: Any) -> pd.DataFrame:
        """Test whether mu and sigma2 differ between the transitions that end by the time `at` and the later ones.

        Columns: before, after, statistic, p_value. The p-values hold only for a time chosen for a reason, such as a
        change of management, and not by looking at the counts.
        """
        axis, ends = self.census.axis, self._steps.ends
        moment = single("at", axis.numbers(at))
        if self.n_obs < 3 or not self._noisy:
            raise DataError("A test for a change needs at least three transitions, not all at one rate. Add counts.")
        early = ends <= moment + 1e-6 * self.census.step
        if early.all() or not early.any():
            raise PopfitError(
                f"at={axis.text(moment)} leaves one period with no transition. "
                f"Give a time from {axis.text(ends[0])} to {axis.text(ends[-2])}."
            )
        return checks.change_between(self._steps, early)

    def _ahead(self, start: Any, dt: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The median size `dt` after `start`, and its exact prediction interval."""
        check_level(level)
        mu, sigma2 = self._estimates
        t = critical_value(level, self.n_obs - 1) if self._noisy else math.nan
        centre, half = np.log(start) + mu * dt, t * np.sqrt(sigma2 * dt * (1 + dt / self._span))
        return _exp(centre), _exp(centre - half), _exp(centre + half)

    def _future(self, steps: int, n: int = 1) -> tuple[np.ndarray, pd.Index]:
        limits.check_simulation(whole("steps", steps), whole("n", n))
        dt = self.census.step * np.arange(1, int(steps) + 1)
        return dt, self.census.axis.labels(self._steps.times[-1] + dt)

    def forecast(self, steps: int, level: float = 0.95, seed: Any = None) -> pd.DataFrame:
        """The median size after each of `steps` census intervals, with its exact prediction interval.

        Nothing here is random: `seed` is taken so that one call serves for any result.
        """
        dt, index = self._future(steps)
        table = pd.DataFrame(np.transpose(self._ahead(self._steps.sizes[-1], dt, level)), index)
        table.attrs["includes"] = list(_INCLUDES)
        return table.set_axis(["median", "lower", "upper"], axis=1)

    def simulate(self, steps: int, n: int = 1000, seed: Any = None) -> pd.DataFrame:
        """`n` random futures from the last count, a column each. Each path draws its own mu and sigma2."""
        self._need_variance("random path to simulate")
        dt, index = self._future(steps, n)
        random, (mu, sigma2), df = generator(seed), self._estimates, self.n_obs - 1
        variance = df * sigma2 / random.chisquare(df, int(n))
        drift = random.normal(mu, np.sqrt(variance / self._span))
        growth = random.normal(drift * dt[0], np.sqrt(variance * dt[0]), (len(dt), int(n)))
        table = pd.DataFrame(_exp(np.log(self._steps.sizes[-1]) + growth.cumsum(axis=0)), index)
        table.attrs["includes"] = list(_INCLUDES)
        return table.rename_axis(columns="path")

    def _distance(self, threshold: float) -> float:
        self._need_variance("risk of extinction to give")
        if np.ndim(threshold) == 0 and threshold == 0:
            raise PopfitError("A random walk in log size never reaches zero. Give a threshold above it, such as 1.")
        threshold, last = single("threshold", threshold, above=0), self._steps.sizes[-1]
        if threshold >= last:
            raise PopfitError(
                f"The last count, {last:.6g} at {self.census.axis.text(self._steps.times[-1])}, is already at or below "
                f"the threshold of {threshold:.6g}. Give a threshold below it."
            )
        return math.log(last) - math.log(threshold)

    def extinction(
        self, threshold: float, horizons: Any = (10, 25, 50, 100), seed: Any = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The chance of falling to `threshold` at any moment within each horizon, with Hakoyama's interval.

        `probability` is the chance at the estimates; the interval carries their uncertainty. Horizons are times after
        the last count, and `inf` means ever. As in `forecast`, `seed` changes nothing.
        """
        check_level(level)
        d, t = self._distance(threshold), real("horizons", horizons, least=0, infinite=True).ravel()
        lower, upper = chance_interval(d, *self._estimates, t, self._span, self.n_obs - 1, level)
        columns = {"probability": chance_by(d, *self._estimates, t), "lower": lower, "upper": upper}
        table = pd.DataFrame(columns, pd.Index(np.ravel(horizons), name="horizon"))
        table.attrs |= {"threshold": threshold, "level": level, "includes": list(_INCLUDES)}
        return table

    def time_to_extinction(self, threshold: float) -> pd.Series:
        """The `probability` of ever reaching `threshold` and, given that, the `mean`, `median` and `mode` of the time.

        These take the estimates as known. `extinction` has the intervals, which are usually wide.
        """
        d = self._distance(threshold)
        return named({"probability": float(chance_ever(d, *self._estimates)), **passage_times(d, *self._estimates)})

    def _title(self) -> str:
        first, last = (self.census.axis.text(time) for time in self._steps.times[[0, -1]])
        joint = "-" if self.census.axis.kind == "number" and not first.startswith("-") else " to "
        return f"Diffusion (a random walk with drift), {len(self._steps.times)} counts, {first}{joint}{last}"

    def _footer(self) -> list[str]:
        lower, upper = self.confint().loc["mu"]
        change = 100 * (self.derived["lambda"] - 1)
        trend = (
            f"A typical path {'falls' if change < 0 else 'rises'} by {figure(abs(change))}% per {self.census.axis.unit}"
        )
        lines = [trend + (", but the counts cannot tell growth from decline." if lower < 0 < upper else ".")]
        if self._exclude:
            lines.append(f"Left out: growth in the step to {listing(map(self.census.axis.text, self._exclude))}.")
        return lines

    def _to_dict(self) -> dict[str, Any]:
        return {
            "params": self.params.to_dict(),
            "derived": self.derived.to_dict(),
            "intervals": self.confint().to_dict("index"),
            "n_obs": self.n_obs,
            "notes": dump_notes(self.notes),
            "options": {"exclude": self._exclude},
            "data": self.census.to_dict(),
        }

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(Census.from_dict(stored["data"]), tuple(map(float, stored["options"]["exclude"])))
