"""The yearly index: against rtrim, against refits and statsmodels, and on awkward tables. Made-up counts say so."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from site_data import cases, counts, expected

import popfit
from popfit import yearly_index


def simulated(sites=30, years=12, missing=0.3, seed=1, slopes=-0.03):
    rng = np.random.default_rng(seed)
    mean = np.exp(rng.normal(3.5, 0.7, (sites, 1)) + np.reshape(slopes, (-1, 1)) * np.arange(years))
    seen = np.where(rng.random(mean.shape) < missing, np.nan, rng.poisson(mean))
    site, year = np.indices(mean.shape).reshape(2, -1)
    return pd.DataFrame({"site": [f"s{k}" for k in site], "year": 2000 + year, "count": seen.ravel()})


def close(values):
    return approx(values, rel=1e-4, abs=1e-6)


def said(index, code):
    return next(note.message for note in index.notes if note.code == code)


@pytest.mark.parametrize("name", cases("indices", but="oyster_months_m3_od"))
def test_rtrim(name):
    case = expected()["indices"][name]
    index = yearly_index(
        counts(case["file"]),
        by="site",
        series={"month": case["month"]} if "month" in case else None,
        trend={2: "linear", 3: "yearly"}[case["model"]],
        changepoints=[case["years"][k - 1] for k in case["changepoints"]] if "changepoints" in case else None,
        overdispersion=case["overdisp"],
        serial_correlation=case["serialcor"],
        covariates="habitat" if "habitat" in case["formula"] else None,
        weights=case.get("weights"),
        interval="model",
    )
    table = index.table
    assert (index.n_sites, [int(str(time)[:4]) for time in table.index]) == (case["nsite"], case["years"])
    for ours, theirs in {"index": "index", "stderr": "se_index", "total": "total", "total_stderr": "se_total"}.items():
        assert table[ours].tolist() == close(case[theirs])
    assert index.params.tolist() == close([case["slope"], case.get("sig2") or 1, case.get("rho") or 0])
    assert index.stderr["slope"] == close(case["se_slope"])
    assert index.trend_class == case["trend_class"].partition(" (")[0]
    assert index.coefficients["estimate"].tolist() == close(np.ravel(case["beta"]).tolist())
    assert index.coefficients["stderr"].tolist() == close(np.ravel(case["se_beta"]).tolist())
    for label, theirs in case.get("by_class", {}).items():
        ours = index.classes.xs(("habitat", label))
        assert (ours["index"].tolist(), ours["stderr"].tolist()) == (close(theirs["index"]), close(theirs["se_index"]))
    for test in case.get("wald", ()):
        assert index.covariate_tests.loc["habitat"].tolist() == approx([test["W"], test["df"], test["p"]], rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"trend": "linear", "covariates": "kind", "weights": "weight"}])
def test_the_jackknife_agrees_with_refitting_without_each_site(options):
    data = simulated(24, 5, missing=0.2, slopes=np.linspace(-0.15, 0.1, 24))
    data = data.assign(kind=np.repeat(["a", "b"], 60), weight=np.repeat([1.0, 3.0], 60))
    options = {"by": "site", "serial_correlation": False, **options}
    slopes = [yearly_index(data[data["site"] != site], **options).params["slope"] for site in data["site"].unique()]
    assert yearly_index(data, **options).stderr["slope"] == approx(np.std(slopes) * np.sqrt(23), rel=0.01)


def test_skylarks_are_uncertain_once_sites_may_differ():
    """A separate implementation gives 2.7 times TRIM's standard error."""
    index = yearly_index(counts("skylark.csv"))
    assert index.stderr["slope"] / 0.0142184 == approx(2.7, abs=0.1)
    assert index.trend_class == "Uncertain"
    assert index.confint(method="model").loc["slope"].tolist() == approx([0.012973, 0.082556], abs=1e-5)


def test_sites_that_join_late_make_no_trend():
    index = yearly_index(counts("made_up_late_sites.csv"))
    assert (index.params["slope"], index.trend_class) == (approx(-0.0023, abs=1e-4), "Stable")


def test_a_year_that_rests_on_one_site_is_named_and_gives_no_interval():
    index = yearly_index(counts("african_penguin.csv"), serial_correlation=False)
    assert "1982" in said(index, "mostly_imputed") and said(index, "no_interval")
    assert np.isnan(index.stderr["slope"]) and index.trend_class == "Uncertain"


def test_a_sites_own_trend_is_a_poisson_regression_and_the_odd_one_is_marked():
    import statsmodels.api as sm

    data = simulated(slopes=[0.1, *[-0.03] * 29])
    trends = yearly_index(data, serial_correlation=False).site_trends
    own = data[data["site"] == "s0"].dropna()
    glm = sm.GLM(own["count"], sm.add_constant(own["year"] - 2000), sm.families.Poisson()).fit()
    assert trends.loc["s0", "slope"] == approx(glm.params["year"], rel=1e-6)
    assert trends.index[trends["differs"]].tolist() == ["s0"]


def test_layout_order_and_units_do_not_matter():
    data = simulated()
    index = yearly_index(data).tidy().loc["slope"].tolist()
    wide = data.pivot(index="year", columns="site", values="count").reset_index()
    for other in (wide, data.sample(frac=1, random_state=1), data.assign(count=data["count"] * 1e4)):
        assert yearly_index(other, by="site").tidy().loc["slope"].tolist() == approx(index, rel=1e-6)


def test_an_empty_site_and_an_uncounted_year_are_named():
    data = simulated().query("year != 2004")
    data.loc[data["site"] == "s3", "count"] = 0
    index, line = yearly_index(data), yearly_index(data, trend="linear")
    assert '"s3"' in said(index, "empty_sites") and "2004" in said(index, "gaps")
    assert 2004 not in index.table.index and line.table.loc[2004, "imputed"] == 1


def test_groups_that_share_no_year_are_named():
    data = simulated(4, missing=0)
    data = data[(data["site"] < "s2") == (data["year"] < 2006)]
    groups = r'"s0" and "s1" \(2000 to 2005\); "s2" and "s3" \(2006 to 2011\)'
    with pytest.raises(popfit.DataError, match=groups):
        yearly_index(data)
    assert '"s2" and "s3"' in said(yearly_index(data, trend="linear"), "unlinked_sites")


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda d: d.assign(count=d["count"] * (d["year"] != 2003)), {}, "above zero in 2003"),
        (lambda d: pd.concat([d, d.tail(1)]), {"by": "site"}, '"s29" has a second count for 2011'),
        (lambda d: d[d["site"] == "s1"], {"by": "site"}, "1 site with a positive count"),
        (lambda d: d.assign(count=d["count"] - 30), {}, "negative"),
        (lambda d: d.assign(kind=d["year"] % 2), {"covariates": "kind"}, "one value at each site"),
        (lambda d: d.assign(w=0.0), {"weights": "w"}, "positive weight"),
        (lambda d: d, {"changepoints": [2003]}, 'trend="linear"'),
        (lambda d: d, {"trend": "linear", "changepoints": [3]}, "from 2000 to 2010"),
        (lambda d: d, {"interval": "site"}, 'Did you mean "sites"'),
        (lambda d: pd.concat([d.assign(species="a"), d.assign(species="b")]), {}, "not plain which are sites"),
    ],
)
def test_refusals(change, options, words):
    with pytest.raises(popfit.PopfitError, match=words):
        yearly_index(change(simulated(missing=0)), **options)
