"""Joint fits: against MARSS's cases, dense Gaussian algebra and the fits of single series. Own counts are simulated."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats
from site_data import cases, counts, expected

import popfit
from popfit import fit_joint

DAYS = np.arange(14)


@cache
def _walks(r, K, seed):
    rng, x, logs = np.random.default_rng(seed), np.log([300.0, 40, 90]), []
    for _ in range(18):
        x = x + np.array(r) * (1 - np.exp(x) / K) + 0.1 * rng.normal() + 0.1 * rng.normal(size=3)
        logs.append(x + 0.1 * rng.normal(size=3))
    table = pd.DataFrame(np.exp(logs), columns=["north", "south", "west"]).assign(year=range(2000, 2018))
    return table.melt("year", var_name="site", value_name="count")


def walks(r=-0.03, K=np.inf, seed=1, gaps=True):
    table = _walks(r, K, seed).copy()
    return table.drop([3, 4, 18, 19, 25, 53]) if gaps else table


def flasks(capacities):
    rng, tables = np.random.default_rng(2), []
    for treatment, values in capacities.items():
        for flask, K in enumerate(values, 1):
            size = K / (1 + (K / 5 - 1) * np.exp(-0.8 * DAYS)) * np.exp(rng.normal(0, 0.03, len(DAYS)))
            tables.append(pd.DataFrame({"treatment": treatment, "flask": flask, "day": DAYS, "count": size}))
    return pd.concat(tables, ignore_index=True)


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize("name", cases("joint", but="wa_five_unconstrained"))
def test_the_best_peak_of_each_of_marsss_cases(name):
    case = expected()["joint"][name]
    terms, table, gompertz = case["structure"], counts(case["file"]), case["B"] != 1
    shared = [ours for ours, theirs in (("r", "U"), ("sigma2", "Q"), ("tau2", "R")) if "unequal" not in terms[theirs]]
    fit = fit_joint(
        table[table["site"].isin(case["sites"])],
        "gompertz" if gompertz else "exponential",
        shared=["b", *shared] if gompertz else shared,
        populations=dict(zip(case["sites"], case["groups"], strict=True)),
        correlated=terms["Q"] == "equalvarcov",
        initial="estimated",
    )
    assert (fit.n_params, fit.n_obs) == (case["k"], case["n"])
    assert [fit.loglik, fit.aicc] == approx([case["loglik"], case["aicc"]], abs=1e-3)

    def each(kind, labels=sorted(set(case["groups"]))):  # noqa: B008
        return np.array([fit.params.get(f"{kind}_{label}", fit.params.get(kind, 1.0)) for label in labels])

    assert (each("b") * np.log(each("K")) if gompertz else each("r")) == approx(case["U"], abs=1e-3)
    assert np.log(each("N0")) == approx(case["x0"], abs=1e-3)
    assert each("sigma2") == approx(np.diag(case["Q"]), abs=1e-4)
    assert each("tau2", case["sites"]) == approx(case["R"], abs=1e-4)
    assert np.log(each("q", case["sites"])) == approx(case["A"], abs=1e-3)
    ahead = fit.forecast(1, seed=1, uncertainty=False, n=4000)["median"].drop("total").sort_index(key=pd.to_numeric)
    assert np.log(ahead.to_numpy()) == approx(case["B"] * np.array(case["last_state"]) + case["U"], abs=0.02)


def dense(table, population, p):
    """The mean and covariance of the log counts less each site's first, and the hidden walks' covariance by count."""
    t, site = table["year"].to_numpy() - 1999.0, table["site"].to_numpy()
    of = np.array([population[each] for each in site])
    hidden = p["sigma2"] * np.minimum.outer(t, t) * np.where(of[:, None] == of, 1, p.get("synchrony", 0))
    first = (site[:, None] == site).argmax(axis=1)
    less = (np.eye(len(t)) - np.eye(len(t))[first])[first != np.arange(len(t))]
    return less, p["r"] * t, hidden


def dense_loglik(table, population, p):
    less, mean, hidden = dense(table, population, p)
    law = stats.multivariate_normal(less @ mean, less @ (hidden + p["tau2"] * np.eye(len(mean))) @ less.T)
    return law.logpdf(less @ np.log(table["count"]))


@pytest.mark.parametrize(("labels", "correlated"), [("abc", False), ("abc", True), ("aaa", False), ("aba", True)])
def test_a_diffuse_start_gives_the_likelihood_of_the_changes_since_each_sites_first_count(labels, correlated):
    table, population = walks(), dict(zip(["north", "south", "west"], labels, strict=True))
    fit = fit_joint(table, populations=population, correlated=correlated)
    assert (fit.n_obs, fit.n_params) == (len(table) - 3, 3 + correlated)
    assert fit.loglik == approx(dense_loglik(table, population, fit.params), abs=1e-6)
    less, mean, hidden = dense(table, population, fit.params)
    noise, logs = fit.params["tau2"] * np.eye(len(mean)), np.log(table["count"].to_numpy())
    errors = noise @ less.T @ np.linalg.solve(less @ (hidden + noise) @ less.T, less @ (logs - mean))
    assert np.log(fit.augment()["fitted"].to_numpy()) == approx(logs - errors, abs=1e-6)


def test_with_process_error_the_interval_of_r_is_students():
    table = walks(gaps=False)
    steps = np.log(table["count"]).groupby(table["site"]).diff().dropna()
    fit = fit_joint(table, error="process")
    assert fit.confint().loc["r"].tolist() == approx(stats.ttest_1samp(steps, 0).confidence_interval(), abs=1e-4)
    assert fit.stderr["r"] == approx(steps.sem(), rel=1e-3)


@pytest.mark.parametrize(("law", "error"), [("exponential", "both"), ("gompertz", "process"), ("ricker", "both")])
def test_sharing_nothing_is_fitting_each_site_alone(law, error):
    table = walks(0.6, 100.0)
    alone = [popfit.fit(rows, law, error=error) for _, rows in table.groupby("site")]
    fit = fit_joint(table, law, error=error, shared=())
    assert fit.loglik == approx(sum(each.loglik for each in alone), abs=1e-4)
    assert (fit.n_obs, fit.n_params) == (sum(each.n_obs for each in alone), sum(each.n_params for each in alone))


@pytest.mark.parametrize("distribution", ["lognormal", "poisson"])
def test_a_shared_parameter_is_at_the_peak_of_the_summed_single_fits(distribution):
    table = walks(0.6, 100.0).round()
    options = {"error": "process"} if distribution == "lognormal" else {"distribution": "poisson"}

    def minus_loglik(K):
        return -sum(popfit.fit(rows, "ricker", fix={"K": K}, **options).loglik for _, rows in table.groupby("site"))

    best = optimize.minimize_scalar(minus_loglik, bounds=(60, 160), options={"xatol": 0.02})
    fit = fit_joint(table, "ricker", shared="K", **options)
    assert (fit.params["K"], fit.loglik) == (approx(best.x, rel=1e-3), approx(-best.fun, abs=1e-3))


@pytest.mark.parametrize(("error", "tolerance"), [("process", 1e-4), ("both", 0.1)])
def test_the_extended_filter_with_no_synchrony_agrees_with_the_sum_of_censuses(error, tolerance):
    table = walks(0.6, 100.0)
    apart = fit_joint(table, "ricker", error=error)
    together = fit_joint(table, "ricker", error=error, correlated=True, fix={"synchrony": 0})
    assert together.loglik == approx(apart.loglik, abs=tolerance)
    assert together.params["K_south"] == approx(apart.params["K_south"], rel=0.01)
    if error == "process":
        assert together.augment()["fitted"].tolist() == approx(
            apart.augment()["fitted"].tolist(), rel=1e-3, nan_ok=True
        )


def test_sites_on_one_curve_are_least_squares_with_an_offset():
    table = flasks({"a": [500, 500]}).drop(columns="treatment")
    table.loc[table["flask"] == 2, "count"] *= 0.25

    def logs(_, r, K, N0, q):
        return np.log(K / (1 + (K / N0 - 1) * np.exp(-r * table["day"])) * np.where(table["flask"] == 2, q, 1))

    theirs = optimize.curve_fit(logs, None, np.log(table["count"]), [0.8, 500, 5, 0.25])[0]
    fit = fit_joint(table, "logistic", by="flask", populations="one", error="observation")
    assert fit.params[["r", "K", "N0", "q_2"]].tolist() == approx(theirs, rel=1e-4)
    assert fit.forecast(1, uncertainty=False).loc["total", "median"].iloc[0] == approx(theirs[1], rel=0.005)


def test_a_contrast_is_welchs_test_of_the_flasks_own_estimates():
    table = flasks({"control": [470, 492, 530], "fed": [600, 642, 658, 700]})
    fit = fit_joint(table, "logistic", by="flask", group="treatment", shared=("tau2",), error="observation")
    own = table.groupby(["treatment", "flask"])[["day", "count"]].apply(
        lambda rows: popfit.fit(rows, "logistic", error="observation").params["K"]
    )
    test, row = stats.ttest_ind(own["fed"], own["control"], equal_var=False), fit.contrast("K").loc["fed"]
    assert row[["lower", "upper", "p_value"]].tolist() == approx([*test.confidence_interval(), test.pvalue], rel=1e-3)
    between = stats.ttest_1samp(own["fed"], 0).confidence_interval()
    assert fit.confint().loc["K_fed"].tolist() == approx(between, rel=1e-3)
    assert "sites_differ" in codes(fit)
    with pytest.raises(popfit.PopfitError, match="same for all groups"):
        fit.contrast("tau2")


def test_forecasts_and_risks_of_correlated_walks_follow_the_closed_forms():
    fit = fit_joint(walks(gaps=False), error="process", correlated=True)
    r, sigma2, synchrony = fit.params[["r", "sigma2", "synchrony"]]
    last, paths = walks(gaps=False)["count"].iloc[17], fit.simulate(4, 8000, 1, uncertainty=False)
    ends = paths.xs(2021, level="year")
    assert np.log(ends.loc["north"]).agg(["mean", "var"]).tolist() == approx(
        [np.log(last) + 4 * r, 4 * sigma2], rel=0.05
    )
    assert np.log(ends).T.corr().loc["north", "south"] == approx(synchrony, abs=0.03)
    assert ends.loc["total"].tolist() == approx(ends.drop("total").sum().tolist())
    risk = fit.extinction({"north": "90%"}, [1], seed=1, uncertainty=False).loc[("north", 1), "probability"]
    assert risk == approx(stats.norm.cdf(np.log(0.9), r, sigma2**0.5), abs=0.015)


def test_a_forecast_carries_the_uncertainty_of_a_shared_trend():
    """Under flat priors the log size after T steps has variance sigma2 (T + T^2/n), near enough."""
    fit = fit_joint(walks(gaps=False), error="process")
    ends = np.log(fit.simulate(50, 4000, seed=1).loc["south"].iloc[-1])
    assert ends.var() == approx(fit.params["sigma2"] * (50 + 50**2 / 51) * 51 / 47, rel=0.12)


def test_a_site_that_ends_early_is_forecast_from_its_own_last_count():
    table = walks(0.6, 100.0)
    fit = fit_joint(table, "ricker", shared=(), error="process")
    alone = popfit.fit(table[table["site"] == "west"], "ricker").forecast(2, seed=1).loc[2018]
    assert fit.forecast(1, seed=1).loc[("west", 2018)].tolist() == approx(alone.tolist(), rel=0.04)


def test_structures_rank_and_different_numbers_do_not():
    table = walks((-0.2, 0.0, 0.2))
    one, three = fit_joint(table, populations="one"), fit_joint(table[::-1], shared=("sigma2", "tau2"))
    assert popfit.compare([one, three]).best is three
    assert popfit.compare({"a": one, "b": three}).table["aicc"].tolist() == [three.aicc, one.aicc]
    assert "sites_differ" in codes(fit_joint(table)) and "sites_differ" not in codes(fit_joint(walks()))
    for other in (fit_joint(table, initial="estimated"), fit_joint(table[1:]), popfit.fit("sparrow", "ricker")):
        with pytest.raises(popfit.NotComparableError):
            popfit.compare([other, one])


def test_units_and_calendars_do_not_matter():
    table = walks()
    fit, other = fit_joint(table), fit_joint(table.assign(count=table["count"] * 1e6, year=table["year"] * 2 - 2500))
    assert other.loglik == approx(fit.loglik, abs=1e-6)
    assert other.params.tolist() == approx((fit.params / [2, 2, 1]).tolist(), rel=1e-4)


def test_fix_and_bounds_name_every_site_or_one():
    fit = fit_joint(walks(), shared=("sigma2", "tau2"), fix={"tau2": 0.02, "r_west": 0.01}, bounds={"r": (0.05, 1)})
    assert fit.params.drop("sigma2").tolist() == approx([0.05, 0.05, 0.01, 0.02])
    assert fit.n_params == 3 and "at_bound" in codes(fit)


def test_what_is_set_aside_or_passed_over_is_named():
    table = (
        walks(gaps=False)
        .query("year != 2005 and (site == 'north') == (year < 2009)")
        .assign(harvest=lambda d: d["year"] % 3)
    )
    empty = table[table["site"] == "west"].assign(site="east", count=0)
    notes = {
        note.code: note.message for note in fit_joint(pd.concat([table, empty]), by="site", populations="one").notes
    }
    assert '"east"' in notes["empty_sites"] and "2005" in notes["gaps"] and '"harvest"' in notes["unused_column"]
    assert '"north" (2000 to 2008)' in notes["unlinked_sites"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"se": 0.1}, "cannot take se"),
        ({"removals": "count"}, "cannot take removals"),
        ({"noise": "red"}, "cannot take noise"),
        ({"shared": ("K",)}, 'no parameter of this exponential fit named "K"'),
        ({"fix": {"r_north": 0}}, 'named "r_north"'),
        ({"fix": {"sigma2": -1}}, "outside its range"),
        ({"populations": {"north": 1}}, '"south" and "west"'),
        ({"populations": "one", "correlated": True}, "only one population"),
        ({"populations": "one", "error": "process"}, "cannot share a population"),
        ({"correlated": True, "error": "observation"}, "no good and bad years"),
        ({"correlated": True, "distribution": "t"}, "needs positive lognormal counts"),
        ({"correlated": True, "law": "delayed_ricker"}, "present size alone"),
        ({"initial": "stationary"}, "no stationary start"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(popfit.PopfitError, match=words):
        fit_joint(walks(), **options)


def test_a_site_too_short_for_parameters_of_its_own_is_named():
    with pytest.raises(popfit.DataError, match='too few counts at "west"'):
        fit_joint(walks().query("site != 'west' or year < 2002"), shared=())


@pytest.mark.parametrize("layout", ["columns", "rows"])
def test_pooling_series_that_differ_in_level_points_to_a_joint_fit(layout):
    north = walks(gaps=False)[:18].assign(site="north")
    for factor, noted in ((1.0, False), (0.7, True)):
        south = north.assign(site="south", count=north["count"] * factor * np.resize([1.05, 0.95], 18))
        table, options = pd.concat([north, south]), {"series": "all"}
        if layout == "columns":
            table, options = table.pivot(index="year", columns="site", values="count"), {"count": ["north", "south"]}
        assert ("fit_joint" in " ".join(map(str, popfit.fit(table, "exponential", **options).notes))) == noted
