import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def sites():
    """Simulated Ricker censuses of 12 to 30 years, as one long table."""

    def make(n_sites, seed=0):
        rng, frames = np.random.default_rng(seed), []
        for site in range(n_sites):
            r, capacity, noise = rng.uniform(0.05, 1.5), 10 ** rng.uniform(2, 4), rng.uniform(0.05, 0.3)
            counts = [capacity * rng.uniform(0.1, 1.2)]
            for _ in range(rng.integers(11, 30)):
                counts.append(counts[-1] * np.exp(r * (1 - counts[-1] / capacity) + noise * rng.normal()))
            years = 1980 + np.arange(len(counts))
            frames.append(pd.DataFrame({"site": f"site {site:03}", "year": years, "count": np.round(counts, 1)}))
        return pd.concat(frames, ignore_index=True)

    return make


@pytest.fixture(scope="session")
def untidy(sites):
    """Simulated plain series, one of each awkward kind and one of each hopeless kind, in shuffled rows."""
    years, counts = np.arange(2000, 2010), np.array([12.0, 20, 31, 28, 40, 35, 44, 30, 38, 41])
    kinds = {
        "gaps": (np.delete(np.arange(2000, 2012), [3, 7]), counts),
        "blank": (years, np.where(years == 2004, np.nan, counts)),
        "blank ends": (years, np.where((years == 2000) | (years == 2009), np.nan, counts)),
        "biennial": (2000 + 2 * np.arange(10), counts),
        "zeros": (years, np.array([3.0, 5, 0, 4, 7, 2, 0, 6, 5, 8])),
        "replicates": (years // 2 + 1000, counts),
        "short": (years[:3], counts[:3]),
        "six": (years[:6], counts[:6]),
        "irregular": (np.array([2000, 2002, 2005, 2007, 2010, 2012, 2015, 2018, 2020, 2023]), counts),
        "noise-free": (years, 5 * 2.0 ** np.arange(10)),
        "declining": (years, np.array([100.0, 70, 52, 40, 33, 26, 22, 19, 16, 14.5])),
        "odd code": (years, np.where(years == 2005, 999, 7 * counts)),
        "pasted twice": (np.tile(years, 2), np.tile(counts, 2)),
        "mistyped": (np.where(years == 2004, 2011, years), counts),
        "bad: thousands": (years, np.array([640, 812, 945, 1.13, 1.088, 990, 1.204, 870, 905, 1.015])),
        "bad: time code": (np.where(years < 2002, -9999, years), counts),
        "bad: code": (years, np.where(years == 2005, 9999, counts)),
        "bad: constant": (years, np.full(10, 7.0)),
        "bad: negative": (years, counts - 15),
        "bad: empty": (years, np.full(10, np.nan)),
        "bad: all zero": (years, np.zeros(10)),
        "bad: one": (years[:1], counts[:1]),
        "bad: infinite": (years, np.where(years == 2005, np.inf, counts)),
        "bad: typo": (np.where(years == 2009, 20009, years), counts),
    }
    frames = [pd.DataFrame({"site": name, "year": t, "count": n}) for name, (t, n) in kinds.items()]
    return pd.concat([sites(6), *frames], ignore_index=True).sample(frac=1, random_state=1).reset_index(drop=True)
