"""The change between two times, and the Red List. Data are simulated unless they are named."""

import numpy as np
import pandas as pd
import pytest
import scipy
from pytest import approx
from reference import reference

import popfit
from popfit.viability import criteria
from popfit.viability.change import change
from popfit.viability.red_list import red_list

YEARS = np.arange(31)


def census(counts, **columns):
    return pd.DataFrame({"year": 1990 + np.arange(len(counts)), "count": counts, **columns})


def noisy(logs, sd=0.04, seed=1):
    return 5000 * np.exp(logs + np.random.default_rng(seed).normal(0, sd, len(logs)))


def test_the_interval_holds_the_true_change():
    """Of 40 intervals at 80%, 26 to 38 hold it 99 times in 100. benchmarks/change.py is the full study."""
    held = 0
    for seed in range(40):
        logs = np.random.default_rng([seed, 1]).normal(-0.03, 0.1, 15).cumsum()
        lower, upper = change(census(noisy(logs, 0.15, seed))).confint(0.8).loc["percent"]
        held += lower < 100 * np.expm1(logs[-1] - logs[0]) < upper
    assert 26 <= held <= 38


def test_the_prairie_chicken_fell():
    """The counts went from 8,730 to 65."""
    found = change(reference("prairie_chicken"))
    assert found.direction == "fell" and found.chance(below=-95) > 0.99
    assert not found.wild and not found.turn
    assert found.path.index.tolist() == list(range(1937, 1996))


@pytest.mark.parametrize(("place", "factor", "end"), [(0, 0.3, "start"), (-1, 4.0, "end")])
def test_a_wild_count_does_not_decide_it(place, factor, end):
    counts = noisy(-0.03 * YEARS)
    counts[place] *= factor
    found = change(census(counts))
    assert found.derived["percent"] == approx(100 * np.expm1(-0.9), abs=4)
    assert found.derived["percent_with_wild"] > found.derived["percent"] + 8
    assert [(each.end, each.time, each.found) for each in found.wild] == [(end, 1990 + YEARS[place], counts[place])]
    assert str(1990 + YEARS[place]) in next(note.message for note in found.notes if note.code == "wild_count")


def test_a_lasting_drop_at_the_end_asked_for_is_not_wild():
    found = change(census(noisy(np.where(YEARS < 20, 0, -1.0))), end=2010)
    assert not found.wild and found.derived["percent"] == approx(-63, abs=8)


@pytest.mark.parametrize(("sign", "kind"), [(1, "peak"), (-1, "trough")])
def test_a_turn_is_named(sign, kind):
    data = census(noisy(sign * np.minimum(0.08 * YEARS, 3.24 - 0.1 * YEARS), 0.02))
    found = change(data)
    assert found.turn[:2] == (kind, 2008)
    assert found.turn.percent == approx(100 * np.expm1(-1.2 * sign), rel=0.1)
    assert change(data, start=2008).derived["percent"] == approx(found.turn.percent, rel=0.02)


@pytest.mark.parametrize("logs", [-0.05 * YEARS, np.sin(0.7 * YEARS), np.minimum(0.1 * YEARS, 1.5), 0 * YEARS])
def test_a_line_a_cycle_and_a_plateau_have_no_turn(logs):
    assert change(census(noisy(logs, 0.08))).turn is None


def test_a_steady_fall_in_small_counts_is_found():
    """A Poisson regression, which is told that the fall is steady, finds it in nearly all."""
    censuses = [census(np.random.default_rng(seed).poisson(8 * np.exp(-0.1 * YEARS[:20]))) for seed in range(10)]
    assert sum(change(data).direction == "fell" for data in censuses) >= 7


def test_effort_and_method_are_corrected_for_and_takes_are_not():
    hours, air = np.linspace(1, 3, 31), YEARS >= 15
    data = census(noisy(-0.03 * YEARS + air) * hours, hours=hours, survey=np.where(air, "air", "ground"), shot=40)
    found = change(data, effort="hours", method="survey")
    assert found.derived["percent"] == approx(100 * np.expm1(-0.9), abs=5)
    assert change(data, effort="hours", method="survey", removals="shot").derived.equals(found.derived)


