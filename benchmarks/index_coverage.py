"""How often the yearly index's 95% intervals hold the true slope, in simulated schemes.

    python benchmarks/index_coverage.py [schemes for each row]

Sites differ in size (log sd 1), counts are overdispersed and serially correlated, and 30% are missing. The truth is the
slope of the log total of all sites that could have been drawn. The last column is the share of schemes in which any
site is marked as differing, which should be 5% at most where none does.
"""

import sys

import numpy as np
import pandas as pd

from popfit import yearly_index

MEAN_TREND = -0.02
DESIGNS = [
    (50, 15, 0.0),
    (20, 15, 0.04),
    (50, 15, 0.04),
    (200, 15, 0.04),
    (100, 25, 0.02),
]  # sites, years, sd of trends


def scheme(sites: int, years: int, spread: float, rng: np.random.Generator) -> pd.DataFrame:
    noise = rng.normal(0, 0.25, (sites, years))
    for j in range(1, years):
        noise[:, j] = 0.3 * noise[:, j - 1] + np.sqrt(1 - 0.3**2) * noise[:, j]
    logs = rng.normal(2.5, 1, (sites, 1)) + rng.normal(MEAN_TREND, spread, (sites, 1)) * np.arange(years) + noise
    counts = np.where(rng.random(logs.shape) < 0.3, np.nan, rng.poisson(np.exp(logs)))
    site, year = np.indices(logs.shape).reshape(2, -1)
    return pd.DataFrame({"site": site, "year": 1990 + year, "count": counts.ravel()})


def main(repeats: int) -> None:
    print("sites  years  sd of trends  from sites  TRIM's  any site marked")
    for sites, years, spread in DESIGNS:
        rng, time = np.random.default_rng(sites), np.arange(years)
        truth = np.polyfit(time, MEAN_TREND * time + (spread * time) ** 2 / 2, 1)[0]
        found = []
        for _ in range(repeats):
            index = yearly_index(scheme(sites, years, spread, rng), by="site")
            ends = [index.confint(method=method).loc["slope"] for method in ("sites", "model")]
            found.append([*(lower <= truth <= upper for lower, upper in ends), index.site_trends["differs"].any()])
        ours, trim, marked = np.mean(found, axis=0)
        print(f"{sites:5}  {years:5}  {spread:12}  {ours:10.1%}  {trim:6.1%}  {marked:15.1%}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
