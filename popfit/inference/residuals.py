"""Tests of residuals in time order. Each gives its statistic and its p-value."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from popfit.engine.native import Floats
from popfit.inference.constraints import Pair

LEVEL = 0.05  # of every check, and of the note on an outlier
UNTESTED = (math.nan, math.nan)


def correlations(residuals: Floats, lags: int = 1) -> Floats:
    """Of each residual with the one 1, 2, ... `lags` places before it."""
    centred = residuals - residuals.mean()
    return np.array([centred[k:] @ centred[:-k] for k in range(1, lags + 1)]) / (centred @ centred + 1e-300)


def lag_one(residuals: Floats) -> Pair:
    """The first correlation, against the mean and variance that it has in white noise."""
    n, found = len(residuals), float(correlations(residuals)[0])
    return found, math.erfc(abs(found + 1 / n) * n * math.sqrt((n - 1) / 2) / (n - 2))


def ljung_box(residuals: Floats, lags: int = 1) -> Pair:
    """Q = n (n + 2) sum(rho_k^2/(n - k)), which is chi-square on `lags` degrees of freedom."""
    from scipy.special import chdtrc

    n = len(residuals)
    statistic = float(n * (n + 2) * (correlations(residuals, lags) ** 2 / (n - np.arange(1, lags + 1))).sum())
    return statistic, float(chdtrc(lags, statistic))


def durbin_watson(residuals: Floats) -> Pair:
    """The statistic, and its two-sided p-value from the beta distribution with the same mean and variance."""
    from scipy.special import betainc

    q, statistic = len(residuals), float((np.diff(residuals) ** 2).sum() / (residuals @ residuals))
    shape = ((q * q - 1) / (q - 2) - 1) / 2
    return statistic, float(2 * betainc(shape, shape, min(statistic, 4 - statistic) / 4))


def runs_test(residuals: Floats) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few if their order were random."""
    signs = residuals[~np.isnan(residuals)] > 0
    runs, up, down = 1 + int((signs[1:] != signs[:-1]).sum()), int(signs.sum()), int((~signs).sum())
    if not up or not down:
        return runs, 2.0 ** (1 - len(signs))
    ways = sum(
        math.comb(a - 1, (k - 1) // 2) * math.comb(b - 1, k // 2 - 1)
        for k in range(2, runs + 1)
        for a, b in ((up, down), (down, up))
    )
    return runs, ways / math.comb(up + down, up)


def normality(residuals: Floats) -> Pair:
    """Shapiro-Wilk, on the last 5,000 of a longer series, which is as many as it can take."""
    from scipy.stats import shapiro

    return tuple(shapiro(residuals[-5000:] / residuals.std())) if np.ptp(residuals) > 0 else UNTESTED


def trend(residuals: Floats, times: Floats) -> Pair:
    """An F test of whether a cubic in time explains the residuals."""
    from scipy.special import fdtrc

    n, design = len(residuals), np.vander((times - times.mean()) / np.ptp(times), 4)
    left = residuals - design @ np.linalg.lstsq(design, residuals, rcond=None)[0]
    ratio = (n * residuals.var() / (left @ left + 1e-300) - 1) * (n - 4) / 3
    return float(ratio), float(fdtrc(3, n - 4, max(ratio, 0.0)))


def mean_square(residuals: Floats, df: int) -> Pair:
    """Whether standardised residuals are too large, where no variance was free to absorb them."""
    from scipy.special import chdtrc

    return float(residuals @ residuals / df), float(chdtrc(df, residuals @ residuals))


def outlier_chances(studentised: Floats, df: float = math.inf) -> Floats:
    """For each residual, the chance of one so large among them all (Bonferroni)."""
    from scipy.special import ndtr, stdtr

    tail = ndtr(-np.abs(studentised)) if math.isinf(df) else stdtr(df, -np.abs(studentised))
    return np.minimum(2 * len(studentised) * tail, 1.0)


def table_of_tests(tests: Mapping[str, Pair]) -> pd.DataFrame:
    """A row for each test: its statistic, its p-value, and whether it passed at 5%."""
    names = pd.Index(list(tests), name="check")
    table = pd.DataFrame(list(tests.values()), names, ["statistic", "p_value"], dtype=float)
    return table.assign(passed=(table["p_value"] >= LEVEL).astype("boolean").mask(table["p_value"].isna()))
