"""Student's t errors, against scipy's density maximised directly and against filters on dense grids.

Every series is simulated. benchmarks/student_error.py measures the Laplace approximation on many more.
"""

import json

import numpy as np
import pandas as pd
import pytest
import slow
import slow_stock
import slow_student
from command import run
from pytest import approx
from scipy import optimize
from slow_student import T, log_density

import popfit
from popfit.observation.student import Student

RICKER = {"r": 0.5, "K": 100.0, "sigma2": 0.01, "tau2": 0.01}
STOCK = {"catch": "catch", "index": "index", "distribution": "t"}
TWO_INDICES = STOCK | {"index": ["index", "survey"], "timing": {"survey": 0.5}}


def counts_of(seed=0, delayed=False, **changes):
    return slow_student.census(RICKER | changes, 30, np.random.default_rng(seed), delayed)


def check_maximum(fit, loglik, truth):
    """The fit is where Nelder-Mead ends up from the truth, on the logarithms of the parameters."""
    settings = {"xatol": 1e-5, "fatol": 1e-8, "maxfev": 5000, "adaptive": True}
    start = np.log([*truth.values()])
    best = optimize.minimize(lambda z: -loglik(*np.exp(z)), start, method="Nelder-Mead", options=settings)
    assert fit.loglik == approx(-best.fun, abs=1e-5)
    assert fit.params[[*truth]].to_numpy() == approx(np.exp(best.x), rel=2e-3)


def total(residuals, tau2):
    return (T.logpdf(residuals / np.sqrt(tau2)) - np.log(tau2) / 2).sum()


@pytest.mark.parametrize("limit", [None, 9.0])
def test_a_curve(limit):
    years, truth = np.arange(25.0), {"r": 0.3, "K": 100.0, "N0": 5.0, "tau2": 0.04}

    def curve(r, K, N0):
        return np.log(K / (1 + (K / N0 - 1) * np.exp(-r * years)))

    counts = np.exp(curve(0.3, 100, 5) + 0.2 * np.random.default_rng(3).standard_t(4, 25))
    if limit:
        counts[0], counts[[1, 2, 14]] = 9.5, 0  # the last zero lies far out in the tail
    seen, blur = counts > 0, 0.01  # the variance of where the limit lies

    def loglik(r, K, N0, tau2):
        x = curve(r, K, N0)
        unseen = log_density(0, x[~seen], tau2 + blur, limit).sum() if limit else 0
        return total(np.log(counts[seen]) - x[seen], tau2) + unseen

    fit = popfit.fit(counts, "logistic", error="observation", distribution="t", detection_limit=limit)
    check_maximum(fit, loglik, truth)


def test_process_error():
    x = np.log(counts_of())
    fit = popfit.fit(np.exp(x), "ricker", error="process", distribution="t")

    def loglik(r, K, sigma2):
        return total(np.diff(x) - r * (1 - np.exp(x[:-1]) / K), sigma2)

    check_maximum(fit, loglik, {"r": 0.5, "K": 100.0, "sigma2": 0.02})


@pytest.mark.parametrize("options", [STOCK, TWO_INDICES], ids=["one index", "two indices"])
def test_a_stock_with_observation_error(options):
    table = slow_student.stock(1)
    table.loc[[3, 4], "survey"] = np.nan
    catch, index, survey = table[["catch", "index", "survey"]].to_numpy().T

    def loglik(r, K, q, tau2, q_survey=None, tau2_survey=None):
        path = slow_stock.exact_path(catch, r, K)
        if np.isnan(path[-1]):
            return -1e10
        found = total(np.log(index / (q * path[:-1])), tau2)
        if q_survey:
            ratios = survey / (q_survey * (path[:-1] + path[1:]) / 2)
            found += total(np.log(ratios[~np.isnan(ratios)]), tau2_survey)
        return found

    truth = {"q": 0.01, "tau2": 0.01}
    if options is TWO_INDICES:
        truth = {"q_index": 0.01, "tau2_index": 0.01, "q_survey": 0.5, "tau2_survey": 0.0025}
    check_maximum(popfit.fishery.fit(table, **options), loglik, {"r": 0.4, "K": 1000.0} | truth)


# A tenth of a unit of log-likelihood changes no interval or ranking that matters; a half moves AIC by one.
CLOSE, NEAR = 0.1, 0.5


@pytest.mark.parametrize("sd", [0.02, 0.05, 0.1, 0.2, 0.4])
def test_a_hidden_census(sd):
    truth, counts = RICKER | {"sigma2": sd**2}, counts_of(sigma2=sd**2)
    counts[[8, 9]] = np.nan
    fit = popfit.fit(counts, "ricker", distribution="t", fix=truth)
    assert fit.loglik == approx(slow_student.census_filter(counts, truth), abs=CLOSE)


def test_a_first_count_that_disagrees_with_the_next_two_earns_no_false_likelihood():
    """Too much would be a peak for the search to climb."""
    truth, counts = RICKER | {"sigma2": 0.0004}, counts_of(11, sigma2=0.0004)
    fit = popfit.fit(counts, "ricker", distribution="t", fix=truth)
    assert -NEAR < fit.loglik - slow_student.census_filter(counts, truth) < CLOSE


@pytest.mark.parametrize(("law", "more"), [("delayed_ricker", {}), ("ricker", {"rho": 0.5})], ids=["delayed", "red"])
def test_a_hidden_census_with_a_memory(law, more):
    truth = RICKER | {"sigma2": 0.04} | more
    counts = counts_of(delayed=not more, **truth)
    fit = popfit.fit(counts, law, distribution="t", noise="red" if more else "white", fix=truth)
    assert fit.loglik == approx(slow_student.two_step_filter(counts, truth, points=100), abs=NEAR)


