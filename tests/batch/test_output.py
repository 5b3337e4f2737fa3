import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import popfit
from popfit.batch import write_table, writing
from popfit.cli import main

NAMES = ["=1+1", "+A1", "-A1", "@SUM(A1)", "{=A1}", "<r><t>x</t></r>", "mailto:nobody", "a\r=1", "Åland", "-3"]


@pytest.fixture(scope="module")
def results(sites):
    table = popfit.fit_many(sites(len(NAMES)), "ricker").assign(site=NAMES)
    table.loc[0, "K"] = np.inf
    return table


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["batch", *map(str, arguments)])
    return stop.value.code, *capsys.readouterr()


def test_labels_stay_text_in_a_workbook(results, tmp_path):
    write_table(results, tmp_path / "out.xlsx")
    cells = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"])[1:]
    assert {cell.data_type for cell in cells} == {"s"} and not any(cell.hyperlink for cell in cells)
    back = pd.read_excel(tmp_path / "out.xlsx", engine="calamine")
    assert back["site"].tolist() == NAMES
    np.testing.assert_allclose(back["K"].astype(float), results["K"], rtol=1e-14)


def test_csv_disarms_formulas_and_keeps_every_digit(results, tmp_path):
    write_table(results, tmp_path / "out.csv")
    back = pd.read_csv(tmp_path / "out.csv", dtype=str)
    assert back["site"].tolist() == ["'" + name for name in NAMES[:4]] + NAMES[4:]
    assert list(map(float, back["K"])) == results["K"].tolist()


def test_parquet_keeps_the_table_and_its_fits(results, sites, tmp_path):
    write_table(results, tmp_path / "out.parquet")
    assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet"), results)
    fitted = popfit.fit_many(sites(1), "exponential", fits=True)
    write_table(fitted, tmp_path / "out.parquet")
    assert popfit.from_json(pd.read_parquet(tmp_path / "out.parquet")["fit"][0]).loglik == fitted["loglik"][0]


def test_a_failed_write_leaves_the_old_file(results, tmp_path, monkeypatch):
    def full_disk(sheet, row, at, cell):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.xlsx").write_text("old")
    monkeypatch.setattr(writing, "_write_cell", full_disk)
    with pytest.raises(popfit.PopfitError, match="No space"):
        write_table(results, tmp_path / "out.xlsx")
    monkeypatch.setattr(writing, "SHEET_ROWS", 5)
    with pytest.raises(popfit.PopfitError, match="Write Parquet"):
        write_table(results, tmp_path / "out.xlsx")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_command_writes_a_file_a_pipe_or_json(untidy, tmp_path, capsys):
    untidy.to_csv(source := tmp_path / "counts.csv", index=False)
    expected = popfit.fit_many(source, "exponential")
    code, out, err = run(capsys, source, "--law", "exponential", "--by", "site", "-o", tmp_path / "out.csv")
    assert (code, out) == (0, "") and "Fitted 20 of 30 series" in err and "\x1b" not in err
    code, out, _ = run(capsys, source, "--law", "exponential")
    assert out == (tmp_path / "out.csv").read_text()
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out))["r"], expected["r"])
    code, out, _ = run(capsys, source, "--law", "exponential", "--json")
    rows = json.loads(out, parse_constant=pytest.fail)["rows"]
    np.testing.assert_array_equal(np.array([row["r"] for row in rows], dtype=float), expected["r"])


def test_the_command_passes_on_requests(sites, tmp_path, capsys):
    sites(1).to_csv(source := tmp_path / "counts.csv", index=False)
    flags = "--law ricker --intervals --density-dependence --n-boot 19 --threshold 50% --horizons 3 --seed 4 --json"
    row = json.loads(run(capsys, source, *flags.split(), "--level", 0.8, "--fits")[1])["rows"][0]
    asked = {"intervals": True, "density_dependence": True, "n_boot": 19, "threshold": "50%", "horizons": 3, "seed": 4}
    expected = popfit.fit_many(source, "ricker", **asked, level=0.8).iloc[0]
    assert popfit.from_json(row["fit"]).params["K"] == expected["K"]
    assert all(row[name] == expected[name] for name in ("r_lower", "p_value", "extinction_3"))


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["-o", "out.txt"], ".csv, .parquet or .xlsx"),
        (["-o", "nowhere/out.csv"], "does not exist"),
        (["-o", "counts.csv"], "holds the data"),
        (["--fits", "-o", "out.xlsx"], "too small for a whole fit"),
        (["--by", "sight"], 'Did you mean "site"'),
        (["--distribution", "poisson", "--law", "ricker"], "Fitted 0 of 2 series"),
    ],
)
def test_bad_input_exits_with_2(sites, tmp_path, capsys, monkeypatch, arguments, says):
    monkeypatch.chdir(tmp_path)
    sites(2).to_csv("counts.csv", index=False)
    code, _, err = run(capsys, "counts.csv", *arguments)
    assert code == 2 and says in err
    assert [path.name for path in tmp_path.iterdir()] == ["counts.csv"]
