"""The outlook's models, their prior weights, and what one census makes of them.

A member is a setting, which gives the shares of the variances, at one of `SCALES`, their overall size. The prior
weights are learnt from real populations by benchmarks/outlook_weights.py.
"""

import json
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from popfit.engine.native import Floats, Ints
from popfit.viability.filtering import Filtered, run_filter
from popfit.viability.measurements import Measurements
from popfit.viability.trends import Fading, Logistic, Trend

WEIGHTS = Path(__file__).with_name("outlook_weights.json")

SHARES = (0.0, 0.05, 0.3, 1.0)
LEAST_ERROR = 0.002  # no count is quite exact
PERIODS = (2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 19, 22, 26, 33, 42, 52)
SEASONS = (2, 3, 4, 6, 12, 26, 52)  # the periods of cycles that may keep time
RATES = (0.05, 0.15, 0.45, 1.3)

SCALES = np.exp(2 * np.arange(-6.0, 1.7, 0.125))  # overall variances: standard deviations from 0.0025 to 5
# Quiet and noisy populations move in different ways, so each of these bands of scales has its own weights.
BAND_CENTRES, BAND_WIDTH = np.log([0.03, 0.1, 0.3, 0.9]), 0.6
DISCOUNT = 0.85  # by count, of the recent innovations
TEMPER = 0.7  # the power of the likelihood: no member is quite true, so none should win too easily


def _normalised(shares: tuple[float, ...]) -> Floats:
    return np.maximum(shares, [LEAST_ERROR, *np.zeros(len(shares) - 1)]) / sum(shares)


@cache
def settings() -> tuple[Fading, Logistic]:
    """Every setting, with variances that add up to 1. The weights follow this order."""
    fading = []
    for shares in product(SHARES, SHARES, (0.0, 0.01, 0.05, 0.3, 1.0), SHARES):
        if max(shares) == 1:
            drifts = (0.8, 0.97) if shares[2] else (0.8,)
            deviations = (0.5, 0.8) if shares[3] else (0.5,)
            fading += [(*_normalised(shares), *pair, 0.0) for pair in product(drifts, deviations)]
    cycles = [*product(PERIODS, (0.4, 0.8)), *product(SEASONS, (0.99,))]  # and the share of a swing kept a period on
    for (period, kept), error, walk in product(cycles, (0.05, 0.5), (0.005, 0.1)):
        fading.append((*_normalised((error, walk, 0.0, 1.0)), 0.8, kept ** (1 / max(period, 4)), 1 / period))
    pairs = ((1.0, 0.0), (1.0, 0.2), (0.3, 1.0), (0.0, 1.0))
    logistic = [(*_normalised((*pair, wander)), rate) for pair, wander, rate in product(pairs, (0.0, 0.1), RATES)]
    return Fading(*np.array(fading).T.copy()), Logistic(*np.array(logistic).T.copy())


def bands() -> Floats:
    """By band and scale, the prior chance of that scale."""
    density = np.exp(-0.5 * ((np.log(SCALES) / 2 - BAND_CENTRES[:, None]) / BAND_WIDTH) ** 2)
    return density / density.sum(axis=1, keepdims=True)


@cache
def shipped_weights() -> Floats:
    """By setting and band."""
    return np.array(json.loads(WEIGHTS.read_text(encoding="utf-8"))["weights"])


@dataclass(frozen=True)
class Members:
    """One kind of trend, filtered. `loglik` is by setting and by the `scales` tried, as places in `SCALES`."""

    trend: Trend
    scales: Ints
    filtered: Filtered
    loglik: Floats
    rescaled: bool  # whether each setting was filtered just once, at a scale of 1

    def last_states(self, cells: Ints) -> tuple[Trend, Floats, Floats, Floats]:
        """For places in the flattened `loglik`: the models, the mean and covariance of their last states, and how many
        times their variance the recent innovations have been."""
        setting, column = np.divmod(cells, len(self.scales))
        scale, found = SCALES[self.scales[column]], self.filtered
        which, factor = (setting, scale) if self.rescaled else (cells, 1.0)
        covariance = found.covariance[:, :, which] * factor
        return self.trend.pick(setting, scale), found.mean[:, which], covariance, found.recent[which] / factor


