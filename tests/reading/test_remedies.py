"""The reader's advice is held in fields. Expected flags are those that docs/reading.md gives for each option."""

import datetime as dt
import pickle
import re
import zipfile

import pandas as pd
import pytest

import popfit
from popfit.census.counts.intake import as_census

COUNTS = [12, 15, 19, 17, 22, 25]
YEARS = list(range(2001, 2007))


def table(times=YEARS, counts=COUNTS, header="year,count"):
    return "\n".join([header, *(f"{time},{count}" for time, count in zip(times, counts, strict=True))]) + "\n"


EITHER_WAY = table([f"0{month}/0{month % 3 + 1}/2001" for month in range(1, 7)], header="date,count")
SITES = "year,count,site\n" + "".join(f"{y},{n},{s}\n" for s in "AB" for y, n in zip(YEARS, COUNTS, strict=True))
REFUSED = [
    (table(counts=[12, 15, 999, 17, 22, 25]), "missing_code", "count", ["--missing 999", "--missing none"]),
    (table(counts=[12, 15, "flooded", 17, 22, 25]), "not_a_number", "count", ["--missing flooded"]),
    (table(counts=[812, 945, 1.13, 1.088, 902, 870]), "lost_thousands", "count", ['--decimal "."']),
    (
        "year;count\n2001;1.234\n2002;1.456\n2003;1.678\n",
        "ambiguous_decimal",
        "count",
        ['--decimal ","', '--decimal "."'],
    ),
    (table([2001, 2002, 20003, 2004, 2005, 2006]), "far_time", "year", ["--step"]),
    (table([2001, 2002, -9999, 2004, 2005, 2006]), "far_time", "year", ["--missing -9999"]),
    (table([2001, 2002, 9999, 2004, 2005, 2006]), "far_time", "year", ["--skip", "--step"]),
    (table([2001, 2002, "", 2004, 2005, 2006]), "missing_time", "year", ["--skip"]),
    (table([2001, 2002, "20o3", 2004, 2005, 2006]), "unreadable_time", "year", ["--skip"]),
    (EITHER_WAY, "ambiguous_dates", "date", ["--date-order dmy"]),
    (table() + "\n" + table(header="year,egrets"), "several_tables", "", ["--header 1", "--header 9"]),
    (SITES, "several_series", "site", ["--series A", "--series all"]),
    ("year,herons,egrets\n2001,5,7\n2002,6,9\n2003,8,8\n", "ambiguous_column", "count", ["--count herons"]),
    ("year,count,note\n2001,5,\n2002,0,no survey\n", "unsurveyed_zero", "count", ["--missing 0", "--missing none"]),
    ("only\nwords\n", "empty_table", "", ["--separator"]),
]
NOTED = [
    (table() + "Total,110\n", "rows_left_out", "--keep"),
    (table([50, 51, 52, 1, 2, 3], header="week,count"), "times_changed", "--layout long"),
    (table([f"03/05/{year}" for year in YEARS], header="date,count"), "date_order", "--date-order mdy"),
    (table([f"{year}-05-{year % 7 + 10}" for year in YEARS], header="date,count"), "dates_snapped", "--step exact"),
    (table(counts=[12, 15, 99, 17, 22, 25]), "missing_code", "--missing 99"),
]


def assert_worded(note, flags):
    assert [remedy.flag for remedy in note.remedies] == flags
    assert all(flag in note.worded("command") for flag in flags)
    assert not re.search(r"=|popfit\.read|\(--", note.worded("command"))
    assert not re.search(r"=|popfit|--", note.worded("manager"))


@pytest.mark.parametrize(("text", "code", "subject", "flags"), REFUSED)
def test_a_refusal_carries_its_fields(text, code, subject, flags, saved):
    with pytest.raises(popfit.DataError) as caught:
        as_census(saved(text))
    error = pickle.loads(pickle.dumps(caught.value))  # as it comes back from another process
    assert (error.code, error.subject) == (code, subject)
    assert_worded(error.note, flags)


@pytest.mark.parametrize(("text", "code", "flag"), NOTED)
def test_a_note_carries_its_remedy(text, code, flag, saved):
    (note,) = [note for note in as_census(saved(text)).notes if note.code == code]
    assert_worded(note, [flag])


def test_dates_in_doubt_stop_a_whole_batch():
    """One unreadable date costs only its series, but these could be misread in all of them."""
    made = [dt.datetime(2001, 3, 5), "14/05/2002", dt.datetime(2003, 9, 5), "20/05/2004", dt.datetime(2005, 11, 5)]
    for dates in (made, [f"0{month}/0{month % 3 + 1}/2001" for month in range(1, 6)]):
        with pytest.raises(popfit.DataError) as caught:
            popfit.fit_many(pd.DataFrame({"site": "A", "date": dates, "count": COUNTS[:5]}), by="site")
        assert caught.value.code == "ambiguous_dates"


def test_a_misspelt_option_or_file_gets_the_nearest_name(saved):
    path = saved(table(), "Herons.csv")
    with pytest.raises(TypeError, match='Did you mean "separator"'):
        popfit.read(path, seperator=",")
    with pytest.raises(popfit.DataError, match=r'Did you mean "Herons\.csv"\?$'):
        popfit.read(path.with_name("heron.csv"))


def test_an_encrypted_workbook_is_not_called_damaged(saved, tmp_path):
    with zipfile.ZipFile(tmp_path / "plain.zip", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    data = bytearray((tmp_path / "plain.zip").read_bytes())
    data[data.index(b"PK\x01\x02") + 8] |= 1  # the zip format's flag for an encrypted member
    with pytest.raises(popfit.DataError, match="protected by a password"):
        popfit.read(saved(bytes(data), "locked.xlsx"))
