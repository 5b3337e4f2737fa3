"""Intervals and draws, against brute force over a grid of r and K."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import t as student
from slow_stock import exact_path, observation_loglik, simulated

from popfit import datasets, fishery
from popfit.fishery.intervals import GoodFits
from popfit.inference.result import solution_of

ALBACORE = datasets.load("albacore")


@cache
def grid():
    """Even in ln r and ln K, and fine enough for the ridge."""
    r, msy = (each.ravel() for each in np.meshgrid(np.geomspace(0.01, 0.9, 350), np.geomspace(1.5, 26, 700)))
    K = 4 * msy / r
    return r, K, observation_loglik(ALBACORE["catch"], ALBACORE["index"], r, K)


def test_profile_intervals_are_the_range_over_all_good_fits():
    r, K, loglik = grid()
    good = loglik >= loglik.max() - 23 / 2 * np.log1p(student.ppf(0.975, 20) ** 2 / 20)
    r, K = r[good], K[good]
    path = exact_path(ALBACORE["catch"], r, K)[:-1]
    f_ratio = ALBACORE["catch"].to_numpy()[:, None] / path / (r / 2)
    fit = fishery.fit(ALBACORE)
    expected = {"r": r, "K": K, "msy": r * K / 4, "b_msy": K / 2, "f_msy": r / 2}
    for name, values in (expected | {"b_ratio": 2 * path[-1] / K, "f_ratio": f_ratio[-1]}).items():
        assert list(fit.confint().loc[name]) == pytest.approx([values.min(), values.max()], rel=0.02), name
    for name, values in {"biomass": path, "b_ratio": 2 * path / K, "f_ratio": f_ratio}.items():
        assert fit.trajectory()[f"{name}_lower"].to_numpy() == pytest.approx(values.min(axis=1), rel=0.02)
        assert fit.trajectory()[f"{name}_upper"].to_numpy() == pytest.approx(values.max(axis=1), rel=0.02)


@pytest.mark.parametrize(("name", "error"), [("q", "observation"), ("tau2", "observation"), ("sigma2", "process")])
def test_fixing_a_parameter_at_an_end_costs_the_allowed_drop(name, error):
    fit = fishery.fit(ALBACORE, error=error)
    spare = fit.n_obs - 3
    drop = fit.n_obs / 2 * np.log1p(student.ppf(0.975, spare) ** 2 / spare)
    for end in fit.confint().loc[name]:
        assert fit.loglik - fishery.fit(ALBACORE, error=error, fix={name: end}).loglik == pytest.approx(drop, abs=0.01)


def test_state_space_bands_between_searched_years_match_a_search_of_each():
    fit = fishery.fit(simulated(5, process_sd=0.08), index="index", error="both")
    bands, profile = fit.trajectory(), GoodFits(solution_of(fit), 0.95)
    for at in (2, 12, 27, 36):
        ends = bands[["b_ratio_lower", "b_ratio_upper"]].iloc[at]
        assert list(ends) == pytest.approx(profile.interval("b_ratio", at), rel=0.015)
    assert list(bands[["f_ratio_lower", "f_ratio_upper"]].iloc[-1]) == list(fit.confint().loc["f_ratio"])


def test_draws_follow_the_likelihood():
    r, K, loglik = grid()
    # Integrating out q and tau2 leaves RSS^(-(n - 1)/2); the other factors are the documented tapers.
    weight = np.exp((loglik - loglik.max()) * 22 / 23) * r / (1 + r) / (1 + K / (50 * 37.5))
    draws = fishery.fit(ALBACORE).draws(4000, seed=1)
    for name, values, cuts in (("msy", r * K / 4, (16, 19, 20.5)), ("r", r, (0.2, 0.3, 0.45))):
        for cut in cuts:
            assert (draws[name] < cut).mean() == pytest.approx(weight[values < cut].sum() / weight.sum(), abs=0.04)


@pytest.mark.parametrize("error", ["observation", "process", "both"])
def test_the_three_kinds_of_interval_agree_on_an_informative_stock(error):
    table = simulated(6, process_sd=0.03 * (error != "observation"), index_sd=0.04 * (error != "process"))
    # Wald's parabola cannot follow the split of the noise between its two sources, so that split is given.
    fix = {"sigma2": 0.03**2, "tau2": 0.04**2} if error == "both" else None
    fit = fishery.fit(table, index="index", error=error, fix=fix)
    rows = ["msy", "b_ratio", "f_ratio"]
    widths = {
        method: np.log(fit.confint(method=method, n_boot=30, seed=1).loc[rows]).diff(axis=1)["upper"].to_numpy()
        for method in ("profile", "wald", "bootstrap")
    }
    assert widths["wald"] == pytest.approx(widths["profile"], rel=0.15)
    assert widths["bootstrap"] == pytest.approx(widths["profile"], rel=0.6)


def test_an_undetermined_parameter_is_named_and_its_remedy_works():
    table = simulated(0, index_sd=0.3).head(14)
    fit = fishery.fit(table, index="index")
    said = [note.message for note in fit.notes if note.code == "not_identifiable"]
    assert not fit.determined and any(message.startswith("r ") and "prior on r" in message for message in said)
    assert fishery.fit(table, index="index", priors={"r": (0.4, 0.3), "K": (1000, 0.5)}).determined
