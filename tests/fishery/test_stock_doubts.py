"""Stocks on which a model fits without complaint and is wrong: the result has to say so."""

import numpy as np
import pytest
from scipy.stats import f as fisher
from slow_stock import grid_filter, simulated

from popfit import DataError, fishery


def said(result, code):
    return " ".join(note.message for note in result.notes if note.code == code)


@pytest.mark.parametrize("error", ["observation", "both"])
def test_a_record_that_starts_after_the_stock_was_fished_down(error):
    table = simulated(3, index_sd=0.05)
    late, whole = (fishery.fit(each, index="index", error=error) for each in (table.iloc[20:], table))
    assert 'depletion="estimated"' in said(late, "assumed_start") and "which the data reject" in late.findings[1]
    assert said(late.status(n=100, seed=1), "assumed_start")
    assert not said(whole, "assumed_start")


def test_the_check_of_the_start_is_an_f_test():
    table = simulated(3, depletion=0.8)
    assumed, freed = (fishery.fit(table, index="index", depletion=each) for each in (1.0, "estimated"))
    ratio = 36 * (assumed.params["tau2"] / freed.params["tau2"] - 1)
    checks = assumed.checks(peels=1).table.set_index("check")
    assert checks.loc["assumed_start", "value"] == pytest.approx(fisher.sf(ratio, 1, 36), rel=1e-4)
    assert "assumed_start" not in set(freed.checks(peels=1).table["check"])


def test_an_index_of_pure_noise_gives_no_firm_advice():
    table = simulated(3).assign(index=np.random.default_rng(1).lognormal(0, 0.2, 40))
    fit = fishery.fit(table, index="index")
    assert not fit.determined and "rests largely on the model's assumptions" in fit.findings[1]


def test_a_limit_has_no_interval_for_its_status():
    fit = fishery.fit("anchovy", index="biomass")
    assert fit.confint().loc[["b_ratio", "f_ratio"]].isna().all(axis=None)
    assert fit.trajectory().filter(like="_ratio").isna().all(axis=None)


def test_an_exact_path_through_a_stock_ruled_by_noise():
    fit = fishery.fit("anchovy", error="observation")
    assert "too narrow" in fit.findings[0] and "knife edge" in said(fit, "approximate")
    assert list(fit.tidy().index) == list(fit.confint().index)
    steady = fishery.fit("albacore")
    assert "too narrow" not in steady.findings[0] and not said(steady, "approximate")
    assert 'error="both"' in said(steady, "no_process_noise")


def test_an_interval_that_closes_but_is_of_no_use():
    fit = fishery.fit("albacore", "fox", error="process")
    lower, upper = fit.confint().loc["msy"]
    assert 10 < upper / lower < np.inf and "barely determine" in fit.findings[0]
    assert fit.checks(peels=1).table.set_index("check").loc["determined", "result"] == "fail"


def test_a_biomass_in_other_units_than_the_catch():
    table = simulated(3, process_sd=0.05)
    with pytest.raises(DataError, match="same units"):
        fishery.fit(table.assign(truth=table["truth"] / 1000), biomass="truth", error="both")
    assert "units the same?" in said(fishery.fit(table.assign(truth=table["truth"] * 1000), biomass="truth"), "units")
    assert not said(fishery.fit(table, biomass="truth"), "units")


def test_discards_that_are_left_out_are_named():
    table = simulated(3)[["year", "catch", "index"]].assign(Discards=2.0)
    for make in (fishery.fit, fishery.equilibrium):
        assert "Discards" in said(make(table), "unused_columns")
        assert not said(make(table, catch=["catch", "Discards"]), "unused_columns")


def only(table, years):
    return table.assign(index=table["index"].iloc[years])


@pytest.mark.parametrize("seed", [21, 22])
def test_decades_of_catches_with_no_index_give_no_false_peak(seed):
    table = only(simulated(seed, process_sd=0.05), slice(30, None))
    fit = fishery.fit(table, index="index", error="both", fix={"tau2": 0.01})
    r, K, q, sigma2, tau2 = fit.params
    exact = grid_filter(table["catch"], [(table["index"].to_numpy(), q, tau2, 0)], r, K, sigma2)[0]
    assert fit.loglik == pytest.approx(exact, abs=0.5)
    assert fit.confint().loc["msy", "lower"] < 100 < fit.confint().loc["msy", "upper"]


