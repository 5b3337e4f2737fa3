"""One made-up census, written in many layouts. Expected values are the ones typed here."""

import pytest

import popfit
from popfit.census.counts.intake import as_census

YEARS = [1995, 1996, 1997, 1998, 1999]
COUNTS = [812, 945, 1130, 1088, 1402]


def rows(form, counts=COUNTS):
    return "".join(form.format(y=y, n=n, i=i + 1) + "\n" for i, (y, n) in enumerate(zip(YEARS, counts, strict=True)))


BODY = rows("{y},{n}")
PLAIN = "year,count\n" + BODY
SAME = {
    "metadata above": "Site,Marsh\nLatitude,52.1\nLongitude,0.3\nExported,2020-01-01\n" + PLAIN,
    "metadata with a year": "Start year,1995\nEnd year,1999\n\n" + PLAIN,
    "metadata naming a period": "Survey period:,1995-1999\nObserver:,JB\n" + PLAIN,
    "a legend above": "Variable,Description\nyear,census year\ncount,nests seen\n\n" + PLAIN,
    "a title with a comma and years": "Herons by year, 1995 to 1999\n" + PLAIN,
    "a title that starts with a year": "1995-1999 heron survey\n\n" + PLAIN,
    "a title and no header": "Heron survey\n" + BODY,
    "metadata and no header": "Latitude,52.1\n" + BODY,
    "no header": BODY,
    "no header, and a source": BODY + "Source: Smith 2007\n",
    "no header, count first": rows("{n},{y}"),
    "no header, row numbers": rows("{i},{y},{n}"),
    "no header, a site first": rows("Marsh,{y},{n}"),
    "a commented header": "# herons\n# year count\n" + rows("{y} {n}"),
    "a commented header with commas": "#year,count\n" + BODY,
    "a hash for row numbers": "#,Year,Nests\n" + rows("{i},{y},{n}"),
    "a comment among the rows": PLAIN.replace("1997", "# new observer, 2 boats\n#1996,950\n1997"),
    "a note among the rows": PLAIN.replace("1997", "Method changed this year\n1997"),
    "a header repeated at a page break": PLAIN.replace("1997", "year,count\n1997"),
    "blank lines everywhere": "\n\n" + PLAIN.replace("\n", "\n\n"),
    "a units row": "year,herons\n(yr),(pairs)\n" + BODY,
    "a bare units row": "year,herons\n,pairs\n" + BODY,
    "summaries below": PLAIN + "\nMean,1075.4\nSD,220\nPeak,1402\n",
    "an unlabelled total": PLAIN + ",5377\n",
    "a total over a span": PLAIN + "1995-1999,5377\n",
    "a total in German": "Jahr;Anzahl\n" + rows("{y};{n}") + "Summe;5377\n",
    "source lines": PLAIN + "\nSource: Smith, 2007, p. 12\n(c) 2010 The Trust\n1) partial count\n2,late visit\n",
    "spaced, with a title and a source": "Heron survey 1995 to 1999\nyear count\n"
    + rows("{y} {n}")
    + "Source: Smith 2007\n",
    "spaced, with names of two words": "Survey year   Nest count\n" + rows("{y}          {n}"),
    "spaced, with units": "Year Count (pairs)\n" + rows("{y} {n}"),
    "spaced, with a ruler": "year  count\n----  -----\n" + rows("{y}  {n:5}"),
    "spaced, with remarks": "year count notes\n" + rows("{y} {n}").replace("945", "945 late visit on 3 May"),
    "spaced, with a label of two words": "species      year  count\n" + rows("Grey heron   {y}  {n}"),
    "spaced, with spaces for thousands": "year   count\n" + rows("{y}   {n:,}").replace(",", " "),
    "spaced, with commas for thousands": "year count\n" + rows("{y} {n:,}"),
    "lined up, with a blank cell": "year  rain  count\n" + rows("{y}    40  {n:5}").replace("1996    40", "1996      "),
    "a Markdown table": "| Year | Count |\n|---|---:|\n" + rows("| {y} | {n} |"),
    "R's write.table": '"year" "count"\n' + rows('"{i}" {y} {n}'),
    "R's write.csv": '"","year","count"\n' + rows('"{i}",{y},{n}'),
    "pandas' index": ",year,herons\n" + rows("{i},{y},{n}"),
    "pandas' Series": ",herons\n" + BODY,
    "a row number called N": "N,year,herons\n" + rows("{i},{y},{n}"),
    "a row number called index": "index,year,herons\n" + rows("{i},{y},{n}"),
    "empty columns": ",,year,,count,\n" + rows(",,{y},,{n},"),
    "trailing separators on rows only": "year,count\n" + rows("{y},{n},"),
    "a remark with commas": "year,count,notes\n" + BODY.replace("945", "945,wet, windy, cold"),
    "a remark with no header": PLAIN.replace("945", "945,late visit"),
    "ditto marks": "year,count,notes\n1995,812,boat\n" + BODY[9:].replace("\n", ',"\n'),
    "a stray quote": "year,count,notes\n" + BODY.replace("945", '945,"late'),
    "a remark over two lines": "year,count,notes\n" + BODY.replace("945", '945,"late,\nand wet"'),
    "a header over two lines": '"Survey\nyear","Nest\ncount"\n' + BODY,
    "each line quoted whole": "".join(f'"{line}"\n' for line in PLAIN.split()),
    "colons": "year: count\n" + rows("{y}: {n}"),
    "tabs, with thousands commas": "year\tcount\n" + rows("{y}\t{n:,}"),
    "tabs used to line up": "year\t\tcount\n" + rows("{y}\t{n}"),
    "semicolons, with thousands points": "Jahr;Bestand\n" + rows("{y};{n:,}").replace(",", "."),
    "Swiss thousands": "Jahr;Bestand\n" + rows("{y};{n:,}").replace(",", "\N{RIGHT SINGLE QUOTATION MARK}"),
    "thousands in the years too": "year,count\n" + rows('"{y:,}","{n:,}"'),
    "a unit in each cell": "year,count\n" + rows("{y},{n} pairs"),
    "footnote marks": "year,count\n1995*,812†\n1996,945 (a)\n1997²,1130b\n1998,1088 [3]\n1999,~1402\n",
    "text kept by a spreadsheet": "year,count\n" + rows('="{y}",\'{n}'),
    "exponents": "year,count\n" + rows("{y},{n:.4E}"),
    "a constant site and a covariate": "Site,Latitude,Year,Herons,Rainfall (mm)\n" + rows("Marsh,52.1,{y},{n},4{i}"),
    "errors and limits beside the count": "year,herons,SE,lower CI,upper CI\n" + rows("{y},{n},3{i},70{i},200{i}"),
    "observers beside the count": "year,herons,number of observers\n" + rows("{y},{n},{i}"),
    "party hours beside the count": "year,number,party hours\n" + rows("{y},{n},3{i}.5"),
    "a date beside the year": "year,date,count\n" + rows("{y},1{i} May,{n}"),
    "a full date beside the year": "year,date,count\n" + rows("{y},0{i}/05/{y},{n}"),
    "a month beside the year": "year,month,count\n" + rows("{y},{i},{n}"),
    "a name in no known language": "blwyddyn,adar\n" + BODY,
    "one site, named": "year,Site A\n" + BODY,
    "a species named for the weather": "year,Snow goose\n" + BODY,
    "errors in the cells": "year,count\n" + rows("{y},{n} ± 3{i}"),
    "powers of ten": "year,count\n1995,8.12 x 10^2\n1996,9.45\N{MULTIPLICATION SIGN}10²\n" + BODY[18:],
    "jottings at the side": "year,herons\n" + BODY.replace("945", "945,,mean,1075"),
    "a site written once": "site,year,count\nMarsh" + rows(",{y},{n}"),
    "a site in two cases": "site,year,count\n" + rows("Marsh,{y},{n}").replace("Marsh,1997", "marsh ,1997"),
    "an area surveyed": "year,nests,area\n" + rows("{y},{n},3").replace("812,3", "812,4"),
    "a bird count's year": "CountYear,Number\n" + rows('"{y} [9{i}]\nCount Date: 12/30/{y}",{n}'),
    "spaced, with worded dates": "Survey date Count\n" + rows("1{i} May {y} {n}"),
    "spaced, with words for no count": "year count\n1994 no survey\n" + rows("{y} {n}"),
    "on its side": "Year," + ",".join(map(str, YEARS)) + "\nHerons," + ",".join(map(str, COUNTS)),
    "on its side, with no names": ",".join(map(str, YEARS)) + "\n" + ",".join(map(str, COUNTS)),
    "years across, with a total": "Site,1995,1996,1997,1998,1999,Total\nA,812,945,1130,1088,1402,5377\nSource: x",
    "years across, with units": "Site,1995,1996,1997,1998,1999\n,(n),(n),(n),(n),(n)\nMarsh,812,945,1130,1088,1402\n",
    "years across, latest first": "Site,1999,1998,1997,1996,1995\nMarsh,1402,1088,1130,945,812\n",
    "years across, with a stem": "id,N_1995,N_1996,N_1997,N_1998,N_1999\n7,812,945,1130,1088,1402\n",
    "seasons across": "Site,95/96,96/97,97/98,98/99,99/00\nMarsh,812,945,1130,1088,1402\n",
    "a word before each year": "season,count\n" + rows("Spring {y},{n}"),
}


