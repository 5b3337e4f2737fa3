"""Questions that people who count populations have asked in public. All data are simulated."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import popfit

HOURS = np.arange(0, 24.5, 0.5)


def logistic(t, r, K, N0):
    return K / (1 + (K / N0 - 1) * np.exp(-r * t))


def baranyi(t, r, K, N0, lag):
    """The logistic curve on a clock that starts slow and ends `lag` behind (Baranyi & Roberts 1994)."""
    return logistic(t + np.log(np.exp(-r * t) + np.exp(-r * lag) - np.exp(-r * (t + lag))) / r, r, K, N0)


def noise(sd, n=HOURS.size, seed=1):
    return np.random.default_rng(seed).normal(0, sd, n)


def culture(readings):
    return pd.DataFrame({"hour": HOURS, "count": readings})


def census(counts):
    return pd.DataFrame({"year": 1990 + np.arange(len(counts)), "count": counts})


def curve(data, law="logistic", **options):
    return popfit.fit(data, law, error="observation", **options)


def flask():
    return culture(logistic(HOURS, 0.5, 900, 5) * np.exp(noise(0.04)))


def lagged():
    return culture(baranyi(HOURS, 0.8, 1.2, 0.01, 5) * np.exp(noise(0.03)))


def codes(result):
    return {note.code for note in result.notes}


def said(work):
    """The notes of the result, or the message of the refusal."""
    try:
        return " ".join(note.message for note in work().notes)
    except popfit.PopfitError as error:
        return str(error)


# Cultures


def test_a_lag_is_estimated():
    """Simulated with r = 0.8, K = 1.2 and a lag of 5 hours."""
    params = curve(lagged(), "baranyi").params
    assert params[["r", "K", "lag_time"]].tolist() == approx([0.8, 1.2, 5], rel=0.03)


def test_analyze_gives_the_capacity_of_a_culture_with_a_lag():
    """Simulated with K = 1.2, which the last 15 readings show."""
    analysis = popfit.analyze(lagged())
    assert "poor_fit" not in codes(analysis)
    assert analysis.fit.params["K"] == approx(1.2, rel=0.03)


def test_a_baseline_is_estimated():
    """Simulated with r = 0.7 and K = 1.1 above a blank of 0.09; without the blank, r comes out at 0.56."""
    data = culture(0.09 + logistic(HOURS, 0.7, 1.1, 0.002) + noise(0.004))
    params = curve(data, distribution="normal", baseline="estimated").params
    assert params[["r", "K", "baseline"]].tolist() == approx([0.7, 1.1, 0.09], rel=0.03)


def test_normal_errors_allow_readings_below_zero():
    """Simulated with r = 0.7 and K = 1.1; all 49 blank-corrected readings count."""
    fit = curve(culture(logistic(HOURS, 0.7, 1.1, 0.0005) + noise(0.006)), distribution="normal")
    assert fit.n_obs == 49
    assert fit.params[["r", "K"]].tolist() == approx([0.7, 1.1], rel=0.02)


def test_readings_under_the_detection_limit_are_censored():
    """Simulated with r = 0.7; a censored likelihood in scipy gives 0.70, and the readings at face value 0.41."""
    size = logistic(HOURS, 0.7, 1.1, 0.0002) * np.exp(noise(0.03))
    data = culture(np.where(size < 0.02, 0.01, size))
    assert curve(data, detection_limit=0.02).params["r"] == approx(0.7, rel=0.05)


def test_a_poisson_curve_keeps_its_leading_zeros():
    """scipy's Poisson likelihood of all 14 counts peaks at r = 0.9022, with log-likelihood -25.213."""
    data = pd.DataFrame({"day": range(14), "count": [0, 0, 0, 0, 0, 4, 7, 13, 24, 33, 47, 52, 61, 57]})
    fit = curve(data, distribution="poisson")
    assert fit.n_obs == 14
    assert [fit.params["r"], fit.loglik] == approx([0.9022, -25.213], rel=1e-3)


def test_a_curve_that_misses_a_death_phase_says_so():
    """Simulated with K = 1 and deaths from hour 11; the logistic curve through it all has K = 0.74."""
    deaths = np.exp(-0.06 * np.maximum(HOURS - 11, 0))
    fit = curve(culture(logistic(HOURS, 0.9, 1, 0.01) * deaths * np.exp(noise(0.02, seed=2))))
    assert "poor_fit" in codes(fit)


def test_growth_in_two_phases_gets_no_false_capacity():
    """Two logistic rises of 0.5 end at 1; either the interval of K holds that, or the fit is called poor."""
    size = logistic(HOURS, 1.1, 0.5, 0.01) + logistic(HOURS, 0.8, 0.5, 1e-6)
    analysis = popfit.analyze(culture(size * np.exp(noise(0.02, seed=2))))
    if "poor_fit" not in codes(analysis):
        assert analysis.confint().loc["K", "lower"] < 1 < analysis.confint().loc["K", "upper"]


def test_logarithms_are_not_fitted_as_sizes_in_silence():
    """Simulated with r = 0.9; the logarithms, taken for sizes, give 0.18."""
    data = pd.DataFrame({"hour": HOURS, "log10_cfu": np.log10(logistic(HOURS, 0.9, 1e9, 1e3)) + noise(0.05)})
    assert "logarithm" in said(lambda: curve(data, count="log10_cfu")).lower()


# What a fit gives


def test_the_covariance_of_the_estimates():
    """scipy's curve_fit on the log readings gives a correlation of -0.824 between r and N0."""
    fit = curve(flask())
    covariance, names = fit.covariance, ["r", "K", "N0"]
    assert [covariance.loc[name, name] ** 0.5 for name in names] == approx(fit.stderr[names].tolist(), rel=1e-3)
    assert covariance.loc["r", "N0"] / (fit.stderr["r"] * fit.stderr["N0"]) == approx(-0.824, abs=0.02)


