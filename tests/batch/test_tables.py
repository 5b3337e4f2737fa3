import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import popfit
from popfit import DataError, PopfitError, fit_many

LAWS = ["exponential", "ricker"]


def test_layouts_of_one_table_agree(sites, tmp_path):
    long = sites(4)
    expected = fit_many(long, LAWS, by="site")
    rates = long.groupby("site")["count"].agg(lambda n: np.log(n.iloc[-1] / n.iloc[0]) / (len(n) - 1))
    np.testing.assert_allclose(expected["r"][::2], rates)
    across = long.pivot(index="site", columns="year", values="count")
    long.to_csv(tmp_path / "long.csv", index=False)
    across.to_csv(tmp_path / "wide.csv")
    layouts = [
        long.sample(frac=1, random_state=0),
        long.sort_values(["site", "year"], ascending=[False, True]),
        long.set_index(["site", "year"]),
        long.astype({"site": pd.CategoricalDtype([*long["site"].unique()[::-1], "unused"])}),
        across,
        across.T.rename_axis(columns=None).reset_index(),
        tmp_path / "long.csv",
        tmp_path / "wide.csv",
    ]
    for layout in layouts:
        assert_frame_equal(fit_many(layout, LAWS, by="site").astype({"site": expected["site"].dtype}), expected)
    assert_frame_equal(fit_many(long, LAWS), expected)


def test_the_users_table_is_left_alone(untidy):
    before = untidy.copy(deep=True)
    fit_many(untidy, "exponential", error="process")
    assert_frame_equal(untidy, before)
    assert not untidy.attrs


def test_several_keys_blank_labels_and_names_that_clash(sites):
    table = sites(4)
    number = table["site"].str[-1].astype(int)
    table = table.assign(status=np.where(number < 2, "rare", None), plot=number % 2).drop(columns="site")
    results = fit_many(table, "ricker", by=["status", "plot"])
    assert results["status_"].fillna("").tolist() == ["rare", "rare", "", ""]
    assert results["plot"].tolist() == [0, 1, 0, 1]
    assert results["K"].tolist() == fit_many(sites(4), "ricker")["K"].tolist()


def test_one_series_and_a_pick_from_many(sites):
    assert fit_many("sparrow", "ricker")["K"].item() == pytest.approx(40.547, abs=1e-3)  # a separate implementation
    assert fit_many(sites(3), "ricker", series="site 001")["site"].tolist() == ["site 001"]


def test_a_bad_cell_costs_only_its_series_and_is_named_by_its_line(sites, tmp_path):
    table = sites(4).astype(str)
    rows = table.reset_index().groupby("site")["index"].nth(3).tolist()
    table.loc[rows[0], "count"], table.loc[rows[1], "year"], table.loc[rows[2], "year"] = "15-18", "198?3x", ""
    table.to_csv(tmp_path / "counts.csv", index=False)
    results = fit_many(tmp_path / "counts.csv", "ricker")
    assert results["status"].tolist() == ["refused"] * 3 + ["ok"]
    for row, message in zip(rows[:3], results["message"], strict=False):
        assert message.startswith(f"counts.csv, row {row + 2}:")
    assert results["K"][3] == fit_many(sites(4), "ricker")["K"][3]


def test_a_law_that_raises_refuses_its_own_rows(sites):
    def fragile(n, r):
        raise KeyError("no such key")

    results = fit_many(sites(2), [popfit.custom_law(fragile), "ricker"], workers=1)
    assert results["status"].tolist() == ["refused", "ok"] * 2
    assert "KeyError" in results["message"][0] and results["weight"][1] == 1


def test_exclude_applies_to_the_series_that_have_the_time(sites):
    table = sites(2)
    table = table[(table["site"] == "site 000") | (table["year"] >= 1984)]
    results, plain = fit_many(table, "ricker", exclude=1984), fit_many(table, "ricker")
    assert (plain["n_obs"] - results["n_obs"]).tolist() == [1, 0]
    assert ["excluded" in notes for notes in results["notes"]] == [True, False]


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"laws": "rickr"}, 'Did you mean "ricker"'),
        ({"laws": []}, "laws is empty"),
        ({"by": "sight"}, 'Did you mean "site"'),
        ({"worker": 2}, 'Did you mean "workers"'),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "client": "here"}, "not both"),
        ({"client": 3}, "client must be"),
        ({"laws": "ricker", "fix": {"k": 3}}, 'Did you mean "K"'),
        ({"laws": "gompertz", "fix": {"b": 5}}, "outside its range"),
        ({"reml": True}, "cannot be ranked"),
        ({"error": "process", "initial": "estimated"}, "state-space"),
        ({"intervals": "walt"}, 'Did you mean "wald"'),
        ({"horizons": [10]}, "need a threshold"),
        ({"threshold": "150%"}, "share of the last count"),
        ({"exclude": [1884]}, "no series has"),
        ({"step": -1}, "step must be"),
        ({"covariates": "rain"}, 'no column "rain"'),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_a_mistake_in_the_request_is_raised_and_not_tabled(sites, options, says):
    with pytest.raises(PopfitError, match=says):
        fit_many(sites(2), **options)


def test_an_empty_table():
    with pytest.raises(DataError, match="empty"):
        fit_many(pd.DataFrame({"site": [], "year": [], "count": []}), by="site")


def test_row_numbers_that_look_like_years_still_name_the_row():
    table = pd.DataFrame({"site": np.arange(2000) // 10, "x": np.arange(2000) % 10, "count": 1.0 + np.arange(2000) % 7})
    table.loc[1994, "count"] = -1
    assert fit_many(table, "exponential", by="site", time="x")["message"].iloc[-1].startswith("Row 1994:")
