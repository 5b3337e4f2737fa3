"""A simulated census, written in a random mix of forms, reads back the same; damaged text never crashes the reader."""

import csv
import datetime as dt
import io
import json
import os
import random
from pathlib import Path

import pandas as pd
import pytest

import popfit
from popfit.census.counts.intake import as_census
from popfit.reading.many import as_long

ROUNDS = int(os.environ.get("POPFIT_ROUNDS", "1"))  # raise it for a longer search
NAMES = [("year", "count"), ("YEAR", "Abundance"), ("Année", "Effectif"), ("Jahr", "Anzahl (Paare)"), ("Año", "garzas")]
TIMES = [
    str,
    str,
    lambda year: f"{year}/{(year + 1) % 100:02}",
    lambda year: f"{year}-05-{13 + year % 9}",
    lambda year: f"{13 + year % 9}/05/{year}",
    lambda year: f"5/{13 + year % 9}/{year}",
    lambda year: f"{13 + year % 9} May {year}",
    lambda year: dt.date(year, 5, 13 + year % 9),
]
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]
ABOVE = [["Heron survey"], ["# made-up figures, 2020"], [], ["Site", "Marsh"], ["Latitude", "52.1"], ["Counts by year"]]
BELOW = [[], ["Source: Smith 2007"], ["* partial count"], ["# end"]]


def simulated(rng):
    """year -> count, or None where there was no survey."""
    start, level, places = rng.randint(1900, 1990), 10 ** rng.uniform(1, 6), rng.choice([0, 0, 1, 2])
    census = {start + at: round(level * rng.lognormvariate(0, 0.4), places) for at in range(rng.randint(5, 30))}
    for year in rng.sample(sorted(census)[2:], rng.randint(0, 2)):
        census[year] = rng.choice([None, 0])
    return census, places


def cells(rng, census, places, workbook):
    decimal, thousands = rng.choice(MARKS)
    # Whole numbers such as 1.234 can be truly ambiguous, and are then rightly refused; test_layouts covers them.
    if not places and thousands in (".", ","):
        thousands = ""
    time, gap = rng.choice(TIMES), rng.choice(["", "NA", "n/a", "-", "NULL", "no survey"])

    def number(value):
        if value is None or (workbook and rng.random() < 0.8):
            return gap if value is None else value
        text = f"{value:,.{places}f}".translate({44: thousands, 46: decimal})
        return text + rng.choice([""] * 8 + ["*", "[1]"])

    return [[time(year), number(value)] for year, value in census.items()]


def laid_out(rng, rows, census):
    names = list(rng.choice(NAMES))
    if rng.random() < 0.2:
        return [["ID", "Species", *(row[0] for row in rows)], ["17", "Ardea cinerea", *(row[1] for row in rows)]]
    rng.choice([rng.shuffle, list.reverse, len])(rows)
    if rng.random() < 0.1:
        return rows
    if rng.random() < 0.3:
        rows.append([rng.choice(["Total", "Sum", "Gesamt"]), str(round(sum(filter(None, census.values()))))])
    table = [names, *rows]
    if rng.random() < 0.3:
        table = [
            [*row, "notes" if not at else rng.choice(["", "wet, cold", "2 boats"])] for at, row in enumerate(table)
        ]
    if rng.random() < 0.3:
        table = [[str(at or rng.choice(["", "No."])), *row] for at, row in enumerate(table)]
    elif rng.random() < 0.2:
        table = [["", *row] for row in table]
    if rng.random() < 0.2:
        table.insert(rng.randint(2, len(table)), [])
    return table


def as_text(rng, table):
    out = io.StringIO()
    separator, ending = rng.choice(",;\t|"), rng.choice(["\n", "\r\n", "\r"])
    if rng.random() < 0.3:
        table = [row + [""] * (max(map(len, table)) - len(row)) for row in table]
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(out, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(table)
    return out.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac-roman"]))


def as_workbook(table):
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yyyy", "in_memory": True}) as book:
        book.add_worksheet("About").write(0, 0, "Simulated")
        sheet = book.add_worksheet("Counts")
        for at, row in enumerate(table):
            sheet.write_row(at, 0, row)
    return out.getvalue()


def random_file(seed):
    rng = random.Random(seed)
    census, places = simulated(rng)
    workbook = rng.random() < 0.15
    table = laid_out(rng, cells(rng, census, places, workbook), census)
    table = [*rng.sample(ABOVE, rng.randint(0, 3)), *table, *rng.sample(BELOW, rng.randint(0, 2))]
    return census, as_workbook(table) if workbook else as_text(rng, table)


@pytest.mark.parametrize("batch", range(3 * ROUNDS))
def test_a_random_census_in_random_forms_reads_back(batch):
    for seed in range(100 * batch, 100 * batch + 100):
        census, data = random_file(seed)
        found = as_census(io.BytesIO(data))
        read_back = dict(zip(found.times.tolist(), found.counts.tolist(), strict=True))
        assert read_back == {year: count for year, count in census.items() if count is not None}, (seed, data)


SCRAPS = [
    *'",;\t\n\r |#*-/:.0\x00\xff',
    "1e999",
    "NaN",
    "Total",
    "year",
    "\n\n",
    "2000-13-45",
    "99999999999999999999",
    "²",
]
SAMPLES = [path.read_bytes() for path in sorted((Path(__file__).parent / "inputs").glob("[a-z]*.*"))]


def damaged(seed):
    rng = random.Random(seed)
    data = bytearray(rng.choice(SAMPLES) if seed % 2 else random_file(seed)[1])
    for _ in range(rng.choice([1, 2, 5, 20])):
        at, size = rng.randrange(len(data) + 1), rng.choice([0, 0, 1, 3, 40, 4000])
        elsewhere = rng.randrange(len(data) + 1)
        scraps = [b"", rng.choice(SCRAPS).encode("latin-1"), rng.randbytes(2), data[elsewhere : elsewhere + 30]]
        data[at : at + size] = rng.choice(scraps)
    return bytes(data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("batch", range(3 * ROUNDS))
def test_damaged_text_gives_a_table_or_a_data_error(batch):
    tables = 0
    for seed in range(150 * batch, 150 * batch + 150):
        try:
            table = popfit.read(io.BytesIO(damaged(seed)))
            assert isinstance(table, pd.DataFrame)
            json.dumps(table.attrs, allow_nan=False)
            tables += 1
            json.dumps(as_census(table).to_dict(), allow_nan=False)
            as_long(table)
        except popfit.DataError:
            continue
    assert 30 < tables < 150
