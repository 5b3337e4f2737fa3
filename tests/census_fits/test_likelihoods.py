"""Each likelihood against an independent calculation, on simulated counts."""

import numpy as np
import pandas as pd
import pytest
import slow
import statsmodels.api as sm
from reference import reference
from scipy import optimize, stats

import popfit

RICKER = {"r": 0.6, "K": 50.0, "sigma2": 0.05}
YEARS = np.array([0, 1, 2, 4, 5, 6, 9, 10, 11, 12, 13, 15, 16, 17, 18, 19])


def census(seed=0, params=RICKER, n=20, law="ricker"):
    return slow.simulate(law, params, n, np.random.default_rng(seed))


def at(data, law, params, **options):
    return popfit.fit(data, law, fix=params, **options)


def conditional(y, mean, cov, given=1):
    """The Gaussian log density of y after its first few values."""
    whole = stats.multivariate_normal(mean, cov).logpdf(y)
    return whole - stats.multivariate_normal(mean[:given], cov[:given, :given]).logpdf(y[:given])


def test_gompertz_gaps_are_bridged_exactly():
    y, b, k, sigma2 = np.log(census()[YEARS]), 0.4, 45.0, 0.07
    c = (1 - b) ** np.diff(YEARS)
    mean, variance = np.log(k) + c * (y[:-1] - np.log(k)), sigma2 * (1 - c**2) / (1 - (1 - b) ** 2)
    fit = at(pd.Series(np.exp(y), YEARS), "gompertz", {"b": b, "K": k, "sigma2": sigma2})
    assert fit.loglik == pytest.approx(stats.norm.logpdf(y[1:], mean, np.sqrt(variance)).sum())


def test_gompertz_at_irregular_times_is_the_ornstein_uhlenbeck_process():
    times = np.cumsum(np.random.default_rng(1).uniform(0.2, 2.7, 20))
    y, b, k, sigma2 = np.log(census()), 0.4, 45.0, 0.07
    c = (1 - b) ** (np.diff(times) / np.median(np.diff(times)))
    mean, variance = np.log(k) + c * (y[:-1] - np.log(k)), sigma2 * (1 - c**2) / (1 - (1 - b) ** 2)
    expected = stats.norm.logpdf(y[1:], mean, np.sqrt(variance)).sum()
    data, params = pd.Series(np.exp(y), times), {"b": b, "K": k, "sigma2": sigma2}
    assert at(data, "gompertz", params).loglik == pytest.approx(expected)
    assert at(data, "gompertz", params | {"tau2": 0}).loglik == pytest.approx(expected)


def test_ricker_carries_variance_through_its_slope_across_a_gap():
    counts, p = census()[YEARS], RICKER
    expected = 0.0
    for before, after, gap in zip(counts, counts[1:], np.diff(YEARS), strict=False):
        n, variance = before, 0.0
        for _ in range(gap):
            n, variance = n * np.exp(p["r"] * (1 - n / p["K"])), (1 - p["r"] * n / p["K"]) ** 2 * variance + p["sigma2"]
        expected += stats.norm.logpdf(np.log(after), np.log(n), np.sqrt(variance))
    assert at(pd.Series(counts, YEARS), "ricker", p).loglik == pytest.approx(expected)


def test_normal_and_demographic_process_error():
    counts = census()
    mean = counts[:-1] * np.exp(slow.GROWTH["ricker"](counts[:-1], RICKER))
    normal = at(counts, "ricker", RICKER | {"sigma2": 90}, distribution="normal")
    assert normal.loglik == pytest.approx(stats.norm.logpdf(counts[1:], mean, np.sqrt(90)).sum())
    demographic = at(counts, "ricker", RICKER | {"sigma2_d": 0.8}, demographic=True)
    spread = np.sqrt(0.05 + 0.8 / counts[:-1])
    assert demographic.loglik == pytest.approx(stats.norm.logpdf(np.log(counts[1:]), np.log(mean), spread).sum())


@pytest.mark.parametrize("tau2", [None, 0.03])
def test_red_noise_with_gaps_is_one_big_gaussian(tau2):
    y, steps = np.log(census()[YEARS]), np.arange(19)
    sums = (steps < YEARS[1:, None]).astype(float)
    cov = sums @ (0.05 * 0.6 ** np.abs(steps - steps[:, None])) @ sums.T + (tau2 or 0) * (np.eye(15) + 1)
    expected = stats.multivariate_normal(0.02 * YEARS[1:], cov).logpdf(y[1:] - y[0])
    params = {"r": 0.02, "sigma2": 0.05, "rho": 0.6} | ({"tau2": tau2} if tau2 else {})
    assert at(pd.Series(np.exp(y), YEARS), "exponential", params, noise="red").loglik == pytest.approx(
        expected, abs=1e-3
    )


