"""Tables and options, good and bad."""

import numpy as np
import pandas as pd
import pytest
from slow_stock import observation_loglik, simulated

import popfit
from popfit import DataError, PopfitError, datasets, fishery

ALBACORE = datasets.load("albacore")
PLAIN = {"r": 0.3197, "K": 243.4}  # the separately computed fit of albacore


def changed(column, year, value):
    return ALBACORE.assign(**{column: ALBACORE[column].mask(ALBACORE["year"] == year, value)})


def said(fit, code):
    return " ".join(note.message for note in fit.notes if note.code == code)


@pytest.mark.parametrize(
    "table",
    [
        ALBACORE.sample(frac=1, random_state=1),
        ALBACORE.set_index("year"),
        ALBACORE.set_axis(["Jahr", "Fang (t)", "CPUE"], axis=1),
        ALBACORE.assign(year=pd.to_datetime(ALBACORE["year"].astype(str))),
        ALBACORE.assign(year=[f"{year}/{(year + 1) % 100:02}" for year in ALBACORE["year"]]),
        ALBACORE.assign(effort=ALBACORE["catch"] / ALBACORE["index"]).drop(columns="index"),
        ALBACORE.to_dict("list"),
    ],
)
def test_every_form_of_a_table_gives_the_same_fit(table):
    fit = fishery.fit(table)
    assert fit.params[["r", "K"]].to_dict() == pytest.approx(PLAIN, rel=2e-4)
    assert len(fit.trajectory()) == len(fit.augment()) == 23
    assert popfit.from_json(fit.to_json()).summary() == fit.summary()


def test_an_untidy_file(tmp_path):
    rows = ALBACORE.set_axis(["Année", "Captures (t)", "CPUE"], axis=1).to_csv(sep=";", decimal=",", index=False)
    (path := tmp_path / "germon.csv").write_text(f"Germon\n\n{rows}", encoding="cp1252")
    assert fishery.fit(path).params[["r", "K"]].to_dict() == pytest.approx(PLAIN, rel=2e-4)


def test_one_stock_of_several():
    table = pd.concat([ALBACORE.assign(stock="north", catch=2 * ALBACORE["catch"]), ALBACORE.assign(stock="south")])
    with pytest.raises(DataError, match='series="north"'):
        fishery.fit(table)
    assert fishery.fit(table, series="north").params["K"] == pytest.approx(2 * PLAIN["K"], rel=2e-4)


def test_effort_at_msy_is_in_the_units_of_the_effort_column():
    hooks = 1e8 * ALBACORE["catch"] / ALBACORE["index"]
    for options in ({}, {"effort": "effort"}):
        fit = fishery.fit(ALBACORE.assign(effort=hooks), **options)
        assert fit.derived["effort_msy"] == pytest.approx(1e8 * 0.3197 / 2 / 0.2642, rel=1e-3)


def test_a_column_that_is_passed_over_is_named():
    assert '"effort"' in said(fishery.fit(ALBACORE.assign(effort=np.arange(1.0, 24))), "unused_columns")


def test_other_removals_add_to_the_catch_but_not_to_catch_per_effort():
    table = ALBACORE.assign(catch=ALBACORE["catch"] - 5, birds=5.0)
    table["effort"] = table["catch"] / table.pop("index")
    fit = fishery.fit(table, catch=["catch", "birds"])
    assert fit.params[["r", "K"]].to_dict() == pytest.approx(PLAIN, rel=2e-4)
    assert "birds" in said(fit, "other_removals")


def test_a_zero_catch_is_data():
    table = changed("catch", 1989, 0.0)
    fit = fishery.fit(table)
    assert fit.loglik == pytest.approx(observation_loglik(table["catch"], table["index"], *fit.params[["r", "K"]]))
    assert fit.derived["f_ratio"] == 0 == fit.confint().loc["f_ratio", "upper"]
    closed = table.assign(effort=table["catch"] / table["index"]).drop(columns="index")
    assert "1989" in said(fishery.fit(closed), "zeros")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed("catch", 1975, np.nan), "missing for 1975"),
        (changed("catch", 1988, np.nan), "missing for 1988"),
        (ALBACORE[~ALBACORE["year"].isin([1975, 1980, 1981])], "no catch, for 1975 and 1980 to 1981"),
        (ALBACORE[::2], "no catch, for 1968"),
        (changed("catch", 1975, -1), "negative"),
        (changed("index", 1975, 9999), "missing-value code"),
        (changed("index", 1975, 0), "is 0 in 1975"),
        (changed("year", 1975, 1974), "1974 comes more than once"),
        (ALBACORE.assign(catch=0.0), "all zero"),
        (ALBACORE.assign(index=3.0), "constant"),
        (ALBACORE.drop(columns="index"), "effort, an index or a biomass"),
        (ALBACORE.assign(cpue=ALBACORE["index"] + 1), "several columns"),
        (changed("index", 1975, 0).rename(columns={"index": "effort"}), "a catch in 1975"),
        (ALBACORE.head(2), "at least 3"),
        (ALBACORE.head(0), "empty"),
    ],
)
def test_bad_data_is_refused_with_its_cause(table, message):
    with pytest.raises(DataError, match=message):
        fishery.fit(table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "shaefer"}, 'Did you mean "schaefer"'),
        ({"error": "state"}, "Choose from"),
        ({"index": "indx"}, 'Did you mean "index"'),
        ({"index": "catch", "catch": "catch"}, "two roles"),
        ({"depletion": 0}, "first biomass over K"),
        ({"depletion": 0.5, "error": "process"}, "no use for depletion"),
        ({"timing": 7}, "from 0 to 1"),
        ({"timing": 0.5, "error": "process"}, "no timing"),
        ({"priors": {"k": (200, 1)}}, 'Did you mean "K"'),
        ({"priors": {"r": 0.3}}, "median, log_sd"),
        ({"priors": {"r": (0.3, 0)}}, "positive log_sd"),
        ({"fix": {"r": 3}}, "at most 2"),
        ({"fix": {"r": 0.3}, "priors": {"r": (0.3, 1)}}, 'cannot take "r"'),
        ({"fix": {"r": 0.1, "K": 50}}, "could have borne"),
        ({"bounds": {"r": (1, 0.5)}}, "lower, upper"),
    ],
)
def test_bad_options_are_refused_with_their_cause(options, message):
    with pytest.raises(PopfitError, match=message):
        fishery.fit(ALBACORE, **options)


def test_too_few_years_give_no_intervals_and_say_so():
    fit = fishery.fit(simulated(1).head(3), index="index")
    assert fit.confint().isna().all(axis=None) and not fit.determined
    assert "too few" in said(fit, "few_data")
