"""Notes keep their fields when saved, and their advice is worded for each reader."""

import json
import pickle
import re
from dataclasses import asdict
from pathlib import Path

import pytest
from command import run

import popfit
from popfit import Note, Remedy
from popfit.stored_notes import dump_notes, load_notes

TESTS = Path(__file__).parent
PYTHON_ADVICE = re.compile(r"""\b[a-z_]+=(["[{(]|\.\.\.|True|False|None|[\s),]|$)|popfit\.\w+\(|\bfishery\.fit\b""")

# A remedy, as Python, and as it is typed in a shell.
REMEDIES = [
    (Remedy("error", "both"), 'error="both"', "--error both"),
    (Remedy("exclude", [1980, 1989]), "exclude=[1980, 1989]", "--exclude 1980,1989"),
    (Remedy("detection_limit"), "detection_limit=", "--detection-limit"),
    (Remedy("reml", True), "reml=True", "--reml"),
    (Remedy("fix", 0, "tau2"), 'fix={"tau2": 0}', "--fix tau2=0"),
    (Remedy("priors", None, "sigma2"), 'priors={"sigma2": None}', "--prior sigma2=none"),
    (Remedy("priors", parameter="r"), 'priors={"r": (median, log_sd)}', "--prior r=MEDIAN:LOG_SD"),
    (Remedy(function="compare"), "popfit.compare(data)", "popfit compare"),
    (
        Remedy("error", "both", function="fit", law="exponential"),
        'popfit.fit(data, "exponential", error="both")',
        "popfit fit --law exponential --error both",
    ),
    (
        Remedy("sheet", "My counts", function="read", with_flag=True),
        'popfit.read(..., sheet="My counts") (--sheet "My counts")',
        '--sheet "My counts"',
    ),
]
remedies = pytest.mark.parametrize(("remedy", "python", "flag"), REMEDIES, ids=[each[1] for each in REMEDIES])


def advised(remedy):
    note = Note("left_out", "It is left out", "ricker", cause="too_few_counts", detail="left out")
    return note.advise("; try ", remedy, ".")


@remedies
def test_the_three_wordings(remedy, python, flag):
    note = advised(remedy)
    assert note.worded("python") == note.message == str(note) == f"It is left out; try {python}."
    assert note.worded("command") == f"It is left out; try {flag}."
    assert note.worded("manager") == "It is left out."
    assert PYTHON_ADVICE.search(python)
    assert not PYTHON_ADVICE.search(flag)


@remedies
def test_fields_survive_json_and_pickle(remedy, python, flag):
    note = advised(remedy)
    (from_json,) = load_notes(json.loads(json.dumps(dump_notes([note]))))
    for again in (from_json, pickle.loads(pickle.dumps(note))):
        assert asdict(again) == asdict(note)  # == alone looks only at the code and the message


@remedies
def test_a_remedy_is_found_in_a_released_message(remedy, python, flag):
    (note,) = load_notes([{"code": "outlier", "message": f"It is left out; try {python}."}])
    assert note.remedies == (remedy,)
    assert note.worded("command") == f"It is left out; try {flag}."


def test_an_error_keeps_its_fields_when_pickled():
    with pytest.raises(popfit.DataError) as refusal:
        popfit.fit([3, 0, 5, 8, 6, 9], "ricker", error="process")
    again = pickle.loads(pickle.dumps(refusal.value))
    assert again.remedies == (Remedy("error", "both"),)
    assert (str(again), asdict(again.note)) == (str(refusal.value), asdict(refusal.value.note))


@pytest.mark.parametrize(
    "make",
    [
        lambda: popfit.fit("sparrow", "theta_logistic"),
        lambda: popfit.compare([10, 14, 13], ["exponential", "theta_logistic"]),
        lambda: popfit.fishery.fit("albacore"),
        lambda: popfit.diffusion("sparrow"),
    ],
    ids=["fit", "ranking", "stock", "diffusion"],
)
def test_the_notes_of_a_result_survive_json_and_pickle(make):
    result = make()
    assert any(note.remedies or note.cause for note in result.notes)
    for again in (popfit.from_json(result.to_json()), pickle.loads(pickle.dumps(result))):
        assert [asdict(note) for note in again.notes] == [asdict(note) for note in result.notes]


def stored_notes(stored):
    if isinstance(stored, dict) and stored.keys() == {"code", "message"}:
        return [stored]
    inside = stored.values() if isinstance(stored, dict) else stored
    return [note for each in inside if isinstance(each, dict | list) for note in stored_notes(each)]


