"""The search against slow dense ones. benchmarks/optima.py runs every GPDD series; this runs a sample."""

import numpy as np
import pytest
import slow
from hypothesis import given
from hypothesis import strategies as st
from reference import clean_gpdd

import popfit


def test_the_clean_set_has_the_stated_size():
    assert len(clean_gpdd()) == 1424


def test_default_laws_reach_the_dense_optimum_on_gpdd():
    for counts in list(clean_gpdd().values())[::4]:
        for law, best in slow.dense_process(counts).items():
            assert popfit.fit(counts, law).loglik == pytest.approx(best, abs=0.01)


def test_gompertz_state_space_reaches_the_dense_optimum_on_gpdd():
    for counts in list(clean_gpdd().values())[::10]:
        found = popfit.fit(counts, "gompertz", error="both").loglik
        assert found > slow.dense_gompertz_state_space(counts) - 0.01
        assert found > popfit.fit(counts, "gompertz").loglik - 1e-6


def test_the_general_search_agrees_with_the_closed_forms_on_gpdd():
    for counts in list(clean_gpdd().values())[::25]:
        for law, best in slow.dense_process(counts).items():  # a bound that never binds forces the general search
            assert popfit.fit(counts, law, bounds={"sigma2": (0, 1e6)}).loglik == pytest.approx(best, abs=0.01)


@given(st.integers(0, 10**6), st.integers(8, 40), st.sampled_from(["process", "observation", "both"]))
def test_nested_laws_never_cross(seed, n, error):
    rng = np.random.default_rng(seed)
    counts = np.exp(np.cumsum(rng.normal(rng.normal(0, 0.1), 0.3, n)) + rng.normal(0, 0.2, n))
    times = np.sort(rng.choice(n + 3, n, replace=False))
    data = {"year": times, "count": counts}
    loglik = {law: popfit.fit(data, law, error=error).loglik for law in ("exponential", "ricker", "theta_logistic")}
    assert loglik["exponential"] - 1e-5 <= loglik["ricker"] <= loglik["theta_logistic"] + 1e-5


@pytest.mark.parametrize("seed", range(12))
def test_a_curve_that_alternates_for_ever_is_found(seed):
    """On white noise the best Gompertz curve often has c = -1. For each c it is a regression on 1 and c^t."""
    logs = np.random.default_rng(seed).normal(3, 0.3, 17)
    designs = [np.column_stack([np.ones(17), c ** np.arange(17)]) for c in np.linspace(-1, 0.999, 800)]
    least = min(np.linalg.lstsq(design, logs)[1][0] for design in designs)
    best = -17 / 2 * (np.log(2 * np.pi * least / 17) + 1)
    assert popfit.fit(np.exp(logs), "gompertz", error="observation").loglik > best - 0.01
