"""Misspelt options, and advice as fields. The small tables here are made up."""

import inspect

import pytest

import popfit
from popfit import PopfitError, Remedy, datasets, fishery, plots, theory

FUNCTIONS = [
    *(getattr(package, name) for package in (theory, plots, datasets) for name in package.__all__),
    *(popfit.diffusion, fishery.equilibrium, fishery.robinson_redford),
]
WITH_OPTIONS = [each for each in FUNCTIONS if inspect.isfunction(each) and inspect.signature(each).parameters]


@pytest.mark.parametrize(
    "function", [*WITH_OPTIONS, fishery.HarvestRule, fishery.HarvestRule("threshold", threshold=1).take]
)
def test_a_misspelt_option_gets_the_nearest_name(function):
    name = max(inspect.signature(function).parameters, key=len)
    with pytest.raises(TypeError, match=f'Did you mean "{name}"'):
        function(**{name + name[-1]: 1})


def note_of(result, code):
    return next(note for note in result.notes if note.code == code)


def test_notes_keep_their_advice_from_a_manager():
    exact = note_of(theory.dynamics(popfit.fit("sparrow", "ricker"), n=20, seed=1), "counts_taken_as_exact")
    assert exact.remedies == (Remedy("error", "both"),)
    assert exact.worded("manager") == "The counts are taken as exact. Counting error looks like overshoot."
    one_rate = note_of(theory.vital_rates({"count": [10, 20, 30, 40], "births": [9, 15, 18, 17]}), "few_data")
    assert (one_rate.remedies, one_rate.worded("manager")) == ((Remedy("deaths"),), "K needs both rates.")
    twice = note_of(popfit.diffusion({"year": [1, 1, 2, 3, 4], "count": [8, 9, 12, 11, 15]}), "replicates")
    assert "; popfit fit --law exponential --error both uses" in twice.worded("command")


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: popfit.diffusion([5, 3, 0, 4]), Remedy(function="fit", law="exponential")),
        (lambda: theory.simulate("ricker", {"r": 1, "K": 9, "sigma2": 1}, 5, 3), Remedy("sigma2", 0)),
        (lambda: theory.birth_death_rates({"time": [0, 1], "count": [2, 9]}, events=True), Remedy("events", False)),
        (lambda: fishery.equilibrium("albacore", "pella_tomlinson"), Remedy("model", "fox")),
        (lambda: popfit.diffusion("grizzly").plot("extinction"), Remedy("threshold")),
    ],
)
def test_errors_carry_their_remedies(call, remedy):
    with pytest.raises(PopfitError) as caught:
        call()
    assert remedy in caught.value.remedies


def test_a_flow_that_cannot_be_integrated_is_refused():
    """With r < 0 and a start above K, the logistic reaches infinity at t = ln(N0/(N0 - K))/|r|, here 0.69."""
    explosive = popfit.custom_law(lambda n, r, K: -r * (1 - n / K), continuous=True)
    with pytest.raises(PopfitError, match="no number at step 1"):
        theory.simulate(explosive, {"r": 1, "K": 10}, 20, 2)
