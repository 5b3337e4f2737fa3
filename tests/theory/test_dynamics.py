"""Thresholds are those of May (1976) and May & Oster (1976); the rest are closed forms, given in each test."""

import math

import numpy as np
import pytest
from pytest import approx

from popfit import theory
from popfit.laws import LAWS

TYPICAL = {"r": 0.3, "K": 100, "theta": 1.5, "b": 0.4, "A": 20, "delay": 1, "amplitude": 0, "phase": 0, "period": 5}
TYPICAL["lag_time"] = 3


@pytest.mark.parametrize("name", list(LAWS))
def test_every_law_runs_to_its_capacity(name):
    params = {each: TYPICAL[each] for each in LAWS[name].names}
    end = theory.simulate(name, params, 30, 80)[0].iloc[-1]
    assert end == approx(30 * math.exp(0.3 * 80) if name == "exponential" else 100, rel=1e-5)
    assert theory.dynamics(name, params).kind in (["unregulated"] if name == "exponential" else ["smooth", "damped"])
    assert (theory.simulate(name, params, 0, 3)[0] == 0).all()


def test_flows_agree_with_the_logistic_curve():
    curve = theory.project(2, 0.7, np.arange(41) / 2, K=500)
    assert curve == approx(500 / (1 + 249 * np.exp(-0.7 * np.arange(41) / 2)))
    for law, more, error in (("logistic", {}, 1e-6), ("hutchinson", {"delay": 1e-7}, 2e-4)):
        assert theory.simulate(law, {"r": 0.7, "K": 500} | more, 2, 40, dt=0.5)[0].to_numpy() == approx(
            curve, rel=error
        )


def test_hutchinson_agrees_with_the_method_of_steps():
    """From a flat past, ln N gains g = r (1 - N0/K) in one delay, and in the next r - r N0 (e^g - 1)/(g K)."""
    g = 1.2 * 0.9
    path = theory.simulate("hutchinson", {"r": 1.2, "K": 100, "delay": 1}, 10, 2)[0]
    assert np.diff(np.log(path)) == approx([g, 1.2 - 0.12 * math.expm1(g) / g], rel=1e-4)


def test_a_lag_reaches_that_many_steps_back():
    sizes = [10.0] * 3
    for _ in range(6):
        sizes.append(sizes[-1] * math.exp(0.5 * (1 - sizes[-3] / 40)))
    assert theory.simulate("delayed_ricker", {"r": 0.5, "K": 40}, 10, 6, lag=2)[0].tolist() == approx(sizes[2:])


def test_thresholds_of_maps():
    assert theory.thresholds("discrete_logistic").tolist() == approx([1, 2, 6**0.5, 2.544090, 2.569946], abs=2e-6)
    assert theory.thresholds("ricker").tolist() == approx([1, 2, 2.526, 2.656, 2.692], abs=5e-4)
    assert theory.thresholds("beverton_holt").isna().all()
    assert theory.thresholds("theta_logistic", {"theta": 4})["chaotic"] == approx(2.692 / 4, abs=2e-4)
    assert theory.thresholds("gompertz", vary="b").tolist() == approx([1, 2, *[math.nan] * 3], nan_ok=True)


def test_thresholds_of_delays():
    """For maps, Levin & May: lag^lag/(lag + 1)^(lag + 1) and 2 cos(lag pi/(2 lag + 1))."""
    assert theory.thresholds("hutchinson", {"delay": 2})[:2].tolist() == approx([0.5 / math.e, math.pi / 4], rel=1e-6)
    for lag in (1, 3):
        expected = [lag**lag / (lag + 1) ** (lag + 1), 2 * math.cos(lag * math.pi / (2 * lag + 1))]
        assert theory.thresholds("delayed_ricker", lag=lag)[:2].tolist() == approx(expected, rel=1e-6)


