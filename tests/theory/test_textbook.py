"""The worked examples of Gotelli's A Primer of Ecology, chapters 1 and 2, to the digits printed there."""

import numpy as np
import pytest
from pytest import approx

from popfit import PopfitError, theory


def test_doubling_times():
    assert theory.doubling_time(theory.convert_rate(58.7, per="day", to="minute")) == approx(17, abs=0.5)
    assert theory.doubling_time(0.0148) == approx(46.8, abs=0.05)
    assert theory.doubling_time(theory.intrinsic_rate(1.12)) == approx(6.12, abs=0.005)
    assert theory.doubling_time([-0.1, 0]).tolist() == theory.halving_time([0, 0.1]).tolist() == [np.inf, np.inf]


def test_cows():
    assert theory.project(50, 0.365, [1, 2, 10]) == approx([72.0, 103.8, 1923.7], abs=0.05)


def test_lambda_compounds():
    assert theory.convert_lambda(1.2, per="year", to="month") == approx(1.0153, abs=5e-5)


def test_people():
    assert theory.project(5.4, theory.intrinsic_rate(2, 50), 7) == approx(5.95, abs=0.005)


def test_beetles():
    r = theory.rate_from_events(400, 150, 3000)
    assert r == approx(0.0833, abs=5e-5)
    assert theory.project(3000, r, 6) == approx(4946, abs=0.5)


def test_chance_births_and_deaths():
    assert theory.birth_is_next(0.55, 0.50) == approx(0.524, abs=5e-4)
    assert theory.birth_death_extinction([50, 10], 0.55, 0.50) == approx([0.009, 0.386], abs=5e-4)
    assert theory.birth_death_extinction([50, 30], 0.0021, 0.0020) == approx([0.087, 0.231], abs=5e-4)
    assert theory.birth_death_extinction(5, [0.5, 0.4, 0, 0.5, 0], [0.5, 0.5, 0.5, 0, 0]).tolist() == [1, 1, 1, 0, 0]


def test_discrete_logistic():
    table = theory.stability("discrete_logistic", {"r": [1.9, 2.4, 2.5, 2.8]})
    assert table["kind"].tolist() == ["damped", "cyclic", "cyclic", "chaotic"]
    assert table["period"][1:3].tolist() == [2, 4]
    paths = theory.simulate("discrete_logistic", {"r": 2.8, "K": 100}, [50, 51], 25)
    assert (paths[0] - paths[1]).abs().max() > 50


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: theory.convert_rate(1, per="yaer", to="day"), 'Did you mean "year"'),
        (lambda: theory.intrinsic_rate([1, 0]), "multiplier must be above 0"),
        (lambda: theory.project("many", 0.1, 3), "N0 must be a number"),
        (lambda: theory.simulate("ricker", {"r": 1}, 5, 10), "Give K"),
        (lambda: theory.simulate("ricker", {"r": 1, "k": 9}, 5, 10), 'Did you mean "K"'),
        (lambda: theory.simulate("ricker", {"r": 1, "K": -9}, 5, 10), "K must be above 0"),
        (lambda: theory.simulate("ricker", [1, 9], 5, 10), "by name"),
        (lambda: theory.simulate("ricker", {"r": 1, "K": 9}, 5, 10, dt=0.5), "whole steps"),
        (lambda: theory.simulate("ricker", {"r": 1, "K": 9}, 5, 10, lag=2), "no lag"),
        (lambda: theory.simulate("ricker", {"r": 1}, 5, 10, varying={"K": [3, 4]}), "each of the 10 steps"),
        (lambda: theory.simulate("ricker", {"r": [1, 2], "K": 9}, [1, 2, 3], 10), "do not make"),
        (lambda: theory.simulate("ricker", {"r": 1, "K": 9}, 5, 10**6, n=10**6), "past the limit"),
        (lambda: theory.simulate("allee", {"r": 1, "K": 9, "A": 12}, 5, 10), "A must be below K"),
        (lambda: theory.cobweb("delayed_ricker", {"r": 1, "K": 9}, 5), "no cobweb"),
        (lambda: theory.bifurcation("logistic", [1, 2]), "for a map"),
        (lambda: theory.birth_death_paths(100, 2, 1, [100]), "more than the limit"),
        (lambda: theory.birth_death_rates([1.5, 2, 3]), "whole numbers"),
        (lambda: theory.birth_death_rates([1, 5, 6], events=True), "at most one"),
        (lambda: theory.dynamics([1, 2, 3]), "result of popfit.fit"),
    ],
)
def test_refusals_name_the_cause(ask, cause):
    with pytest.raises(PopfitError, match=cause):
        ask()
