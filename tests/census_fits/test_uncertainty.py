"""Intervals, forecasts and risks against closed forms."""

import numpy as np
import pandas as pd
import pytest
import slow
from scipy import stats

import popfit

GRIZZLY, SPARROW = popfit.datasets.load("grizzly"), popfit.datasets.load("sparrow")
STEPS = np.diff(np.log(GRIZZLY["count"]))


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_exponential_intervals_are_exact(level):
    fit = popfit.fit(GRIZZLY, "exponential")
    expected = stats.t.interval(level, 27, STEPS.mean(), stats.sem(STEPS))
    for method in ("profile", "wald"):
        assert list(fit.confint(level, method).loc["r"]) == pytest.approx(expected, rel=1e-4)
    assert list(fit.confint(level).loc["lambda"]) == pytest.approx(np.exp(expected), rel=1e-6)
    chi = stats.chi2.interval(level, 27)[::-1]
    assert list(fit.confint(level).loc["sigma2"]) == pytest.approx(27 * STEPS.var(ddof=1) / np.array(chi))
    assert list(fit.confint(level, "bootstrap", seed=1).loc["r"]) == pytest.approx(expected, abs=0.006)


def test_a_profile_curve_and_surface_match_direct_least_squares():
    n, growth = SPARROW["count"].to_numpy()[:-1], np.diff(np.log(SPARROW["count"]))

    def loglik(r, theta):
        left = growth - r - n**theta * (n**theta @ (growth - r)) / (n**theta @ n**theta)
        return -23 / 2 * (np.log(2 * np.pi * np.mean(left**2)) + 1)

    surface = popfit.fit(SPARROW, "theta_logistic").surface("theta", "r", [0.3, 1, 3], [0.5, 2])
    np.testing.assert_allclose(surface, [[loglik(r, theta) for theta in (0.3, 1, 3)] for r in (0.5, 2)], atol=1e-5)
    curve = popfit.fit(SPARROW, "ricker").profile("r")
    np.testing.assert_allclose(
        curve["loglik"][curve.index > 0.1], [loglik(r, 1) for r in curve.index if r > 0.1], atol=1e-5
    )


def test_a_derived_interval_is_the_range_over_the_likelihood_region():
    """Gompertz's a is a regression intercept, so its textbook profile is the t interval."""
    x = np.log(SPARROW["count"].to_numpy())
    line = stats.linregress(x[:-1], x[1:])
    expected = stats.t.interval(0.95, 21, line.intercept, line.intercept_stderr)
    assert list(popfit.fit(SPARROW, "gompertz").confint(calibrate=False).loc["a"]) == pytest.approx(expected, rel=1e-3)


def test_weak_regulation_widens_the_profile():
    fit = popfit.fit(GRIZZLY, "gompertz")
    assert fit.confint().loc["b", "lower"] < fit.confint(calibrate=False).loc["b", "lower"]


@pytest.mark.parametrize(("t", "closes"), [(-2.85, False), (-3.15, True)])
def test_k_closes_where_dickey_and_fuller_reject_a_random_walk(t, closes):
    """Their 5% point for 25 observations is -3.00; Student's, which the textbook profile uses, is -2.07."""
    rng = np.random.default_rng(1)
    while True:
        x = np.cumsum(rng.normal(0, 0.2, 26))
        line = stats.linregress(x[:-1], np.diff(x))
        if abs(line.slope / line.stderr - t) < 0.03:
            break
    fit = popfit.fit(np.exp(x), "gompertz")
    assert np.isfinite(fit.confint().loc["K", "upper"]) == closes
    assert np.isfinite(fit.confint(calibrate=False).loc["K", "upper"])


def test_a_short_weakly_regulated_series_is_noted():
    assert "weak_regulation" in {note.code for note in popfit.fit(GRIZZLY, "gompertz").notes}
    assert "weak_regulation" not in {note.code for note in popfit.fit(SPARROW, "ricker").notes}


def test_an_exponential_forecast_is_the_t_prediction_interval():
    forecast = popfit.fit(GRIZZLY, "exponential").forecast(20, n=40_000, seed=1)
    assert list(forecast.index[[0, -1]]) == [1988, 2007]
    for ahead in (1, 20):
        spread = STEPS.std(ddof=1) * np.sqrt(ahead + ahead**2 / 28)
        expected = np.log(47) + ahead * STEPS.mean() + spread * stats.t.ppf([0.5, 0.025, 0.975], 27)
        np.testing.assert_allclose(np.log(forecast.iloc[ahead - 1]), expected, atol=0.12 * spread)
    assert forecast.attrs["includes"] == ["process noise", "parameter uncertainty"]


def test_simulated_risk_matches_the_inverse_gaussian():
    fit = popfit.fit(GRIZZLY, "exponential", fix={"r": -0.02, "sigma2": 0.03})
    distance, horizons = np.log(47 / 20), [2.5, 10, 40]
    expected = stats.invgauss.cdf(horizons, 0.03 / (0.02 * distance), scale=distance**2 / 0.03)
    np.testing.assert_allclose(fit.extinction(20, horizons, seed=1)["probability"], expected, atol=0.005)


