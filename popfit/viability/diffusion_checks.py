"""Whether the diffusion model suits a census: influence, residual tests, and a change between periods."""

import numpy as np
import pandas as pd

from popfit.census.counts.notes import excluding
from popfit.inference.residuals import (
    UNTESTED,
    correlations,
    durbin_watson,
    ljung_box,
    normality,
    outlier_chances,
    table_of_tests,
)
from popfit.notes import Note
from popfit.reading.times import TimeAxis
from popfit.remedies import Remedy
from popfit.viability.diffusion_steps import Transitions
from popfit.wording import figure, listing

FEWEST = 5  # transitions, below which a test of the residuals says nothing
INFLUENCE = ("std_residual", "studentised", "leverage", "cooks_distance", "dffits")


def influence(steps: Transitions) -> pd.DataFrame:
    """A row for each kept transition. `studentised` is its residual against the variance of all the others."""
    from statsmodels.stats.outliers_influence import OLSInfluence

    fitted = steps.regression()
    measures, df = OLSInfluence(fitted), fitted.df_resid
    with np.errstate(all="ignore"):
        standard, leverage = measures.resid_studentized_internal, measures.hat_matrix_diag
        # In closed form: statsmodels would refit once for each transition.
        studentised = standard * np.sqrt((df - 1) / np.maximum(df - standard**2, 0)) if df > 1 else standard * np.nan
        dffits = studentised * np.sqrt(leverage / (1 - leverage))
        values = (standard, studentised, leverage, measures.cooks_distance[0], dffits)
    return pd.DataFrame(dict(zip(INFLUENCE, values, strict=True)))


def _two_sided(t: np.ndarray, df: float) -> np.ndarray:
    from scipy.special import stdtr

    return 2 * stdtr(df, -np.abs(t))


def residual_tests(steps: Transitions, noisy: bool) -> pd.DataFrame:
    from statsmodels.stats.stattools import jarque_bera

    tests = dict.fromkeys(("autocorrelation", "durbin_watson", "normality", "outlier"), UNTESTED)
    if noisy and (q := len(steps.ends)) >= FEWEST:
        residuals, studentised = steps.regression().resid, influence(steps)["studentised"].to_numpy()
        tests["autocorrelation"] = correlations(residuals)[0], ljung_box(residuals)[1]
        tests["durbin_watson"] = durbin_watson(residuals)
        tests["normality"] = normality(residuals) if q <= 5000 else jarque_bera(residuals)[:2]
        tests["outlier"] = studentised[np.abs(studentised).argmax()], outlier_chances(studentised, q - 2).min()
    return table_of_tests(tests)


def residual_notes(steps: Transitions, axis: TimeAxis) -> list[Note]:
    """What the residuals say against the model."""
    return [*_outliers(steps, axis), *_autocorrelation(steps)] if len(steps.ends) >= FEWEST else []


def _outliers(steps: Transitions, axis: TimeAxis) -> list[Note]:
    q, studentised = len(steps.ends), influence(steps)["studentised"].to_numpy()
    odd = _two_sided(studentised, q - 2) < min(0.01, 0.3 / q)  # stricter in a long series, which has more chances
    if not odd.any():
        return []
    growth, dt = steps.growth[steps.kept], steps.dt[steps.kept]
    times = [axis.text(time) for time in steps.ends[odd]]
    subject = (
        f"The step to {times[0]} is an outlier" if len(times) == 1 else f"The steps to {listing(times)} are outliers"
    )
    note = Note("outlier", f"{subject} (studentised {listing(map(figure, studentised[odd]))}).")
    effect = (
        f", mu would be {figure(growth[~odd].sum() / dt[~odd].sum())} and not {figure(growth.sum() / dt.sum())}. "
        "Exclude a step only for a known cause that will not recur, such as a change of method."
    )
    return [note.advise("With ", excluding(axis, steps.ends[odd]), effect)]


def _autocorrelation(steps: Transitions) -> list[Note]:
    statistic, p = durbin_watson(steps.regression().resid)
    if p >= 0.05:
        return []
    found = f"The residuals are autocorrelated (Durbin-Watson {statistic:.2f})."
    if statistic <= 2:
        then = "Good and bad steps come in runs, so the intervals are too narrow and the risk may be too low."
        return [Note("autocorrelated", f"{found} {then}")]
    then = (
        "Rises tend to follow falls, as they do when counts have errors or density is regulated; sigma2 and the risk "
        "are then too high."
    )
    rough = Remedy("error", "both", function="fit", law="exponential")
    return [Note("autocorrelated", f"{found} {then}").advise("Try ", rough, " and ", Remedy(function="compare"), ".")]


def change_between(steps: Transitions, early: np.ndarray) -> pd.DataFrame:
    """mu and sigma2 in the `early` kept transitions and in the rest: a t test with pooled variance, and an F test."""
    from scipy.special import fdtr, fdtrc

    fitted = steps.regression(early, ~early)
    with np.errstate(all="ignore"):
        df = np.array([early.sum(), (~early).sum()]) - 1.0
        df[df == 0] = np.nan
        before, after = np.array([(fitted.resid[part] ** 2).sum() for part in (early, ~early)]) / df
        contrast = np.array([-1.0, 1.0])
        t = contrast @ fitted.params / np.sqrt(contrast @ fitted.cov_params() @ contrast)
        ratio = after / before
    rows = [
        (*fitted.params, t, float(_two_sided(t, fitted.df_resid))),
        (before, after, ratio, 2 * np.minimum(fdtr(df[1], df[0], ratio), fdtrc(df[1], df[0], ratio))),
    ]
    return pd.DataFrame(rows, pd.Index(["mu", "sigma2"], name="term"), ["before", "after", "statistic", "p_value"])
