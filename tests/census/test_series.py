"""Tables of many series. Expected values are the ones typed here."""

import io

import numpy as np
import pandas as pd
import pytest

import popfit
from popfit.census.counts.intake import as_census
from popfit.reading.columns.values import lenient_numbers
from popfit.reading.many import as_long

LONG = pd.DataFrame(
    {
        "site": ["Marsh"] * 4 + ["Lake"] * 4,
        "species": ["heron", "heron", "egret", "egret"] * 2,
        "year": [1990, 1991] * 4,
        "count": np.arange(1, 9),
        "observer": list("abababba"),
    }
)
HERONS = LONG[LONG["species"] == "heron"]


@pytest.mark.parametrize(
    "series",
    [
        ("Lake", "heron"),
        "lake, heron",
        {"site": "Lake", "Species": "heron"},
        ["site=Lake", "heron"],
        "site=Lake,species=heron",
    ],
)
def test_one_series_is_picked(series):
    census = as_census(LONG, series=series)
    assert census.counts.tolist() == [5, 6]
    assert census.reading["series"] == {"site": "Lake", "species": "heron"}


@pytest.mark.parametrize(
    ("table", "series", "message"),
    [
        (LONG, None, '4 series, told apart by "site" and "species"'),
        (LONG, "Lake", '2 series, told apart by "species"'),
        (LONG, "Laek", 'Did you mean "Lake"'),
        (LONG, {"site": "Sea"}, "Choose from: Marsh, Lake"),
        (HERONS.assign(year=[1990, 1991, 1992, 1993]), None, "2 series"),
        (HERONS.assign(site=[1, 1, 2, 2]), None, "2 series"),
        (HERONS.drop(columns="site").assign(pond=[1, 1, 2, 2]), None, 'told apart by "pond"'),
        (HERONS.drop(columns="site").assign(season=["spring", "spring", "fall", "fall"]), None, 'by "season"'),
        (HERONS.assign(site=[1, 1, 2, 2], plot=[2, 2, 1, 1]), 1, 'series="site=1"'),
    ],
)
def test_series_are_never_pooled_in_silence(table, series, message):
    with pytest.raises(popfit.DataError, match=message):
        as_census(table, series=series)


def test_replicates_are_one_series():
    assert as_census(HERONS.drop(columns="site").assign(visit=[1, 1, 2, 2])).counts.tolist() == [1, 5, 2, 6]
    assert as_census(HERONS, series="all").counts.tolist() == [1, 5, 2, 6]


def test_a_bad_cell_stops_only_its_own_series():
    table = popfit.read(io.StringIO("site,1990,1991,1992\nA,1,2,3\nB,4,5-6,7\n"))
    assert as_census(table, series="A").counts.tolist() == [1, 2, 3]
    with pytest.raises(popfit.DataError, match='row 3: "5-6"'):
        as_census(table, series="B")
    assert lenient_numbers(table, "count")[1].tolist() == [False] * 4 + [True, False]


@pytest.mark.parametrize(
    ("text", "by"),
    [
        ("site,year,count\nA,1990,1\nA,1991,2\nB,1990,3\nB,1991,\nC,1990,\nC,1991,\n", None),
        ("site,year,count\nA,1990,1\n,1991,2\nB,1990,3\n,1991,\nC,1990,\n,1991,\n", "Site"),
        ("site,1990,1991\nA,1,2\nB,3,\nC,,\nTotal,4,2\n", None),
        ("site,X1990,X1991\nA,1,2\nB,3,NULL\nC,NULL,NULL\n", ["site"]),
        ("year,A,B,C\n1990,1,3,\n1991,2,,\n", "site"),
        ("year,A,B,C,notes\n1990,1,3,NA,wet\n1991,2,NA,NA,\n", None),
    ],
)
def test_any_layout_becomes_long_and_keeps_its_empty_series(text, by):
    table, (key,), time, count = as_long(io.StringIO(text), by=by)
    assert table[key].tolist() == list("AABBCC")
    assert table[time].tolist() == [1990, 1991] * 3
    np.testing.assert_array_equal(table[count], [1, 2, 3, np.nan, np.nan, np.nan])
    assert as_census(table[table[key] == "A"], time=time, count=count).counts.tolist() == [1, 2]


def test_rows_across_with_the_same_labels_stay_apart():
    long = as_long(io.StringIO("species,1990,1991\nheron,1,2\nheron,3,4\n"))
    assert long.table.groupby(long.keys)[long.count].sum().tolist() == [3, 7]


def test_a_year_that_repeats_within_series_is_not_taken_over_a_step():
    table = pd.DataFrame(
        {"site": [1, 1, 1, 2, 2, 2], "step": [0, 1, 2] * 2, "year": [1990, 1990, 1991, 1993, 1994, 1995]}
    )
    with pytest.raises(popfit.DataError, match='"step" and "year"'):
        as_long(table.assign(count=5))


def test_a_misspelt_key_offers_the_nearest():
    with pytest.raises(popfit.DataError, match='Did you mean "site"'):
        as_long(LONG, by="sitte")
