"""Equilibrium fits, against statsmodels, scipy and brute force."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t as student
from statsmodels.api import OLS

from popfit import DataError, PopfitError, datasets, fishery

ALBACORE = datasets.load("albacore")
CATCH, EFFORT = ALBACORE["catch"].to_numpy(), (ALBACORE["catch"] / ALBACORE["index"]).to_numpy()
LINE = np.column_stack([np.ones(23), -EFFORT])


@pytest.mark.parametrize(
    ("model", "regress", "response", "design"),
    [
        ("schaefer", "catch", CATCH, LINE * EFFORT[:, None]),
        ("schaefer", "cpue", CATCH / EFFORT, LINE),
        ("fox", "cpue", np.log(CATCH / EFFORT), LINE),
    ],
)
def test_the_linear_fits_are_ordinary_least_squares(model, regress, response, design):
    fit, ols = fishery.equilibrium(ALBACORE, model, regress=regress), OLS(response, design).fit()
    assert list(fit.params) == pytest.approx(ols.params)
    assert fit.confint().loc[["a", "b"]].to_numpy() == pytest.approx(ols.conf_int(), rel=1e-4)


def test_fox_on_catch_and_its_interval():
    fit = fishery.equilibrium(ALBACORE, "fox")
    best = curve_fit(lambda e, a, b: e * np.exp(a - b * e), EFFORT, CATCH, (4, 0.5))[0]
    assert list(fit.params) == pytest.approx(best, rel=1e-5)
    a, b = (each.reshape(-1, 1) for each in np.meshgrid(np.linspace(3.6, 4.3, 300), np.linspace(0.3, 0.9, 300)))
    squares = ((CATCH - EFFORT * np.exp(a - b * EFFORT)) ** 2).sum(axis=1)
    msy = (np.exp(a - 1) / b)[squares <= squares.min() * (1 + student.ppf(0.975, 21) ** 2 / 21)]
    assert list(fit.confint().loc["msy"]) == pytest.approx([msy.min(), msy.max()], rel=0.005)
    assert fit.predict(fit.derived["effort_msy"])["catch"].iloc[0] == pytest.approx(fit.derived["msy"])


@pytest.mark.parametrize("model", ["schaefer", "fox"])
@pytest.mark.parametrize("regress", ["catch", "cpue"])
def test_units_change_nothing_and_a_rate_that_does_not_fall_has_no_msy(model, regress):
    table = pd.DataFrame({"year": ALBACORE["year"], "catch": CATCH * 1e9, "effort": EFFORT * 1e-9})
    plain = fishery.equilibrium(ALBACORE, model, regress=regress).derived
    assert list(fishery.equilibrium(table, model, regress=regress).derived) == pytest.approx(plain * [1e9, 1e-9])
    for power in (1, 1.5):
        fit = fishery.equilibrium(table.assign(catch=table["effort"] ** power), model, regress=regress)
        assert math.isnan(fit.derived["msy"]) and "no MSY to report" in fit.summary()


def test_years_without_effort_are_left_out_and_named():
    fit = fishery.equilibrium("anchovy")
    assert fit.n_obs == len(fit.augment()) == 53 and "1959, 1960, 1961, 1962 and 2016" in fit.notes[-1].message


def test_refusals():
    with pytest.raises(DataError, match="two different efforts"):
        fishery.equilibrium(ALBACORE.assign(effort=5.0))
    with pytest.raises(PopfitError, match="shape"):
        fishery.equilibrium(ALBACORE, "pella_tomlinson")