@pytest.fixture(scope="module")
def released():
    """Every note in the results that popfit 0.1.0 saved."""
    files = [*TESTS.glob("released/saved/*.json"), *TESTS.glob("stored/format_1/*.json")]
    return load_notes(stored_notes([json.loads(file.read_text(encoding="utf-8")) for file in files]))


@pytest.mark.parametrize(
    ("start", "fields"),
    [
        ("K runs off without limit", {"subject": "K"}),
        ("sigma2 (process variance) is estimated at zero", {"subject": "sigma2"}),
        ("tau2_cpue is not determined", {"subject": "tau2_cpue"}),
        ("r is not determined", {"subject": "r", "remedies": (Remedy("priors", parameter="r"),)}),
        ("The steps to 1980 and 1989", {"remedies": (Remedy("exclude", [1980, 1989]),)}),
        ("A ranking does not prove", {"remedies": (Remedy(function="density_dependence"),)}),
        ("Because of the known standard errors", {"remedies": (), "advice": ""}),
        (
            "This carries the uncertainty",
            {
                "detail": "the uncertainty of the parameters, but no process noise, so it understates the risk.",
                "advice": ' Fit with error="both" to include it.',
            },
        ),
    ],
)
def test_a_released_note_gets_its_fields(released, start, fields):
    note = next(note for note in released if note.message.startswith(start))
    assert {name: getattr(note, name) for name in fields} == fields


def test_a_law_that_was_left_out_in_a_released_ranking_gets_its_cause():
    message = "ricker is left out. Too few counts: the ricker law has 2 parameters to estimate here, from 1 steps."
    few, other = load_notes({"code": "left_out", "message": each} for each in (message, "allee is left out. It fails."))
    assert [(note.subject, note.cause) for note in (few, other)] == [("ricker", "too_few_counts"), ("allee", "")]


def test_released_notes_have_python_only_for_python(released):
    advising = [note for note in released if PYTHON_ADVICE.search(note.message) and note.code != "error_chosen"]
    assert len({note.code for note in advising}) >= 10
    for reader in ("command", "manager"):
        assert [note for note in advising if PYTHON_ADVICE.search(note.worded(reader))] == []


FILES = {
    "zeros": "year,count\n2000,3\n2001,0\n2002,5\n2003,8.5\n2004,6\n2005,9\n2006,7\n",
    "twice": "year,count\n2000,3\n2000,4\n2001,5\n2001,8\n2002,6\n2002,9\n",
    "uneven": "time,count\n0,3\n0.37,4\n1.9,5\n2.23,8\n4.71,6\n5.02,9\n8.4,12\n",
    "sites": "site,year,count\na,2000,5\na,2001,6\nb,2000,7\nb,2001,9\n",
    "columns": "year,north,south\n2000,5,7\n2001,6,9\n2002,8,8\n",
    "coded": "year,count\n2000,5\n2001,-999\n2002,8\n2003,7\n2004,9\nTotal,29\n",
    "dates": "date,count\n01/02/2000,5\n01/03/2000,6\n01/04/2000,8\n01/05/2000,7\n",
    "pair": "year,count\n2000,5\n2001,7\n",
    "falling": "year,catch,index\n" + "".join(f"{2000 + k},{50 + k},{30 - k - k % 3}\n" for k in range(12)),
}
LINES = """
fit sparrow --law theta_logistic
fit sparrow --law gompertz --error both
fit sparrow --law ricker --error process --distribution t
fit sparrow --law ricker --lag 2
fit sparrow --law ricker --error observation --noise red
fit sparrow --law ricker --error process --reml
fit sparrow --law ricker --error process --fix sigma2=0
fit sparrow --law hutchinson --error both
fit sparrow --law delayed_ricker --initial estimated
fit sparrow --law ricker --step 2weeks
fit zeros.csv --law ricker --error process
fit zeros.csv --law ricker --distribution poisson
fit uneven.csv --law ricker
fit sites.csv --law ricker
fit columns.csv --law ricker
fit coded.csv --law exponential
fit dates.csv --law exponential
fit pair.csv --law exponential
compare sparrow
compare pair.csv
risk sparrow --threshold 5
risk zeros.csv --threshold 1
risk twice.csv --threshold 1
risk pair.csv --threshold 1
analyze sparrow --laws exponential,ricker
batch sites.csv --laws exponential --workers 1
fishery albacore
fishery albacore --error process --distribution t
fishery albacore --error process --depletion 0.5
fishery falling.csv
fishery sparrow
"""


@pytest.mark.parametrize("line", LINES.strip().splitlines())
def test_no_command_gives_advice_as_python(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(f"{name}.csv").write_text(text)
    done = run(line)
    assert done.code in (0, 2)
    assert "Usage:" not in done.err
    assert not PYTHON_ADVICE.search(done.out + done.err), done.out + done.err
