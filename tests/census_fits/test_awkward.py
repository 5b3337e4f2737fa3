"""Cases that trip other tools."""

import numpy as np
import pandas as pd
import pytest

import popfit

SPARROW = popfit.datasets.load("sparrow")


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize("error", ["process", "observation", "both"])
@pytest.mark.parametrize("law", ["ricker", "gompertz", "logistic", "theta_logistic"])
@pytest.mark.parametrize("factor", [1e-12, 1e15])
def test_units_and_calendar_years_change_nothing_else(law, error, factor):
    counts = popfit.datasets.load("yeast" if error == "observation" else "sparrow")["count"].to_numpy(float)
    plain = popfit.fit(counts, law, error=error)
    moved = popfit.fit(pd.Series(counts * factor, 1975 + np.arange(len(counts))), law, error=error)
    expected = plain.params * [factor if name in ("K", "N0") else 1 for name in plain.params.index]
    assert moved.loglik == pytest.approx(plain.loglik, abs=1e-6)
    np.testing.assert_allclose(moved.params, expected, rtol=1e-3)
    np.testing.assert_allclose(moved.predict().to_numpy(), plain.predict().to_numpy() * factor, rtol=1e-3)


@pytest.mark.parametrize("distribution", ["lognormal", "normal"])
@pytest.mark.parametrize("error", ["process", "observation", "both"])
def test_a_noise_free_logistic_returns_its_parameters(error, distribution):
    years = np.arange(1990, 2015)
    counts = pd.Series(1000 / (1 + 99 * np.exp(-0.4 * (years - 1990))), years)
    fit = popfit.fit(counts, "logistic", error=error, distribution=distribution)
    np.testing.assert_allclose(fit.params[["r", "K"]], [0.4, 1000], rtol=1e-6)
    np.testing.assert_allclose(fit.confint().loc["K"], 1000, rtol=1e-4)
    assert not codes(fit) & {"poor_fit", "outlier", "autocorrelated"}


def test_two_counts_give_a_rate_and_say_why_there_is_no_interval():
    fit = popfit.fit(pd.Series([8, 32], [2000, 2002]), "exponential")
    assert [fit.params["r"], fit.derived["lambda"], fit.derived["doubling_time"]] == pytest.approx([np.log(2), 2, 1])
    assert fit.confint().isna().all(axis=None)
    assert np.isnan([fit.params["sigma2"], fit.aicc]).all()
    assert "no variance, interval" in fit.summary()
    with pytest.raises(popfit.PopfitError, match="too few counts"):
        fit.forecast(3)
    with pytest.raises(popfit.DataError, match="Too few counts"):
        popfit.fit([8, 30], "ricker")


@pytest.mark.parametrize("error", ["process", "observation", "both"])
@pytest.mark.parametrize("law", ["ricker", "logistic", "beverton_holt", "gompertz", "theta_logistic"])
def test_an_accelerating_population_has_no_ceiling(law, error):
    fit = popfit.fit([10, 12, 15, 18, 25, 35, 52, 88, 150, 290], law, error=error)
    assert fit.params["K"] == np.inf
    assert fit.confint().loc["K", "upper"] == np.inf
    assert "no_density_dependence" in codes(fit)


@pytest.mark.parametrize("options", [{}, {"error": "observation"}, {"error": "observation", "distribution": "normal"}])
@pytest.mark.parametrize(
    "counts", [[10, 25, 60, 140, 300, 420, 380, 200, 60, 15], [25, 60, 150, 400, 900, 1400, 2000, 8]]
)
def test_a_rise_and_crash_is_a_poor_logistic(counts, options):
    assert "poor_fit" in codes(popfit.fit(counts, "logistic", **options))


def test_good_fits_are_not_called_poor():
    assert "poor_fit" not in codes(popfit.fit("yeast", "logistic", error="observation")) | codes(
        popfit.fit("sparrow", "ricker")
    )


def test_a_steady_decline_has_no_equilibrium_and_still_forecasts():
    counts = 1000 * np.exp(-0.2 * np.arange(20) + np.random.default_rng(1).normal(0, 0.02, 20))
    fit = popfit.fit(counts, "ricker")
    assert np.isnan(fit.params["K"])
    assert "no_equilibrium" in codes(fit)
    assert fit.derived["halving_time"] == pytest.approx(np.log(2) / 0.2, rel=0.1)
    assert fit.forecast(5, seed=1)["median"].iloc[-1] == pytest.approx(counts[-1] * np.exp(-1), rel=0.1)


