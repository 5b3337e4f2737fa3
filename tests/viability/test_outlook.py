"""The outlook. Data are simulated unless they are named; benchmarks/outlook.py scores it on real series."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference import reference

import popfit
from popfit.viability.outlook import outlook

YEARS = np.arange(24)


def census(counts, **columns):
    return pd.DataFrame({"year": 2000 + np.arange(len(counts)), "count": counts, **columns})


def noise(sd, n=YEARS.size, seed=1):
    return np.exp(np.random.default_rng(seed).normal(0, sd, n))


def hunted(takes, before=False):
    """Ricker growth with r = 0.4 and K = 2,000, so that it can bear a take of 222."""
    sizes = [150.0]
    for earlier, later in pairwise(takes):
        left = sizes[-1] - (0 if before else earlier)
        sizes.append(left * np.exp(0.4 * (1 - left / 2000)) - (later if before else 0))
    return census(sizes * noise(0.02, len(takes)), shot=takes)


def test_tables_are_shaped_as_those_of_a_fit():
    ahead, fit = outlook("sparrow", seed=1), popfit.fit("sparrow", "ricker")
    for ask in (
        lambda r: r.forecast(4, 0.8, 1),
        lambda r: r.extinction(3, [5, 9], 1, n=400),
        lambda r: r.simulate(3, 7),
    ):
        pd.testing.assert_index_equal(ask(ahead).index, ask(fit).index)
        pd.testing.assert_index_equal(ask(ahead).columns, ask(fit).columns)


def test_the_seed_fixes_it_and_units_do_not_matter():
    data = census(300 * noise(0.2))
    table = outlook(data, seed=3).forecast(5).to_numpy()
    moved = data.assign(count=data["count"] * 1e6, year=data["year"] - 150)
    assert outlook(moved, seed=3).forecast(5).to_numpy() == approx(1e6 * table, rel=1e-6)
    assert outlook(data, seed=4).forecast(5).to_numpy() != approx(table, rel=1e-3)


def test_the_risk_is_the_share_of_paths_that_fall_so_far():
    """The last count of the sparrows is 31."""
    ahead = outlook("sparrow", seed=1)
    risk, lowest = ahead.extinction("50%", [3, 10]), ahead.simulate(10, n=20_000).cummin()
    assert risk.attrs["threshold"] == 15.5
    assert risk["probability"].tolist() == approx((lowest.iloc[[2, 9]] <= 15.5).mean(axis=1).tolist(), abs=0.03)
    assert ahead.extinction(15.5, [10], counted=False).iloc[0, 0] < risk.loc[10, "probability"]


def test_a_rise_to_a_plain_capacity_levels_off():
    ahead = outlook(census(1000 / (1 + 49 * np.exp(-0.3 * YEARS[:20])) * noise(0.04, 20)), seed=1)
    assert ahead.forecast(20)["median"].iloc[-1] == approx(1000, rel=0.1)
    assert ahead.capacity == approx(1000, rel=0.1)


def test_a_steady_fall_goes_on_even_after_a_first_count_that_missed_most():
    counts = 1000 * np.exp(-0.05 * YEARS) * noise(0.04)
    counts[0] *= 0.4
    ahead = outlook(census(counts), seed=1)
    assert -45 < ahead.derived["percent"] < -15
    assert "wild_count" in {note.code for note in ahead.notes}


def test_a_cycle_goes_on():
    cycle = 200 * np.exp(np.sin(2 * np.pi * np.arange(48) / 8))
    ahead = outlook(census(cycle[:40] * noise(0.15, 40)), seed=1)
    assert ahead.period == 8
    assert np.log(ahead.forecast(8)["median"].to_numpy()) == approx(np.log(cycle[40:]), abs=0.4)


def test_the_blowflies_cycle():
    """Their highest periodogram peak is near 38 days. The last 50 counts are hidden."""
    flies = reference("blowfly")
    ahead = outlook(flies[:-50], seed=1)
    assert ahead.period == approx(38, abs=6)
    assert np.corrcoef(np.log(ahead.forecast(19)["median"]), np.log(flies["count"][-50:-31]))[0, 1] > 0.7
    assert "not_yearly" in {note.code for note in ahead.notes}


def test_small_counts_with_zeros_give_whole_counts():
    paths = outlook(census(np.random.default_rng(2).poisson(2, 80)), seed=1).simulate(1, n=4000).to_numpy()
    assert not (paths % 1).any()
    assert (paths == 0).mean() == approx(np.exp(-2), abs=0.1)


def test_a_count_that_is_stated_to_be_rough_counts_for_little():
    data = census(np.append(500 * noise(0.03, 23), 800), se=np.append(np.full(23, 15), 600))
    assert outlook(data, se="se", seed=1).params["size"] == approx(500, rel=0.05)
    assert outlook(data[["year", "count"]], seed=1).params["size"] > 550


def test_more_effort_is_no_growth():
    hours = 10 * np.exp(0.06 * YEARS)
    data = census(np.random.default_rng(1).poisson(30 * hours), hours=hours)
    assert outlook(data, effort="hours", seed=1).forecast(10)["median"].iloc[-1] == approx(30 * hours[-1], rel=0.06)


def test_a_new_method_is_no_noise():
    data = census(np.where(YEARS < 12, 400, 1200) * noise(0.03), survey=np.where(YEARS < 12, "ground", "air"))
    median, lower, upper = outlook(data, method="survey", seed=1).forecast(1).iloc[0]
    assert median == approx(1200, rel=0.04)
    assert upper / lower < 1.3


@pytest.mark.parametrize("when", ["after", "before"])
def test_takes_go_on_or_stop(when):
    data = hunted(np.where(YEARS < 12, 10.0, 190.0), before=when == "before")
    ahead = outlook(data, removals="shot", takes=when, seed=1)
    usual = ahead.forecast(15)
    assert usual.attrs["removals"] == [190] * 15 and "recent level" in usual.attrs["takes"]["removals"]
    assert usual["median"].iloc[-1] == approx(data["count"].iloc[-1], rel=0.15)
    assert ahead.forecast(15, removals=0)["median"].iloc[-1] == approx(2000, rel=0.1)
    assert ahead.extinction(50, [30], removals=400).loc[30, "probability"] > 0.9
    with pytest.raises(popfit.PopfitError, match="each of the 15 steps"):
        ahead.forecast(15, removals=[1, 2])


def test_releases_can_hide_a_fall():
    """Left alone it loses a tenth each year."""
    sizes = [40.0]
    for _ in YEARS[1:]:
        sizes.append(0.9 * (sizes[-1] + 20))
    ahead = outlook(census(sizes * noise(0.02), freed=20), releases="freed", seed=1)
    assert ahead.forecast(8)["median"].iloc[-1] == approx(175, rel=0.15)
    assert ahead.forecast(8, releases=0)["median"].iloc[-1] == approx(sizes[-1] * 0.9**8, rel=0.25)


def test_packs_are_counted_and_animals_taken():
    data = hunted(np.where(YEARS < 12, 10.0, 190.0))
    packs = data.assign(count=data["count"] / 10)
    with pytest.raises(popfit.DataError, match="more than was counted") as refusal:
        outlook(packs, removals="shot")
    assert refusal.value.remedies[0].parameter == "q"
    animals = outlook(data, removals="shot", seed=1).forecast(3).to_numpy()
    assert outlook(packs, removals="shot", fix={"q": 0.1}, seed=1).forecast(3).to_numpy() == approx(animals / 10)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: outlook("sparrow", error="both"), "no meaning for outlook: it always allows"),
        (lambda: outlook("sparrow", fix={"r": 1}), "only q"),
        (lambda: outlook("sparrow", exclude=1066), "no count for 1066"),
        (lambda: outlook("sparrow").forecast(3, removals=5), "without past takes"),
        (lambda: outlook("sparrow").extinction(500), "already at or below"),
        (lambda: outlook(census([5, 6])), "takes three"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(popfit.PopfitError, match=words):
        ask()