@pytest.mark.parametrize("sd", [0.02, 0.1, 0.2])
def test_a_hidden_stock(sd):
    table = slow_student.stock(0, process_sd=sd)
    truth = {"r": 0.4, "K": 1000.0, "sigma2": sd**2}
    known = {"q_index": 0.01, "tau2_index": 0.01, "q_survey": 0.5, "tau2_survey": 0.0025}
    indices = [(table["index"], 0.01, 0.01, 0), (table["survey"], 0.5, 0.0025, 0.5)]
    fit = popfit.fishery.fit(table, error="both", fix=truth | known, **TWO_INDICES)
    assert fit.loglik == approx(slow_student.stock_filter(table["catch"], indices, **truth, points=500), abs=NEAR)


def test_the_tails_need_their_correction(monkeypatch):
    truth, counts = RICKER | {"sigma2": 0.16}, counts_of(sigma2=0.16)
    monkeypatch.setattr(Student, "heavy_tailed", False)
    fit = popfit.fit(counts, "ricker", error="both", distribution="t", fix=truth)
    assert fit.loglik < slow_student.census_filter(counts, truth) - 4


@pytest.mark.parametrize("error", ["observation", "both"])
def test_one_wild_count_hardly_moves_the_fit(error):
    clean = counts_of(1, sigma2=0.0025)
    wild = clean * np.where(np.arange(30) == 17, 30, 1)
    moved = {}
    for name in ("t", "lognormal"):
        before, after = (popfit.fit(each, "ricker", error=error, distribution=name) for each in (clean, wild))
        moved[name] = abs(after.params["K"] / before.params["K"] - 1)
    assert moved["t"] < 0.02 < 0.08 < moved["lognormal"]


@pytest.mark.parametrize("error", ["observation", "both"])
def test_one_wild_index_value_hardly_moves_the_status(error):
    clean = slow_student.stock(1)
    wild = clean.assign(index=clean["index"] * np.where(clean.index == 27, 30, 1))
    moved = {}
    for name in ("t", "lognormal"):
        options = STOCK | {"error": error, "distribution": name}
        before, after = (popfit.fishery.fit(each, **options).derived for each in (clean, wild))
        moved[name] = abs(after["b_ratio"] / before["b_ratio"] - 1)
    assert moved["t"] < 0.05 < 0.15 < moved["lognormal"]


@pytest.fixture(scope="module")
def tables():
    rng = np.random.default_rng(2)
    counts = slow.simulate("ricker", RICKER, 20, rng, start=8) * np.exp(0.1 * rng.standard_t(4, 20))
    counts[12] *= 8
    stock = slow_student.stock(1, 25)[["year", "catch", "index"]]
    return {"census": pd.DataFrame({"year": range(2000, 2020), "count": counts}), "stock": stock}


@pytest.mark.parametrize("kind", ["census", "stock"])
def test_intervals_and_saving(tables, kind):
    if kind == "census":
        fit, truth = popfit.fit(tables[kind], "ricker", distribution="t"), 100
    else:
        fit, truth = popfit.fishery.fit(tables[kind], **STOCK), 1000
    for method, options in (("profile", {}), ("wald", {}), ("bootstrap", {"n_boot": 19, "seed": 1})):
        lower, upper = fit.confint(0.95, method, **options).loc["K"]
        assert truth / 2 < lower < fit.params["K"] < upper < 2 * truth
    again = popfit.from_json(fit.to_json())
    assert again.distribution == "t"
    assert again.summary() == fit.summary()
    assert "Student's t" in fit.summary()
    assert again.augment()["fitted"].to_numpy() == approx(fit.augment()["fitted"].to_numpy(), rel=1e-3, nan_ok=True)


def test_a_forecast_has_the_tails_of_t():
    counts, fix = counts_of(), {"r": 0.0, "sigma2": 0.01}
    fit = popfit.fit(counts, "exponential", error="process", distribution="t", fix=fix)
    ends = fit.forecast(1, level=0.99, n=40_000, seed=1)[["lower", "upper"]].iloc[0]
    assert np.log(ends.to_numpy() / counts[-1]) == approx(0.1 * T.ppf([0.005, 0.995]), rel=0.08)


def test_a_batch_gives_the_numbers_of_single_fits(tables):
    table = pd.concat([tables["census"].assign(site="a"), tables["census"][2:].assign(site="b")])
    found = popfit.fit_many(table, ["gompertz"], by="site", distribution="t", workers=1)
    alone = [popfit.fit(each, "gompertz", distribution="t").loglik for each in (tables["census"], tables["census"][2:])]
    assert found["loglik"].tolist() == approx(alone)
    assert set(found["distribution"]) == {"t"}


@pytest.mark.parametrize("line", ["fit {census} --law gompertz", "fishery {stock}"])
def test_the_commands(tables, tmp_path, line):
    for kind, table in tables.items():
        table.to_csv(tmp_path / f"{kind}.csv", index=False)
    line = line.format(**{kind: (tmp_path / f"{kind}.csv").as_posix() for kind in tables})
    saved = run(f"{line} --distribution t --json").json
    assert '"distribution": "t"' in json.dumps(saved)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("census", {"laws": ["exponential"], "error": "observation"}),
        ("stock", {"error": "observation", "fix": {"r": 0.4}}),
    ],
)
def test_an_analysis_and_its_report(tables, tmp_path, monkeypatch, kind, options):
    monkeypatch.setattr("popfit.analysis.census_parts.TEST_SIZES", (39,))  # the fewest simulations, for speed
    analysis = popfit.analyze(tables[kind][:12], distribution="t", **options)
    assert analysis.fit.distribution == "t"
    analysis.report(tmp_path / "report.html")
    assert "Student" in (tmp_path / "report.html").read_text(encoding="utf-8")
