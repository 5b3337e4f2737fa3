"""The filters against the multivariate normal written out in full, and against quadrature. All data are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy
from pytest import approx

from popfit.census.counts.intake import as_census
from popfit.viability import ensemble
from popfit.viability.filtering import DIFFUSE, VAGUE, draw_paths, run_filter
from popfit.viability.measurements import measurements
from popfit.viability.trends import Fading, Logistic

TIMES = np.array([0, 1, 2, 2, 3.5, 4, 7, 8, 9.25, 10])
COUNTS = np.array([100, 123, 110, 131, 158, 140, 90, 97, 120, 150.5])
SE = np.linspace(5, 25, 10)
MODEL = {"error": 0.01, "walk": 0.02, "drift": 0.004, "deviation": 0.03}
MODEL |= {"drift_persistence": 0.8, "persistence": 0.7, "frequency": 0.2}


def fading(**changes):
    return Fading(**{name: np.array([value], float) for name, value in (MODEL | changes).items()})


def seen(**options):
    return measurements(as_census(pd.DataFrame({"year": TIMES, "count": COUNTS}), step="exact", **options))


def true_covariance(times):
    """A diffuse level, a Brownian walk, an integrated Ornstein-Uhlenbeck drift and a damped cosine."""
    s, t, rate = times[:, None], times, -np.log(0.8)
    lag, shared = np.abs(s - t), np.minimum(s, t)
    drift = (2 * rate * shared + np.exp(-rate * s) + np.exp(-rate * t) - np.exp(-rate * lag) - 1) / rate**2
    return DIFFUSE + 0.02 * shared + 0.004 * drift + 0.03 * 0.7**lag * np.cos(2 * np.pi * 0.2 * lag)


def test_the_likelihood_with_gaps_replicates_and_stated_errors():
    covariance = true_covariance(TIMES) + np.diag(0.01 + np.log1p((SE / COUNTS) ** 2))
    logs = np.log(COUNTS / COUNTS[0])
    whole = scipy.stats.multivariate_normal(cov=covariance).logpdf(logs)
    found = run_filter(fading(), replace(seen(se=SE), pace=1.0))
    loglik = found.constant[0] - found.squares[0] / 2 - 4.5 * np.log(2 * np.pi)
    assert loglik == approx(whole - scipy.stats.norm.logpdf(0, scale=covariance[0, 0] ** 0.5), abs=1e-3)


def test_paths_have_the_mean_and_covariance_of_the_conditional_normal():
    times, place = np.unique(TIMES, return_inverse=True)
    prior = true_covariance(times)
    gain = prior[:, place] @ np.linalg.inv(true_covariance(TIMES) + 0.01 * np.eye(10))
    logs, _ = draw_paths(fading(), replace(seen(), pace=1.0), 40_000, np.random.default_rng(1))
    assert logs.mean(axis=1) == approx(np.log(100) + gain @ np.log(COUNTS / 100), abs=0.002)
    assert np.cov(logs) == approx(prior - gain @ prior[place], abs=3e-4)


def test_rescaling_one_filter_gives_what_a_filter_at_each_scale_does():
    rescaled = ensemble.filter_members(seen())[0]
    direct = ensemble.at_scales(rescaled.trend, seen(), np.array([30, 40]))
    assert rescaled.rescaled
    assert rescaled.loglik[:, [30, 40]] == approx(direct.loglik, abs=0.01)


def test_poisson_counts_against_quadrature():
    counts = np.array([0, 3, 1, 0, 4, 2, 6, 3])
    grid = np.linspace(-10, 6, 800)
    density = scipy.stats.norm.pdf(grid, np.log(0.5), VAGUE**0.5)
    for step, count in enumerate(counts):
        density = scipy.stats.norm.pdf(grid[:, None], grid, 0.3) @ density if step else density
        density *= scipy.stats.poisson.pmf(count, np.exp(grid))
    mean = np.average(grid, weights=density)
    census = as_census(pd.DataFrame({"year": range(8), "count": counts}))
    found = run_filter(fading(error=0, walk=0.09, drift=0, deviation=0), measurements(census))
    assert found.mean[0, 0] == approx(mean, abs=0.04)
    assert found.covariance[0, 0, 0] == approx(np.average((grid - mean) ** 2, weights=density), rel=0.1)


def test_logistic_growth_follows_its_curve_and_its_derivatives():
    trend, state = Logistic(*np.ones((4, 1))), np.log([[20.0], [0.4], [300.0]])
    assert np.exp(trend.move(state, 2.5)[0, 0]) == approx(300 / (1 + 14 * np.exp(-1)))
    slopes = [
        (trend.move(state + step[:, None], 2.5) - trend.move(state, 2.5))[:, 0] / 1e-7 for step in 1e-7 * np.eye(3)
    ]
    assert trend.jacobian(state, 2.5)[:, :, 0] == approx(np.transpose(slopes), abs=1e-5)


def test_there_is_a_weight_for_every_setting():
    weights = ensemble.shipped_weights()
    assert weights.shape == (sum(map(len, ensemble.settings())), len(ensemble.BAND_CENTRES))
    assert weights.min() > 0 and weights.sum() == approx(1, abs=0.01)
