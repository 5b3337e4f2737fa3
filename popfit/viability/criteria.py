"""Criteria A and E of the IUCN Red List, version 3.1, from paths of the log size."""

from dataclasses import dataclass

import numpy as np

from popfit.engine.native import Floats
from popfit.viability.diffusion_passage import chance_by

CATEGORIES = ("CR", "EN", "VU", "none")
FALLS = {"A1": (90, 70, 50), "A2": (80, 50, 30), "A3": (80, 50, 30)}  # percent, for CR, EN and VU
RISKS = (0.5, 0.2, 0.1)
FURTHEST = 100  # years into the future


def window(generation: float) -> int:
    """The years over which a reduction is measured."""
    return max(int(3 * generation + 0.5), 10)


def risk_horizons(generation: float) -> tuple[float, float, float]:
    """The years within which criterion E counts extinction, for CR, EN and VU."""
    return min(max(3 * generation, 10), FURTHEST), min(max(5 * generation, 20), FURTHEST), FURTHEST


@dataclass(frozen=True)
class Walks:
    """For each path, the random walk that continues it: the mean and variance of the yearly change in log size."""

    mean: Floats
    variance: Floats

    def run(self, years: Floats, rng: np.random.Generator) -> Floats:
        """By time and path, the change in log size after these years. Years that are negative lead into the past."""
        dt = np.diff(years, prepend=0)[:, None]
        noise = np.sqrt(self.variance * np.abs(dt)) * rng.standard_normal((len(years), len(self.mean)))
        return np.cumsum(self.mean * dt + noise, axis=0)


def continuing(years: Floats, logs: Floats, rng: np.random.Generator) -> Walks:
    """Each path's own mean and variance of yearly change, the mean drawn with its standard error."""
    dt, span = np.diff(years)[:, None], years[-1] - years[0]
    mean = (logs[-1] - logs[0]) / span
    variance = ((np.diff(logs, axis=0) - mean * dt) ** 2 / dt).sum(axis=0) / (len(dt) - 1) + 1e-12
    return Walks(rng.normal(mean, np.sqrt(variance / span)), variance)


def reduction_chances(row: str, percent: Floats) -> Floats:
    return _worst(percent <= -np.array(FALLS[row])[:, None])


def extinction_risks(walks: Walks, distance: Floats, generation: float) -> Floats:
    """By horizon and path, the chance of falling by `distance` in log size."""
    years = np.array(risk_horizons(generation))[:, None]
    return np.where(distance > 0, chance_by(np.maximum(distance, 1e-9), walks.mean, walks.variance, years), 1.0)


def extinction_chances(risks: Floats) -> Floats:
    return _worst(risks >= np.array(RISKS)[:, None])


def _worst(met: np.ndarray) -> Floats:
    """From whether each draw meets CR, EN and VU: the share of draws whose worst is each of `CATEGORIES`."""
    worst = np.where(met.any(axis=0), met.argmax(axis=0), len(met))
    return np.bincount(worst, minlength=len(CATEGORIES)) / len(worst)


def verdict(chances: dict[str, Floats]) -> tuple[str, list[str]]:
    """The worst category that some row meets or passes with a chance of at least a half, and those rows."""
    for place, category in enumerate(CATEGORIES[:-1]):
        if rows := [row for row, shares in chances.items() if shares[: place + 1].sum() >= 0.5]:
            return category, rows
    return "none", []
