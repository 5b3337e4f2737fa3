"""Every law recovers its own parameters from simulated counts, and special cases agree with their parents."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import popfit
from popfit.laws import LAWS

r, K, THETA = 0.7, 500.0, 1.6
# Written out from the textbook equations: the parameters, and growth per head from n, the lagged size and the time.
TEXTBOOK = {
    "exponential": ({"r": 0.1}, lambda n, m, t: 0.1),
    "ricker": ({"r": r, "K": K}, lambda n, m, t: r * (1 - n / K)),
    "theta_logistic": ({"r": r, "K": K, "theta": THETA}, lambda n, m, t: r * (1 - (n / K) ** THETA)),
    "gompertz": ({"b": 0.3, "K": K}, lambda n, m, t: 0.3 * np.log(K / n)),
    "beverton_holt": ({"r": r, "K": K}, lambda n, m, t: r - np.log(1 + (np.exp(r) - 1) * n / K)),
    "hassell": ({"r": r, "K": K, "theta": THETA}, lambda n, m, t: r - THETA * np.log(1 + np.expm1(r / THETA) * n / K)),
    "maynard_smith_slatkin": (
        {"r": r, "K": K, "theta": THETA},
        lambda n, m, t: r - np.log(1 + np.expm1(r) * (n / K) ** THETA),
    ),
    "discrete_logistic": ({"r": r, "K": K}, lambda n, m, t: np.log(1 + r * (1 - n / K))),
    "discrete_richards": ({"r": r, "K": K, "theta": THETA}, lambda n, m, t: np.log(1 + r * (1 - (n / K) ** THETA))),
    "delayed_ricker": ({"r": r, "K": K}, lambda n, m, t: r * (1 - m / K)),
    "delayed_beverton_holt": ({"r": r, "K": K}, lambda n, m, t: r - np.log(1 + np.expm1(r) * m / K)),
    "logistic": ({"r": r, "K": K}, lambda n, m, t: r * (1 - n / K)),
    "richards": ({"r": r, "K": K, "theta": THETA}, lambda n, m, t: r * (1 - (n / K) ** THETA)),
    "baranyi": (
        {"r": r, "K": K, "lag_time": 4.0},
        lambda n, m, t: r * (1 - n / K) / (1 + np.expm1(4 * r) * np.exp(-r * t)),
    ),
    "allee": ({"r": 0.1, "K": K, "A": 35.0}, lambda n, m, t: 0.1 * (1 - n / K) * (n / 35 - 1)),
    "hutchinson": ({"r": 0.5, "K": K, "delay": 2.3}, lambda n, m, t: 0.5 * (1 - m / K)),
    "seasonal_logistic": (
        {"r": r, "K": K, "amplitude": 150.0, "phase": 2.0, "period": 7.5},
        lambda n, m, t: r * (1 - n / (K + 150 * np.cos(2 * np.pi * (t - 2) / 7.5))),
    ),
}


def simulated(law, noise, rng, n=40):
    growth, sizes = TEXTBOOK[law][1], [40.0]
    if law == "hutchinson":
        for _ in range(1000 * (n - 1)):
            sizes.append(
                sizes[-1]
                * np.exp(0.001 * growth(None, sizes[max(len(sizes) - 2301, 0)], 0) + noise * rng.normal(0, 0.001**0.5))
            )
        return np.array(sizes[::1000])
    for t in range(n - 1):
        if LAWS[law].continuous:
            after = solve_ivp(lambda t, n: n * growth(n, n, t), (t, t + 1), [sizes[-1]], rtol=1e-10).y[0, -1]
        else:
            after = sizes[-1] * np.exp(growth(sizes[-1], sizes[max(t - 1, 0)], t))
        sizes.append(after * rng.lognormal(0, noise))
    return np.array(sizes)


def test_every_law_is_covered():
    assert set(TEXTBOOK) == set(LAWS)


@pytest.mark.parametrize("error", ["process", "observation", "both"])
@pytest.mark.parametrize("law", TEXTBOOK)
def test_a_law_recovers_its_parameters(law, error):
    rng = np.random.default_rng(1)
    counts = simulated(law, 0.002 * (error != "observation"), rng) * rng.lognormal(0, 0.002 * (error != "process"), 40)
    if (law, error) == ("hutchinson", "both"):
        with pytest.raises(popfit.PopfitError, match="delayed_ricker"):
            popfit.fit(counts, law, error=error)
        return
    fit, truth = popfit.fit(counts, law, error=error), TEXTBOOK[law][0]
    assert dict(fit.params[list(truth)]) == pytest.approx(truth, rel=0.1)
    assert fit.predict([39]).iloc[0] == pytest.approx(counts[-1], rel=0.02)


@pytest.mark.parametrize("law", TEXTBOOK)
def test_a_law_has_intervals_and_a_forecast(law):
    counts = simulated(law, 0.01, np.random.default_rng(2), 30)
    fit = popfit.fit(counts[:27], law)
    intervals, forecast = fit.confint(), fit.forecast(3, level=0.999, n=500, seed=1)
    for name in TEXTBOOK[law][0]:
        assert intervals.loc[name, "lower"] < fit.params[name] <= intervals.loc[name, "upper"]
    assert ((forecast["lower"] < counts[27:]) & (counts[27:] < forecast["upper"])).all()
    assert (forecast["upper"] / forecast["lower"] < 1.4).all()


@pytest.mark.parametrize("error", ["process", "both"])
@pytest.mark.parametrize(
    ("law", "fix", "parent"),
    [
        ("theta_logistic", {"theta": 1}, "ricker"),
        ("hassell", {"theta": 1}, "beverton_holt"),
        ("maynard_smith_slatkin", {"theta": 1}, "beverton_holt"),
        ("discrete_richards", {"theta": 1}, "discrete_logistic"),
        ("richards", {"theta": 1}, "logistic"),
        ("logistic", {}, "beverton_holt"),
        ("seasonal_logistic", {"amplitude": 0, "phase": 0, "period": 9}, "logistic"),
        ("gompertz", {"b": 0}, "exponential"),
    ],
)
def test_a_special_case_agrees_with_its_parent(law, fix, parent, error):
    data = "grizzly" if (parent, error) == ("discrete_logistic", "both") else "sparrow"  # see the next test
    special, plain = popfit.fit(data, law, fix=fix, error=error), popfit.fit(data, parent, error=error)
    assert special.loglik == pytest.approx(plain.loglik, abs=1e-3)
    assert special.n_params == plain.n_params


def test_a_hidden_path_with_several_modes_is_called_rough():
    """The discrete logistic can explain the sparrows' crash by a step to the brink of zero, in more than one way. Which
    the search meets depends on rounding, so the fit must say that its likelihood is not to be trusted closely."""
    assert "approximate" in {note.code for note in popfit.fit("sparrow", "discrete_logistic", error="both").notes}


def test_hutchinson_without_delay_is_the_logistic():
    delayed = popfit.fit("yeast", "hutchinson", fix={"delay": 0}, error="observation")
    np.testing.assert_allclose(delayed.params[["r", "K"]], [0.529126, 668.726], rtol=2e-3)


def test_the_lag_is_chosen_on_the_same_counts():
    rng, sizes = np.random.default_rng(3), [80.0] * 4
    for _ in range(60):
        sizes.append(sizes[-1] * np.exp(0.35 * (1 - sizes[-4] / 100) + rng.normal(0, 0.05)))
    fit = popfit.fit(sizes, "delayed_ricker", lag=range(1, 7))
    assert (fit.lag, fit.n_obs, fit.n_params) == (3, 64 - 1 - 6, 4)


def test_derived_quantities_match_their_closed_forms():
    curve = popfit.fit("yeast", "logistic", error="observation")
    rate, capacity = curve.params[["r", "K"]]
    expected = {"lambda": np.exp(rate), "doubling_time": np.log(2) / rate, "return_time": 1 / rate}
    start, hours = curve.params["N0"], curve.census.times
    expected["peak_time"] = hours[0] + np.log(capacity / start - 1) / rate
    expected["area"] = capacity / rate * np.log1p(start * np.expm1(rate * np.ptp(hours)) / capacity)
    assert dict(curve.derived) == pytest.approx(
        expected | {"peak_size": capacity / 2, "peak_yield": rate * capacity / 4}
    )
    assert list(curve.confint().loc["peak_size"]) == pytest.approx(list(curve.confint().loc["K"] / 2), rel=1e-4)
    biennial = popfit.fit(pd.Series(popfit.datasets.load("sparrow")["count"].to_numpy(), range(0, 48, 2)), "ricker")
    assert biennial.derived["doubling_time"] == pytest.approx(2 * np.log(2) / 1.11217, rel=1e-5)
