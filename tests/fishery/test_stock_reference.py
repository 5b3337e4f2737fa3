"""Published and separately computed values. A comment gives the source of each; "computed" means a plain program."""

import math

import pytest
from reference import reference

from popfit import datasets, fishery

ANCHOVY = datasets.load("anchovy")


def digits(text):
    """The number, to within half of its last digit."""
    return pytest.approx(float(text), abs=0.51 * 10.0 ** -len(text.partition(".")[2]))


def codes(result):
    return {note.code for note in result.notes}


def test_anchovy_boom_years_at_equilibrium():
    fit = fishery.equilibrium(ANCHOVY[ANCHOVY["year"].between(1963, 1971)])
    assert fit.derived["msy"] / 1e6 == digits("10.48")  # computed; Gotelli gives 10 to 11
    assert "equilibrium" in codes(fit)


@pytest.mark.parametrize("table", [ANCHOVY, ANCHOVY[ANCHOVY["year"].between(1963, 2015)]])
def test_anchovy_long_record(table):
    fit = fishery.fit(table)  # computed
    assert (fit.error, fit.n_obs, fit.n_params, fit.status_time) == ("process", 52, 3, 2015)
    assert (fit.params["r"], fit.params["K"] / 1e6) == (digits("1.428"), digits("19.44"))
    assert (fit.derived["msy"] / 1e6, fit.loglik) == (digits("6.94"), digits("-50.768"))
    assert fit.derived["b_ratio"] == pytest.approx(10.2e6 / (fit.params["K"] / 2))


def test_anchovy_as_a_relative_index_gives_no_msy():
    fit = fishery.fit(ANCHOVY, index="biomass")
    assert fit.params["K"] == fit.confint().loc["msy", "upper"] == math.inf
    assert fit.derived.isna().all() and not fit.determined
    assert any(note.code == "not_identifiable" and note.message.startswith("K ") for note in fit.notes)
    assert "do not determine the maximum sustainable yield" in fit.summary()
    assert not any("with MSY" in note.message for note in fit.notes)


def test_albacore():
    fit = fishery.fit("albacore")  # computed; Polacheck et al. 1993 are slightly off this optimum
    assert list(fit.params[["r", "K", "q"]]) == [digits("0.3197"), digits("243.4"), digits("0.2642")]
    assert (fit.derived["msy"], fit.loglik) == (digits("19.45"), digits("18.0555"))
    assert fit.aicc == pytest.approx(-2 * 18.0555 + 2 * 4 * 23 / 18, abs=1e-3)


def test_albacore_state_space_with_meyer_and_millars_priors():
    fit = fishery.fit("albacore", error="both", priors={"r": (0.2516, 0.510), "K": (154.9, 0.516)})
    assert fit.derived["msy"] == pytest.approx(19.6, abs=0.5)  # their model in JAGS: 19.6, from 14.3 to 23.7
    assert list(fit.confint().loc["msy"]) == pytest.approx([14.3, 23.7], abs=1)


def test_hake():
    fit = fishery.fit(reference("hake"))  # computed
    assert list(fit.params[["r", "K"]]) == [digits("0.3701"), digits("2823")]
    assert (fit.derived["msy"], fit.loglik) == (digits("261.2"), digits("15.9409"))
    assert fit.determined and "one_way_trip" not in codes(fit)


@pytest.mark.parametrize(
    ("model", "r", "msy", "loglik"), [("schaefer", "0.2349", "123.7", "7.93406"), ("fox", "0.2155", "152.5", "8.11249")]
)
def test_yellowfin(model, r, msy, loglik):
    fit = fishery.fit(reference("yellowfin"), model, depletion="estimated")  # MQMF 0.1.5
    assert (fit.params["r"], fit.derived["msy"] / 1e3, fit.loglik) == (digits(r), digits(msy), digits(loglik))


@pytest.mark.parametrize(
    ("model", "msy", "effort"), [("schaefer", "66.0208", "1241.21"), ("fox", "60.9388", "1273.71")]
)
def test_java_trawl(model, msy, effort):
    fit = fishery.equilibrium(reference("java_trawl"), model, regress="cpue")  # TropFishR 1.6.5
    assert list(fit.derived[["msy", "effort_msy"]]) == [digits(msy), digits(effort)]


def test_lobsters_shape_runs_to_its_bound():
    fit = fishery.fit(reference("lobster"), "pella_tomlinson")
    assert fit.params["p"] == -1 and math.isnan(fit.derived["msy"])
    assert {"at_bound", "not_identifiable"} <= codes(fit)
