"""Status, checks, projections and harvest rules."""

import itertools
import math

import numpy as np
import pytest
from slow_stock import exact_path, simulated, surplus
from statsmodels.stats.diagnostic import acorr_ljungbox

import popfit
from popfit import PopfitError, datasets, fishery
from popfit.fishery import HarvestRule
from popfit.inference.residuals import ljung_box, runs_test

ALBACORE = datasets.load("albacore")
KNOWN = {"r": 0.4, "K": 1000.0, "q": 0.01, "tau2": 0.01}
TABLE = simulated(1)[["year", "catch", "index"]]
NEXT = exact_path(TABLE["catch"], 0.4, 1000.0)[-1]


@pytest.fixture(scope="module")
def known():
    """With every parameter fixed, the future can be worked out by hand."""
    return fishery.fit(TABLE, fix=KNOWN)


def results(checks):
    return checks.table.set_index(["check", "of"])


def test_status_counts_the_draws_in_each_quadrant():
    fit = fishery.fit(simulated(2, index_sd=0.4).head(18), index="index")
    status, draws = fit.status(seed=3), fit.draws(seed=3)
    low, hard = draws["b_ratio"] < 1, draws["f_ratio"] > 1
    expected = {"healthy": ~low & ~hard, "overfishing": ~low & hard, "overfished": low & ~hard, "both": low & hard}
    assert status.quadrants.to_dict() == {name: mask.mean() for name, mask in expected.items()}
    assert 0.05 < low.mean() < 0.95 and "may or may not have been overfished" in status.text


def test_albacore_was_overfished_and_overfishing():
    status = fishery.fit(ALBACORE).status(seed=1)
    assert status.quadrants["both"] > 0.95
    assert status.text.startswith("In 1989 the stock was overfished (") and "there was overfishing" in status.text


def test_a_fit_with_no_msy_gives_no_advice():
    fit = fishery.fit("anchovy", index="biomass")
    assert fit.status().quadrants.isna().all() and "unknown" in fit.status().text
    assert fit.trajectory()["b_ratio"].isna().all() and not fit.checks().passed
    for advise in (fit.project, fit.draws, lambda: fishery.harvest_rules(fit)):
        with pytest.raises(PopfitError, match="K is not determined"):
            advise()


def test_the_runs_test_against_every_ordering():
    residuals = np.array([1, 1, 1, -1, -1, np.nan, -1, -1, 1, 1, -1.0])
    orders = [np.isin(range(10), up) for up in itertools.combinations(range(10), 5)]
    assert runs_test(residuals) == (4, pytest.approx(np.mean([1 + np.diff(order).sum() <= 4 for order in orders])))


def test_autocorrelation_against_statsmodels():
    residuals = np.random.default_rng(1).normal(size=30).cumsum() % 3
    assert ljung_box(residuals)[1] == pytest.approx(acorr_ljungbox(residuals, lags=[1])["lb_pvalue"].iloc[0])


@pytest.mark.parametrize("error", ["observation", "process", "both"])
def test_one_step_residuals_of_the_right_model_are_white(error):
    noise = {"process_sd": 0.1 * (error != "observation"), "index_sd": 0.1 * (error != "process")}
    table = simulated(4, years=300, r=0.8, peak=0.9, **noise).assign(year=range(300))
    fit = fishery.fit(table, index="index", error=error)
    residuals = fit.augment()["std_residual"].dropna()
    assert (residuals.mean(), residuals.std(), residuals.autocorr()) == pytest.approx((0, 1, 0), abs=0.12)


def test_mohns_rho_and_mase_against_refits_by_hand():
    table = ALBACORE.assign(index=ALBACORE["index"].mask(ALBACORE["year"] == 1987))
    whole = fishery.fit(table)
    ratio = 2 * exact_path(table["catch"], *whole.params[["r", "K"]]) / whole.params["K"]
    biases, misses, naive = [], [], []
    for kept in range(18, 23):
        r, K, q = fishery.fit(table.head(kept)).params[["r", "K", "q"]]
        path = exact_path(table["catch"].head(kept), r, K)
        biases.append(2 * path[-2] / K / ratio[kept - 1] - 1)
        misses.append(abs(np.log(q * path[-1] / table["index"][kept])))
        naive.append(abs(np.log(table["index"].ffill()[kept - 1] / table["index"][kept])))
    checks = whole.checks()
    assert list(checks.peels["through"]) == [1988, 1987, 1986, 1985, 1984]
    assert results(checks).loc[("mohns_rho", "b_ratio"), "value"] == pytest.approx(np.mean(biases), abs=1e-6)
    assert results(checks).loc[("hindcast_mase", "index"), "value"] == pytest.approx(
        np.nansum(misses) / np.nansum(naive)
    )
    assert results(checks).loc[("contrast", "index"), "result"] == "fail"


