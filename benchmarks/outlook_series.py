"""The GPDD series that the outlook is learnt from and scored on, and the scores."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from gpdd import path_of

from popfit.census.counts.record import Census
from popfit.reading.times import TimeAxis

VERTEBRATES = ("Mammalia", "Aves", "Osteichthyes", "Chondrichthyes", "Chondrichtyhes", "Amphibia", "Reptilia")
LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
FALLS = (0.49, 0.19)
HIDDEN, FOLDS = 10, 5


class Series(NamedTuple):
    number: int
    source: str
    steps: np.ndarray
    counts: np.ndarray

    def census(self) -> Census:
        return Census(self.steps.astype(float), self.counts.copy(), 1.0, True, TimeAxis("step", "year"), "count")

    def split(self) -> tuple["Series", np.ndarray, np.ndarray]:
        """The series less its last ten steps; how far ahead each hidden count is; and those counts."""
        seen = self.steps <= self.steps[-1] - HIDDEN
        past = self._replace(steps=self.steps[seen], counts=self.counts[seen])
        return past, self.steps[~seen] - self.steps[-1] + HIDDEN, self.counts[~seen]

    def can_be_scored(self) -> bool:
        past, ahead, _ = self.split()
        enough = len(past.counts) >= 10 and len(set(past.counts)) >= 4 and len(ahead) >= 5
        return enough and past.steps[-1] == self.steps[-1] - HIDDEN


@cache
def gpdd(group: str) -> list[Series]:
    """The positive series with ten counts or more: yearly "vertebrates", yearly "insects", or those of "other steps".

    This copy of the database does not name its sources, so all series of one class from one country count as one.
    """
    about = pd.read_csv(path_of("gpdd_series")).set_index("series")
    yearly = about["samples_per_year"] == "1"
    wanted = {
        "vertebrates": yearly & about["class"].isin(VERTEBRATES),
        "insects": yearly & (about["class"] == "Insecta"),
        "other steps": ~yearly,
    }[group]
    sources = about["class"] + ", " + about["country"].str.replace(r"UK - .*", "United Kingdom", regex=True)
    found = []
    for number, rows in pd.read_csv(path_of("gpdd")).sort_values(["series", "step"]).groupby("series"):
        steps, counts = rows["step"].to_numpy(), rows["count"].to_numpy(float)
        usable = counts.min() > 0 and steps.min() >= 0 and np.diff(steps).all() and len(set(counts)) >= 4
        if wanted[number] and usable and len(counts) >= 10:
            found.append(Series(number, str(sources[number]), steps, counts))
    return found


def folds(series: list[Series]) -> np.ndarray:
    """The fold of each series. Sources go whole, the largest first, to the fold that is smallest so far."""
    sizes, fold_of = np.zeros(FOLDS), {}
    for source, size in pd.Series([each.source for each in series]).value_counts().items():
        fold_of[source] = sizes.argmin()
        sizes[fold_of[source]] += size
    return np.array([fold_of[each.source] for each in series])


class Forecast(NamedTuple):
    quantiles: np.ndarray  # of log counts, by hidden count and level
    risks: np.ndarray  # of each of FALLS


def from_paths(logs: np.ndarray, series: Series) -> Forecast:
    """From simulated log counts, by step and path."""
    past, ahead, _ = series.split()
    logs = np.clip(logs[ahead - 1], -700, 700)
    risks = [(logs.min(axis=0) <= np.log(fall * past.counts[-1])).mean() for fall in FALLS]
    return Forecast(np.quantile(logs, LEVELS, axis=1).T, np.array(risks))


def no_change(series: Series) -> Forecast:
    """A walk with no drift, its variance from the seen steps, and t quantiles."""
    past, ahead, _ = series.split()
    logs, df, rng = np.log(past.counts), len(past.counts) - 1, np.random.default_rng(series.number)
    sd = np.sqrt(np.mean(np.diff(logs) ** 2 / np.diff(past.steps)))
    paths = logs[-1] + sd * rng.normal(size=(HIDDEN, 4000)).cumsum(axis=0) / np.sqrt(rng.chisquare(df, 4000) / df)
    quantiles = logs[-1] + sd * np.sqrt(ahead)[:, None] * scipy.stats.t.ppf(LEVELS, df)
    return Forecast(quantiles, from_paths(paths, series).risks)


def _pinball(forecast: Forecast, hidden: np.ndarray) -> float:
    miss = np.log(hidden)[:, None] - forecast.quantiles
    return np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean()


def fell(series: list[Series]) -> np.ndarray:
    """By series and fall, whether a hidden count was that low."""
    return np.array(
        [hidden.min() <= np.array(FALLS) * past.counts[-1] for past, _, hidden in map(Series.split, series)]
    )


def scores(series: list[Series], forecasts: list[Forecast]) -> dict[str, float]:
    ratios, covered = [], []
    for each, forecast in zip(series, forecasts, strict=True):
        hidden = each.split()[2]
        ratios.append(_pinball(forecast, hidden) / _pinball(no_change(each), hidden))
        covered.append(forecast.quantiles[-1, 0] <= np.log(hidden[-1]) <= forecast.quantiles[-1, -1])
    risks, happened = np.array([forecast.risks for forecast in forecasts]), fell(series)
    return {
        "series": len(series),
        "loss": np.exp(np.log(ratios).mean()),
        "coverage": np.mean(covered),
        "skill": np.mean(1 - ((risks - happened) ** 2).mean(axis=0) / happened.var(axis=0)),
        "surprise": happened[risks < 0.01].sum() / max((risks < 0.01).sum(), 1),
        "under 1%": (risks < 0.01).sum(),
    }