def test_simulated_delays_change_at_the_same_thresholds():
    r = [0.97 / math.e, 1.1 / math.e, 0.97 * math.pi / 2, 1.03 * math.pi / 2]
    params = {"r": r, "K": 1, "delay": 1}
    paths = theory.simulate("hutchinson", params, 0.8, 800, dt=0.25)
    assert (paths.max() > 1 + 1e-9).tolist() == [False, True, True, True]
    assert (paths.loc[180:].max() > 1.02).tolist() == [False, False, False, True]
    assert theory.stability("hutchinson", params)["kind"].tolist() == ["smooth", "damped", "damped", "cyclic"]


def test_the_period_is_four_delays_only_near_the_onset():
    periods = theory.stability("hutchinson", {"r": [0.79, 1.5], "delay": 2})["period"] / 2
    assert periods[0] == approx(4, abs=0.02)
    path = theory.simulate("hutchinson", {"r": 3, "K": 1, "delay": 1}, 0.5, 3000, dt=0.02)[0].loc[20:]
    peaks = path.index[(path > path.shift(1)) & (path > path.shift(-1))]
    assert periods[1] == approx(np.diff(peaks).mean(), rel=0.005)
    assert periods[1] > 6


def test_lyapunov_exponents_and_windows():
    """ln|1 - r| at equilibrium, half of ln|5 - r^2| on the 2-cycle, ln 2 at r = 3; a 3-cycle opens at sqrt(8)."""
    table = theory.stability("discrete_logistic", {"r": [0.5, 2.3, 3 - 1e-9, 2.835, 3.1, -0.2]})
    assert table["lyapunov"][:2].tolist() == approx([math.log(0.5), math.log(0.29) / 2])
    assert table["lyapunov"][2] == approx(math.log(2), abs=0.01)
    assert table["kind"].tolist() == ["smooth", "cyclic", "chaotic", "cyclic", "crashing", "unregulated"]
    assert table["period"][3] == 3


def test_bifurcation_holds_the_two_cycle():
    """The 2-cycle of the discrete logistic is K (r + 2 +- sqrt(r^2 - 4))/(2 r)."""
    table = theory.bifurcation("discrete_logistic", [1.5, 2.3], {"K": 10}, keep=2)
    assert sorted(table["size"]) == approx(sorted([10, 10, *(10 * (4.3 + s * 1.29**0.5) / 4.6 for s in (-1, 1))]))


def test_allee_has_an_unstable_threshold_in_any_units():
    for unit in (1e-12, 1, 1e15):
        table = theory.equilibria("allee", {"r": 0.5, "K": 100 * unit, "A": 20 * unit})
        assert (table["size"] / unit).tolist() == approx([20, 100])
        assert table["stable"].tolist() == [False, True]
        assert table["rate"].tolist() == approx([0.5 * 0.8, -0.5 * 4])


def test_harvest_equilibria_agree_with_the_flow():
    harvest = theory.harvest_equilibrium(0.8, 1000, [0.2, 0.4, 0.9])
    assert harvest.catch == approx([150, 0.8 * 1000 / 4, 0])
    assert theory.simulate("logistic", {"r": 0.8 - 0.2, "K": 1000 * 0.6 / 0.8}, 900, 60)[0].iloc[-1] == approx(
        harvest.size[0]
    )
    quota = theory.quota_equilibria(0.8, 1000, [150, 200, 201])
    assert np.array(quota) == approx(np.array([[750, 500, np.nan], [250, 500, np.nan]]), nan_ok=True)


def test_two_states_exist_between_the_folds_and_red_noise_flips_them():
    low, high = theory.two_state_range(1, 10, 1)["predation"]
    stock = {"r": 1, "K": 10, "half": 1}
    stable = [
        theory.equilibria(theory.two_state, stock | {"predation": each})["stable"].sum()
        for each in (0.999 * low, 1.001 * low, 0.999 * high, 1.001 * high)
    ]
    assert stable == [1, 2, 2, 1]
    assert theory.two_state_range(1, 5, 1).isna().all().all()
    flipped = []
    for rho in (0, 0.95):
        predation = theory.random_capacity(2.3, 0.3, 200, rho=rho, n=40, seed=1)
        paths = theory.simulate(theory.two_state, stock, 7, 200, varying={"predation": predation})
        flipped.append((paths.min() < 1).mean())
    assert flipped[0] < 0.1 < 0.4 < flipped[1]