def test_a_sound_stock_passes_and_a_drifting_index_fails():
    table = simulated(1, index_sd=0.2)
    assert fishery.fit(table, index="index").checks().passed
    table["index"] *= np.where(table["year"] > 2000, 1.15 ** (table["year"] - 2000), 1.0)
    failed = fishery.fit(table, index="index").checks().table.query("result == 'fail'")
    assert {"autocorrelation", "hindcast_mase"} <= set(failed["check"])


def test_failed_peels_are_reported():
    table = simulated(1)
    table.loc[:33, "survey"] = np.nan
    checks = fishery.fit(table, index=["index", "survey"]).checks()
    assert list(checks.peels["problem"] != "") == [False, False, False, True, True]
    assert results(checks).loc[("failed_peels", "5 peels"), ["value", "result"]].tolist() == [2, "fail"]
    assert "The peel to 2005 failed" in checks.summary()


def test_sensitivity_refits_with_each_prior_moved():
    """Ten years of light fishing say nothing of K, so MSY follows its prior; forty years of contrast settle it."""
    table, priors = simulated(0, index_sd=0.3), {"r": (0.4, 0.5), "K": (1000, 0.5)}
    short, whole = (fishery.fit(each, index="index", priors=priors).checks() for each in (table.head(10), table))
    moved = fishery.fit(table.head(10), index="index", priors=priors | {"K": (1000 * math.exp(0.5), 0.5)})
    assert short.sensitivity.loc[("K", "higher"), "msy"] == pytest.approx(moved.derived["msy"])
    assert [results(each).loc[("prior_sensitivity", "K"), "result"] for each in (short, whole)] == ["fail", "pass"]


def test_projections_of_a_known_stock(known):
    projection = known.project(60, catch=[60, 150], effort=10, n=10)
    table = projection.table
    assert list(table.loc["catch 60", "biomass"]) == pytest.approx(exact_path([60] * 59, 0.4, 1000.0, 1, NEXT / 1000))
    assert table.loc[("effort 10", 2069), ["biomass", "catch", "f_ratio"]].tolist() == pytest.approx([750, 75, 0.5])
    assert table.loc[("catch 150", 2069), ["catch", "p_collapsed"]].tolist() == [0, 1]
    assert projection.kobe[2069].to_dict() == {"catch 60": 1, "catch 150": 0, "effort 10": 1}
    assert projection.kobe.columns[0] == 2010


@pytest.mark.parametrize("model", ["schaefer", "fox"])
def test_good_years_do_not_wipe_out_an_unfished_stock(model):
    ahead = fishery.fit("anchovy", model).project(20, catch=0, n=500, seed=1).table
    assert ahead["p_collapsed"].max() < 0.05 and (ahead["p_overfishing"] == 0).all()


@pytest.mark.parametrize("p", [0, 1, 4])
def test_a_fast_stock_still_overshoots_as_its_model_says(p):
    table = simulated(1, r=1.9, p=p, depletion=0.9, index_sd=0.01, peak=0.8)
    fit = fishery.fit(table, "pella_tomlinson", index="index", depletion=0.9, fix=KNOWN | {"r": 1.9, "p": p})
    path = exact_path([*table["catch"], *[0] * 9], 1.9, 1000.0, p, 0.9)[-10:]
    assert path.max() > 1000 and list(fit.project(catch=0, n=2).table["biomass"]) == pytest.approx(path)


def test_other_removals_go_on_in_a_projection():
    table = TABLE.assign(catch=TABLE["catch"] - 10, birds=10.0)
    ahead = fishery.fit(table, catch=["catch", "birds"], fix=KNOWN).project(2, catch=50, n=10).table
    assert ahead["biomass"].iloc[1] == pytest.approx(NEXT + surplus(NEXT, 0.4, 1000, 1) - 60)