def test_the_true_stock_is_not_ruled_out_by_a_late_index():
    table = only(simulated(2, years=45, process_sd=0.06, index_sd=0.15), slice(35, None))
    truth = {"r": 0.4, "K": 1000, "q": 0.01, "sigma2": 0.06**2, "tau2": 0.15**2}
    exact = grid_filter(table["catch"], [(table["index"].to_numpy(), 0.01, 0.15**2, 0)], 0.4, 1000, 0.06**2)[0]
    assert fishery.fit(table, index="index", error="both", fix=truth).loglik == pytest.approx(exact, abs=0.3)


@pytest.mark.parametrize("seed", [2, 17])
def test_an_interval_reaches_into_every_arm_of_a_broad_region(seed):
    table = only(simulated(seed, years=45, process_sd=0.06, index_sd=0.15), slice(35, None))
    fit = fishery.fit(table, index="index", error="both")
    beyond = fishery.fit(table, index="index", error="both", priors={"msy": (0.97 * fit.tidy().lower["msy"], 0.002)})
    costs = [(np.log(each.params["sigma2"] / 0.01) / 1.2) ** 2 / 2 - each.loglik for each in (fit, beyond)]
    assert costs[1] - costs[0] > 10 / 2 * np.log1p(fisher.isf(0.05, 1, 7) / 7)


def test_an_index_that_stops_early():
    table = simulated(21, process_sd=0.05)
    fit = fishery.fit(only(table, slice(18)), index="index")
    assert "last measured in 1987" in said(fit, "extrapolated") and said(fit.project(2, n=100, seed=1), "extrapolated")
    assert fit.confint().loc["r", "lower"] == fit.confint().loc["msy", "lower"] == 0 and not fit.determined
    assert not said(fishery.fit(only(table, slice(39)), index="index"), "extrapolated")


def test_chances_after_the_index_stops_match_a_grid_filter():
    table = only(simulated(4, process_sd=0.1), slice(18)).head(28)
    truth = {"r": 0.4, "K": 1000, "q": 0.01, "sigma2": 0.01}
    fit = fishery.fit(table, index="index", error="both", fix=truth, priors={"tau2": (0.01, 0.01)})
    # A year with no catch after the last makes the filter, too, keep only the stocks that bore every catch.
    catch, index = np.r_[table["catch"], 0], np.r_[table["index"], np.nan]
    _, mean, sd = grid_filter(catch, [(index, 0.01, 0.01, 0)], 0.4, 1000, 0.01)
    ahead = fit.project(1, catch=0, level=0.5, seed=1).table.iloc[0]
    assert np.log(ahead["biomass"]) == pytest.approx(mean, abs=0.3 * sd)
    assert np.log(ahead["biomass_upper"] / ahead["biomass_lower"]) == pytest.approx(1.35 * sd, rel=0.25)


def test_indices_that_contradict_each_other():
    table = simulated(3)
    opposed, agreed = (
        fishery.fit(t, index=["index", "survey"]) for t in (table.assign(survey=1 / table.survey), table)
    )
    assert '"index" and "survey"' in said(opposed, "conflict") and "less sure than it looks" in opposed.findings[1]
    assert not said(agreed, "conflict")


@pytest.mark.parametrize("make", [fishery.fit, fishery.equilibrium])
def test_a_slipped_decimal_point_in_one_catch(make):
    table = simulated(3)
    assert not said(make(table, index="index"), "units")
    table.loc[39, "catch"] *= 10
    assert "in 2009" in said(make(table, index="index"), "units")


def test_an_index_taken_as_exact_says_so():
    fit = fishery.fit(simulated(3, index_sd=0.2), index="index", error="process")
    assert fit.params["r"] > 0.4 and 'error="both"' in said(fit, "no_observation_error")
