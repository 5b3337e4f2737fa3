"""Rankings, and the test of density dependence."""

import numpy as np
import pytest
import slow
from scipy import stats

import popfit

SPARROW = popfit.datasets.load("sparrow")


def ricker(**options):
    return popfit.fit(SPARROW, "ricker", **options)


def test_criteria_and_weights_follow_their_formulas():
    table = popfit.compare(SPARROW).table
    k, deviance = table["n_params"], -2 * table["loglik"]
    np.testing.assert_allclose(table["aic"], deviance + 2 * k)
    np.testing.assert_allclose(table["aicc"], deviance + 2 * k + 2 * k * (k + 1) / (23 - k - 1))
    np.testing.assert_allclose(table["bic"], deviance + k * np.log(23))
    np.testing.assert_allclose(table["weight"], np.exp(-table["aicc"] / 2) / np.exp(-table["aicc"] / 2).sum())
    assert popfit.compare(SPARROW, criterion="bic").table["bic"].is_monotonic_increasing


def test_process_and_state_space_fits_rank_together_under_telling_names():
    table = popfit.compare([ricker(), ricker(error="both"), ricker(noise="red")]).table
    assert set(table.index) == {"ricker (process)", "ricker (both)", "ricker (process, red noise)"}


def test_normal_against_lognormal_uses_the_jacobian():
    lognormal, normal = ricker(), ricker(distribution="normal")
    table = popfit.compare({"a": lognormal, "b": normal}).table
    fitted, sd = lognormal.augment()["fitted"][1:], np.sqrt(lognormal.params["sigma2"])
    on_counts = stats.lognorm.logpdf(SPARROW["count"][1:], sd, scale=fitted).sum()
    assert table.loc["b", "loglik"] - table.loc["a", "loglik"] == pytest.approx(normal.loglik - on_counts)


@pytest.mark.parametrize(
    "other",
    [
        lambda: ricker(error="observation"),
        lambda: ricker(exclude=[1989]),
        lambda: ricker(distribution="poisson"),
        lambda: ricker(initial="estimated"),
        lambda: popfit.fit(SPARROW[1:], "ricker"),
        lambda: popfit.fit(SPARROW, "delayed_ricker"),
        lambda: popfit.fit(SPARROW, "gompertz", reml=True),
        lambda: popfit.diffusion(SPARROW),
    ],
)
def test_likelihoods_of_different_numbers_are_not_ranked(other):
    with pytest.raises(popfit.NotComparableError):
        popfit.compare([ricker(), other()])


def test_a_delayed_law_conditions_the_whole_ranking():
    ranking = popfit.compare(SPARROW, ["ricker", "delayed_ricker"], lag=2)
    assert ranking.fits["ricker"].loglik == pytest.approx(popfit.fit(SPARROW[2:], "ricker").loglik)
    assert len(popfit.compare([ricker(given=2), ranking.fits["delayed_ricker"]]).table) == 2


def test_fix_goes_to_the_laws_that_have_the_parameter():
    ranking = popfit.compare(SPARROW, fix={"theta": 1})
    assert ranking.fits["theta_logistic"].aicc == pytest.approx(ranking.fits["ricker"].aicc)
    with pytest.raises(popfit.PopfitError, match="delay"):
        popfit.compare(SPARROW, fix={"delay": 1})


def test_a_short_series_ranks_what_it_can():
    ranking = popfit.compare([8, 30, 81])
    assert ranking.best.law == "exponential"
    assert {"left_out", "few_data"} <= {note.code for note in ranking.notes}


def test_the_test_statistic_has_the_dickey_fuller_null():
    """For Gompertz on a driftless walk the ratio is a one-sided Dickey-Fuller t, whose 5% point at n = 100 is -2.89."""
    logs = np.cumsum(np.random.default_rng(1).normal(0, 0.1, 101))
    test = popfit.density_dependence(
        np.exp(logs - np.linspace(logs[0], logs[-1], 101)), "gompertz", n_boot=4999, seed=1
    )
    assert np.quantile(test.simulated, 0.95) == pytest.approx(100 * np.log1p(2.89**2 / 98), rel=0.06)


def test_false_alarms_and_power():
    """benchmarks/regulation.py measures these in full."""
    rng = np.random.default_rng(2)

    def alarms(law, params):
        censuses = [slow.simulate(law, params, 28, rng, 100) for _ in range(800)]
        return np.mean([popfit.density_dependence(counts, n_boot=199, seed=rng).p_value <= 0.05 for counts in censuses])

    assert alarms("exponential", {"r": 0.0, "sigma2": 0.04}) <= 0.07
    assert alarms("ricker", {"r": 0.8, "K": 100, "sigma2": 0.04}) >= 0.9


def test_the_test_is_seeded_and_says_what_it_assumes():
    exact, again = (popfit.density_dependence(SPARROW, seed=3) for _ in range(2))
    assert exact.p_value == again.p_value < 0.05
    assert "counts_taken_as_exact" in {note.code for note in exact.notes}
    rough = popfit.density_dependence("grizzly", "gompertz", "both", n_boot=199, seed=3)
    assert rough.p_value > 0.05
    assert "low_power" in {note.code for note in rough.notes}
