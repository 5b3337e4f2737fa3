"""The likelihoods and the search, against the plain versions in slow_stock."""

import numpy as np
import pytest
from reference import reference
from slow_stock import grid_filter, observation_loglik, process_loglik, simulated

from popfit import datasets, fishery

MODELS = [("schaefer", 1), ("fox", 0), ("pella_tomlinson", 2.5)]


def shape(model, p):
    return {"p": p} if model == "pella_tomlinson" else {}


@pytest.mark.parametrize(("model", "p"), MODELS)
@pytest.mark.parametrize("error", ["observation", "process"])
def test_a_stock_without_noise_returns_its_parameters(model, p, error):
    start = {"depletion": "estimated"} if error == "observation" else {}
    fit = fishery.fit(simulated(p=p, depletion=0.7, index_sd=0), model, index="index", error=error, **start)
    truth = {"r": 0.4, "K": 1000, "q": 0.01} | shape(model, p) | dict.fromkeys(start, 0.7)
    assert fit.params[list(truth)].to_dict() == pytest.approx(truth, rel=1e-4)
    peak = 1000 / (np.e if p == 0 else (1 + p) ** (1 / p))
    assert list(fit.derived[["msy", "b_msy"]]) == pytest.approx([0.4 * peak / (1 + p), peak], rel=1e-4)
    assert fit.derived["f_ratio"] == pytest.approx(0.6, rel=1e-4)


@pytest.mark.parametrize("name", ["albacore", "anchovy", "hake", "lobster", "yellowfin", "abalone", "dataspm"])
@pytest.mark.parametrize(("model", "p"), MODELS[:2])
def test_no_point_of_a_dense_grid_beats_the_fit(name, model, p):
    table = datasets.load(name) if name in datasets.names() else reference(name)
    table["index"] = table["index"] if "index" in table else table["catch"] / table["effort"]
    fit = fishery.fit(table, model, index="index")
    r, K = np.meshgrid(np.geomspace(0.005, 2, 100), table["catch"].max() * np.geomspace(1, 1e3, 500))
    best = observation_loglik(table["catch"], table["index"], r.ravel(), K.ravel(), p).max()
    assert fit.loglik >= best - 1e-6
    if fit.has_msy:
        there = observation_loglik(table["catch"], table["index"], fit.params["r"], fit.params["K"], p)
        assert fit.loglik == pytest.approx(there, abs=1e-7)


def test_several_indices_each_with_its_own_timing_and_gaps():
    table = simulated(1)
    table.loc[:14, "survey"] = table.loc[[20, 21, 39], "index"] = np.nan
    fit = fishery.fit(table, index=["index", "survey"], timing={"survey": 0.5})
    r, K = fit.params[["r", "K"]]
    parts = [observation_loglik(table["catch"], table[n], r, K, timing=t) for n, t in (("index", 0), ("survey", 0.5))]
    assert fit.loglik == pytest.approx(sum(parts), abs=1e-8)
    assert (fit.n_obs, fit.n_params) == (37 + 25, 6)
    assert list(fit.params[["q_index", "q_survey"]]) == pytest.approx([0.01, 0.5], rel=0.15)
    assert fit.params["tau2_survey"] < fit.params["tau2_index"]


@pytest.mark.parametrize(("model", "p"), MODELS)
def test_process_error_bridges_gaps(model, p):
    table = simulated(2, p=p, process_sd=0.08)
    table.loc[[5, 11, 12, 13, 30], "truth"] = np.nan
    fit = fishery.fit(table, model, biomass="truth", fix=shape(model, p))
    plain = process_loglik(table["catch"].to_numpy(), table["truth"].to_numpy(), *fit.params[["r", "K", "sigma2"]], p)
    assert fit.loglik == pytest.approx(plain, abs=1e-6)
    path, seen = fit.trajectory(), table["truth"].notna().to_numpy()
    assert path["biomass_upper"][seen].to_numpy() == pytest.approx(table["truth"][seen].to_numpy())
    hidden = simulated(2, p=p, process_sd=0.08)["truth"][~seen].to_numpy()
    assert ((path["biomass_lower"][~seen] < hidden) & (hidden < path["biomass_upper"][~seen])).sum() >= 4


