"""Times in their usual spellings. Expected labels are the dates typed here, in ISO form."""

import pytest

import popfit
from popfit.census.counts.intake import as_census

MAY = ["1999-05-14", "2000-05-20", "2001-05-09"]
MONTHS = ["1999-11", "1999-12", "2000-01"]


def census_of(saved, name, times):
    return as_census(saved(f"{name};count\n" + "".join(f"{time};{5 + at}\n" for at, time in enumerate(times))))


@pytest.mark.parametrize(
    ("name", "times", "labels"),
    [
        ("date", MAY, MAY),
        ("when", ["14/05/1999", "20/05/2000", "9/5/2001"], MAY),
        ("date", ["5/14/99", "5/20/00", "5/9/01"], MAY),
        ("Datum", ["14.05.1999", "20.05.2000", "09.05.2001"], MAY),
        ("date", ["1999/05/14", "2000/05/20", "2001/05/09"], MAY),
        ("date", ["14-May-99", "20-May-00", "09-May-01"], MAY),
        ("date", ["14MAY1999", "20MAY2000", "09MAY2001"], MAY),
        ("date", ["Friday, May 14th, 1999", "Saturday, May 20th, 2000", "Wednesday, May 9th, 2001"], MAY),
        ("fecha", ["14 de mayo de 1999", "20 de mayo de 2000", "9 de mayo de 2001"], MAY),
        ("Datum", ["14. Mai 1999", "20. Mai 2000", "9. Mai 2001"], MAY),
        ("date", ["1999-05-14", "20 May 2000", "09/05/2001*", "15/05/2002"], [*MAY, "2002-05-15"]),
        ("date", [19990514, 20000520, 20010509], MAY),
        ("date", [36294, 36666, 37020], MAY),
        ("date", [f"{day} 00:00:00" for day in MAY], MAY),
        ("date", [f"{day}T00:00:00Z" for day in MAY], MAY),
        ("date", [f"{day}T10:30:00+02:00" for day in MAY], [f"{day} 10:30" for day in MAY]),
        ("date", ["01/11/1999", "01/12/1999", "01/01/2000"], [f"{month}-01" for month in MONTHS]),
        ("date", ["11/1/1999", "12/1/1999", "1/1/2000"], [f"{month}-01" for month in MONTHS]),
        ("month", MONTHS, MONTHS),
        ("month", ["2000-01", "2000-02", "2000-03"], ["2000-01", "2000-02", "2000-03"]),
        ("month", ["Nov 1999", "December 1999", "janv. 2000"], MONTHS),
        ("month", ["Nov-99", "Dec-99", "Jan-00"], MONTHS),
        ("month", ["11/1999", "12/1999", "1/2000"], MONTHS),
        ("Monat", ["11.1999", "12.1999", "01.2000"], MONTHS),
        ("period", ["1999M11", "1999M12", "2000M01"], MONTHS),
        ("month", [199911, 199912, 200001], MONTHS),
        ("year;month", ["1999;11", "1999;12", "2000;1"], MONTHS),
        ("year;month", ["1999;Nov", ";Dec", "2000;Jan", ";Nov"], [*MONTHS, "2000-11"]),
        ("year;month;day", ["1999;5;14", "1999;5;21", "1999;5;28"], ["1999-05-14", "1999-05-21", "1999-05-28"]),
        ("quarter", ["1999Q4", "Q1 2000", "2000-Q2"], ["1999Q4", "2000Q1", "2000Q2"]),
        ("week", ["2020-W52", "2020-W53", "2021-W01"], ["2020-12-21", "2020-12-28", "2021-01-04"]),
        ("winter", ["2000-01", "2001-02", "2002-03"], ["2000-01", "2001-02", "2002-03"]),
        ("season", ["1998-1999", "1999-2000", "2000-2001"], ["1998-1999", "1999-2000", "2000-2001"]),
        ("season", ["1998/9", "1999/00", "2000/1"], ["1998/9", "1999/00", "2000/1"]),
        ("year", ["98", "99", "00", "01"], ["1998", "1999", "2000", "2001"]),
        ("year", ["'98", "'99", "'00"], ["1998", "1999", "2000"]),
        ("year", [1, 2, 70], ["1", "2", "70"]),
        ("date;time", ["2020-03-01;22:00", "2020-03-01;23:00"], ["2020-03-01 22:00", "2020-03-01 23:00"]),
        ("month", [1999.11, 1999.12, *(f"2000.0{n}" for n in range(1, 5))], [*MONTHS, "2000-02", "2000-03", "2000-04"]),
    ],
)  # fmt: skip
def test_times_are_read_as_written(name, times, labels, saved):
    census = census_of(saved, name, times)
    assert [census.axis.text(time) for time in census.times] == labels
    assert census.counts.tolist() == list(range(5, 5 + len(times)))


