"""Steps, snapping, and the way back to the user's own times. Expected labels come from pandas' own calendars."""

import json

import numpy as np
import pandas as pd
import pytest

import popfit
from popfit.census.counts.intake import as_census
from popfit.reading.times import TimeAxis


def census_at(times, name="time", **options):
    return as_census(pd.DataFrame({name: times, "count": np.arange(len(times)) + 5}), **options)


@pytest.mark.parametrize(
    ("times", "step", "regular"),
    [
        ([1970, 1973, 1974], 1, True),
        ([1970, 1975, 1985], 5, True),
        (1e12 + np.array([0, 2, 4, 8]), 2, True),
        ([9, 14, 21, 28, 42, 57, 63], 7, False),
        ([0, 1.1, 2.0, 3.4], 1.1, False),
        (np.cumsum([0.1] * 30), 0.1, True),
        (1e6 + 0.1 * np.array([0, 1, 2, 7]), 0.1, True),
        (np.arange(20, dtype="float32") / 10, 0.1, True),
        (2000 + np.arange(30) / 12, 1 / 12, True),
        ((2000 + np.array([0, 1, 2, 3, 5, 6, 30, 31]) / 12).round(2), 1 / 12, True),
        ((2000 + np.arange(60) * 7 / 365.25).round(4), 7 / 365.25, True),
        (1e-9 * np.arange(5), 1e-9, True),
        ([1995.37, 1996.39, 1997.35, 1999.38], 1, True),
    ],
)
def test_the_step(times, step, regular):
    census = census_at(times)
    assert (census.step, census.regular) == (pytest.approx(step, rel=1e-4), regular)
    assert census.axis.labels(census.times).to_numpy() == pytest.approx(np.asarray(times), rel=1e-12, abs=1e-15)
    if regular:
        turns = np.diff(census.times) / census.step
        assert turns == pytest.approx(turns.round(), abs=1e-6)


@pytest.mark.parametrize(
    "calendar",
    [
        pd.Index(range(1990, 1999)),
        pd.Index([f"{year}/{(year + 1) % 100:02}" for year in range(1994, 2003)]),
        *(pd.period_range("1999-11-03", periods=9, freq=freq) for freq in ("Y", "Y-JUN", "Q", "M", "W", "D", "h")),
        *(pd.date_range("1999-11-03", periods=9, freq=freq) for freq in ("YS", "YE", "QE", "MS", "ME", "W", "D", "6h")),
        pd.date_range("2021-03-24 09:00", periods=9, freq="D", tz="Europe/Paris"),
        pd.date_range("2021-03-27 23:00", periods=9, freq="h", tz="Europe/Paris"),
        pd.date_range("2021-03-27", periods=9, freq="10s"),
        pd.timedelta_range(0, periods=9, freq="2h"),
    ],
    ids=lambda calendar: f"{calendar.dtype}-{getattr(calendar, 'freqstr', '')}",
)
def test_labels_come_back_and_continue(calendar):
    census = census_at(calendar[[0, 1, 2, 4, 5]])
    axis = TimeAxis.from_dict(json.loads(json.dumps(census.axis.to_dict())))
    grid = census.times[0] + census.step * np.arange(9)
    assert census.regular and [note.code for note in census.notes] == ["gaps"]
    assert axis.labels(grid).tolist() == calendar.tolist() and axis.labels(grid).name == "time"
    assert axis.numbers(calendar) == pytest.approx(grid, abs=1e-6 * census.step)
    assert axis.numbers([axis.text(time) for time in grid]) == pytest.approx(grid, abs=1e-6 * census.step)


def test_winter_surveys_either_side_of_new_year_are_a_year_apart():
    dates = pd.to_datetime(["2000-01-04", "2000-12-28", "2002-01-09", "2002-12-30", "2005-01-03"])
    census = census_at(dates)
    assert census.times.tolist() == [2000, 2001, 2002, 2003, 2005]
    assert census.axis.labels(census.times).tolist() == dates.tolist()
    assert census.axis.numbers(["2000-12-28", 2001, "2001", dates[3].date()]).tolist() == [2001, 2001, 2001, 2003]
    assert census.axis.text(2006) == "2006-01-03"


@pytest.mark.parametrize(
    ("days", "step"),
    [([0, 33, 58, 92, 119, 153], 1 / 12), ([0, 7, 15, 21, 27, 35, 42], 7 / 365.25), ([0, 190, 360, 550, 735], 1 / 2)],
)
def test_wandering_surveys_are_snapped_with_a_note(days, step):
    census = census_at(pd.Timestamp("2001-01-15") + pd.to_timedelta(days, unit="D"))
    assert np.diff(census.times) == pytest.approx(step)
    assert [note.code for note in census.notes] == ["dates_snapped"]


@pytest.mark.parametrize("days", [[0, 40, 170, 215, 500, 590], [0, 300], [0, 300, 600, 900]])
def test_other_dates_keep_their_true_intervals(days):
    census = census_at(pd.Timestamp("2001-01-15") + pd.to_timedelta(days, unit="D"))
    assert np.diff(census.times) == pytest.approx(np.diff(days) / 365.25)


def test_the_step_can_be_given():
    dates = pd.to_datetime(["2001-04-01", "2001-06-20", "2002-05-01", "2003-05-11"])
    assert (
        census_at(dates, step=1).times.tolist()
        == census_at(dates, step="1 year").times.tolist()
        == [2001, 2001, 2002, 2003]
    )
    assert np.diff(census_at(dates[1:], step="exact").times) == pytest.approx(np.array([315, 375]) / 365.25)
    assert census_at([1990, 1992, 1995], step=1).regular
    assert census_at([0, 14, 42], "day", step="1 week").step == pytest.approx(7)
    assert census_at([0, 14, 42], "day", step=pd.Timedelta(days=2)).step == pytest.approx(2)


def test_a_time_of_the_wrong_kind_is_refused():
    with pytest.raises(popfit.DataError, match='"soon" is not a time like those in "year"'):
        census_at([1990, 1991], "year").axis.numbers("soon")
