"""Values from textbooks, certified tables, other programs, and a separate plain implementation ("computed")."""

from decimal import Decimal

import numpy as np
import pytest
import slow
from reference import reference

import popfit


def shown(text):
    """Equal to the digits shown."""
    return pytest.approx(float(text), abs=0.5001 * 10.0 ** Decimal(text).as_tuple().exponent)


def check(fit, **expected):
    found = {**fit.params, **fit.derived, "loglik": fit.loglik}
    assert {name: found[name] for name in expected} == {name: shown(text) for name, text in expected.items()}


def test_pheasant_from_two_counts_gotelli():
    fit = popfit.fit(popfit.datasets.load("pheasant").head(2), "exponential")
    assert fit.derived["lambda"] == pytest.approx(3.75)
    assert fit.params["r"] == pytest.approx(1.3217, abs=1e-4)
    assert fit.predict([1942])[1942] == shown("5933")


def test_pheasant_computed():
    check(popfit.fit("pheasant", "exponential"), r="1.021945")


def test_flatworms_gotelli():
    counts = [100, 158, 315, 398, 794]
    check(popfit.fit(counts, "exponential", error="observation"), r="0.5068")
    check(popfit.fit(counts, "exponential", error="process"), r="0.5180")


def test_sparrow_computed():
    ranking = popfit.compare("sparrow")
    expected = {"ricker": "50.888", "beverton_holt": "51.885", "gompertz": "52.930", "theta_logistic": "53.839"}
    expected["exponential"] = "59.263"
    assert list(ranking.table["aicc"].items()) == [(law, shown(text)) for law, text in expected.items()]
    check(ranking.best, r="1.11217", K="40.547")
    assert list(ranking.best.confint().loc["K"]) == [shown("27.78"), shown("53.12")]
    check(ranking.fits["theta_logistic"], theta="1.075", loglik="-21.8082")


def test_yeast_computed():
    check(
        popfit.fit("yeast", "logistic", error="observation", distribution="normal"),
        r="0.546995",
        K="663.022",
        N0="9.1355",
    )
    check(popfit.fit("yeast", "logistic", error="observation"), r="0.529126", K="668.726", N0="10.1166")


def test_checkerspot_morris_and_doak():
    fits = popfit.compare(reference("checkerspot")).fits
    check(fits["ricker"], r="0.34581", K="846.01")
    check(fits["theta_logistic"], r="0.9941", K="551.4", theta="0.4566")
    found = [fits[law].aicc for law in ("exponential", "ricker", "theta_logistic")]
    assert found == [shown("87.053"), shown("82.688"), shown("84.114")]


def test_nist_rat42_certified():
    fit = popfit.fit(reference("nist_rat42"), "logistic", error="observation", distribution="normal")
    found = [fit.params["K"], fit.params["r"], (fit.augment()["residual"] ** 2).sum()]
    np.testing.assert_allclose(found, [72.462237576, 0.067359200066, 8.0565229338], rtol=1e-7)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"r": "-0.05386", "sigma2": "0.05953", "tau2": "0.05093", "loglik": "-8.61948"}),
        ({"initial": "estimated"}, {"r": "-0.05428", "sigma2": "0.05092", "tau2": "0.05292", "loglik": "-8.36785"}),
        ({"reml": True}, {"r": "-0.05293", "sigma2": "0.07992", "tau2": "0.04152"}),
    ],
    ids=["computed", "MARSS", "computed REML"],
)
def test_wild_dog(options, expected):
    check(popfit.fit(reference("wild_dog"), "exponential", error="both", **options), **expected)


def test_redstart_passes_the_peak_where_marss_stops():
    fit = popfit.fit(reference("redstart"), "exponential", error="both", initial="estimated")
    check(fit, loglik="-28.16188")
    assert fit.params["sigma2"] == 0
    assert {"at_bound", "multiple_optima"} <= {note.code for note in fit.notes}
    assert fit.confint().loc["sigma2", "upper"] > 0.05


def test_redstart_stationary_gompertz_nlme():
    options = {"error": "both", "initial": "stationary"}
    fit = popfit.fit(reference("redstart"), "gompertz", **options)
    check(fit, a="0.3929", c="0.7934", sigma2="0.09726", tau2="0.2315", loglik="-28.49593")
    assert "multiple_optima" in {note.code for note in fit.notes}
    second = popfit.fit(reference("redstart"), "gompertz", fix={"tau2": 0}, **options)
    assert second.loglik == pytest.approx(slow.stationary_autoregression(reference("redstart")["count"]), abs=1e-6)
    check(second, loglik="-28.5587")  # nlme stops at -28.55872, a little short of the peak


def test_redstart_diffuse_gompertz_computed():
    fit = popfit.fit(reference("redstart"), "gompertz", error="both")
    check(fit, c="0.8699", tau2="0.3483", loglik="-26.56256")
    assert fit.params["sigma2"] == 0


def test_thetalog_tmb():
    fit = popfit.fit(reference("thetalog"), "theta_logistic", error="both")
    check(fit, r="0.07403", K="833.0", theta="2.144", sigma2="0.008655", tau2="0.04122", loglik="-2.97119")


@pytest.mark.parametrize("law", ["delayed_ricker", "delayed_beverton_holt"])
def test_a_delayed_law_wins_on_nicholsons_blowflies(law):
    laws = ["exponential", "ricker", "gompertz", "beverton_holt", "theta_logistic", law]
    ranking = popfit.compare(reference("blowfly"), laws, lag="auto")
    assert ranking.table.index[0] == law
    assert ranking.table["delta"].iloc[1] > 10
    assert len({fit.n_obs for fit in ranking.fits.values()}) == 1
