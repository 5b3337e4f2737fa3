"""Stocks on which a model fits without complaint and is wrong: the result has to say so."""

import numpy as np
import pytest
from scipy.stats import f as fisher
from slow_stock import simulated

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