def test_counts_with_no_memory_put_beverton_holt_at_its_limit():
    counts = np.array([50, 20, 61, 18, 47, 25, 70, 15, 52, 22, 58, 19.0])
    fit = popfit.fit(counts, "beverton_holt")
    assert (fit.params["r"], fit.params["K"]) == (np.inf, pytest.approx(np.exp(np.log(counts[1:]).mean())))
    assert "at_bound" in codes(fit)
    assert fit.confint().loc["r", "upper"] == np.inf


def test_skipped_years_and_unsorted_rows():
    data = pd.DataFrame({"year": [2010, 2000, 2001, 2004], "count": [300, 100, 120, 150]})
    fit = popfit.fit(data, "exponential")
    assert fit.params["r"] == pytest.approx(np.log(3) / 10)
    assert "gaps" in codes(fit)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ([], "empty"),
        ([7] * 9, "constant"),
        ([0] * 9, "all zero"),
        ([5, -2, 8, 9], "negative"),
        ([0, 0, 0, 4], "first sighting"),
    ],
)
@pytest.mark.parametrize("call", [lambda data: popfit.fit(data, "ricker"), popfit.compare, popfit.density_dependence])
def test_hopeless_series_are_refused_by_cause(counts, cause, call):
    with pytest.raises(popfit.DataError, match=cause):
        call(counts)


def test_zeros_choose_a_count_model_and_say_so():
    counts = [0, 0, 3, 1, 0, 2, 5, 4, 0, 3, 6, 2, 1, 4]
    fit = popfit.fit(counts, "ricker")
    assert (fit.error, fit.distribution, fit.n_obs) == ("both", "poisson", 11)
    assert {"zeros", "error_chosen"} <= codes(fit)
    assert fit.loglik == pytest.approx(popfit.fit(counts[2:], "ricker").loglik)
    assert list(fit.augment()["used"]) == [False] * 3 + [True] * 11
    assert popfit.fit(np.array(counts) * 0.37, "ricker").distribution == "lognormal"
    with pytest.raises(popfit.DataError, match="zeros"):
        popfit.fit(counts, "ricker", error="process")


def test_fix_and_bounds():
    fixed = popfit.fit(SPARROW, "ricker", fix={"K": 30})
    crowding, growth = 1 - SPARROW["count"].to_numpy()[:-1] / 30, np.diff(np.log(SPARROW["count"]))
    assert fixed.params["r"] == pytest.approx(crowding @ growth / (crowding @ crowding))
    assert (fixed.params["K"], fixed.n_params) == (30, 2)
    bounded = popfit.fit(SPARROW, "ricker", bounds={"K": (10, 30)})
    assert (bounded.params["K"], bounded.loglik) == pytest.approx((30, fixed.loglik))
    assert "at_bound" in codes(bounded)
    assert popfit.fit(SPARROW, "theta_logistic", bounds={"theta": (2, 4)}).params["theta"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("law", "options", "words"),
    [
        ("rickr", {}, 'Did you mean "ricker"'),
        ("ricker", {"eror": "both"}, 'Did you mean "error"'),
        ("ricker", {"error": "proces"}, 'Did you mean "process"'),
        ("ricker", {"fix": {"k": 3}}, 'Did you mean "K"'),
        ("ricker", {"fix": {"K": -3}}, "outside its range"),
        ("ricker", {"fix": {"sigma2": 0}}, "cannot be zero"),
        ("ricker", {"fix": {"K": "big"}}, "must be a number"),
        ("ricker", {"bounds": {"K": (9, 3)}}, "below the upper"),
        ("ricker", {"exclude": [1950]}, "no count then"),
        ("ricker", {"exclude": [1975]}, "no step ends"),
        ("ricker", {"lag": 2}, "no lag"),
        ("ricker", {"reml": True}, "exponential or gompertz"),
        ("ricker", {"initial": "stationary"}, "gompertz"),
        ("ricker", {"error": "observation", "noise": "red"}, "process noise"),
        ("ricker", {"error": "process", "distribution": "poisson"}, "exact"),
    ],
)
def test_bad_options_are_refused_by_cause(law, options, words):
    with pytest.raises(popfit.PopfitError, match=words):
        popfit.fit(SPARROW, law, **options)


def test_irregular_times_need_a_law_that_can_follow_them():
    data = pd.Series([9, 11, 19, 22, 39, 56, 62, 65, 67], [9, 14, 21, 28, 42, 57, 63, 70, 79])
    assert set(popfit.compare(data).fits) == {"exponential", "gompertz", "logistic", "richards"}
    with pytest.raises(popfit.DataError, match="regular steps"):
        popfit.fit(data, "ricker")
