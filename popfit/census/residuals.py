"""What a fit's one-step residuals say about it."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from popfit.census.model.filtering import expected
from popfit.engine.native import Floats
from popfit.inference.profile import critical_value
from popfit.inference.solution import Solution
from popfit.notes import Note
from popfit.wording import listing, percent

FEWEST = 6  # residuals, to test anything
OUTLIER_CHANCE = (
    0.25  # of so large a residual among this many, under the model; lenient, as a note only asks for a look
)
UNEXPLAINED = 0.05  # a pattern in less than this share of the variation is no reason to distrust a curve


class Residuals:
    """Each test gives (statistic, p-value), both NaN where there is too little to test."""

    def __init__(self, solution: Solution, level: float = 0.95) -> None:
        self.solution, self.setup = solution, solution.setup
        setup, df = self.setup, self.setup.df
        inflation = setup.n_obs / df if 0 < df < math.inf else 1.0
        cut = critical_value(level, df) * math.sqrt(inflation) if df > 0 else math.nan
        self.expected = expected(setup, solution.row, cut)
        self.used = setup.scored & np.isfinite(self.expected.score)
        self.scores, self.times = self.expected.score[self.used], setup.times[self.used]
        self.testable = len(self.scores) >= FEWEST and df >= 3 and not solution.exact

    @cached_property
    def by_time(self) -> Floats:
        """Replicates share their surprise, so tests of order use their mean."""
        _, first, size = np.unique(self.times, return_index=True, return_counts=True)
        return np.add.reduceat(self.scores, first) / size

    @cached_property
    def outlier_chances(self) -> Floats:
        """For each residual, studentised without itself, the chance of one so large among them all."""
        from scipy.special import stdtr

        n, df = len(self.scores), min(self.setup.df, len(self.scores)) - 1
        rest = np.maximum((self.scores**2).sum() - self.scores**2, 1e-300) / df
        return np.minimum(2 * n * stdtr(df, -np.abs(self.scores) / np.sqrt(rest)), 1.0)

    def autocorrelation(self) -> tuple[float, float]:
        """At lag one, against the mean and variance that it has in white noise."""
        from scipy.special import ndtr

        if not self.testable or len(self.by_time) < FEWEST:
            return math.nan, math.nan
        n, centred = len(self.by_time), self.by_time - self.by_time.mean()
        found = float(centred[1:] @ centred[:-1] / (centred @ centred + 1e-300))
        return found, float(2 * ndtr(-abs(found + 1 / n) * n * math.sqrt(n - 1) / (n - 2)))

    def trend(self) -> tuple[float, float]:
        """An F test of whether a cubic in time explains the residuals."""
        from scipy.special import fdtrc

        if not self.testable or len(self.by_time) < FEWEST:
            return math.nan, math.nan
        times, n = np.unique(self.times), len(self.by_time)
        design = np.vander((times - times.mean()) / np.ptp(times), 4)
        left = self.by_time - design @ np.linalg.lstsq(design, self.by_time, rcond=None)[0]
        ratio = (n * self.by_time.var() / (left @ left + 1e-300) - 1) * (n - 4) / 3
        return float(ratio), float(fdtrc(3, n - 4, max(ratio, 0.0)))

    def spread(self) -> tuple[float, float]:
        """The mean square, where the model leaves no variance free to absorb it."""
        from scipy.special import chdtrc

        df = len(self.scores) - self.setup.n_shape
        if math.isfinite(self.setup.df) or df < 1:
            return math.nan, math.nan
        return float(self.scores @ self.scores / df), float(chdtrc(df, self.scores @ self.scores))

    def _unexplained(self) -> float:
        counts, fitted = self.setup.counts[self.used], self.expected.fitted[self.used]
        if self.setup.distribution == "lognormal" and not self.setup.zeros:
            counts, fitted = np.log(counts), np.log(fitted + 1e-300)
        if self.setup.error != "observation":
            return float(np.mean((counts - fitted)[1:] ** 2) / (np.var(np.diff(counts)) + 1e-300))
        return float(np.mean((counts - fitted) ** 2) / (np.var(counts) + 1e-300))

    def _crash(self) -> int | None:
        """The count at the top of a rise and fall that dwarf all other movement, if there is one."""
        logs = self.setup.rough_logs
        top = int(logs.argmax())
        rise, fall = logs[top] - logs[: top + 1].min(), logs[top] - logs[-1]
        return top if min(rise, fall) > math.log(2) and np.abs(np.diff(logs)).sum() < 1.35 * (rise + fall) else None

    def _poor_fit(self) -> list[Note]:
        setup, text, why = self.setup, self.setup.census.axis.text, None
        if self.solution.exact or len(self.scores) < 3 or setup.df <= 0:
            return []
        top, curve, unexplained = self._crash(), setup.error == "observation", self._unexplained()
        wanders = curve and self.autocorrelation()[0] > 0 and self.autocorrelation()[1] < 0.002
        if top is not None and unexplained > UNEXPLAINED and (curve or not setup.law.delayed):
            why = (
                f"the counts rise to a peak at {text(setup.times[top])} and then crash, which this law does not follow"
            )
        elif unexplained > UNEXPLAINED and (self.trend()[1] < (0.02 if curve else 0.005) or wanders):
            worst = self.times[np.abs(self.scores).argmax()]
            why = f"the counts run above it for a time and below it for a time (furthest at {text(worst)})"
        elif self.spread()[1] < 0.001:
            remedy = '; try distribution="negbin"' if setup.distribution == "poisson" else ""
            why = f"the counts scatter {self.spread()[0]:.1f} times as much as the stated error allows{remedy}"
        if why is None:
            return []
        return [Note("poor_fit", f"This is a poor fit: {why}. Do not rely on its estimates, intervals or forecasts.")]

    def _outliers(self) -> list[Note]:
        if not self.testable or not (odd := self.outlier_chances < OUTLIER_CHANCE).any():
            return []
        odd &= np.abs(self.scores) > 1.5
        if not odd.any():
            return []
        axis, times = self.setup.census.axis, np.unique(self.times[odd])
        texts, one = [axis.text(time) for time in times], len(times) == 1
        what = ("count at", "counts at") if self.setup.error == "observation" else ("step to", "steps to")
        typed = ", ".join(text if axis.kind == "number" else f'"{text}"' for text in texts[:6])
        found = f"The {what[0]} {texts[0]} is an outlier" if one else f"The {what[1]} {listing(texts)} are outliers"
        return [Note("outlier", f"{found}; pass exclude=[{typed}] to see the fit without {'it' if one else 'them'}.")]

    def _autocorrelated(self) -> list[Note]:
        found, chance = self.autocorrelation()
        if not chance < 0.02:
            return []
        if self.setup.error == "observation":
            advice = 'The intervals are then too narrow; error="both" allows for a population that wanders.'
        elif found < 0 and self.setup.error == "process":
            advice = 'Counting error does this, and makes regulation and risk look larger; try error="both".'
        else:
            advice = 'Something persistent is left out; try noise="red", a covariate or a delayed law.'
        odds = percent(chance)
        return [
            Note("autocorrelated", f"Successive residuals are correlated ({found:+.2f}; {odds} by chance). {advice}")
        ]

    def notes(self) -> list[Note]:
        return [*self._poor_fit(), *self._outliers(), *self._autocorrelated()]

    def table(self) -> pd.DataFrame:
        from scipy.stats import shapiro
        from statsmodels.stats.diagnostic import acorr_ljungbox

        none = (math.nan, math.nan)
        tests = {"autocorrelation": self.autocorrelation(), "ljung_box": none, "normality": none, "outlier": none}
        if self.testable:
            lags = min(len(self.by_time) // 5, 10)
            tests["ljung_box"] = tuple(acorr_ljungbox(self.by_time, lags=[lags]).iloc[0]) if lags else none
            tests["normality"] = tuple(shapiro(self.scores[-5000:])) if np.ptp(self.scores) > 1e-9 else none
            tests["outlier"] = float(self.scores[np.abs(self.scores).argmax()]), float(self.outlier_chances.min())
        tests |= {"trend": self.trend(), "spread": self.spread()}
        return pd.DataFrame(list(tests.values()), pd.Index(list(tests), name="check"), ["statistic", "p_value"])
