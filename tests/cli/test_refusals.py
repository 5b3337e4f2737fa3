"""Bad input exits 2 with one message that names the cause, and loses nothing."""

from pathlib import Path

import pytest
from command import run

from popfit import PopfitError
from popfit.files import whole_file

COUNTS = "year,count\n2000,10\n2001,14\n"


def refusal(line):
    done = run(line)
    assert (done.code, done.out) == (2, "")
    return done.err


@pytest.mark.parametrize("command", ["analyze", "fit --law ricker", "compare", "risk --json"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("year,count\n2000,5\n2001,5\n2002,5\n", "constant"),
        ("year,count\n2000,0\n2001,0\n2002,0\n", "all zero"),
        ("year,count\n2000,5\n2001,-3\n2002,6\n", "negative"),
        ("year,count\n2000,5\n2001,1500-1800\n2002,6\n2003,9\n", 'row 3: "1500-1800"'),
        ("species,year,count\na,2000,5\na,2001,6\nb,2000,7\nb,2001,9\n", "--series a"),
    ],
)
def test_a_file_that_cannot_be_fitted(command, content, cause):
    Path("counts.csv").write_text(content)
    assert cause in refusal(f"{command} counts.csv")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze sparow", 'Did you mean "sparrow"?'),
        ("analyze missing.csv", "missing.csv"),
        ("fit sparrow --law riker", 'Did you mean "ricker"?'),
        ("fit sparrow --law ricker --count cuont", '"count"'),
        ("fit sparrow --law ricker --fix K", "a name and a value"),
        ("fit sparrow --law ricker --fix K=1,K=2", "twice"),
        ("fit sparrow --law ricker --bounds K=1", "two numbers"),
        ("fit sparrow --law ricker --skip 9-7", "9-7"),
        ("risk grizzly --horizons soon", '"soon"'),
        ("risk grizzly --threshold 100", "already"),
        ("analyze grizzly --threshold 150%", '"150%"'),
        ("analyze grizzly --threshold nan", "threshold"),
        ("analyze albacore --threshold 5", "is a fishery"),
        ("analyze sparrow --laws ricker --depletion 0.5", "Leave one out"),
        ("analyze sparrow --report nowhere/out.html", "does not exist"),
        ("analyze sparrow --report .", "is a folder"),
        ("analyse sparrow", "analyse"),
    ],
)
def test_a_command_that_makes_no_sense(line, words):
    assert words in refusal(line)


def test_a_report_never_replaces_the_data():
    Path("counts.csv").write_text(COUNTS)
    Path("link.html").symlink_to("counts.csv")
    for report in ("./counts.csv", "link.html"):
        assert "holds the data" in refusal(f"analyze counts.csv --report {report}")
    assert Path("counts.csv").read_text() == COUNTS


def test_a_refused_analysis_leaves_the_old_report():
    Path("counts.csv").write_text("year,count\n")
    Path("out.html").write_text("old")
    refusal("analyze counts.csv --report out.html")
    assert Path("out.html").read_text() == "old"


def test_a_write_that_fails_half_way_leaves_the_old_file_and_no_draft():
    Path("out.html").write_text("old")
    with pytest.raises(PopfitError, match="No space left"), whole_file("out.html") as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"out.html": "old"}
