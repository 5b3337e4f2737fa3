"""Verdicts on fits. Simulated censuses have a known kind, from the thresholds 1, 2 and 2.692 of Ricker's r."""

import math
import pickle
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import popfit
from popfit import theory
from popfit.laws import LAWS, discrete


def census(law, params, seed=1):
    return theory.simulate(law, params, 20, 80, sigma2=0.004, seed=seed)[0].rename("count")


@pytest.mark.parametrize(("r", "kind"), [(0.5, "smooth"), (1.6, "damped"), (2.3, "cyclic")])
def test_a_long_clean_census_gives_its_kind(r, kind):
    verdict = theory.dynamics(popfit.fit(census("ricker", {"r": r, "K": 100}), "ricker"), n=400, seed=1)
    assert verdict.kind == kind
    assert verdict.chances[kind] > 0.9


def test_the_chance_of_chaos_leaves_out_the_periodic_windows():
    """Against the Lyapunov exponent of each draw, from Ricker's own derivative e^(r (1 - n)) (1 - r n)."""
    fit = popfit.fit(census("ricker", {"r": 2.8, "K": 100}), "ricker")
    r, n, logs = fit.draws(400, seed=1)["r"].to_numpy(), 0.5, []
    for _ in range(4000):
        logs.append(r * (1 - n) + np.log(np.abs(1 - r * n)))
        n = n * np.exp(r * (1 - n))
    verdict = theory.dynamics(fit, n=400, seed=1)
    assert verdict.kind == "chaotic"
    assert verdict.chances["chaotic"] == approx((np.mean(logs[1000:], axis=0) > 0).mean(), abs=0.01)


def test_the_sparrows_could_be_smooth_or_damped():
    fit = popfit.fit("sparrow", "ricker")
    verdict = theory.dynamics(fit, seed=1)
    r = fit.draws(2000, seed=1)["r"]
    assert verdict.chances[["smooth", "damped"]].tolist() == approx(
        [r.between(0, 1).mean(), r.between(1, 2).mean()], abs=0.002
    )
    assert verdict.params["lyapunov"] == approx(math.log(1.11217 - 1), abs=1e-4)
    assert "uncertain_dynamics" in [note.code for note in verdict.notes]
    for copy in (popfit.from_json(verdict.to_json()), pickle.loads(pickle.dumps(verdict))):
        assert copy.summary() == verdict.summary()


@pytest.mark.parametrize(
    ("counts", "law", "kind"),
    [
        ([5, 7, 10, 15, 25, 44, 85, 170], "theta_logistic", "unregulated"),  # K is inf
        ([500, 300, 210, 140, 110, 80, 66, 50, 41], "ricker", "unregulated"),  # K is NaN
        ([50, 30, 55, 28, 60, 33, 52, 29, 57, 35], "beverton_holt", "smooth"),  # r is inf
    ],
)
def test_limits_get_a_verdict(counts, law, kind):
    fit = popfit.fit(counts, law)
    assert theory.dynamics(fit, n=100, seed=1).kind == kind
    assert theory.carrying_capacity(fit)["holds"].tolist() == [False, kind == "smooth", kind == "smooth"]


@pytest.mark.parametrize("model", ["schaefer", "fox", "pella_tomlinson"])
def test_an_unfished_stock_returns_at_the_rate_r(model):
    """The slope of B + g(B) at K is 1 - r in all three models."""
    stock = popfit.fishery.fit("albacore", model)
    verdict = theory.dynamics(stock, n=100, seed=1)
    assert verdict.params["lyapunov"] == approx(math.log(abs(1 - stock.params["r"])))


def test_a_users_law_has_the_thresholds_of_the_law_that_it_copies():
    own = popfit.custom_law(lambda n, r, crowding: r - crowding * n)
    table = theory.stability(own, {"r": [0.5, 2.3, 2.8], "crowding": 1e-6})
    assert table["kind"].tolist() == ["smooth", "cyclic", "chaotic"]
    assert table["equilibrium"].tolist() == approx([0.5e6, 2.3e6, 2.8e6])


def test_three_senses_of_capacity():
    counts = np.tile([90.0, 112, 104, 93, 108, 95], 4)  # made up, with no runs, so the mean has the plain t interval
    table = theory.carrying_capacity(popfit.fit(counts, "ricker"), resources=600, need=4)
    assert table.loc["resources", "estimate"] == 150
    assert table.loc["mean", ["lower", "upper"]].tolist() == approx(
        stats.t.interval(0.95, 23, counts.mean(), stats.sem(counts))
    )
    assert table["holds"].all()
    assert theory.carrying_capacity(popfit.fit("yeast", "logistic"))["holds"].tolist() == [False, True, False]


def test_the_manuals_new_law_takes_one_file(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "laws.md").read_text(encoding="utf-8")
    assert [name for name in LAWS if f"| `{name}` |" not in manual] == []
    edited = tmp_path / "discrete.py"
    edited.write_text(Path(discrete.__file__).read_text() + "\n\n" + re.findall(r"```py\n(.*?)```", manual, re.S)[0])
    ricker = popfit.fit("sparrow", "ricker")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    before = dict(LAWS)
    try:
        runpy.run_path(str(edited))
        assert popfit.fit("sparrow", "smith", fix={"h": 0}).loglik == approx(ricker.loglik)
        truth = {"r": 0.8, "K": 500, "h": 3}
        table = popfit.fit(census("smith", truth), "smith").confint().loc[list(truth)]
        assert ((table["lower"] < list(truth.values())) & (table["upper"] > list(truth.values()))).all()
        assert (table["upper"] < 4 * table["lower"]).all()
    finally:
        LAWS.clear()
        LAWS.update(before)
