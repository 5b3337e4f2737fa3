"""Closed forms against simulation, and estimators against slow and obvious ones. All data here are simulated, but
for the sparrows."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference import reference
from scipy import linalg, optimize, stats

from popfit import theory
from popfit.storage import from_json
from popfit.theory.birth_death_fit import log_transition


def test_environmental_moments():
    sizes = theory.simulate("exponential", {"r": 0.05}, 100, 20, dt=0.5, sigma2=0.02, n=40_000, seed=1).loc[10]
    mean, variance = theory.environmental_moments(100, 0.05 + 0.02 / 2, 0.02, 10)
    assert sizes.mean() == approx(mean, rel=0.01)
    assert sizes.var() == approx(variance, rel=0.04)


def test_a_growing_mean_can_hide_certain_extinction():
    assert theory.extinction_is_certain(0.1, [0.1, 0.3]).tolist() == [False, True]
    assert (
        theory.simulate("exponential", {"r": 0.1 - 0.3 / 2}, 100, 20, dt=200, sigma2=0.3, n=200, seed=1).iloc[-1].max()
        < 1
    )


@pytest.mark.parametrize(("b", "d"), [(0.55, 0.5), (0.4, 0.4), (0.1, 0.5)])
def test_birth_death_closed_forms(b, d):
    sizes = theory.birth_death_paths(5, b, d, [0, 1, 4], n=20_000, seed=2)
    mean, variance = theory.birth_death_moments(5, b, d, sizes.index)
    assert sizes.mean(axis=1).to_numpy() == approx(mean, rel=0.025)
    assert sizes.var(axis=1).to_numpy() == approx(variance, rel=0.05)
    assert (sizes == 0).mean(axis=1).to_numpy() == approx(theory.birth_death_extinction(5, b, d, sizes.index), abs=0.01)


def test_crowded_births_and_deaths_hover_at_k():
    sizes = theory.birth_death_paths(150, 1.2, 0.2, [10], a=0.002, c=0.003, n=300, seed=3)
    assert sizes.mean(axis=1)[10] == approx(theory.capacity_from_rates(1.2, 0.2, 0.002, 0.003), rel=0.015)


def test_a_varying_capacity_holds_the_mean_below_its_own():
    cycle = {"r": 0.2, "K": 100, "amplitude": 60, "phase": 0, "period": 1}
    sizes = theory.simulate("seasonal_logistic", cycle, 80, 400, dt=0.125)[0].iloc[-80:]
    assert sizes.mean() == approx(theory.mean_size_under_cycle(100, 60), rel=1e-3)
    assert theory.mean_size_under(theory.periodic_capacity(100, 60, 1, np.arange(50) / 50)) == approx(80)
    means = []
    for rho in (0, 0.98):
        capacity = theory.random_capacity(100, 40, 400, rho=rho, n=500, seed=4)
        assert (capacity.mean(), capacity.std()) == approx((100, 40), rel=0.03)
        sizes = theory.simulate("ricker", {"r": 0.1}, 90, 400, varying={"K": capacity})
        means.append(sizes.iloc[100:].mean().mean())
    assert means[0] == approx(100 / (1 + 0.4**2), rel=0.01)  # the harmonic mean of a lognormal
    assert means[0] < means[1] < 100


def test_red_noise_has_its_correlation():
    noise = theory.red_noise(3, rho=0.7, n=50_000, seed=5)
    assert np.cov(noise) == approx(linalg.toeplitz([1, 0.7, 0.49]), abs=0.02)


@pytest.mark.parametrize(("b", "d"), [(0.7, 0.4), (0.5, 0.5), (0.0, 0.5), (0.5, 0.0)])
def test_transition_chances_agree_with_the_matrix_exponential(b, d):
    states = np.arange(200.0)
    rates = np.diag(b * states[:-1], 1) + np.diag(d * states[1:], -1) - np.diag((b + d) * states)
    chances = np.exp(log_transition(np.full(60, 12.0), states[:60], b, d, np.full(60, 1.3)))
    assert chances == approx(linalg.expm(1.3 * rates)[12, :60], abs=1e-10)


def test_transition_chances_of_a_large_population_are_nearly_normal():
    mean, variance = theory.birth_death_moments(1e6, 0.7, 0.4, 1)
    sizes = np.rint(mean + np.array([-2, 0, 1]) * variance**0.5)
    chances = log_transition(np.full(3, 1e6), sizes, 0.7, 0.4, np.ones(3))
    assert chances == approx(stats.norm.logpdf(sizes, mean, variance**0.5), abs=0.005)


def test_rates_from_events_are_events_over_time_lived():
    events = theory.birth_death_events(40, 0.6, 0.5, 8, seed=6)
    lived = events["count"][:-1] @ np.diff(events["time"])
    births = (events["event"] == "birth").sum()
    rates = theory.birth_death_rates(events, events=True)
    assert rates.params.tolist() == approx([births / lived, (events["event"] == "death").sum() / lived])
    lower, upper = rates.confint().loc["b"] * lived
    assert stats.poisson.logpmf(births, births) - stats.poisson.logpmf(births, [lower, upper]) == approx(1.92073, 1e-4)
    assert from_json(rates.to_json()).summary() == rates.summary()


def test_rates_from_counts():
    """With equal intervals the likeliest r is ln(sum N'/sum N), as for any branching process."""
    counts = theory.birth_death_paths(60, 0.55, 0.5, np.arange(60) / 2, seed=7)[0]
    rates = theory.birth_death_rates(counts.rename("count"))
    assert rates.derived["r"] == approx(2 * math.log(counts.iloc[1:].sum() / counts.iloc[:-1].sum()), abs=1e-6)
    table = rates.confint()
    assert (table["lower"] < [0.55, 0.5, 0.05]).all() and (table["upper"] > [0.55, 0.5, 0.05]).all()
    assert table.loc["b", "upper"] < 2.2 * table.loc["b", "lower"]


def test_sparrows_raise_fewer_young_when_crowded():
    """Against scipy's regression."""
    table = reference("sparrow_young")
    rates = theory.vital_rates(table, births="independent_young")
    line = stats.linregress(table["females"], table["independent_young"] / table["females"])
    assert rates.params.tolist() == approx([line.intercept, -line.slope])
    assert rates.confint().loc["a"].tolist() == approx(stats.t.interval(0.95, 10, -line.slope, line.stderr))
    assert "birth rate falls with density" in rates.summary()
    assert rates.derived.empty
    with_deaths = theory.vital_rates(table, births="independent_young", deaths=2)
    assert with_deaths.derived["K"] == approx((2 - line.intercept) / line.slope)


def vital_table(crowding, seed):
    random, sizes = np.random.default_rng(seed), np.linspace(10, 120, 12)
    rates = {"births": 0.9 - crowding * sizes, "deaths": 0.3 + crowding * sizes / 2}
    return pd.DataFrame({"count": sizes} | {side: sizes * random.normal(rate, 0.05) for side, rate in rates.items()})


def test_k_ends_where_net_growth_is_just_significant():
    table = vital_table(0.004, 8)
    rates = theory.vital_rates(table)
    net = (table["births"] - table["deaths"]) / table["count"]

    def t(size):
        line = stats.linregress(table["count"] - size, net)
        return line.intercept / line.intercept_stderr

    ends = [optimize.brentq(lambda size, q=q: t(size) - stats.t.ppf(q, 10), 1, 500) for q in (0.5, 0.975, 0.025)]
    assert rates.tidy().loc["K"].tolist() == approx(ends)
    for copy in (from_json(rates.to_json()), pickle.loads(pickle.dumps(rates))):
        assert copy.summary() == rates.summary()


def test_rates_that_ignore_density_give_no_confident_k():
    rates = theory.vital_rates(vital_table(0, 9))
    assert rates.confint().loc["K", "upper"] == math.inf
    assert {note.code for note in rates.notes} & {"not_identifiable", "no_density_dependence"}