def test_replicates_and_known_errors_are_one_big_gaussian():
    rng = np.random.default_rng(2)
    times = np.repeat(YEARS[:8], 2)
    counts, cv = census()[times] * rng.lognormal(0, 0.2, 16), rng.uniform(0.1, 0.4, 16)
    data = pd.DataFrame({"year": times, "count": counts, "error": cv * counts})
    stationary = 0.05 / (1 - 0.6**2) * 0.6 ** np.abs(times - times[:, None])
    params, y = {"b": 0.4, "K": 45.0, "sigma2": 0.05}, np.log(counts)
    fit = at(data, "gompertz", params, se="error", initial="stationary")
    cov = stationary + np.diag(np.log1p(cv**2))
    assert fit.loglik == pytest.approx(stats.multivariate_normal(np.full(16, np.log(45)), cov).logpdf(y))
    walk = at(data, "exponential", {"r": 0.01, "sigma2": 0.05, "tau2": 0.04}, count="count")
    cov = 1e6 + 0.05 * np.minimum(times, times[:, None]) + 0.04 * np.eye(16)
    assert walk.loglik == pytest.approx(conditional(y, 0.01 * times, cov), abs=1e-4)
    assert {"replicates", "error_chosen"} <= {note.code for note in walk.notes}


def test_smoothed_sizes_are_the_gaussian_conditional_mean():
    y, times = np.log(census()), np.arange(20)
    fit = at(np.exp(y), "gompertz", {"b": 0.4, "K": 45.0, "sigma2": 0.05, "tau2": 0.04}, initial="stationary")
    cov = 0.05 / (1 - 0.6**2) * 0.6 ** np.abs(times - times[:, None])
    gain = cov @ np.linalg.inv(cov + 0.04 * np.eye(20))
    mean, sd = np.log(45) + gain @ (y - np.log(45)), np.sqrt(np.diag(cov - gain @ cov))
    table = fit.augment()
    np.testing.assert_allclose(np.log(table["smoothed"]), mean, atol=1e-6)
    np.testing.assert_allclose(np.log(table["smoothed_upper"]), mean + stats.norm.ppf(0.975) * sd, atol=1e-6)
    innovations = np.linalg.solve(np.linalg.cholesky(cov + 0.04 * np.eye(20)), y - np.log(45))
    np.testing.assert_allclose(table["std_residual"], innovations, atol=1e-5)


def test_covariates_match_ordinary_least_squares():
    rng = np.random.default_rng(3)
    rain, counts = rng.normal(600, 80, 25), census(n=25)
    data = pd.DataFrame({"year": range(25), "count": counts, "rain": rain})
    ols = sm.OLS(
        np.diff(np.log(counts)), np.column_stack([np.ones(24), counts[:-1], rain[:-1] - rain[:-1].mean()])
    ).fit()
    fit = popfit.fit(data, "ricker", covariates="rain")
    assert fit.loglik == pytest.approx(ols.llf)
    np.testing.assert_allclose(fit.params[["r", "beta_rain"]], ols.params[[0, 2]], rtol=1e-5)
    np.testing.assert_allclose(fit.stderr[["r", "beta_rain"]], ols.bse[[0, 2]], rtol=1e-3)
    np.testing.assert_allclose(fit.confint(calibrate=False).loc[["r", "beta_rain"]], ols.conf_int()[[0, 2]], rtol=1e-4)
    exact = popfit.fit(data, "exponential", covariates="rain", reml=True, fix={"tau2": 0})
    walk = sm.OLS(np.diff(np.log(counts)), sm.add_constant(rain[:-1])).fit()
    assert exact.params["sigma2"] == pytest.approx(walk.scale, rel=1e-4)


def test_a_poisson_curve_matches_a_glm():
    counts = np.random.default_rng(4).poisson(3 * np.exp(-0.1 * np.arange(15))) + np.eye(15, dtype=int)[0]
    glm = sm.GLM(counts, sm.add_constant(np.arange(15.0)), sm.families.Poisson()).fit()
    fit = popfit.fit(counts, "exponential", error="observation")
    assert (fit.distribution, fit.loglik) == ("poisson", pytest.approx(glm.llf))
    assert [fit.params["r"], fit.stderr["r"]] == pytest.approx([glm.params[1], glm.bse[1]], rel=1e-3)