@pytest.mark.parametrize("kind", SAME)
def test_the_same_census_is_read_from(kind, saved):
    census = as_census(saved(SAME[kind]))
    assert (census.times.tolist(), census.counts.tolist()) == (YEARS, COUNTS)


@pytest.mark.parametrize(
    "header",
    [
        "Année,Nombre de nids", "JAHR,Brutpaare", "Año,Número de individuos", "Anno,Conteggio", "Ano,População",
        "Jaar,Aantal", "År,Antal", "Vuosi,Lukumäärä", "Rok,Liczebność", "Год,Численность", "survey_year,pop_size",
        "Year (AD),Density (birds/km²)", "yearCollected,individualCount", "Time (years),N(t)", "t,N_t", "x,y",
    ],
)  # fmt: skip
def test_names_in_any_language_and_style(header, saved):
    census = as_census(saved(f"{header}\n{BODY}"))
    assert (census.axis.name, census.name, census.axis.unit) == (*header.split(","), "year")
    assert census.counts.tolist() == COUNTS


REFUSED = {
    "thousands commas, unquoted": ("year,count\n" + rows("{y},{n:,}"), "row 4: .* more cells"),
    "the same before a remark": ("year,count,notes\n" + rows("{y},{n:,},"), "row 4: .* more cells"),
    "the same with no remark": ("year,count,notes\n" + rows("{y},{n:,}"), "row 4: .* more cells"),
    "decimal commas, unquoted": ("year,count\n" + rows("{y},{n},5"), "row 2: .* more cells"),
    "thousands spaces in spaced text": ("year count\n" + rows("{y} {n:,}").replace(",", " "), "row 4: .* more cells"),
    "points that may group thousands": ("Jahr;Anzahl\n" + rows("{y};{i}.25{i}"), r'row 2: "1.251".*decimal=","'),
    "commas that may group thousands": ("year\tdensity\n" + rows("{y}\t{i},25{i}"), r'row 2: "1,251".*--decimal'),
    "a bound": (PLAIN.replace("945", ">900"), r'row 3: ">900" .* not a number'),
    "a multiplier": (PLAIN.replace("1130", "1.1k"), r'row 4: "1.1k" .* not a number'),
    "a multiplier in brackets": (PLAIN.replace("1130", "1.1 (thousand)"), "row 4: .* not a number"),
    "a word that may mean zero": (PLAIN.replace("945", "nil"), r'row 3: "nil" .*missing="nil"'),
    "a letter for a digit": (PLAIN.replace("1999", "l999"), r'row 6: "l999" in column "year"'),
    "a count with no time": (PLAIN.replace("1997", ""), "row 4: there is a value but no time"),
    "a last count with no time": (PLAIN.replace("1999", ""), "row 6: there is a value but no time"),
    "a dropped digit": (PLAIN.replace("1997", "197"), "row 4: the time 197 .* far from"),
    "a negative code": (PLAIN.replace("945", "-9999"), r"row 3: -9999 .*missing=-9999"),
    "two tables": (PLAIN + "\nyear,egrets\n" + BODY, r"row 8: a second table.*header=8"),
    "two tables under one header": (f"Marsh\n{PLAIN}\nLake\n{PLAIN}", r'2 series.*"Marsh" and "Lake"'),
    "sites as headings": (f"year,count\nMarsh\n{BODY}Lake\n{BODY}", r'2 series.*"Marsh" and "Lake"'),
    "tables side by side": ("year,count,,year,count\n" + rows("{y},{n},,{y},{i}"), "several columns"),
    "sites with misleading names": ("year,Long Island,Upper marsh\n" + rows("{y},{n},{i}"), '"Long Island" and "Upper'),
    "numbered sites": ("year,Site 1,Site 2\n" + rows("{y},{n},{i}"), '"Site 1" and "Site 2"'),
    "sites that are numbers": ("year,1,2,3\n" + rows("{y},{n},{i},7"), '"1", "2" and "3"'),
    "a species named for a season": ("year,Winter wren,Robin\n" + rows("{y},{n},{i}"), '"Winter wren" and "Robin"'),
    "a mean and its sample size": ("year,mean,n\n" + rows("{y},{n},{i}"), '"mean" and "n"'),
    "a short row of spaced text": ("year count rain\n1995 5 40\n1996 41\n1997 7 45\n", "row 3: there are 2 cells"),
    "a last year with a remark": (PLAIN.replace("1999", "1999 provisional count"), 'row 6: "1999 provisional'),
    "a wider second table": (PLAIN + "\nspecies,year,n\n" + rows("heron,{y},{n}"), "row 8: a second table"),
    "logarithms": ("year,log count\n" + BODY, "no column that plainly holds the counts"),
    "a power or a footnote": (PLAIN.replace("945", "10³"), "row 3: .* not a number"),
    "a header alone": ("year,count\n", "empty"),
    "nothing": ("\n \n", "is empty"),
    "a web page": ("<html><table><tr><td>1995</td></tr></table>", "web page"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_what_cannot_be_known_is_refused(kind, saved):
    text, message = REFUSED[kind]
    with pytest.raises(popfit.DataError, match=message):
        as_census(saved(text))


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("year,count\n1,1.234\n2,2.345\n3,3.456\n", [1.234, 2.345, 3.456]),
        ("year,count\n1,1.234\n2,665\n3,512.345\n", [1.234, 665, 512.345]),
        ('year,count\n1,"1,234"\n2,"2,345"\n', [1234, 2345]),
        ('year,count\n1,"1,234"\n2,"2,5"\n', [1.234, 2.5]),
        ("year;count\n1;2\n2;2,375\n3;3\n", [2, 2.375, 3]),
        ("year;count\n1;1.234\n2;1.234.567\n", [1234, 1234567]),
        ("year;count;rain\n1;1.234;0,5\n2;2.345;1,5\n", [1234, 2345]),
        ("year;count;rain\n1;1,234;0,5\n2;2,345;1,5\n", [1.234, 2.345]),
        ("year;count\n1;0,812\n2;1,130\n", [0.812, 1.13]),
        ('year,count\n1,"12,34,567"\n2,"99,000"\n', [1234567, 99000]),
        ("count\n8,5\n9,25\n11\n", [8.5, 9.25, 11]),
        ("count\n812\n1,130\n1,402\n", [812, 1130, 1402]),
        ("812\n945\n1130\n", [812, 945, 1130]),
        ("herons\n1995\n1700\n1820\n", [1995, 1700, 1820]),
        ("year,count\n1,1e-12\n2,1e15\n3,0\n", [1e-12, 1e15, 0]),
        ("1995,2001\n1996,2010\n1997,2020\n", [2001, 2010, 2020]),
        ("5, 7, 9, 12\n", [5, 7, 9, 12]),
        ("0 9.6\n1 18.3\n2 29\n", [9.6, 18.3, 29]),
    ],
)
def test_marks_are_settled_by_the_whole_column(text, counts, saved):
    assert as_census(saved(text)).counts.tolist() == counts