@pytest.mark.parametrize(
    ("name", "times", "unit", "step"),
    [
        ("Time (h)", [0, 2, 4], "hour", 2),
        ("time_min", [0, 30, 60], "minute", 30),
        ("Tage", [0, 7, 14], "day", 7),
        ("Zeit", ["0,5", "1,0", "1,5"], "time unit", 0.5),
        ("time", ["Day 1", "Day 3", "Day 5"], "day", 2),
        ("time", ["0 h", "12 h", "24 h"], "hour", 12),
        ("time", ["0:00", "12:00", "24:00", "36:00"], "hour", 12),
        ("month", [1, 2, 3], "month", 1),
        ("month", ["March", "April", "May"], "month", 1),
        ("generation", [1, 2, 3], "generation", 1),
        ("date", ["2020-03-01 06:00", "2020-03-01 12:00", "2020-03-01 6:00 PM"], "hour", 6),
        ("date", ["2020-01-31", "2020-02-29", "2020-03-31"], "year", 1 / 12),
        ("date", ["2020-01-01", "2020-01-29", "2020-02-26"], "year", 28 / 365.25),
        ("season", ["Spring 1995", "Autumn 1995", "Spring 1996"], "year", 1 / 2),
    ],
)
def test_the_unit_and_the_step(name, times, unit, step, saved):
    census = census_of(saved, name, times)
    assert (census.axis.unit, census.step, census.regular) == (unit, pytest.approx(step), True)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2004", "01/03/2004", "01/04/2004"], "either way round"),
        (["14 May", "21 May", "28 May"], "has no year"),
        (["May-14", "May-21", "May-28"], "has no year"),
        (["04-05-17", "05-05-14", "06-05-20"], "either way round.*ymd"),
        (["14/05/1999", "05/20/2000", "15/05/2001"], 'row 3: "05/20/2000"'),
        (["1999-05-14", "2000-02-30", "2001-05-09"], 'row 3: "2000-02-30" .* not a date'),
        (["1999-05-14", "2000", "2001-05-09"], 'row 3: "2000" .* not a date'),
        (["1995/96", "1996/98", "1997/98"], 'row 3: "1996/98"'),
        (["1999-05-14", "2000-05-20", "2001-05-09", "2002-05-11", "2903-05-12"], "row 6: the time 2903-05-12 .* far"),
    ],
)
def test_doubtful_times_are_refused(times, message, saved):
    with pytest.raises(popfit.DataError, match=message):
        census_of(saved, "date", times)


def test_anniversaries_need_no_order_but_say_so(saved):
    census = census_of(saved, "date", ["03/05/1999", "03/05/2000", "03/05/2001"])
    assert census.times.tolist() == [1999, 2000, 2001]
    assert [note.code for note in census.notes] == ["date_order"]


def test_months_across_and_years_down_are_one_series(saved):
    census = as_census(saved("Year,Jan,Feb,Mar,Total\n2000,1,2,3,6\n2001,4,,6,10\n"))
    assert [census.axis.text(time) for time in census.times] == ["2000-01", "2000-02", "2000-03", "2001-01", "2001-03"]
    assert census.counts.tolist() == [1, 2, 3, 4, 6]


@pytest.mark.parametrize("header", ["flask,Day 0,Day 2,Day 4", "Day,0,2,4", "flask,0 d,2 d,4 d"])
def test_days_across(header, saved):
    census = as_census(saved(f"{header}\nA,5,9,17\nB,4,8,15\n"), series="B")
    assert (census.times.tolist(), census.counts.tolist(), census.axis.unit) == ([0, 2, 4], [4, 8, 15], "day")
