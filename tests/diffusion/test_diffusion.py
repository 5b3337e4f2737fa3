import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference import reference
from scipy import integrate, optimize, stats

import popfit
from popfit import DataError, PopfitError
from popfit.storage import from_json
from popfit.viability.diffusion_limits import mean_rate_limit, noncentrality
from popfit.viability.diffusion_passage import chance_by, chance_interval


def codes(walk):
    return [note.code for note in walk.notes]


def test_grizzly_without_1984_gives_the_published_rate():
    """r_mean is in Gotelli, after Dennis et al. 1991; the rest is from a separate plain implementation."""
    walk = popfit.diffusion("grizzly", exclude=[1984])
    assert walk.derived["r_mean"] == approx(-0.003034, abs=5e-7)
    assert walk.params.tolist() == approx([-0.007493, 0.008919], abs=5e-7)
    assert walk.time_to_extinction(10)[["probability", "mean", "median"]].tolist() == approx(
        [1, 206.5, 150.6], abs=0.05
    )


def test_grizzly_changes_sign_on_one_outlier():
    """From a separate plain implementation."""
    walk = popfit.diffusion("grizzly")
    assert walk.params.tolist() == approx([0.002356, 0.011304], abs=5e-7)
    assert walk.augment().set_index("year").loc[1984, "studentised"] == approx(2.87, abs=0.005)
    assert "exclude=[1984]" in next(note.message for note in walk.notes if note.code == "outlier")


def test_agrees_with_popbio():
    """popbio 2.8, but for the first year, where popbio gives 0 and the value is from a separate implementation."""
    walk = popfit.diffusion(reference("grizzly_1997"))
    assert walk.tidy().loc["mu"].tolist() == approx([0.0213403, -0.0162097, 0.0588902], abs=5e-8)
    assert walk.tidy().loc["sigma2"].tolist() == approx([0.0130509, 0.00867436, 0.0218444], abs=5e-8)
    risk = walk.extinction(20, [1, 10, 50, 100])["probability"]
    assert risk[[10, 50, 100]].tolist() == approx([5.94981e-7, 1.84617e-3, 4.18067e-3], rel=3e-6, abs=0)
    assert risk[1] == approx(1.118e-45, rel=5e-4, abs=0)


def test_interval_of_the_risk_agrees_with_extr():
    bears = popfit.datasets.load("grizzly")
    bears.loc[bears["year"] == 1970, "count"] = 44
    risk = popfit.diffusion(bears).extinction(10, 100).loc[100]
    assert risk.tolist() == approx([0.10324, 1.0699e-5, 0.9898], rel=5e-5)


@pytest.mark.parametrize("df", [1, 2, 9, 300])
@pytest.mark.parametrize("t", [-25.0, -2.0, 0.0, 0.3, 6.0])
def test_noncentrality_inverts_scipys_noncentral_t(t, df):
    for p in (0.025, 0.975):
        assert stats.nct.sf(t, df, noncentrality(np.array([t]), df, p)[0]) == approx(p, abs=1e-8)


def test_huge_noncentrality_tends_to_chi():
    assert noncentrality(np.array([1e7]), 12, 0.025)[0] == approx(1e7 * math.sqrt(stats.chi2.ppf(0.025, 12) / 12))


def test_lands_interval_holds_the_growth_of_the_mean_in_simulated_walks():
    """Four transitions and a large variance, where the normal approximation fails. Each tail should hold 10%."""
    random = np.random.default_rng(1)
    growth = random.normal(0.1, 1.5, (1500, 4))
    for p in (0.1, 0.9):
        limits = np.array([mean_rate_limit(row.mean(), row.var(ddof=1), 4.0, 3, p) for row in growth])
        assert (limits > 0.1 + 1.5**2 / 2).mean() == approx(p, abs=3 * math.sqrt(0.09 / 1500))


