"""Files that would give a wrong answer if taken at face value. Expected values are the made-up ones typed here."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest

import popfit
from popfit.census.counts.intake import as_census
from popfit.reading import describe
from popfit.reading.columns import find_column
from popfit.reading.tables import as_table

YEARS = [2001, 2002, 2003, 2004, 2005, 2006]
COUNTS = [812, 945, 1130, 1088, 1402, 1530]
OTHERS = [40, 47, 41, 48, 42, 49]


def rows(form):
    cells = enumerate(zip(YEARS, COUNTS, OTHERS, strict=True), start=1)
    return "".join(form.format(y=y, n=n, m=m, i=i, lo=n - m, hi=n + m, d=12 + i) + "\n" for i, (y, n, m) in cells)


def across(*lines):
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def merged(*names):
    values = [value for pair in zip(COUNTS, OTHERS, strict=True) for value in pair]
    return across(["site", *(f"{year}," for year in YEARS)], ["", *names * 6], ["A", *values])


def column(name, times):
    return f"{name},count\n" + "".join(f"{time},{count}\n" for time, count in zip(times, COUNTS, strict=True))


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    book.save(folder / "counts.xlsx")
    return folder / "counts.xlsx"


PLAIN = "year,count\n" + rows("{y},{n}")
TABLE = [("Year", "Herons"), *zip(YEARS, COUNTS, strict=True)]
SAME = {
    "a row typed with a semicolon": PLAIN.replace("2006,", "2006;"),
    "a row typed with spaces": PLAIN.replace(",", "\t").replace("2004\t", "2004   "),
    "folded in two": "Year,Count,,Year,Count\n2001,812,,2004,1088\n2002,945,,2005,1402\n2003,1130,,2006,1530\n",
    "incomplete counts in brackets": PLAIN.replace("945", "(945)").replace("1402", "[1402]"),
    "intervals in brackets": "Year,Abundance (95% CI)\n" + rows("{y},{n} ({lo}-{hi})"),
    "bounds in columns": "Year,Elk,Low,High\n" + rows("{y},{n},{lo},{hi}"),
    "comments after the values": "year,count\n" + rows("{y},{n} # checked"),
    "ditto marks for the site": "site,year,count\nMarsh" + rows("ditto,{y},{n}")[5:],
    "a count called No.": "Year,No.,Rainfall\n" + rows("{y},{n},{m}"),
    "a count that speaks of time": "Year,Bird-days\n" + rows("{y},{n}"),
    "Darwin Core": "gbifID,year,individualCount,decimalLatitude\n" + rows("9{m},{y},{n},52.1"),
    "the date of the record": "Census,Count,Date entered\n" + rows("{y},{n},2020-03-{d}"),
    "remarks on years across": across(["site", 2001, 2002, "2003a", 2004, 2005, "2006 est"], ["A", *COUNTS]),
    "a target among the years": across(["site", *YEARS, "Target 2010"], ["A", *COUNTS, 5000]),
    "the total of one series": across(["site", 2000, *YEARS], ["A", "NULL", *COUNTS], ["Total", "", *COUNTS]),
    "numbered footnotes": PLAIN.replace("1088", "1088 1)").replace("2005", "2005 2)"),
    "a site named by a number": "site,year,count\n" + rows("#1,{y},{n}"),
    "years merged over count and error": merged("Count", "SE"),
    "the year twice": "Year Code,Year,Value\n" + rows("{y},{y},{n}"),
    "an area that changes": "area_ha,year,count\n" + rows("{i}0,{y},{n}").replace("20,", "10,"),
    "a second page": "Herons\n" + PLAIN.replace("2004", "Herons (continued)\nyear,count\n2004"),
    "a remark between rows": "Herons\n" + PLAIN.replace("2004", "New observer\n2004"),
    "Russian dates": "Дата,Численность\n" + rows("{d} мая {y} г.,{n}"),  # noqa: RUF001
    "Czech dates": "Datum,Počet\n" + rows("{d}. května {y},{n}"),
    "Roman months": "date,count\n" + rows("{d}.V.{y},{n}"),
    "dates run together": "date,count\n" + rows("{d}05{y},{n}"),
    "Unix times": column("timestamp", [(dt.date(year, 1, 1) - dt.date(1970, 1, 1)).days * 86400 for year in YEARS]),
    "spreadsheet days as years": column("year", [36892, 37257, 37622, 37987, 38353, 38718]),
    "seasons in six digits": column("year", [200102, 200203, 200304, 200405, 200506, 200607]),
    "seasons in eight digits": column("season", [f"{year}{year + 1}" for year in YEARS]),
    "seasons in four digits": column("season", ["0102", "0203", "0304", "0405", "0506", "0607"]),
    "seasons with a point": column("season", [2001.02, 2002.03, 2003.04, 2004.05, 2005.06, 2006.07]),
}


@pytest.mark.parametrize("kind", SAME)
def test_the_same_census_is_read_from(kind, saved):
    census = as_census(saved(SAME[kind]))
    assert (census.times.tolist(), census.counts.tolist()) == (YEARS, COUNTS)


REFUSED = {
    "dates in an unknown language": ("date,count\n" + rows("{d} Mei-mei {y},{n}"), 'row 2: "13 Mei-mei 2001"'),
    "days and months as decimals": (column("date", [3.05, 10.05, 17.05, 3.06, 10.06, 17.06]), "with its year"),
    "thousands spilt and saved": ("year,count,\n2001,812,\n2002,1,130\n", "row 3: .* more cells"),
    "the same in a large file": ("day,count,\n" + "".join(f"{day},1,130\n" for day in range(6000)), "more cells"),
    "a value one column too far": (PLAIN.replace("2004,", "2004,,"), "row 5: .* more cells"),
    "thousands taken for decimals": ("year,count\n1,812\n2,945\n3,1.13\n4,1.088\n", r'row 4: 1.13 .*decimal="\."'),
    "a zero for no survey": ("year,count,notes\n1,5,\n2,0,No survey\n3,7,\n", "row 3: .* is 0, .*missing=0"),
    "logarithms in brackets": ("year,Abundance (log10)\n" + rows("{y},{i}"), "Logarithms"),
    "logarithms of cells": ("hour,Log CFU/ml\n" + rows("{i},{m}"), "Logarithms"),
    "two doses": (
        "day,dose,rep,n\n" + rows("{i},.5,1,{n}\n{i},.5,2,{hi}\n{i},2,1,{m}\n{i},2,2,{d}"),
        '2 series.*"dose"',
    ),
    "two depths": ("year,depth,count\n" + rows("{y},10,{n}\n{y},50,{m}"), '2 series.*"depth"'),
    "two diets": ("year,diet,count\n" + rows("{y},poor,{n}\n{y},rich,{m}"), '2 series.*"diet"'),
    "numbered populations": ("year,population,count\n" + rows("{y},1,{n}\n{y},2,{m}"), '2 series.*"population"'),
    "a change of unit": ("year,count,unit\n1,5,pairs\n2,6,pairs\n3,14,birds\n", '"pairs" and "birds"'),
    "a column for each treatment": ("day,Control,Treatment\n" + rows("{i},{n},{m}"), '"Control" and "Treatment"'),
    "reaches of a river": ("year,Lower,Middle,Upper\n" + rows("{y},{n},{m},{i}"), '"Lower", "Middle" and "Upper"'),
    "points of the compass": ("year,N,SE,SW\n" + rows("{y},{n},{m},{d}"), '"N", "SE" and "SW"'),
    "a total that is no sum": (across(["", *YEARS], ["Young", *OTHERS], ["Total", *COUNTS]), "2 series"),
    "years merged over the sexes": (merged("Males", "Females"), '"Males" and "Females"'),
    "a first row with no year": (PLAIN.replace("2001", "Baseline"), 'row 2: "Baseline"'),
    "a forecast by its year": (PLAIN + "2007 (forecast),5000\n", r'row 8: "2007 \(forecast\)"'),
    "a forecast by its value": (PLAIN + "2007,5000 (projected)\n", r'row 8: "5000 \(projected\)"'),
    "a forecast by a column": (
        "year,count,type\n" + rows("{y},{n},seen") + "2007,1700,Projected\n",
        '2 series.*"type"',
    ),
    "a sample size beside a total": ("year,n,Total\n" + rows("{y},{m},{n}"), '"n" and "Total"'),
    "an extent beside the birds": ("year,Size (ha),Herons\n" + rows("{y},{m},{n}"), "Which column"),
    "a zero where nobody looked": ("year,count,surveyed\n" + rows("{y},{n},yes") + "2007,0,no\n", "row 8: .* is 0"),
    "a zero from no visits": ("year,count,visits\n" + rows("{y},{n},3") + "2007,0,0\n", "row 8: .* is 0"),
    "named tables of other years": (f"Marsh\n{PLAIN}\nLake\nyear,count\n" + rows("199{i},{m}"), '"Marsh" and "Lake"'),
    "named blocks of other years": (
        "year,count\nMarsh,\n" + rows("{y},{n}") + "Lake,\n" + rows("199{i},{m}"),
        '"Marsh" and "Lake"',
    ),
    "sites of other years, written once": (
        "site,year,count\nMarsh" + rows(",{y},{n}") + "Lake" + rows(",199{i},{m}"),
        '2 series.*"Marsh" and "Lake"',
    ),
    "a month with no winter": ("winter,month,n\n2001/02,Nov,5\nNA,Dec,6\n2001/02,Jan,7\n", "Which column|row 3"),
    "a mistyped year across": (across(["site", 2001, 2002, "2OO3", 2004, 2005, 2006], ["A", *COUNTS]), '"2OO3" stands'),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_trap_is_refused(kind, saved):
    text, message = REFUSED[kind]
    with pytest.raises(popfit.DataError, match=message):
        as_census(saved(text))


def test_the_way_out_that_a_refusal_names_works(saved):
    assert as_census(saved(REFUSED["two depths"][0]), series="50").counts.tolist() == OTHERS
    assert len(as_census(saved(REFUSED["two diets"][0]), series="all").counts) == 12
    assert as_census(popfit.read(saved(REFUSED["thousands taken for decimals"][0]), decimal=".")).counts[2] == 1.13
    zero = saved(REFUSED["a zero for no survey"][0])
    assert [as_census(popfit.read(zero, missing=codes)).counts.tolist() for codes in (0, [])] == [[5, 7], [5, 0, 7]]


def test_conditions_that_differ_between_visits_make_no_series(saved):
    visits = "year,wind,count\n" + rows("{y},{i},{n}\n{y},{d},{hi}")
    assert len(as_census(saved(visits)).counts) == 12


@pytest.mark.parametrize(
    ("name", "times", "numbers", "unit"),
    [
        ("week", [50, 51, 52, 1, 2, 3], [50, 51, 52, 53, 54, 55], "week"),
        ("month", [4, 7, 10, 1, 4, 7], [4, 7, 10, 13, 16, 19], "month"),
        ("day", [14, 21, 28, 4, 11, 18], [14, 21, 28, 35, 42, 49], "day"),
        ("year", [40, 55, 70, 85, 0, 15], [1940, 1955, 1970, 1985, 2000, 2015], "year"),
        ("time", ["18:00", "20:00", "22:00", "0:00", "2:00", "4:00"], [18, 20, 22, 24, 26, 28], "hour"),
        ("time", ["10:00", "11:00", "12:00", "1:00", "2:00", "3:00"], [10, 11, 12, 13, 14, 15], "hour"),
        ("years ago", [50, 40, 30, 20, 10, 0], [-50, -40, -30, -20, -10, 0], "year"),
    ],
)
def test_times_that_start_again_or_run_back_are_put_in_order_and_noted(name, times, numbers, unit, saved):
    path = saved(column(name, times))
    for census in (as_census(path), as_census(pd.read_csv(path))):
        assert (census.times.tolist(), census.counts.tolist(), census.axis.unit) == (numbers, COUNTS, unit)
        assert [note.code for note in census.notes] == ["times_changed"]
    assert as_census(popfit.read(path, layout="long")).counts.tolist() != COUNTS


@pytest.mark.parametrize(
    ("name", "times"),
    [("month", [3, 12, 1, 7, 5, 9]), ("month", [12, 11, 10, 3, 2, 1]), ("hour", [0, 6, 12, 18, 0, 6])],
)
def test_shuffled_rows_and_second_runs_are_left_alone(name, times, saved):
    assert as_census(saved(column(name, times))).times.tolist() == sorted(times)


@pytest.mark.parametrize(
    ("name", "times", "step", "unit"),
    [
        ("time", ["0 min", "30 min", "1 h", "1.5 h", "2 h", "150 min"], 30, "minute"),
        ("time", ["0820", "0840", "0900", "0920", "0940", "1000"], 20, "minute"),
        ("Uhrzeit", ["8.00", "8.30", "9.00", "9.30", "10.00", "10.30"], 30, "minute"),
        ("time (mm:ss)", ["00:00", "05:00", "10:00", "15:00", "20:00", "25:00"], 5, "minute"),
        ("day,time", ["0,8:00", "0,20:00", "1,8:00", "1,20:00", "2,8:00", "2,20:00"], 12, "hour"),
        ("year,date", [f"{year},5 {month}" for year in (2001, 2002) for month in ("Jan", "May", "Sep")], 1 / 3,
         "year"),
        ("month", ["10/99", "11/99", "12/99", "01/00", "02/00", "03/00"], 1 / 12, "year"),
    ],
)  # fmt: skip
def test_even_times_stay_even(name, times, step, unit, saved):
    census = as_census(saved(column(name, times)))
    assert (census.counts.tolist(), census.axis.unit) == (COUNTS, unit)
    assert census.times[1:] - census.times[:-1] == pytest.approx([step] * 5)


def test_a_row_of_units_gives_the_unit_of_time(saved):
    assert as_census(saved("Time,Cells\n(h),(per ml)\n" + rows("{i},{n}"))).axis.unit == "hour"


@pytest.mark.parametrize(
    "text",
    [
        across(["Season", "Nov", "Dec", "Jan"], ["2001/02", *COUNTS[:3]], ["2002/03", *COUNTS[3:]]),
        across(["Month", 2001, 2002], *zip(["Nov", "Dec", "Jan"], COUNTS, COUNTS[3:], strict=False)),
        column("winter,month", [f"{year},{month}" for year in ("2001/02", "2002/03") for month in (11, 12, 1)]),
        column("year,month", [f"{year},{month}" for year in (2001, 2002) for month in ("Nov", "Dec", "Jan")]),
    ],
)
def test_a_winter_runs_into_the_next_year(text, saved):
    census = as_census(saved(text))
    months = ["2001-11", "2001-12", "2002-01", "2002-11", "2002-12", "2003-01"]
    assert ([census.axis.text(time) for time in census.times], census.counts.tolist()) == (months, COUNTS)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (PLAIN + rows("{y},{n}"), "copied_rows"),
        (PLAIN.replace("945", "none"), "missing_code"),
        *((PLAIN.replace("2004", slip), "far_time") for slip in ("2014", "1994", "2003")),
    ],
)
def test_what_may_be_a_slip_is_noted(text, code, saved):
    assert code in [note.code for note in as_census(saved(text)).notes]
    assert code in [note.code for note in as_census(pd.read_csv(saved(text), keep_default_na=False)).notes]


@pytest.mark.parametrize("kind", ["a change of unit", "a forecast by a column", "a zero from no visits"])
def test_a_frame_with_named_columns_is_refused_as_its_file_is(kind, saved):
    with pytest.raises(popfit.DataError, match=r"2 series|is 0"):
        as_census(pd.read_csv(saved(REFUSED[kind][0])), time="year", count="count")


def test_bare_counts_are_described_as_such(saved):
    said = describe(as_census(saved(rows("{n}"))).reading)
    assert "(utf-8, one column, no header): time from the order of the rows" in said


@pytest.mark.parametrize(
    "text",
    [
        column("year", [2001, 2002, 2004, 2005, 2006, 2003]),
        column("year", [2001, 2002, 2004, 2003, 2005, 2006]),
        "year,count,Last update\n" + rows("{y},{n},12/03/24"),
    ],
)
def test_what_is_no_slip_is_not_noted(text, saved):
    assert as_census(saved(text)).notes == ()


def test_one_fleet_is_not_taken_for_the_whole_catch(saved):
    table = as_table(saved("year,Trawl catch,Line,Total,CPUE\n" + rows("{y},{lo},{m},{n},{i}")))
    with pytest.raises(popfit.DataError, match='"Trawl catch" and "Total"'):
        find_column(table, "catch")


def test_a_reason_for_not_counting_is_a_missing_value(saved):
    assert as_census(saved(PLAIN.replace("945", "No survey (floods)"))).times.tolist() == [2001, *YEARS[2:]]


def test_a_label_like_a_formula_is_no_total(saved):
    text = across(["site", *YEARS], ["A", *OTHERS], ["B", *OTHERS], ["=SUM(A1)", *COUNTS])
    assert as_census(saved(text), series="=SUM(A1)").counts.tolist() == COUNTS


def test_a_region_beside_the_first_of_its_sites(saved):
    text = across(["Region", "Site", *YEARS], ["North", "A", *OTHERS], ["", "B", *COUNTS], ["South", "B", *OTHERS])
    assert as_census(saved(text), series=["North", "B"]).counts.tolist() == COUNTS


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ("Catch (t),Days fished,Price index", "effort"),
        ("Débarquements,Jours de mer,Prix", "effort"),
        ("Landed weight,Pot lifts,Landed value", "effort"),
        ("C,E,F", "effort"),
        ("Landings,Effort index,Upwelling index", "effort"),
        ("Gesamtfang (t),Seetage,Preis", "effort"),
        ("Harvest,Hunter days,Cumulative harvest", "effort"),
        ("Sbarcato (t),Giorni di pesca,Recruitment index", "effort"),
        ("Landings,CPUE,Condition index", "index"),
        ("Catch (t),Catch (kg/day),By-catch", "index"),
        ("Landings,Catch rate,Catch limit", "index"),
        ("Yield (t/yr),kg per 100 hooks,Harvest rate", "index"),
        ("Catch,Survey,TAC", "index"),
    ],
)
def test_the_columns_of_a_fishery(header, role, saved):
    table = as_table(saved(f"year,{header}\n" + rows("{y},{n},{m},{hi}")))
    assert [find_column(table, each) for each in ("catch", role)] == header.split(",")[:2]
    assert find_column(table, "index" if role == "effort" else "effort", required=False) is None


@pytest.mark.parametrize(
    "text",
    [
        "year,variable,unit,value\n" + rows("{y},Total catch,t,{n}\n{y},Effort,days,{m}"),
        across(["Stock", "Measure", *YEARS], ["Cod", "Total catch", *COUNTS], ["Cod", "Effort", *OTHERS]),
        across(["Year", *YEARS], ["Total catch", *COUNTS], ["Effort", *OTHERS]),
    ],
)
def test_catch_and_effort_in_one_column(text, saved):
    table = popfit.read(saved(text))
    assert (table["Total catch"].tolist(), table["Effort"].tolist()) == (COUNTS, OTHERS)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Sites": [("Site", "Lat", "First year"), ("A", 52.1, 2001), ("B", 53.0, 2003)], "Data": TABLE},
        {"Data": [(*TABLE[0], None, "Site", "Count"), (*TABLE[1], None, "Marsh", 7), *TABLE[2:]]},
        {"Data": [TABLE[0], *((dt.date(1899, 12, 30) + dt.timedelta(year), n) for year, n in TABLE[1:])]},
        {"Data": [*TABLE[:-1], (2006, "(1530)")]},
        {"Data": [("Season", "Herons"), *((dt.date(year, year - 1999, 1), n) for year, n in TABLE[1:])]},
    ],
    ids=["a sheet of sites", "a side table", "years shown as dates", "a count in brackets", "seasons made months"],
)
def test_the_same_census_is_read_from_a_workbook(sheets, tmp_path):
    census = as_census(workbook(tmp_path, **sheets))
    assert (census.times.tolist(), census.counts.tolist()) == (YEARS, COUNTS)


def test_a_formula_with_no_result_is_no_missed_census(tmp_path):
    with pytest.raises(popfit.DataError, match=r'row 8: "=B7\+5"'):
        as_census(workbook(tmp_path, Data=[*TABLE, (2007, "=B7+5")]))


def test_dates_that_a_spreadsheet_turned_round(tmp_path):
    dates = [dt.date(2001, 3, 5), "14/05/2002", dt.date(2003, 11, 5), "20/05/2004"]
    path = workbook(tmp_path, Data=[("Date", "Count"), *zip(dates, COUNTS, strict=False)])
    with pytest.raises(popfit.DataError, match=r"swapped .*date_order"):
        as_census(path)
    assert popfit.read(path, date_order="dmy")["Date"].dt.strftime("%d %b").tolist() == [
        f"{day} May" for day in ("03", 14, 11, 20)
    ]


def test_a_change_of_shape_is_on_record(saved):
    assert "2 blocks side by side" in describe(popfit.read(saved(SAME["folded in two"])).attrs["reading"])
    assert popfit.read(saved(SAME["folded in two"]), layout="long").shape == (3, 4)


@pytest.mark.parametrize(("code", "copies"), [(-9999, 1), (-9999, 3), (-999, 2), (999, 2)])
def test_a_code_for_an_unknown_time_is_refused(code, copies):
    frame = pd.DataFrame({"step": [code] * copies + list(range(150)), "count": range(10, 160 + copies)})
    with pytest.raises(popfit.DataError, match=f"Row 0: the time {code} .* unknown time"):
        as_census(frame)
    assert popfit.fit_many(frame.assign(site=1), "exponential", by="site", workers=1)["status"].tolist() == ["refused"]
    if code < 0:
        census = as_census(popfit.read(frame, missing=code))
        assert (census.times.tolist(), [note.code for note in census.notes]) == (list(range(150)), ["rows_left_out"])
