"""How often a joint fit's intervals hold the truth, and how often it raises a false alarm, on simulated counts.

    python benchmarks/joint_coverage.py walks|flasks [data sets for each row]

Walks: five random walks of 20 years with one trend, 20% of counts missing. Flasks: logistic curves whose r and K differ
by 10% from flask to flask, in two treatments that do not differ.
"""

import sys

import numpy as np
import pandas as pd

import popfit

WALK = {"r": -0.03, "sigma2": 0.01, "tau2": 0.02}
AHEAD = 10


def walks(synchrony: float, rng: np.random.Generator) -> tuple[pd.DataFrame, float]:
    """The counts, and the true total `AHEAD` years after them."""
    shocks = np.sqrt(synchrony) * rng.normal(size=(20 + AHEAD, 1))
    shocks = shocks + np.sqrt(1 - synchrony) * rng.normal(size=(20 + AHEAD, 5))
    logs = rng.normal(6, 1, 5) + np.cumsum(WALK["r"] + np.sqrt(WALK["sigma2"]) * shocks, axis=0)
    counts = np.exp(logs[:20] + rng.normal(0, np.sqrt(WALK["tau2"]), (20, 5)))
    counts[:-1][rng.random((19, 5)) < 0.2] = np.nan
    return pd.DataFrame(counts, columns=list("ABCDE")).assign(year=range(2000, 2020)), np.exp(logs[-1]).sum()


def flasks(each: int, rng: np.random.Generator) -> pd.DataFrame:
    days, tables = np.arange(16), []
    for flask in range(2 * each):
        r, K = np.array([0.6, 500]) * np.exp(rng.normal(0, 0.1, 2))
        counts = K / (1 + (K / 5 - 1) * np.exp(-r * days)) * np.exp(rng.normal(0, 0.05, len(days)))
        tables.append(pd.DataFrame({"treatment": "ab"[flask // each], "flask": flask, "day": days, "count": counts}))
    return pd.concat(tables, ignore_index=True)


def report(title: str, found: list[dict[str, bool]]) -> None:
    print(title, *(f"{name} {share:.1%}" for name, share in pd.DataFrame(found).mean().items()), sep="; ", flush=True)


def study_walks(repeats: int, rng: np.random.Generator) -> None:
    for synchrony, shared in ((0.0, None), (0.5, None), (0.0, ("sigma2", "tau2"))):
        found = []
        for _ in range(repeats):
            counts, total = walks(synchrony, rng)
            fit = popfit.fit_joint(counts, by="site", shared=shared, correlated=synchrony > 0)
            ends, truth = fit.confint(), WALK | {"r_A": WALK["r"], "synchrony": synchrony}
            held = {
                name: ends.loc[name, "lower"] <= x <= ends.loc[name, "upper"]
                for name, x in truth.items()
                if name in ends.index
            }
            _, lower, upper = fit.forecast(AHEAD, n=500, seed=1).iloc[-1]
            alarm = any(note.code == "sites_differ" for note in fit.notes)
            found.append(held | {"forecast": lower <= total <= upper, "said to differ": alarm})
        report(f"synchrony {synchrony}, sharing {' '.join(fit.shared)}", found)


def study_flasks(repeats: int, rng: np.random.Generator) -> None:
    found, options = [], {"by": "flask", "group": "treatment", "shared": ("tau2",), "error": "observation"}
    for _ in range(repeats):
        fit = popfit.fit_joint(flasks(4, rng), "logistic", **options)
        row = {f"false alarm in {name}": fit.contrast(name)["p_value"].iloc[0] < 0.05 for name in ("r", "K")}
        for method in ("sites", "profile"):
            lower, upper = fit.confint(method=method).loc["K_a"]
            row[f"K held by {method}"] = lower <= 500 <= upper
        found.append(row)
    report("four flasks a side", found)


if __name__ == "__main__":
    study = {"walks": study_walks, "flasks": study_flasks}[sys.argv[1]]
    study(int(sys.argv[2]) if len(sys.argv) > 2 else 200, np.random.default_rng(1))
