"""Expected values are those of `fit`, `compare` and `density_dependence` on each series alone, which other tests hold
to published figures."""

import numpy as np
import pandas as pd
import pytest
import slow
from reference import clean_gpdd

import popfit
from popfit.census.notes import estimate_notes, treatment_notes
from popfit.inference.result import best_of, model_of

SCORES = ["loglik", "n_params", "aic", "aicc", "bic", "delta", "weight"]


def check_against_compare(table, laws=None, **options):
    results = popfit.fit_many(table, laws, by="site", workers=1, **options)
    assert list(results["site"].unique()) == sorted(table["site"].unique())
    for site, rows in results.groupby("site"):
        rows = rows.set_index("law")
        try:
            ranking = popfit.compare(table[table["site"] == site], laws, **options)
        except popfit.PopfitError as error:
            assert str(error) in rows["message"].tolist(), site
            assert (rows.loc[rows["message"] == str(error), "status"] == "refused").all()
            continue
        assert set(rows.index[rows["status"] == "ok"]) == set(ranking.fits), site
        found = rows.loc[ranking.table.index, SCORES].astype(float)
        np.testing.assert_allclose(found, ranking.table[SCORES], rtol=1e-12, err_msg=site)
        for law, fit in ranking.fits.items():
            row = rows.loc[law]
            np.testing.assert_allclose(row[fit.params.index].astype(float), fit.params, rtol=1e-12, err_msg=site)
            assert (row["error"], row["distribution"], row["n_obs"]) == (fit.error, fit.distribution, fit.n_obs)
            codes = {note.code for note in (*estimate_notes(best_of(fit)), *treatment_notes(model_of(fit)))}
            assert set(filter(None, row["notes"].split(", "))) - {"lag_chosen"} == codes, (site, law)
    return results


def test_every_kind_of_series_under_the_default_laws(untidy):
    results = check_against_compare(untidy)
    hopeless = results["site"].str.startswith("bad")
    assert (results.loc[hopeless, "status"] == "refused").all()
    assert results.loc[hopeless, ["loglik", "n_obs", "weight", "r"]].isna().all(axis=None)
    assert (results[~hopeless].groupby("site")["status"].first() == "ok").all()
    assert results.loc[results["site"] == "irregular", "law"].tolist() == [
        "exponential",
        "gompertz",
        "logistic",
        "richards",
    ]


def test_every_kind_of_series_under_state_space_laws(untidy):
    check_against_compare(untidy, ["exponential", "gompertz"], error="both", criterion="bic")
    check_against_compare(untidy, "gompertz", error="both", initial="stationary")


def test_a_stationary_start_reaches_the_dense_optimum():
    picked = [clean_gpdd()[k] for k in (*list(clean_gpdd())[::20], 1671, 1974)]  # the last two peak at b = 2
    frames = [pd.DataFrame({"site": k, "step": range(len(n)), "count": n}) for k, n in enumerate(picked)]
    found = popfit.fit_many(pd.concat(frames), "gompertz", by="site", error="both", initial="stationary")["loglik"]
    above = found - [slow.dense_gompertz_stationary(counts) for counts in picked]
    assert above.between(-1e-4, 0.05).all()


