"""The sample files, each of which stands for a kind. Expected values are those typed in clean.csv and gaps.csv."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import popfit
from popfit.census.counts.intake import as_census
from popfit.reading import describe

INPUTS = Path(__file__).parent / "inputs"
LIKE_CLEAN = [
    "banner.csv",
    "clean.csv",
    "comments.csv",
    "dates.csv",
    "footnotes.csv",
    "french_windows.csv",
    "headerless.txt",
    "seasons.csv",
    "total_row.csv",
    "unicode_text.txt",
    "workbook.xlsx",
    "year_with_survey_number.csv",
]
LIKE_GAPS = ["gaps.csv", "missing_words.csv", "wide.csv"]
REFUSED = {
    "wide_many.csv": r'holds 3 series.*series="Ardea_cinerea".*fit_many',
    "two_species.csv": r'"herons" and "egrets".*count="herons" \(--count herons\)',
    "missing_999.txt": r"row 5: 999 .* looks like a missing-value code.*missing=999\) \(--missing 999\)",
    "range_cell.csv": r'range_cell.csv, row 7: "1500-1800" in column "count" is not a number',
    "year_typo.csv": r"row 8: the time 20001 .* far from all the others",
    "either_way_dates.csv": r'day and month could be either way round.*date_order="dmy"',
}


def assert_same(census, name):
    expected = pd.read_csv(INPUTS / ("clean.csv" if name in LIKE_CLEAN else "gaps.csv"))
    assert census.times.tolist() == expected["year"].tolist()
    assert census.counts.tolist() == expected["count"].tolist()
    assert (census.step, census.regular, census.axis.unit) == (1, True, "year")


def test_every_sample_has_an_expectation():
    samples = {path.name for path in INPUTS.iterdir()} - {"README.md", ".gitattributes"}
    assert samples == {*LIKE_CLEAN, *LIKE_GAPS, *REFUSED}


@pytest.mark.parametrize("name", LIKE_CLEAN + LIKE_GAPS)
def test_an_ordinary_file_gives_the_clean_numbers(name):
    assert_same(as_census(INPUTS / name), name)
    assert_same(as_census(popfit.read(INPUTS / name)), name)


@pytest.mark.parametrize("name", LIKE_CLEAN + LIKE_GAPS)
def test_standard_input_gives_the_same(name, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((INPUTS / name).read_bytes())))
    assert_same(as_census("-"), name)


@pytest.mark.parametrize(
    "name", sorted({*LIKE_CLEAN, *LIKE_GAPS} - {"french_windows.csv", "unicode_text.txt", "comments.csv"})
)
def test_a_frame_that_pandas_read_naively_gets_the_same_care(name):
    frame = pd.read_excel(INPUTS / name, "Counts", engine="calamine") if "xlsx" in name else pd.read_csv(INPUTS / name)
    before = frame.copy()
    assert_same(as_census(frame), name)
    pd.testing.assert_frame_equal(frame, before)
    assert not frame.attrs


@pytest.mark.parametrize(("name", "message"), REFUSED.items())
def test_an_ambiguous_file_is_refused_with_the_way_out(name, message):
    with pytest.raises(popfit.DataError, match=message):
        as_census(INPUTS / name)


def test_the_ways_out_work():
    assert_same(as_census(INPUTS / "wide_many.csv", series="Ardea cinerea"), "gaps.csv")
    assert_same(as_census(INPUTS / "wide_many.csv", series="17"), "gaps.csv")
    assert_same(as_census(INPUTS / "two_species.csv", count="herons"), "clean.csv")
    assert_same(as_census(INPUTS / "two_species.csv", series="herons"), "clean.csv")
    assert as_census(popfit.read(INPUTS / "missing_999.txt", missing=999)).counts.max() == 21
    assert as_census(popfit.read(INPUTS / "missing_999.txt", missing="none")).counts.max() == 999
    assert len(as_census(popfit.read(INPUTS / "range_cell.csv", skip=7)).counts) == 11
    assert as_census(INPUTS / "year_typo.csv", step=1).times[-1] == 20001
    for order, first in (("dmy", "2004-02-01"), ("mdy", "2004-01-02")):
        census = as_census(popfit.read(INPUTS / "either_way_dates.csv", date_order=order))
        assert census.axis.text(census.times[0]) == first


def test_yearly_dates_say_that_they_were_taken_so():
    (note,) = as_census(INPUTS / "dates.csv").notes
    assert note.code == "dates_snapped" and "taken as yearly" in note.message


def test_the_record_is_strict_json_and_reads_in_two_lines():
    reading = as_census(INPUTS / "footnotes.csv").reading
    assert json.loads(json.dumps(reading, allow_nan=False)) == reading
    assert describe(reading) == (
        'Read footnotes.csv (utf-8, commas, header in row 1, "," for thousands): time from "Year"; '
        'count from "Population[1]".\nLeft out row 15 (note); footnote marks taken off 2 values.'
    )
    french = popfit.read(INPUTS / "french_windows.csv")
    assert french.columns.tolist() == ["Année", "Effectif"]
    assert [french.attrs["reading"][key] for key in ("encoding", "separator", "decimal")] == ["cp1252", ";", ","]


@pytest.mark.parametrize("name", LIKE_CLEAN + LIKE_GAPS)
def test_fit_takes_the_path(name):
    # With process error r is ln(last / first) over the years elapsed, gaps or none: 0.084853.
    assert popfit.fit(INPUTS / name, "exponential").params["r"] == pytest.approx(np.log(2065 / 812) / 11, abs=1e-7)