def filter_members(seen: Measurements) -> list[Members]:
    fading, logistic = settings()
    logistic = replace(logistic, ceiling=float(seen.logs[seen.method == seen.method.min()].max()))
    if not seen.plain:
        scales = plausible_scales(seen)
        fading = replace(fading, steady=_own_growth(seen))
        return [at_scales(fading, seen, scales), at_scales(logistic, seen, scales)]
    found = run_filter(fading, seen, DISCOUNT)
    loglik = found.constant[:, None] - (found.squares[:, None] / SCALES + (len(seen.counts) - 1) * np.log(SCALES)) / 2
    return [
        Members(fading, np.arange(len(SCALES)), found, loglik, True),
        at_scales(logistic, seen, plausible_scales(seen)),
    ]


def plausible_scales(seen: Measurements, most: int = 9) -> Ints:
    """Evenly spaced places in `SCALES`, from far below the roughness of the counts to well above their steps."""
    steps = np.diff(seen.logs)
    rough = np.var(steps) / max(np.mean(np.diff(seen.times)) / seen.pace, 1)
    lowest = rough / (30 if seen.plain else 300)
    low, high = np.searchsorted(SCALES, [lowest, 10 * np.mean(steps**2) + 0.01]).clip(0, len(SCALES) - 1)
    return np.arange(high, min(low, high - 1) - 1, -max(-((low - high) // most), 1))[::-1]


def at_scales(trend: Trend, seen: Measurements, scales: Ints) -> Members:
    """Filter every setting at each of these places in `SCALES`."""
    setting, column = np.divmod(np.arange(len(trend) * len(scales)), len(scales))
    found = run_filter(trend.pick(setting, SCALES[scales[column]]), seen, DISCOUNT)
    return Members(trend, scales, found, (found.constant - found.squares / 2).reshape(len(trend), -1), False)


def _own_growth(seen: Measurements) -> tuple[float, float] | None:
    """A population that has borne a take for years grows by about as much, and that growth does not fade. Its prior
    mean is what offsets the usual take or release, and its standard deviation as much again."""
    if not seen.added.any():
        return None
    sizes = np.exp(np.interp(np.arange(len(seen.times)), seen.node, seen.logs))
    usual = -np.log(np.maximum(1 + seen.added / sizes, 0.05)).mean() * seen.pace / np.diff(seen.times).mean()
    return float(usual), float(usual**2)


def scale_prior(members: Members) -> Floats:
    """By band and by the scales that were tried, each of which stands for those up to the next."""
    return bands()[:, members.scales] * (members.scales[1] - members.scales[0])


def posterior(members: list[Members], weights: Floats) -> list[Floats]:
    """For each kind of trend, the chance of each setting and scale. Together they add up to 1."""
    top = max(each.loglik.max() for each in members)
    parts = np.split(weights, np.cumsum([len(each.trend) for each in members])[:-1])
    found = [
        part @ scale_prior(each) * np.exp(TEMPER * (each.loglik - top))
        for part, each in zip(parts, members, strict=True)
    ]
    total = sum(part.sum() for part in found)
    return [part / total for part in found]


def pattern(seen: Measurements, members: list[Members], chances: list[Floats]) -> dict[str, float]:
    """The chance of each kind of model, the median period of the cycles, and the median K of the logistic ones."""
    frequency = settings()[0].frequency
    by_setting, cycles = chances[0].sum(axis=1), frequency > 0
    last = members[1].filtered.mean
    log_q = last[2 + seen.method[-1]] if seen.method[-1] else 0.0
    return {
        "trend": float(by_setting[~cycles].sum()),
        "cycle": float(by_setting[cycles].sum()),
        "logistic": float(chances[1].sum()),
        "period": seen.pace / _median(frequency[cycles], by_setting[cycles]),
        "capacity": float(np.exp(min(_median(last[2] + log_q, chances[1].ravel()) + seen.offset[-1], 700))),
    }


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights + 1e-300, method="inverted_cdf"))