@pytest.mark.parametrize("dispersion", [1e-9, 0.02, 0.7])
def test_a_negative_binomial_curve_matches_scipy(dispersion):
    counts, mean = np.array([4, 0, 7, 31, 2, 900, 45]), 5 * np.exp(0.5 * np.arange(7))
    fit = at(
        counts, "exponential", {"r": 0.5, "N0": 5, "dispersion": dispersion}, error="observation", distribution="negbin"
    )
    expected = stats.nbinom.logpmf(counts, 1 / dispersion, 1 / (1 + dispersion * mean)).sum()
    assert fit.loglik == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("distribution", "law", "params", "allowed"),
    [
        ("lognormal", "gompertz", {"b": 0.5, "K": 50, "sigma2": 0.05, "tau2": 0.05}, 1e-6),
        ("lognormal", "ricker", RICKER | {"tau2": 0.05}, 0.05),
        ("lognormal", "beverton_holt", RICKER | {"tau2": 0.05}, 0.05),
        ("lognormal", "theta_logistic", RICKER | {"theta": 2.0, "r": 0.3, "tau2": 0.05}, 0.15),
        ("lognormal", "ricker", RICKER | {"tau2": 0.05, "sigma2_d": 1.0}, 0.3),
        ("poisson", "ricker", RICKER, 0.05),
        ("poisson", "ricker", RICKER | {"K": 2.0}, 0.3),
        ("negbin", "ricker", RICKER | {"K": 3.0, "dispersion": 0.3}, 0.4),
    ],
)
def test_laplace_against_a_grid_filter(distribution, law, params, allowed):
    """A miss of 0.5 would move AIC by 1; docs/accuracy.md has the measured errors."""
    rng = np.random.default_rng(5)
    sizes = census(5, params, 25, law)
    if distribution == "lognormal":
        counts = sizes * rng.lognormal(0, np.sqrt(params["tau2"]), 25)
    else:
        counts = rng.poisson(sizes * (rng.gamma(1 / 0.3, 0.3, 25) if distribution == "negbin" else 1)).astype(float)
        counts[0] = max(counts[0], 2)
    counts[7] = np.nan
    fit = at(counts, law, params, distribution=distribution, demographic="sigma2_d" in params, error="both")
    assert fit.loglik == pytest.approx(slow.grid_filter(counts, law, params, distribution), abs=allowed)


def test_zeros_below_a_detection_limit_against_a_grid_filter():
    counts = census(6, n=25) * np.random.default_rng(6).lognormal(0, 0.25, 25)
    counts = np.where(counts < 38, 0.0, counts)
    counts[0] = 50.0
    params = RICKER | {"tau2": 0.06}
    fit = at(counts, "ricker", params, detection_limit=38)
    assert (counts == 0).sum() >= 3
    assert fit.loglik == pytest.approx(slow.grid_filter(counts, "ricker", params, "lognormal", 38), abs=0.3)


def test_the_grid_filter_itself_matches_exact_integration_on_thetalog():
    counts = reference("thetalog")["count"].to_numpy()
    params = dict(popfit.fit(counts, "theta_logistic", error="both").params)
    assert slow.grid_filter(counts, "theta_logistic", params, "lognormal") == pytest.approx(-2.86653, abs=1e-4)


def test_a_delayed_state_space_fit_against_a_dense_laplace():
    y, p = np.log(census(7, n=12)), RICKER | {"tau2": 0.03}

    def cost(x):
        steps = stats.norm.logpdf(x[3:], x[2:-1] + p["r"] * (1 - np.exp(x[:-3]) / p["K"]), np.sqrt(p["sigma2"]))
        return -steps.sum() - stats.norm.logpdf(y, x, np.sqrt(p["tau2"])).sum()

    mode = optimize.minimize(cost, y, tol=1e-12)
    hessian = sm.tools.numdiff.approx_hess3(mode.x, cost)
    expected = -mode.fun - np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2
    assert at(np.exp(y), "delayed_ricker", p, lag=2).loglik == pytest.approx(expected, abs=1e-3)


def test_exclude_drops_one_step_from_process_and_state_space_fits_alike():
    counts = census()
    terms = stats.norm.logpdf(np.diff(np.log(counts)), slow.GROWTH["ricker"](counts[:-1], RICKER), np.sqrt(0.05))
    expected = np.delete(terms, 7).sum()
    assert at(counts, "ricker", RICKER, exclude=[8]).loglik == pytest.approx(expected)
    assert at(counts, "ricker", RICKER | {"tau2": 0}, exclude=[8]).loglik == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_does_not_climb_a_false_spike_of_the_laplace_likelihood(seed):
    """Without the taper, the fits to some of these censuses end on a fold and overstate the likelihood by over 0.5."""
    rng = np.random.default_rng(seed)
    sizes = slow.simulate("ricker", {"r": 0.5, "K": 1.5, "sigma2": 0.25}, 30, rng)
    counts = rng.poisson(sizes).astype(float)
    counts[0] = max(counts[0], 1)
    fit = popfit.fit(counts, "ricker", distribution="poisson", bounds={"sigma2": (0.01, None)})
    assert fit.loglik < slow.grid_filter(counts, "ricker", dict(fit.params), "poisson", points=500) + 0.5