def test_projections_carry_process_noise_and_repeat_with_a_seed():
    table = simulated(1, process_sd=0.1)
    fit = fishery.fit(table, biomass="truth", fix={"r": 0.4, "K": 1000, "sigma2": 0.01})
    first = fit.project(1, catch=0, n=20000, seed=1).table.iloc[0]
    now, taken = table[["truth", "catch"]].iloc[-1]
    expected = (now + surplus(now, 0.4, 1000, 1) - taken) * np.exp([-0.196, 0, 0.196])
    assert list(first[["biomass_lower", "biomass", "biomass_upper"]]) == pytest.approx(expected, rel=0.01)
    assert first.equals(fit.project(1, catch=0, n=20000, seed=1).table.iloc[0])


@pytest.mark.parametrize(
    ("rule", "takes"),
    [
        (HarvestRule("constant_catch", catch=7), [7, 7]),
        (HarvestRule("constant_effort", rate=0.1), [5, 5]),
        (HarvestRule("proportional", rate=0.1), [2, 20]),
        (HarvestRule("restricted_proportional", rate=0.1, cap=8), [2, 8]),
        (HarvestRule("threshold", threshold=120), [0, 80]),
        (HarvestRule("proportional_threshold", rate=0.25, threshold=120), [0, 20]),
    ],
)
def test_each_rule_by_hand(rule, takes):
    assert list(rule.take([20, 200], size=[50, 50])) == pytest.approx(takes)


def test_without_noise_all_six_rules_settle_on_msy(known):
    table = fishery.harvest_rules(known, steps=2000, count_cv=0, n=2).table
    assert len(table) == 6 and (table["risk"] == 0).all()
    assert list(table["mean_yield"]) == pytest.approx([100] * 6, rel=0.002)
    assert list(table["final_size"]) == pytest.approx([500] * 6, rel=0.005)


def test_a_noisy_count_upsets_only_the_rules_that_use_it(known):
    exact, noisy = (fishery.harvest_rules(known, count_cv=cv, n=200, seed=1).table for cv in (0, 0.3))
    assert exact.loc["constant_effort"].equals(noisy.loc["constant_effort"])
    assert noisy.loc["threshold", "yield_cv"] > noisy.loc["proportional", "yield_cv"] > 0.25
    assert noisy.loc["threshold", "closed_years"] > 0.3 and noisy.loc["proportional", "closed_years"] == 0


def test_harvest_rules_for_a_census():
    fit = popfit.fit("sparrow", "ricker", fix={"r": 0.8, "K": 40, "sigma2": 1e-12})
    table = fishery.harvest_rules(fit, [HarvestRule("proportional", rate=0.2)], steps=500, count_cv=0, n=5).table
    left = 40 * (1 + math.log(0.8) / 0.8)  # where growth makes up for taking a fifth
    assert table[["final_size", "mean_yield"]].iloc[0].tolist() == pytest.approx([left / 0.8, left / 4], rel=0.01)
    compared = fishery.harvest_rules(popfit.fit("sparrow", "ricker"), seed=1)
    assert compared.table["risk"].idxmax() == "constant_catch"
    assert popfit.from_json(compared.to_json()).table.equals(compared.table)


def test_robinson_redford():
    assert list(fishery.robinson_redford(1000, 1.5, [4, 5, 10, 11])) == pytest.approx([180, 120, 120, 60])
    assert fishery.robinson_redford(1000, 1.5, 8, share=0.5) == pytest.approx(100)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.project(0),
        lambda fit: fit.project(catch=[-1]),
        lambda fit: fit.project(10**6, n=10**6),
        lambda fit: fit.status(seed="one"),
        lambda fit: fit.checks(peels=40),
        lambda fit: fishery.harvest_rules(fit, ["threshold"]),
        lambda fit: fishery.harvest_rules(fishery.equilibrium(TABLE)),
        lambda fit: HarvestRule("threshold", rate=0.1),
        lambda fit: fishery.robinson_redford(1000, 0.5, 8),
    ],
)
def test_bad_requests_are_refused(known, call):
    with pytest.raises(PopfitError):
        call(known)