@pytest.mark.parametrize(("column", "no", "yes"), [("notes", "no survey", "none seen"), ("visits", 0, 2)])
def test_a_zero_that_another_column_says_is_no_count(sites, column, no, yes):
    table = sites(3).assign(**{column: yes})
    table.loc[[3, len(table) - 3], ["count", column]] = [[0, no], [0, yes]]
    found = check_against_compare(table, "exponential", count="count")
    assert found["status"].tolist() == ["refused", "ok", "ok"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_time_out_of_place_is_remarked_on(untidy, order):
    table = untidy.sort_values(["site", "year"]).query("site in ('mistyped', 'gaps')")
    table = table.iloc[[*range(14), 19, *range(14, 19)]][::order]
    notes = check_against_compare(table, "gompertz", error="both")["notes"]
    assert notes.str.contains("far_time").tolist() == [False, True]


@pytest.mark.parametrize("last_year", [1985, 2100], ids=["one after the other", "side by side"])
def test_two_species_under_one_site_are_not_pooled_unless_asked(sites, last_year):
    table = sites(2).assign(species="heron")
    first = table["site"] == "site 000"
    egrets = table[first & (table["year"] <= last_year)].assign(species="egret", count=lambda rows: rows["count"] / 2)
    table = pd.concat([egrets, table[~first | (table["year"] > last_year) | (last_year > 2000)]], ignore_index=True)
    found = popfit.fit_many(table, "gompertz", by="site")
    assert found["status"].tolist() == ["refused", "ok"] and 'told apart by "species"' in found["message"][0]
    assert (check_against_compare(table, "gompertz", series="all")["status"] == "ok").all()


@pytest.mark.parametrize(("laws", "error"), [(None, "auto"), (["exponential", "gompertz"], "both")])
def test_real_series(laws, error):
    picked = list(clean_gpdd().items())[::15]
    frames = [pd.DataFrame({"site": k, "step": range(len(counts)), "count": counts}) for k, counts in picked]
    check_against_compare(pd.concat(frames, ignore_index=True), laws, error=error)


@pytest.mark.parametrize(
    ("laws", "options"),
    [
        (["logistic", "exponential"], {"error": "observation", "distribution": "normal"}),
        (["ricker", "theta_logistic"], {"fix": {"theta": 2}, "bounds": {"r": (0, 1)}}),
        (["ricker", "delayed_ricker"], {"lag": [1, 2]}),
        (["gompertz"], {"error": "both", "reml": True}),
        (["exponential"], {"error": "both", "initial": "estimated"}),
        (["ricker"], {"covariates": "rain", "noise": "red"}),
        (["gompertz"], {"se": "spread"}),
        (["gompertz"], {"se": 5.0}),
        (["ricker"], {"exclude": [1985]}),
        (["exponential", "ricker"], {"step": 0.5}),
        (["exponential", "ricker"], {"step": "exact"}),
    ],
)
def test_options_of_fit(sites, laws, options):
    table = sites(3)
    table = table.assign(rain=np.sin(np.arange(len(table))), spread=table["count"] / 10)
    assert (check_against_compare(table, laws, count="count", **options)["status"] == "ok").all()


@pytest.mark.parametrize(
    "times",
    [
        lambda k: pd.to_datetime((1980 + k).astype(str) + "-05-01"),
        lambda k: pd.to_datetime((1980 + k).astype(str) + "-05-01") + pd.to_timedelta(k * 7 % 20, unit="D"),
        lambda k: pd.Timestamp("2001-01-01") + pd.to_timedelta(7 * k + 70 * (k > 5), unit="D"),
        lambda k: pd.PeriodIndex.from_ordinals(360 + k, freq="M"),
        lambda k: [f"{1980 + each}/{(81 + each) % 100:02}" for each in k],
        lambda k: (2000 + k / 12).round(2),
        lambda k: pd.to_timedelta(k * 6, unit="h"),
        lambda k: pd.PeriodIndex.from_ordinals(368 + k, freq="M").strftime("%b"),
    ],
    ids=["dates", "wandering dates", "weeks with a gap", "months", "seasons", "rounded months", "hours", "names"],
)
def test_kinds_of_time(sites, times):
    table = sites(5)
    table = table[(table["year"] < 1992) | (table["site"] == "site 000")]  # four share their times
    table = table.assign(time=times(table["year"] - 1980)).drop(columns="year")
    assert (check_against_compare(table, ["exponential", "gompertz"])["status"] == "ok").all()
    check_against_compare(table, "gompertz", error="both")


def test_a_law_of_the_users_own(sites):
    law = popfit.custom_law(lambda n, delta, K: delta * (1 - n / K), {"delta": (0, 5)}, name="mine")
    results = popfit.fit_many(sites(2, seed=3), [law, "ricker"], workers=2).set_index(["law", "site"])
    np.testing.assert_allclose(results.loc["mine", "delta_"], results.loc["ricker", "r"], rtol=1e-3)
    np.testing.assert_allclose(results["weight"], 0.5, atol=1e-4)


def test_what_is_asked_for_is_what_each_series_gives_alone(sites):
    table = sites(2)
    asked = {"intervals": True, "density_dependence": True, "threshold": "50%", "horizons": [5], "fits": True}
    results = popfit.fit_many(table, "ricker", **asked, n_boot=99, level=0.9, seed=7, workers=2)
    for (_, row), (_, rows) in zip(results.iterrows(), table.groupby("site"), strict=True):
        fit = popfit.fit(rows, "ricker")
        assert row[["K_lower", "K_upper"]].tolist() == fit.confint(0.9).loc["K"].tolist()
        assert row["p_value"] == popfit.density_dependence(rows, n_boot=99, seed=7).p_value
        risk = fit.extinction(rows["count"].iloc[-1] / 2, [5], seed=7, level=0.9).loc[5]
        assert row[["extinction_5", "extinction_5_lower", "extinction_5_upper"]].tolist() == risk.tolist()
        assert row["notes"] == fit.glance()["notes"].item()
        pd.testing.assert_frame_equal(row["fit"].forecast(2, seed=1), fit.forecast(2, seed=1))


def test_a_fit_stands_when_an_extra_cannot_be_had():
    table = pd.DataFrame({"site": "a", "year": range(2000, 2008), "count": [9, 7, 8, 5, 6, 4, 5, 3]})
    row = popfit.fit_many(table, "exponential", by="site", threshold=4, horizons=10).iloc[0]
    assert row["status"] == "ok" and row["r"] == pytest.approx(np.log(3 / 9) / 7)
    assert np.isnan(row["extinction_10"]) and row["message"].startswith("No extinction risk. The last count, 3,")