def test_ricker_risk_matches_a_plain_simulation():
    fit, rng = popfit.fit(SPARROW, "ricker"), np.random.default_rng(1)
    lows = [slow.simulate("ricker", dict(fit.params), 21, rng, 31).min() for _ in range(4000)]
    risk = fit.extinction(8, [20], seed=1, uncertainty=False)
    assert risk["probability"][20] == pytest.approx(np.mean(np.array(lows) <= 8), abs=0.025)


def test_a_variance_estimated_at_zero_is_not_taken_to_be_zero():
    counts = 100 * np.exp(np.tile([0.2, -0.2, 0.1, -0.1], 5))
    fit = popfit.fit(counts, "exponential", error="both")
    assert fit.params["sigma2"] == 0
    assert fit.draws(seed=1)["sigma2"].median() > 0
    assert fit.confint().loc["sigma2", "upper"] > 0
    assert fit.confint(method="bootstrap", n_boot=199, seed=1).loc["sigma2", "upper"] > 0
    assert fit.extinction(60, [50], seed=1)["upper"][50] > 0.1


def test_a_ranking_averages_risk_by_its_weights():
    ranking = popfit.compare(SPARROW, ["ricker", "gompertz"])
    each = [fit.extinction(8, [20], seed=1)["probability"][20] for fit in ranking.fits.values()]
    averaged = ranking.extinction(8, [20], seed=1)
    assert averaged["probability"][20] == pytest.approx(ranking.table["weight"] @ each, abs=0.04)
    assert "uncertainty about the law" in averaged.attrs["includes"]


def test_simulations_are_seeded_and_speak_in_the_users_times():
    fit = popfit.fit(pd.Series(SPARROW["count"].to_numpy(), pd.period_range("2001-01", periods=24, freq="M")), "ricker")
    paths = fit.simulate(3, n=50, seed=4)
    pd.testing.assert_frame_equal(paths, fit.simulate(3, n=50, seed=4))
    assert (paths.shape, str(paths.index[-1])) == ((3, 50), "2003-03")
    assert not paths.equals(fit.simulate(3, n=50, seed=5))


def test_simulated_red_noise_has_its_variance_and_correlation():
    fit = popfit.fit(GRIZZLY, "exponential", noise="red", fix={"r": 0, "sigma2": 0.04, "rho": 0.7})
    growth = np.diff(np.log(fit.simulate(30, n=8000, seed=1)), axis=0)
    assert [growth[-1].var(), np.corrcoef(growth[-2:])[0, 1]] == pytest.approx([0.04, 0.7], rel=0.05)


def test_future_covariates_move_the_forecast_by_their_slope():
    data = GRIZZLY.assign(rain=np.random.default_rng(1).normal(10, 2, 29))
    fit = popfit.fit(data, "exponential", covariates="rain", fix={"r": 0, "sigma2": 1e-10, "beta_rain": 0.05})
    found = fit.forecast(2, covariates={"rain": [14, 15]}, seed=1)["median"].iloc[-1]
    assert found == pytest.approx(47 * np.exp(0.05 * (29 - 2 * data["rain"][:-1].mean())), rel=1e-4)


def test_a_take_comes_off_before_each_step():
    fit = popfit.fit(GRIZZLY, "exponential", fix={"r": 0.1, "sigma2": 1e-12})
    sizes = fit.simulate_with(lambda step, n: n / 2, 3, n=4, seed=1)
    np.testing.assert_allclose(sizes[:, 0], 47 * (np.exp(0.1) / 2) ** np.arange(4), rtol=1e-4)


def test_hindcasts_refit_on_the_past_alone():
    table, logs = popfit.fit(GRIZZLY, "exponential").hindcast(), np.log(GRIZZLY["count"].to_numpy())
    expected = [logs[k] + (logs[k] - logs[0]) / k for k in range(14, 28)]
    np.testing.assert_allclose(np.log(table["forecast"]), expected)
    assert table.attrs["mase"] == pytest.approx(np.abs(expected - logs[15:]).mean() / np.abs(STEPS[14:]).mean())


def test_diagnostics_find_the_crash_of_1989():
    fit = popfit.fit(SPARROW, "ricker")
    table = fit.diagnostics()
    assert table.loc["normality", "p_value"] == pytest.approx(stats.shapiro(fit.augment()["residual"][1:]).pvalue)
    assert list(table.index[table["passed"].eq(False).fillna(False)]) == ["normality", "outlier"]
    assert "exclude=[1989]" in fit.summary()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fit.extinction(40, [10]), "already at or below"),
        (lambda fit: fit.extinction(0, [10]), "above 0"),
        (lambda fit: fit.extinction(5, [-1]), "above 0"),
        (lambda fit: fit.forecast(0), "whole number"),
        (lambda fit: fit.simulate(10**5, n=10**5), "limit"),
        (lambda fit: fit.confint(95), "between 0 and 1"),
        (lambda fit: fit.confint(method="profil"), "profile"),
        (lambda fit: fit.predict([1900]), "cannot go earlier"),
    ],
)
def test_bad_requests_are_refused(call, words):
    with pytest.raises(popfit.PopfitError, match=words):
        call(popfit.fit(SPARROW, "ricker"))