@pytest.mark.parametrize(("mu", "q"), [(-0.05, 8), (0.0, 25), (0.04, 25)])
def test_interval_holds_the_true_risk_in_simulated_walks(mu, q):
    growth = np.random.default_rng(2).normal(mu, 0.2, (1000, q))
    lower, upper = chance_interval(1.5, growth.mean(1), growth.var(1, ddof=1), np.full(1000, 30.0), q, q - 1, 0.95)
    truth = chance_by(1.5, mu, 0.04, 30.0)
    assert 0.93 <= ((lower <= truth) & (truth <= upper)).mean() <= 0.975


@pytest.mark.parametrize("counts", [[50, 40, 44, 30, 33, 25], [25, 33, 30, 44, 40, 50]])
def test_times_are_inverse_gaussian(counts):
    """Against scipy's inverse Gaussian."""
    walk = popfit.diffusion(counts)
    (mu, sigma2), d = walk.params, math.log(counts[-1] / 20)
    time = stats.invgauss(sigma2 / (d * abs(mu)), scale=d * d / sigma2)
    mode = optimize.minimize_scalar(lambda t: -time.logpdf(t), bounds=(1e-3, 50), options={"xatol": 1e-9}).x
    ever = min(1, math.exp(-2 * mu * d / sigma2))
    assert walk.time_to_extinction(20).tolist() == approx([ever, time.mean(), time.median(), mode], rel=1e-6)
    risk = walk.extinction(20, [0, 7, 1e5, math.inf])
    assert risk["probability"].tolist() == approx([0, ever * integrate.quad(time.pdf, 0, 7)[0], ever, ever])
    assert risk.iloc[3].tolist() == approx(risk.iloc[2].tolist(), rel=0.02)


def test_no_drift_has_the_median_of_levys_distribution():
    walk = popfit.diffusion([20, 40, 20])
    times = walk.time_to_extinction(5)
    assert times["median"] == approx(stats.levy.median(scale=math.log(4) ** 2 / walk.params["sigma2"]))
    assert times["mean"] > 1e12


def test_intervals_always_hold_the_estimate():
    for counts in ([100, 101, 102.1], [100, 3, 900], [100, 90, 81.5, 73], [1e15, 2e15, 4.1e15, 8e15]):
        for share in (1e-9, 0.5, 0.999):
            risk = popfit.diffusion(counts).extinction(share * counts[-1], [1e-3, 1, 10, 1e4, math.inf])
            assert (np.diff(np.pad(risk[["lower", "probability", "upper"]], [(0, 0), (1, 0)])) >= 0).all()
            assert (risk["upper"] <= 1).all()


def test_gaps_are_elapsed_time_and_influence_agrees_with_statsmodels_refits():
    from statsmodels.regression.linear_model import OLS

    bears = popfit.datasets.load("grizzly").drop([3, 4, 11, 20])
    walk = popfit.diffusion(bears.sample(frac=1, random_state=0))
    assert walk.params["mu"] == approx(math.log(47 / 44) / 28)
    root = np.sqrt(np.diff(bears["year"]))
    slow = OLS(np.diff(np.log(bears["count"])) / root, root).fit().get_influence()
    assert walk.augment()["studentised"][1:].tolist() == approx(slow.resid_studentized_external)
    assert walk.augment()["dffits"][1:].tolist() == approx(slow.dffits[0])


def test_change_between_periods_is_the_t_and_f_test():
    bears = popfit.datasets.load("grizzly")
    before, after = np.split(np.diff(np.log(bears["count"])), [14])
    table = popfit.diffusion(bears).change(1973)
    assert table.loc["mu"].tolist() == approx([before.mean(), after.mean(), *stats.ttest_ind(after, before)])
    ratio = after.var(ddof=1) / before.var(ddof=1)
    assert table.loc["sigma2", ["statistic", "p_value"]].tolist() == approx([ratio, 2 * stats.f.sf(ratio, 13, 13)])
    with pytest.raises(PopfitError, match="from 1960 to 1986"):
        popfit.diffusion(bears).change(1987)