@pytest.mark.parametrize(
    "word", ["", "NA", "n/a", "NaN", "NULL", "-", "\N{EM DASH}", ".", "?", "#N/A", "Not counted", "k.A."]
)
def test_a_missing_value_is_not_a_zero(word, saved):
    census = as_census(saved(f"year,count\n1995,4\n1996,{word}\n1997,0\n1998,6\n"))
    assert (census.times.tolist(), census.counts.tolist()) == ([1995, 1997, 1998], [4, 0, 6])


def test_a_blank_line_in_a_single_column_is_a_missed_census(saved):
    assert as_census(saved("count\n4\n\n6\nNA\n8\n")).times.tolist() == [0, 2, 4]


def test_declared_codes_leave_times_and_labels_alone(saved):
    table = popfit.read(saved("site,day,count\n0,0,5\n0,1,0\n0,2,flooded\n0,3,-1\n"), missing=[0, "-1", "Flooded"])
    assert table["count"].isna().tolist() == [False, True, True, True]
    assert (table["day"].tolist(), table["site"].tolist()) == ([0, 1, 2, 3], [0] * 4)


def test_every_decision_can_be_overridden(saved):
    two = saved(PLAIN + "\nyear,egrets\n" + rows("{y},{i}"))
    assert popfit.read(two, header=1)["count"].tolist() == COUNTS
    assert popfit.read(two, header=8)["egrets"].tolist() == [1, 2, 3, 4, 5]
    assert popfit.read(two, last_row=4, skip=[3])["count"].tolist() == [812, 1130]
    marks = saved("Jahr;Anzahl\n1;1.250\n2;2.500\n")
    assert popfit.read(marks, decimal=",")["Anzahl"].tolist() == [1250, 2500]
    assert popfit.read(marks, decimal=".")["Anzahl"].tolist() == [1.25, 2.5]
    assert popfit.read(saved("a~b\n1~2\n"), separator="~").columns.tolist() == ["a", "b"]
    assert len(popfit.read(saved(PLAIN), header=0, keep=1)) == 6
    across = saved("tank,0,2,4\nA,5,9,17\n")
    assert as_census(popfit.read(across, layout="wide")).times.tolist() == [0, 2, 4]
    assert popfit.read(saved(SAME["years across, latest first"]), layout="long").shape == (1, 6)


@pytest.mark.parametrize(
    "options", [{"decimal": ";"}, {"header": -1}, {"separator": "ab"}, {"encoding": "klingon"}, {"date_order": "dym"}]
)
def test_a_bad_option_is_named(options, saved):
    with pytest.raises(popfit.PopfitError, match=next(iter(options))):
        popfit.read(saved(PLAIN), **options)
