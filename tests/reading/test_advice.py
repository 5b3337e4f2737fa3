"""Every option that the reader advises works when followed, over seeded, made-up tables with several faults each."""

import io
import re

import numpy as np
import pytest

import popfit
from popfit.census.counts.intake import as_census

KEYS = {
    "site": [["Marsh", "Lake"], ["1", "2"], ["Cove, north", "a=b"], ["A", ""], ["all", "x" * 70 + "y"], ["007", "7b"]],
    "species": [["Coot", "Teal"], ["1", "2"], ["Marsh", "Lake"]],
    "dose": [["0.5", "2"], ["1", "2"]],
    "zone": [["1", "2"], ["in", ""], ["1.5a", "2b"], ["TRUE", "FALSE"]],
    "unit": [["pairs", "birds"]],
}
TIMES = {
    "year": lambda at: 2001 + at,
    "season": lambda at: f"{2001 + at}/{2 + at:02}",
    "date": lambda at: f"{at % 3 + 1:02}/{at + 1:02}/2001",
    "Datum": lambda at: f"{2001 + at}-05-{10 + at % 4}",
    "week": lambda at: (48 + at) % 52 + 1,
    "when": lambda at: 3 * at + at % 2,
}
BAD_COUNTS = ["999", "-1", "-999", "flooded", "Ice: 3 cm", "0", "#REF!", "1,234", ""]
BAD_TIMES = ["", "20o3", "20003", "-9999", "9999"]


def generated(rng):
    def pick(choices):
        return choices[rng.integers(len(choices))]

    time, counts = pick(list(TIMES)), pick([["count"], ["count"], ["herons"], ["herons", "egrets"], ["Catch"]])
    keys = {name: pick(levels) for name, levels in KEYS.items() if rng.random() < 0.2}
    series = [[]]
    for levels in keys.values():
        series = [[*labels, level] for labels in series for level in levels]
    grouped = rng.random() < 0.1
    rows = [
        [*labels, TIMES[time](at), *(f"1.{n}5" if grouped else n for n in rng.integers(10, 60, len(counts))), ""]
        for labels in series
        for at in range(8)
    ]
    for column, faults in ((len(keys) + 1, BAD_COUNTS), (len(keys), BAD_TIMES)):
        if rng.random() < 0.35:
            row = pick(rows[1:])
            row[column], row[-1] = pick(faults), pick(["", "no survey"])
    lines = [[*keys, time, *counts, "note"], *rows]
    lines = lines[rng.random() < 0.1 :]
    if rng.random() < 0.15:
        lines += [[*[""] * len(keys), "Total", 999]]
    if rng.random() < 0.15:
        lines += [[], ["year", "egrets"], *([2001 + at, 5 + at * at] for at in range(5))]
    separator = pick(",;\t")
    return "".join(
        separator.join(f'"{cell}"' if "," in str(cell) else str(cell) for cell in line) + "\n" for line in lines
    )


def said(text, reading, options):
    """The error or the notes that the options give."""
    try:
        return None, as_census(popfit.read(io.StringIO(text), **reading), **options).notes
    except popfit.DataError as error:
        return error.note, [error.note]


def followed(remedy, note, reading, options):
    """The options with the remedy among them; None if its value is the user's to choose."""
    value = remedy.value
    if remedy.option in ("skip", "keep"):
        value = [int(re.search(r"[Rr]ows? (\d+)", note.message)[1]) if value is ... else value]
    if value is ...:
        return None
    if remedy.function != "read" and remedy.option not in ("missing", "decimal", "header"):
        return reading, options | {remedy.option: value}
    if remedy.option in ("skip", "keep", "missing"):
        value = [*reading.get(remedy.option, ()), *(value if isinstance(value, list) else [value])]
    return reading | {remedy.option: value}, options


@pytest.mark.parametrize("seed", range(4))
def test_advice_works_when_followed(seed):
    rng, tried = np.random.default_rng(seed), 0
    for _ in range(25):
        text, state = generated(rng), ({}, {})
        error, notes = said(text, *state)
        for _ in range(8):
            ways = [(note, each, followed(each, note, *state)) for note in notes for each in note.remedies]
            outcomes = []
            for note, remedy, way in ways:
                if way is not None:
                    after, later = said(text, *way)
                    story = f"{text}\n{state}\n{note.message}\n{remedy}\n{after and after.message}"
                    assert note.message not in [each.message for each in later], story
                    assert not after or after.code not in ("unknown_name", "ambiguous_series", "empty_table"), story
                    assert not (after and remedy.option == "series" and after.code == "several_series"), story
                    outcomes.append((way, after, later))
            tried += len(outcomes)
            if not error or not outcomes:
                break
            state, error, notes = outcomes[rng.integers(len(outcomes))]
        else:
            pytest.fail(f"The advice goes round in circles:\n{text}\n{state}")
    assert tried > 25