def test_durbin_watson_raises_false_alarms_at_its_level_and_finds_counting_error():
    random = np.random.default_rng(3)
    walks = np.exp(random.normal(0, 0.1, (600, 12)).cumsum(axis=1))
    assert np.mean(["autocorrelated" in codes(popfit.diffusion(row)) for row in walks]) == approx(0.05, abs=0.025)
    assert "autocorrelated" in codes(popfit.diffusion(np.exp(random.normal(3, 0.3, 80))))


def test_exact_forecast_agrees_with_simulated_paths():
    walk = popfit.diffusion("grizzly")
    paths = walk.simulate(20, n=40_000, seed=4)
    assert paths.loc[2007].quantile([0.5, 0.025, 0.975]).tolist() == approx(
        walk.forecast(20).loc[2007].tolist(), rel=0.03
    )
    assert paths.equals(walk.simulate(20, n=40_000, seed=4))


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_units_and_dates_change_nothing(scale):
    bears = popfit.datasets.load("grizzly")
    dated = pd.Series(scale * bears["count"].to_numpy(), pd.to_datetime(bears["year"].astype(str) + "-06-01"))
    walk, plain = popfit.diffusion(dated, exclude="1984-06-01"), popfit.diffusion(bears, exclude=1984)
    assert walk.extinction(10 * scale, 50).to_numpy() == approx(plain.extinction(10, 50).to_numpy())
    assert walk.forecast(1).index[0] == pd.Timestamp("1988-06-01")


@pytest.mark.parametrize(("counts", "code"), [([8, 30], "few_data"), ([8, 30, 112.5, 421.875], "at_bound")])
def test_with_no_variance_there_is_a_rate_but_no_interval_or_risk(counts, code):
    walk = popfit.diffusion(counts)
    assert walk.derived["lambda"] == approx(3.75)
    assert codes(walk) == [code]
    assert walk.confint().isna().all().all()
    assert "no intervals" in " ".join(walk.summary().split())
    assert len(walk.augment()) == len(counts)
    assert walk.glance()["durbin_watson"].isna().all()
    with pytest.raises(DataError, match="no risk"):
        walk.extinction(2, 10)


def test_leading_zeros_and_replicates_are_noted():
    walk = popfit.diffusion(pd.DataFrame({"year": [1, 2, 3, 3, 4, 5], "count": [0, 5, 4, 9, 8, 7]}))
    assert {"zeros", "replicates"} <= set(codes(walk))
    assert walk.params.tolist() == approx(popfit.diffusion([5, 6, 8, 7]).params.tolist())


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: popfit.diffusion([5, 5, 5, 5]), "constant"),
        (lambda: popfit.diffusion([5, 0, 4, 6]), "is zero at"),
        (lambda: popfit.diffusion([0, 0, 4]), "one time only"),
        (lambda: popfit.diffusion("grizzly", exclude=[1959]), "nearest is 1960"),
        (lambda: popfit.diffusion(pd.Series([4, 5], [1, 2]), exclude=[2]), "no transition"),
        (lambda: popfit.diffusion("grizzly").extinction(47, 10), "already at or below"),
        (lambda: popfit.diffusion("grizzly").time_to_extinction(0), "never reaches zero"),
        (lambda: popfit.diffusion("grizzly").extinction(10, [5, -1]), "horizons must be 0 or more"),
        (lambda: popfit.diffusion("grizzly").forecast(2.5), "whole number"),
        (lambda: popfit.diffusion("grizzly").simulate(1e6, n=1e6), "past the limit"),
        (lambda: popfit.diffusion("grizzly").confint(95), "level"),
    ],
)
def test_refusals_name_the_cause(ask, cause):
    with pytest.raises(PopfitError, match=cause):
        ask()


def test_json_and_pickle_keep_everything():
    walk = popfit.diffusion("grizzly", exclude=[1984])
    assert json.loads(walk.to_json())["params"]["mu"] == approx(-0.007493, abs=5e-7)
    for copy in (from_json(walk.to_json()), pickle.loads(pickle.dumps(walk))):
        assert copy.summary() == walk.summary()
        assert copy.augment().equals(walk.augment())
