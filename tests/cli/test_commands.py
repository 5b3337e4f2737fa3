"""Each command gives the published or independently computed figure, as text and as strict JSON."""

import io
import math
import re
from pathlib import Path

import pytest
from command import run
from pytest import approx

import popfit
from popfit.analysis.result import evidence_of

SPARROW_AICC = {
    "ricker": 50.888,
    "beverton_holt": 51.885,
    "gompertz": 52.930,
    "theta_logistic": 53.839,
    "exponential": 59.263,
}
COMMANDS = ("analyze", "fit", "compare", "risk", "fishery", "batch", "datasets")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_listed_and_takes_json(command):
    assert command in run("").out
    assert "--json" in re.sub(r"\x1b\[[\d;]*m", "", run(f"{command} --help").out)


def test_version():
    assert run("--version").out == f"popfit {popfit.__version__}\n"


def test_fit_prints_the_estimate_beside_its_interval():
    assert re.search(r"K +40\.5 +27\.8 to 53\.1", run("fit sparrow --law ricker").out)


def test_the_json_of_a_fit_opens_in_python():
    done = run("fit sparrow --law ricker --json")
    assert (done.json["format"], done.json["law"]) == (1, "ricker")
    assert done.json["params"]["r"] == approx(1.11217, abs=1e-5)
    assert popfit.from_json(done.out).params["K"] == approx(40.547, abs=1e-3)


def test_an_endless_capacity_is_still_strict_json():
    Path("up.csv").write_text("year,count\n2000,10\n2001,11\n2002,13\n2003,17\n2004,24\n2005,39\n2006,70\n")
    assert run("fit up.csv --law ricker --json").json["params"]["K"] == "Infinity"


def test_compare():
    assert popfit.from_json(run("compare sparrow --json").out).table["aicc"].to_dict() == approx(SPARROW_AICC, abs=1e-3)
    assert re.findall(r"^(\w+) +-\d", run("compare sparrow --laws gompertz,ricker").out, re.M) == ["ricker", "gompertz"]


def test_model_options_reach_the_fit():
    yeast = run("fit yeast --law logistic --error observation --distribution normal --json").json
    assert yeast["params"]["K"] == approx(663.022, abs=1e-3)
    as_ricker = run("fit sparrow --law theta_logistic --fix theta=1 --json").json
    assert as_ricker["params"]["r"] == approx(1.11217, abs=1e-5)
    assert run("fit sparrow --law theta_logistic --bounds theta=2:4 --json").json["params"]["theta"] == approx(2)


def test_risk_gives_the_grizzlys_published_figures():
    found = run("risk grizzly --exclude 1984 --threshold 10 --horizons 100,50 --json").json
    assert found["derived"]["r_mean"] == approx(-0.003034, abs=1e-6)
    assert found["time_to_extinction"]["mean"] == approx(206.5, abs=0.05)
    assert [row["horizon"] for row in found["extinction"]] == [50, 100]
    assert found["probability_is"] == "at the estimates"


def test_a_threshold_may_be_a_share_of_the_last_count():
    assert run("risk grizzly --json").json["threshold"] == approx(4.7)
    assert run("risk grizzly --threshold 50% --json").json["threshold"] == approx(23.5)


def test_a_simulated_risk_says_what_it_is_and_follows_its_seed():
    first, again, other = (run(f"risk sparrow --law ricker --horizons 5 --seed {seed} --json") for seed in (1, 1, 2))
    assert first.json["probability_is"] == "the mean over plausible parameters"
    assert first.out == again.out
    assert first.json["extinction"] != other.json["extinction"]


def test_fishery():
    assert run("fishery albacore --error observation --json").json["derived"]["msy"] == approx(19.45, abs=0.005)


def test_a_printed_dataset_reads_back():
    Path("copy.csv").write_text(run("datasets sparrow").out)
    assert run("fit copy.csv --law ricker --json").json["params"]["K"] == approx(40.547, abs=1e-3)
    names = {each["name"] for each in run("datasets --json").json}
    assert names == {"pheasant", "sparrow", "grizzly", "anchovy", "yeast", "albacore"}


def test_a_users_own_file_with_reading_options():
    Path("nests.csv").write_text("Jahr;Nester;Regen\n2000;10,0;3\n2001;-9;4\n2002;40,0;2\n", encoding="cp1252")
    done = run("fit nests.csv --law exponential --time Jahr --count Nester --missing -9 --json")
    assert done.json["params"]["r"] == approx(math.log(2))
    assert "Nester" in done.err


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"year,count\n1937,8\n1938,30\n")))
    assert run("fit - --law exponential --json").json["derived"]["lambda"] == approx(3.75)


def test_the_advice_of_a_note_can_be_typed_as_it_stands():
    advice = re.search(r"pass (--exclude \d+) to", run("fit sparrow --law ricker").out)[1]
    assert advice == "--exclude 1989"
    assert popfit.from_json(run(f"fit sparrow --law ricker {advice} --json").out).n_obs == 22


def test_analyze_prints_json_alone_and_its_code_repeats_it():
    Path("owls.csv").write_text("year,owls,rain\n2000,10,5\n2001,14,2\n2002,-9,3\n2003,22,9\n2004,21,1\n")
    done = run("analyze owls.csv --count owls --missing -9 --threshold 50% --horizons 3 --laws exponential --json")
    assert done.json["threshold"] == 10.5
    assert done.json["params"]["r"] == approx(math.log(2.1) / 4)
    saved, script = popfit.from_json(done.out), {}
    exec(evidence_of(saved).origin.code, script)
    assert script["analysis"].summary() == saved.summary()
    assert script["analysis"].checksum == done.json["checksum"]


def test_names_cannot_drive_the_terminal():
    Path("odd.csv").write_text("year,[bold]\x1b[2Jcount\n2000,10\n2001,14\n")
    done = run("analyze odd.csv")
    assert "[bold]" in done.out
    assert "\x1b" not in done.out + done.err