def test_the_time_of_fastest_growth():
    """A logistic curve is steepest ln(K/N0 - 1)/r after its start: hour 10.37."""
    fit = curve(flask())
    assert fit.derived["peak_time"] == approx(10.37, abs=0.1)
    assert 10 < fit.confint().loc["peak_time", "lower"] < fit.confint().loc["peak_time", "upper"] < 10.7


def test_the_area_under_a_curve():
    """From the first reading to the last it is K/r ln(1 + N0 (e^(24 r) - 1)/K) = 12,255."""
    assert curve(flask()).derived["area"] == approx(12255, rel=0.02)


def test_the_time_at_which_a_curve_reaches_a_size():
    """The simulated curve passes 100 at ln((K/N0 - 1)/(K/100 - 1))/r: hour 6.22."""
    row = curve(flask()).time_to([100]).loc[100]
    assert row["estimate"] == approx(6.22, abs=0.1)
    assert 6 < row["lower"] < row["estimate"] < row["upper"] < 6.5


def test_a_threshold_can_be_a_share_of_the_present_size():
    """The counts are exact and the last is 200, so "70%" is a threshold of 140."""
    fit = popfit.fit(census([260, 241, 275, 230, 252, 219, 236, 204, 221, 200]), "exponential")
    assert fit.extinction("70%", [10], seed=1).values == approx(fit.extinction(140, [10], seed=1).values)


def test_a_covariate_can_be_a_label():
    """statsmodels regresses the log steps on the label of the year they start in: 0.2552 for mild against hard."""
    winter = np.array(["hard", "mild", "mild", "hard", "mild"] * 5)
    steps = -0.15 + 0.25 * (winter == "mild") + noise(0.05, 25)
    data = census(200 * np.exp(np.cumsum(steps) - steps)).assign(winter=winter)
    assert popfit.fit(data, "exponential", covariates=["winter"]).params["beta_winter_mild"] == approx(0.2552, abs=1e-3)


# Trends


def test_small_counts_can_show_a_trend():
    """A Poisson regression shows this rise of 10% a year in 19 of 20 censuses; a smoothed walk in 14."""
    means = 1.5 * np.exp(0.1 * np.arange(16))
    censuses = [census(np.random.default_rng(seed).poisson(means)) for seed in range(20)]
    assert sum(popfit.change(data).confint().loc["percent", "lower"] > 0 for data in censuses) >= 11


def test_a_trend_rests_on_every_count():
    """A fall of 64%, first count low and last high; statsmodels' regression of the logs gives 63%."""
    errors = np.r_[-0.35, noise(0.2, 33), 0.35]
    data = census(np.round(800 * np.exp(-0.03 * np.arange(35) + errors)))
    stated = re.findall(r"([\d.]+)%", popfit.analyze(data).findings["trend"])
    assert any(38 < float(percent) < 70 for percent in stated)
    change = popfit.change(data)
    assert -70 < change.derived["percent"] < -38
    assert change.confint().loc["percent", "upper"] < 0


def test_a_rise_and_a_fall_are_told_apart():
    """Simulated to rise by e^0.9 - 1 = 146% up to 2008, then to fall by 1 - e^-1.02 = 64%."""
    years = np.arange(36)
    data = census(np.round(500 * np.exp(np.minimum(0.05 * years, 1.98 - 0.06 * years) + noise(0.05, 36))))
    assert popfit.change(data, end=2008).derived["percent"] == approx(146, abs=25)
    assert popfit.change(data, start=2008).derived["percent"] == approx(-64, abs=6)


def test_counts_that_alternate_are_called_so():
    """Simulated at 600 and 4,000 in turn, so no count is near their K of 1,571."""
    analysis = popfit.analyze(census(np.round(np.tile([600, 4000], 12) * np.exp(noise(0.15, 24)))))
    findings = " ".join(analysis.findings.values())
    assert "alternat" in findings or "cycl" in findings


# Sites


def test_treatments_are_compared():
    """Four flasks each, with mean K of 500 and 650; the flasks are the replicates, so t gives 150 +/- 44."""
    capacity = {"control": [470, 492, 508, 530], "fed": [620, 642, 658, 680]}
    flasks = [
        culture(logistic(HOURS, 0.6, K, 5) * np.exp(noise(0.03, seed=K))).assign(treatment=label, flask=f"f{K}")
        for label, values in capacity.items()
        for K in values
    ]
    options = {"by": "flask", "group": "treatment", "shared": ("tau2",), "error": "observation"}
    row = popfit.fit_joint(pd.concat(flasks), "logistic", **options).contrast("K").iloc[0]
    assert row["difference"] == approx(150, abs=10)
    assert 25 < (row["upper"] - row["lower"]) / 2 < 70


@pytest.mark.parametrize("layout", ["columns", "rows"])
def test_sites_on_different_scales_are_not_pooled_in_silence(layout):
    """Both sites fall at r = -0.04, but as replicates they give +0.13; a note or refusal must name fit_joint."""
    fall = np.exp(-0.04 * np.arange(15))
    north, south = (np.round(size * fall * np.exp(noise(0.05, 15, size))) for size in (2000, 40))
    data = pd.DataFrame({"year": range(2000, 2015), "north": np.r_[[np.nan] * 6, north[6:]], "south": south})
    options = {"count": ["north", "south"]}
    if layout == "rows":
        data, options = data.melt("year", var_name="site", value_name="count").dropna(), {"series": "all"}
    assert "fit_joint" in said(lambda: popfit.fit(data, "exponential", **options))
