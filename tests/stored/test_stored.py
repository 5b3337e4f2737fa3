"""Results saved by a release open whole in every later one. Never write the files again: add a folder for a new format.

Their data are the bundled series or, where a name says so or the result is a stock's own, simulated.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import popfit
from popfit import storage

FOLDER = Path(__file__).parent
FILES = sorted(FOLDER.glob("format_*/*.json"))


def saved(name):
    return (FOLDER / "format_1" / f"{name}.json").read_text(encoding="utf-8")


def holds(new, old):
    """Whether all that was in `old` is still in `new`, which may have gained keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items() if key != "version")
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old, rel=1e-9, abs=0) if isinstance(old, float) else old)


def test_every_kind_has_a_file_in_the_present_format():
    present = [json.loads(path.read_bytes()) for path in FILES if path.parent.name == f"format_{storage.FORMAT}"]
    assert {each["kind"] for each in present} == set(storage._KINDS)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_saved_result_opens_whole(path):
    result = popfit.from_json(path.read_bytes())
    for copy in (result, pickle.loads(pickle.dumps(result))):
        assert holds(json.loads(copy.to_json()), json.loads(path.read_bytes()))
    assert len(result.tidy()) and result.summary()


def test_a_saved_fit_can_be_worked_on():
    fit = popfit.from_json(saved("fit"))
    assert fit.predict([1999]).iloc[0] == pytest.approx(31 * np.exp(1.11217 * (1 - 31 / 40.547)), rel=1e-4)
    assert list(fit.confint(calibrate=False).loc["K"]) == pytest.approx([27.78, 53.12], abs=0.01)


def test_a_saved_fit_keeps_its_dates_and_options():
    fit = popfit.from_json(saved("fit_simulated_with_every_option"))
    assert str(fit.forecast(1, n=100, seed=1).index[0])[:7] == "2003-07"
    assert fit.augment()["used"].sum() == fit.n_obs == 27


def test_a_saved_stock_can_be_worked_on():
    stock, checks = (popfit.from_json(saved(name)) for name in ("stock", "stock_checks"))
    assert stock.trajectory()["b_ratio"].iloc[-1] == pytest.approx(stock.derived["b_ratio"], rel=1e-3)
    again = checks.fit.checks(**checks.settings)
    assert again.peels["msy"].to_numpy() == pytest.approx(checks.peels["msy"].to_numpy(), rel=1e-3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": storage.FORMAT + 1}, "newer popfit.*upgrade"),
        ({"kind": "something_new"}, "newer popfit"),
        ({"format": None}, "not a popfit result"),
        ({"data": {}}, "damaged"),
    ],
)
def test_a_file_that_cannot_be_opened_says_why(change, words):
    with pytest.raises(popfit.DataError, match=words):
        popfit.from_json(json.dumps(json.loads(saved("fit")) | change))
