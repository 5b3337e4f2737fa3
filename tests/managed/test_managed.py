"""Takes, releases, effort, methods and stated errors, against least squares, published values and known truths."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import run
from pytest import approx
from reference import reference, reference_file
from scipy import stats

import popfit

CASES = Path(__file__).parent / "cases"


def case(name):
    return pd.read_csv(CASES / f"{name}.csv")


def codes(result):
    return [note.code for note in result.notes]


@pytest.fixture(scope="module")
def hunted():
    return popfit.fit(case("hunted"), "ricker", removals="harvest")


def test_exact_counts_give_the_regression_on_what_was_left(hunted):
    table = case("hunted")
    left = (table["count"] - table["harvest"]).to_numpy()[:-1]
    slope, r = np.polyfit(left, np.log(table["count"].to_numpy()[1:] / left), 1)
    assert hunted.params[["r", "K"]].tolist() == approx([r, -r / slope], rel=1e-5)
    assert hunted.derived["peak_yield"] == approx(212.9, abs=0.1)


def test_takes_before_the_count_are_added_back_to_it():
    table = case("hunted")
    counts, takes = table["count"].to_numpy(), table["harvest"].to_numpy()
    fit = popfit.fit(table, "exponential", removals="harvest", takes="before")
    assert fit.params["r"] == approx(np.log((counts + takes)[1:] / counts[:-1]).mean(), rel=0.03)


def test_releases_are_not_growth():
    assert popfit.fit(case("released"), "exponential", releases="released").params["r"] == approx(-0.0759, abs=1e-4)


def test_effort_is_an_offset():
    table = case("effort")
    per_effort = np.log(table["count"] / table["effort"])
    assert popfit.fit(table, "exponential", effort="effort").params["r"] == approx(per_effort.diff().mean(), abs=1e-7)


def test_a_change_of_method_costs_the_step_across_it():
    table = case("method")
    steps, switch = np.log(table["count"]).diff().iloc[1:], (table["method"] != table["method"].shift()).iloc[1:]
    fit = popfit.fit(table, "exponential", method="method")
    assert fit.params["r"] == approx(steps[~switch].mean(), abs=1e-6)
    assert fit.params["q_helicopter"] == approx(np.exp(steps[switch].item() - steps[~switch].mean()), rel=1e-5)


def test_errors_stated_in_any_way_agree():
    table = case("herd").assign(cv=lambda each: each["se"] / each["count"])
    wanted = popfit.fit(table, "gompertz", se="se").params[["b", "K"]].tolist()
    others = [
        popfit.fit(table, "gompertz", cv="cv"),
        popfit.fit(case("herd_ci"), "gompertz", limits=("lcl", "ucl")),
        popfit.fit(CASES / "herd_pm.csv", "gompertz", se="count_se"),
    ]
    for fit in others:
        assert fit.params[["b", "K"]].tolist() == approx(wanted, rel=0.02)


@pytest.mark.parametrize("law", ["exponential", "logistic", "gompertz", "beverton_holt", "theta_logistic"])
@pytest.mark.parametrize("error", ["process", "observation", "both"])
def test_a_take_of_nothing_and_an_even_effort_change_nothing(law, error):
    table = case("hunted")[["year", "count"]]
    plain = popfit.fit(table, law, error=error)
    idle = popfit.fit(table.assign(shot=0, days=1), law, error=error, count="count", removals="shot", effort="days")
    assert idle.loglik == approx(plain.loglik, abs=0.02)


def test_lynx_are_counted_as_families_and_shot_as_animals():
    options = {"count": "census", "removals": "harvest", "distribution": "poisson", "fix": {"q": 0.163}}
    fit = popfit.fit(reference("lynx_harvest"), "exponential", **options)
    assert fit.params[["r", "sigma2"]].tolist() == approx([0.056, 0.017], abs=1e-3)
    assert fit.loglik == approx(-66.21, abs=0.03)


def test_wildebeest_are_poached_in_years_with_no_count():
    fit = popfit.fit(reference("wildebeest"), "ricker", count="Nhat", cv="cvhat", removals="Catch")
    assert fit.params[["r", "K"]].tolist() == approx([0.108, 2.71], rel=0.01)


def test_the_limits_of_the_wolves_are_not_counts():
    fit = popfit.fit(reference_file("wolves_france"), "exponential", limits=("ic_bas", "ic_haut"))
    assert fit.census.name == "cmr"


@pytest.mark.parametrize(
    ("name", "option", "column"),
    [("hunted", "removals", "harvest"), ("released", "releases", "released"), ("effort", "effort", "effort")],
)
@pytest.mark.parametrize("count", [None, "count"])
def test_a_plain_fit_names_the_column_that_it_left_out(name, option, column, count):
    table = case(name)
    fit = popfit.fit(table, "exponential", count=count)
    (note,) = [note for note in fit.notes if note.code == "unused_column"]
    assert note.remedies == (popfit.Remedy(option, column),)
    assert fit.params["r"] == approx(np.log(table["count"]).diff().mean())
    assert "unused_column" not in codes(popfit.fit(table, "exponential", count=count, **{option: "none"}))


def test_an_empty_take_is_unknown_and_not_zero():
    table = case("hunted").astype({"harvest": float})
    table.loc[10, "harvest"] = np.nan
    fit = popfit.fit(table, "ricker", removals="harvest")
    assert "unknown_takes" in codes(fit)
    assert fit.loglik > popfit.fit(table.fillna(0), "ricker", removals="harvest").loglik


@pytest.mark.parametrize(
    ("name", "column", "value", "options", "words"),
    [
        ("hunted", "harvest", -5, {"removals": "harvest"}, "[Rr]ow.*negative"),
        ("hunted", "harvest", 700, {"removals": "harvest"}, r'leaves nothing.*"q".*error="both"'),
        ("effort", "effort", 0, {"effort": "effort"}, "[Rr]ow.*Give the effort"),
        ("herd_ci", "lcl", 1400, {"limits": ("lcl", "ucl")}, "[Rr]ow.*limits"),
    ],
)
def test_bad_input_names_the_row_and_the_way_out(name, column, value, options, words):
    table = case(name)
    table.loc[4, column] = value
    with pytest.raises(popfit.DataError, match=words):
        popfit.fit(table, "ricker", **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"se": "se", "cv": 0.1}, "Give one of them"),
        ({"se": "se", "distribution": "poisson"}, "their own variance"),
        ({"takes": "before"}, "there are none"),
    ],
)
def test_a_combination_with_no_meaning_is_refused(options, words):
    with pytest.raises(popfit.PopfitError, match=words):
        popfit.fit(case("herd"), "ricker", **options)


def test_a_forecast_follows_the_takes_that_it_is_given(hunted):
    r, K, table = *hunted.params[["r", "K"]], case("hunted")
    left = table["count"].iloc[-1] - 400
    assert hunted.forecast(1, removals=400, seed=1)["median"].item() == approx(
        left * np.exp(r * (1 - left / K)), rel=0.02
    )


def test_the_herd_is_taken_harder_than_it_can_bear():
    """Simulated with a peak yield of 133, and 170 taken a year."""
    take = popfit.fit(case("herd"), "ricker", removals="harvest", se="se").sustainable_take(seed=1)
    assert take.confint().loc["peak_yield", "lower"] < 133 < take.confint().loc["peak_yield", "upper"]
    assert take.derived["recent_take"] == 170
    assert take.chance_too_high["peak_yield"] > 0.8
    assert take.table["probability"].is_monotonic_increasing
    assert take.table["probability"].iloc[0] < 0.01 < 0.9 < take.table["probability"].iloc[-1]
    assert popfit.from_json(take.to_json()).table.equals(take.table)


def test_the_harvest_rules_take_what_the_population_yields(hunted):
    rules = popfit.fishery.harvest_rules(hunted, count_cv=0, n=200, seed=1).table
    assert rules["mean_yield"].max() == approx(222, rel=0.1)


def test_a_saved_fit_keeps_its_takes(hunted):
    again = popfit.from_json(hunted.to_json())
    assert again.forecast(5, removals=200, seed=1).equals(hunted.forecast(5, removals=200, seed=1))


def test_a_batch_gives_the_numbers_of_single_fits(hunted):
    both = pd.concat([case("hunted").assign(herd="a"), case("herd").drop(columns="se").assign(herd="b")])
    rows = popfit.fit_many(both, ["ricker"], by="herd", removals="harvest", workers=1)
    assert rows["K"].iloc[0] == approx(hunted.params["K"])
    assert "unused_column" in popfit.fit_many(both, ["ricker"], by="herd", count="count", workers=1)["notes"].iloc[0]


def test_the_command_line_gives_the_take_and_the_posterior():
    found = run(
        f"fit {CASES / 'hunted.csv'} --law ricker --removals harvest --sustainable-take --posterior --json"
    ).json
    assert found["params"]["K"] == approx(1914.5, rel=1e-4)
    assert popfit.from_json(json.dumps(found["sustainable_take"])).derived["peak_yield"] == approx(212.9, abs=0.1)
    assert popfit.from_json(json.dumps(found["posterior"])).converged


def test_the_risk_command_has_recent_takes_go_on():
    line = f"risk {CASES / 'herd.csv'} --laws ricker --removals harvest --se se --horizons 25 --json"
    going_on, stopped = (run(line + flag).json["extinction"][0]["probability"] for flag in ("", " --future-removals 0"))
    assert stopped < 0.01 and going_on > 0.5


def test_the_posterior_of_a_random_walk_is_the_conjugate_one():
    steps = np.diff(np.log(popfit.datasets.load("grizzly")["count"].to_numpy()))
    precision = len(steps) / 0.01 + 1 / 0.02**2
    exact = stats.norm((steps.sum() / 0.01 - 0.02 / 0.02**2) / precision, precision**-0.5)
    fit = popfit.fit("grizzly", "exponential", fix={"sigma2": 0.01}, priors={"r": stats.norm(-0.02, 0.02)})
    row = fit.posterior(seed=1).tidy().loc["r"]
    assert fit.params["r"] == approx(exact.mean(), abs=1e-5)
    assert row[["estimate", "lower", "upper"]].tolist() == approx(
        exact.ppf([0.5, 0.025, 0.975]), abs=0.15 * exact.std()
    )
    assert row["r_hat"] < 1.01 and row["ess"] > 400


def test_a_stock_has_a_posterior_around_its_estimate():
    stock = popfit.fishery.fit("albacore", priors={"r": (0.3, 0.5)})
    row = stock.posterior(seed=1).tidy().loc["msy"]
    assert row["lower"] < stock.derived["msy"] < row["upper"] and row["r_hat"] < 1.01


def test_the_take_has_a_lower_limit_where_K_has_no_upper_one():
    """Against the least yield on a fine grid of r and K whose sum of squares is within the textbook cut-off."""
    rng, sizes, takes = np.random.default_rng([5, 18]), [2000.0], []
    for _ in range(30):
        takes.append(sizes[-1] * 0.12 * rng.uniform(0.3, 1.7))
        left = sizes[-1] - takes[-1]
        sizes.append(left * np.exp(0.25 * (1 - left / 2000) + rng.normal(0, 0.08)))
    table = pd.DataFrame({"year": range(1990, 2020), "count": sizes[:-1], "harvest": takes})
    left = (table["count"] - table["harvest"]).to_numpy()[:-1]
    r, K = (each.ravel()[:, None] for each in np.meshgrid(np.linspace(0.05, 0.4, 300), np.geomspace(1500, 6000, 300)))
    squares = ((np.log(sizes[1:-1] / left) - r * (1 - left / K)) ** 2).sum(axis=1)
    inside = squares <= squares.min() * (1 + stats.t.ppf(0.975, 27) ** 2 / 27)
    shares = np.linspace(0.3, 0.6, 60)
    least = (shares * K[inside] * np.expm1(r[inside] * (1 - shares))).max(axis=1).min()
    fit = popfit.fit(table, "ricker", removals="harvest")
    assert fit.confint(calibrate=False).loc["peak_yield", "lower"] == approx(least, rel=0.01)
    assert fit.confint().loc["K", "upper"] == np.inf
    assert 0.8 * least < fit.confint().loc["peak_yield", "lower"] < least