@pytest.mark.parametrize(("model", "p"), MODELS)
def test_the_laplace_likelihood_agrees_with_a_grid_filter(model, p):
    table = simulated(3, p=p, process_sd=0.12, index_sd=0.2, depletion=0.8)
    table.loc[:9, ["index", "survey"]] = table.loc[[20, 21, 39], "survey"] = np.nan
    options = {"index": ["index", "survey"], "timing": {"survey": 0.5}, "depletion": 0.8, "fix": shape(model, p)}
    fit = fishery.fit(table, model, error="both", **options)
    v = fit.params
    indices = [(table[n].to_numpy(), v[f"q_{n}"], v[f"tau2_{n}"], t) for n, t in (("index", 0), ("survey", 0.5))]
    loglik, mean, sd = grid_filter(table["catch"], indices, v["r"], v["K"], v["sigma2"], p, 0.8)
    assert fit.loglik == pytest.approx(loglik, abs=0.05)
    assert np.log(fit.derived["b_ratio"] * fit.derived["b_msy"]) == pytest.approx(mean, abs=0.01)

    known = fishery.fit(table, model, error="both", **options | {"fix": v.to_dict()})
    ends = np.log(known.confint().loc["b_ratio"] * known.derived["b_msy"])
    assert list(ends) == pytest.approx([mean - 1.96 * sd, mean + 1.96 * sd], abs=0.015)


def test_both_errors_without_process_noise_is_observation_error():
    plain = fishery.fit("albacore")
    for options in ({"fix": {"sigma2": 0}}, {"priors": {"sigma2": None}}):
        fit = fishery.fit("albacore", error="both", **options)
        assert (fit.loglik, fit.derived["msy"]) == pytest.approx((plain.loglik, plain.derived["msy"]), abs=1e-3)
    assert fit.params["sigma2"] == 0 < fit.confint().loc["sigma2", "upper"]
    assert {"at_bound", "no_prior"} <= {note.code for note in fit.notes}


@pytest.mark.parametrize("error", ["observation", "process"])
def test_pella_tomlinson_is_never_below_its_special_cases(error):
    for seed in range(4):
        table = fishery.compare(simulated(seed, process_sd=0.1), index="index", error=error).table
        assert table.loc["pella_tomlinson", "loglik"] >= table["loglik"].max() - 1e-6


def test_a_prior_is_a_lognormal_penalty():
    table = datasets.load("albacore")
    fit = fishery.fit(table, priors={"r": (0.15, 0.2)})
    r, K = (each.ravel() for each in np.meshgrid(np.linspace(0.15, 0.22, 300), np.linspace(300, 420, 300)))
    best = (observation_loglik(table["catch"], table["index"], r, K) - (np.log(r / 0.15) / 0.2) ** 2 / 2).argmax()
    assert list(fit.params[["r", "K"]]) == pytest.approx([r[best], K[best]], rel=0.01)
    assert fit.loglik == pytest.approx(observation_loglik(table["catch"], table["index"], *fit.params[["r", "K"]]))
    assert "median 0.150, log sd 0.200" in fit.summary() and fit.tidy().loc["r", "prior_median"] == 0.15


def test_fixed_values_and_bounds_hold():
    fit = fishery.fit("albacore", fix={"q": 0.2, "tau2": 0.02}, bounds={"r": (0.3, 1)})
    assert (fit.params["q"], fit.params["tau2"], fit.n_params) == (0.2, 0.02, 2)
    assert fit.params["r"] == pytest.approx(0.3) == fit.confint().loc["r", "lower"]
    assert "at_bound" in {note.code for note in fit.notes}


@pytest.mark.parametrize("error", ["observation", "process", "both"])
def test_units_and_calendar_change_nothing_but_units(error):
    table = datasets.load("albacore")
    other = table.assign(year=table["year"] - 1966, catch=table["catch"] * 1e9, index=table["index"] * 1e-12)
    a, b = (fishery.fit(each, error=error) for each in (table, other))
    assert a.loglik == pytest.approx(b.loglik, abs=1e-6)
    scales = {"r": 1, "K": 1e9, "q": 1e-21, "msy": 1e9, "effort_msy": 1e21, "b_ratio": 1, "f_ratio": 1}
    for name, scale in scales.items():
        ends = ["estimate", "lower", "upper"]
        assert list(b.tidy().loc[name, ends] / scale) == pytest.approx(list(a.tidy().loc[name, ends]), rel=2e-3)