def test_dates_between_counts():
    data = pd.DataFrame(
        {"date": pd.date_range("2001-01-01", periods=31, freq="MS"), "count": noisy(0.05 * YEARS, 0.01)}
    )
    assert change(data, "2001-03-16", "2002-03-16").derived["percent"] == approx(100 * np.expm1(0.6), abs=4)


@pytest.mark.parametrize(("fall", "category"), [(0.1, "none"), (0.4, "VU"), (0.6, "EN"), (0.9, "CR")])
def test_each_category(fall, category):
    """The fall is over three generations, 15 years. At this size extinction is far off."""
    listing = red_list(census(1e6 * noisy(np.log(1 - fall) / 15 * YEARS, 0.02)), generation=5)
    assert listing.derived[["percent", "percent_projected"]].tolist() == approx([-100 * fall] * 2, abs=3)
    assert listing.category == category and listing.chances.loc["A2", category] > 0.9
    assert listing.chances.sum(axis=1).tolist() == approx([1, 1, 1])
    assert "B, C and D were not assessed" in " ".join(listing.summary().split())


def test_the_red_list_and_the_change_agree_and_reversible_causes_ask_for_more():
    data = census(noisy(np.log(0.4) / 10 * YEARS))
    listing = red_list(data, generation=1, reversible=True)
    assert listing.derived["percent"] == change(data, start=2010).derived["percent"]
    assert listing.chances.loc["A1"].idxmax() == "VU" and listing.chances.loc["A3"].idxmax() == "EN"


def test_a_window_longer_than_the_counts():
    listing = red_list(census(noisy(-0.01 * YEARS, 0.01)), generation=40)
    assert listing.derived[["percent", "percent_projected"]].tolist() == approx(100 * np.expm1([-1.2, -1]), abs=3)
    assert (listing.path.index[0], listing.start, listing.path.index[-1]) == (1900, 1900, 2120)
    assert "30 of the 120 years" in next(note.message for note in listing.notes if note.code == "extrapolated")


@pytest.mark.parametrize(("years", "category"), [(6, "CR"), (15, "EN"), (60, "VU"), (300, "none")])
def test_criterion_e(years, category):
    """A steady fall reaches the threshold after this many years."""
    listing = red_list(census(noisy(-0.1 * YEARS, 0.02)), generation=2, threshold=5000 * np.exp(-3 - 0.1 * years))
    assert listing.chances.loc["E", category] > 0.95


def test_an_index_has_no_criterion_e_unless_it_is_given_a_threshold():
    index = census(noisy(-0.02 * YEARS) / 5000)
    assert red_list(index, 3).chances.loc["E"].isna().all()
    assert red_list(index, 3, threshold="1%").chances.loc["E"].sum() == approx(1)


def test_a_path_goes_on_with_its_own_mean_and_variance():
    """With 30 yearly steps, the next 10 have the variance s2 (10 + 10^2/30)."""
    rng = np.random.default_rng(1)
    steps = rng.normal(-0.04, 0.1, 30)
    walks = criteria.continuing(YEARS * 1.0, np.tile(np.append(0, steps.cumsum())[:, None], 40_000), rng)
    expected = scipy.stats.norm(10 * steps.mean(), steps.std(ddof=1) * np.sqrt(10 + 100 / 30))
    assert np.quantile(walks.run(np.arange(1.0, 11), rng)[-1], [0.1, 0.9]) == approx(expected.ppf([0.1, 0.9]), abs=0.01)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: change("sparrow", start=1900), "outside the counts"),
        (lambda: change("sparrow", 1990, 1980), "must come before"),
        (lambda: change("sparrow", lag=2), "no meaning for change: none of its models"),
        (lambda: red_list("sparrow", 3, fix={"r": 0}), "no meaning for red_list"),
        (lambda: red_list("sparrow", 0), "generation must be above 0"),
        (lambda: red_list("sparrow", 3, group="site"), 'no option "group"'),
        (lambda: red_list("yeast", 3), "under two years"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(popfit.PopfitError, match=words):
        ask()
