"""Past each stated limit comes a prompt refusal, in a process that has too little memory to do otherwise."""

import gzip
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import popfit
from popfit import limits
from popfit.census.counts.intake import as_census

CAPPED = """
import resource, sys
import pyarrow.csv, pyarrow.dataset, pyarrow.parquet, python_calamine
import popfit
from popfit.census.counts.intake import as_census

walk = popfit.diffusion([5, 7, 6, 9, 8])
popfit.read(sys.argv[1])  # thread pools reserve their memory before the cap
used = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmData")) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + 750_000_000,) * 2)
jobs = [lambda path=path: popfit.read(path) for path in sys.argv[2:]]
jobs.append(lambda: as_census({"time": [0, 1, 1e12, 1e12 + 1], "count": [1, 2, 3, 4]}))
jobs.append(lambda: walk.simulate(999, n=10**6))
for job in jobs:
    try:
        job()
        print("accepted")
    except popfit.PopfitError as error:
        print(error)
"""


def far_xlsx(path):
    import xlsxwriter

    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 2)


def far_ods(path):
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
        archive.writestr("content.xml", f'<table:table table:name="A">{row}</table:table>')


def swollen_xlsx(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/workbook.xml", "w") as part,
    ):
        for _ in range(limits.MAX_UNPACKED_BYTES // 10**7 + 1):
            part.write(bytes(10**7))


def huge_csv(path):
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)


def swollen_gzip(path):
    path.write_bytes(gzip.compress(bytes(10**7)) * 200)


def ragged_csv(path):
    path.write_text("year,count\n" + "1,2\n" * 30_000 + "3" + ",4" * 15_000)


def one_long_line(path):
    path.write_text("1," * 5_000_000)


def many_short_lines(path):
    path.write_text("1 2\n" * (limits.MAX_UNTIDY_CELLS // 2))


def tall_parquet(path):
    path.mkdir()
    part = pd.DataFrame(np.zeros((10**6, 2), np.int8), columns=["year", "count"]).to_parquet()
    for at in range(limits.MAX_CELLS // (2 * 10**6) + 1):
        (path / f"{at}.parquet").write_bytes(part)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is set through /proc")
def test_each_limit_is_a_clear_refusal_under_a_cap_on_memory(tmp_path):
    makers = [far_xlsx, far_ods, swollen_xlsx, huge_csv, swollen_gzip, ragged_csv, tall_parquet]
    makers += [one_long_line, many_short_lines]
    for make in makers:
        make(tmp_path / make.__name__)
    pd.DataFrame({"year": [1], "count": [2]}).to_parquet(tmp_path / "small")
    paths = [str(tmp_path / name) for name in ("small", *(make.__name__ for make in makers))]
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    assert ["past the limit" in line for line in run.stdout.splitlines()] == [True] * (len(makers) + 2), run.stdout


def test_counts_in_a_series():
    assert len(as_census(np.ones(limits.MAX_COUNTS)).counts) == limits.MAX_COUNTS
    with pytest.raises(popfit.DataError, match=r"1,000,001 counts .* past the limit"):
        as_census(np.ones(limits.MAX_COUNTS + 1))


def test_the_size_of_a_simulation():
    limits.check_simulation(1000, 100_000)
    for steps, n in ((1000, 100_001), (limits.MAX_SIMULATION_STEPS + 1, 1), (np.int32(10**5), np.int32(10**5))):
        with pytest.raises(popfit.PopfitError, match="past the limit"):
            limits.check_simulation(steps, n)
