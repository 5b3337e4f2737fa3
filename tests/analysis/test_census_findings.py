"""What `analyze` says of a census, and above all what it does not claim."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from analysed import analysed
from pytest import approx

import popfit


def yearly(counts, **options):
    series = pd.Series(counts, pd.RangeIndex(2000, 2000 + len(counts), name="year"), name="birds")
    return popfit.analyze(series, **{"horizons": [10]} | options)


def test_the_sparrow_is_regulated_if_its_counts_are_exact():
    analysis = analysed("sparrow")
    assert analysis.verdict == "if_exact"
    assert analysis.regulation.statistic == approx(59.263 - 4.6 - (50.888 - 6 - 24 / 19), abs=2e-3)  # from the AICcs
    assert "If the counts are accurate" in analysis.findings["capacity"]
    assert "K = 40.5 (95% interval 27.8 to 53.1)" in analysis.findings["capacity"]
    assert analysis.trend.params["r"] == approx(math.log(31 / 35) / 23)
    assert analysis.threshold == 3.1
    assert list(analysis.forecast.index) == list(range(1999, 2009))
    assert analysis.risk["probability"].is_monotonic_increasing


def test_the_test_stands_beside_the_ranking():
    blocks = [block.partition("\n")[0] for block in analysed("sparrow").summary().split("\n\n")]
    assert blocks[blocks.index("5 fits ranked by AICc, on 23 observations") + 1].startswith("Density dependence")


def test_aic_alone_never_claims_regulation():
    analysis = analysed("grizzly")
    assert analysis.ranking.best.law == "ricker"
    assert analysis.regulation.p_value > 0.05
    assert (analysis.verdict, analysis.fit.law) == ("not_shown", "exponential")
    assert "no proof" in analysis.findings["regulation"]
    assert analysis.findings["capacity"].startswith(("No carrying capacity is established", "The counts do not"))
    assert "no regulation" in analysed("grizzly", laws=("exponential", "ricker")).findings["risk"]


def test_a_simulated_trend_with_counting_error_is_not_called_regulated():
    counts = 500 * np.exp(0.02 * np.arange(30) + np.random.default_rng(3).normal(0, 0.3, 30))
    analysis = yearly(counts)
    assert analysis.regulation.p_value <= 0.05
    assert analysis.verdict == "counting_error"
    assert analysis.confint().loc["r", "lower"] < 0.02 < analysis.confint().loc["r", "upper"]


def test_a_culture_that_levels_off_gets_its_curve():
    analysis = analysed("yeast")
    assert analysis.verdict == "shown"
    assert analysis.params[["r", "K"]].tolist() == approx([0.529126, 668.726], rel=1e-5)
    assert analysis.findings["capacity"].startswith("The carrying capacity is K = 669")
    assert "per hour" in analysis.findings["growth"]


def test_a_capacity_beyond_the_counts_is_called_an_extrapolation():
    findings = analysed("pheasant").findings
    assert f"a factor of {math.exp(1.021945):.2f} per year" in findings["trend"]
    assert "in doubt" in findings["capacity"]
    assert "extrapolation" in findings["capacity"]


def test_two_counts_give_a_rate_and_nothing_more():
    analysis = yearly([8, 30])
    assert "3.75" in analysis.findings["trend"]
    assert "interval" not in " ".join(analysis.findings.values())
    assert (analysis.verdict, analysis.forecast, analysis.risk) == ("untested", None, None)
    assert set(analysis.unanswered) == {"regulation", "forecast", "risk"}


def test_accelerating_growth_has_no_ceiling():
    assert "no ceiling" in yearly([10, 11, 13, 17, 24, 39, 70, 140]).findings["capacity"]


def test_a_crash_leads_the_findings_and_is_said_once():
    analysis = yearly([29, 80, 200, 700, 1350, 3000, 6000, 900, 42])
    assert next(iter(analysis.findings)) == "caution"
    assert "K =" not in analysis.findings["capacity"]
    assert " ".join(analysis.summary().split()).count("and then crash") == 1


@pytest.mark.parametrize(
    ("counts", "opening", "doubt"),
    [
        ([100, 81, 62, 55, 40, 33, 25, 21], "The population declined by 79%", "halves in 3.11 years"),
        ([300, 250, 210, 105, 130, 155, 54, 68, 51], "The population declined by 8", "so uneven"),
        ([100, 104, 98, 101, 106, 99, 103, 105, 30], "The last count, 30, is far below", "face value"),
        ([10, 14, 22], "The counts went from 10 to 22", "neither"),
        ([60, 20, 90, 5, 130, 15, 40, 95, 30], "The counts went from 60 to 30 (lowest 5, highest 130)", "neither"),
    ],
)
def test_the_trend_is_worded_for_what_the_counts_did(counts, opening, doubt):
    trend = yearly(counts, laws=["exponential"]).findings["trend"]
    assert trend.startswith(opening)
    assert doubt in trend


def test_millions_are_written_out():
    assert "from 1,234,567 to 1,300,000" in yearly([1_234_567, 1_100_000, 1_300_000]).findings["trend"]


def test_less_than_a_year_is_given_in_months_and_days():
    counts = pd.Series([100, 210, 390, 800], pd.period_range("2001-01", periods=4, freq="M"))
    analysis = popfit.analyze(counts, horizons=[0.5])
    assert "doubles in 30.4 days" in analysis.findings["trend"]  # three doublings in a quarter of a year
    assert "within 6 months" in analysis.findings["risk"]


def test_the_findings_own_what_was_left_out():
    findings = yearly([100, 110, 40, 45, 49], exclude=[2002], laws=["exponential"]).findings
    assert "It leaves out 2002" in findings["trend"]
    assert "never happens again" in findings["risk"]


def test_counts_that_end_in_zero_get_no_default_risk():
    analysis = yearly([9, 4, 1, 0])
    assert analysis.risk is None
    assert "may be gone" in analysis.findings["risk"]
    assert "zeros" in {note.code for note in analysis.notes}


def test_a_threshold_above_the_last_count_spoils_only_the_risk():
    analysis = yearly([10, 14, 12, 15], threshold=100)
    assert "already at or below" in analysis.findings["risk"]
    assert analysis.forecast is not None


def test_a_saved_analysis_says_the_same():
    analysis = analysed("grizzly")
    for copy in (popfit.from_json(analysis.to_json()), pickle.loads(pickle.dumps(analysis))):
        assert copy.summary() == analysis.summary()
        pd.testing.assert_frame_equal(copy.risk, analysis.risk)


def test_the_checksum_follows_the_numbers_and_not_their_names():
    first = yearly([8, 30]).checksum
    assert popfit.analyze(pd.DataFrame({"Year": [2001, 2000], "n": [30, 8]})).checksum == first
    assert yearly([8, 31]).checksum != first


def test_a_misspelt_option_gets_the_nearest():
    with pytest.raises(popfit.PopfitError, match='Did you mean "threshold"'):
        popfit.analyze("sparrow", treshold=3)
