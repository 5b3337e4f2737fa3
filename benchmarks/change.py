"""Does the interval of `popfit.change` hold the true change? Simulated censuses, then real falls in the GPDD.

python benchmarks/change.py [--runs 200]
"""

import argparse
from collections.abc import Callable

import numpy as np
import pandas as pd
from outlook_series import gpdd

import popfit

Generator = np.random.Generator


def walk(rng: Generator, n: int, sd: float, rate: float = -0.03, size: float = 1000) -> np.ndarray:
    return np.log(size) + np.cumsum(rng.normal(rate, sd, n))


def gompertz(rng: Generator, n: int, sd: float, kept: float) -> np.ndarray:
    logs = [rng.normal(0, sd / np.sqrt(1 - kept**2))]
    for _ in range(n - 1):
        logs.append(kept * logs[-1] + rng.normal(0, sd))
    return np.log(1000) + np.array(logs)


def lognormal(sd: float) -> Callable[[Generator, np.ndarray], dict]:
    return lambda rng, logs: {"count": np.exp(logs + rng.normal(0, sd, len(logs)))}


def poisson(rng: Generator, logs: np.ndarray) -> dict:
    return {"count": rng.poisson(np.exp(logs))}


def with_gaps(rng: Generator, logs: np.ndarray) -> dict:
    counts = lognormal(0.15)(rng, logs)["count"]
    counts[1:-1][rng.random(len(logs) - 2) < 0.4] = np.nan
    return {"count": counts}


def with_errors(rng: Generator, logs: np.ndarray) -> dict:
    cv = rng.uniform(0.1, 0.4, len(logs))
    return {"count": np.exp(logs + rng.normal(0, np.sqrt(np.log1p(cv**2)))), "cv": cv}


def with_effort(rng: Generator, logs: np.ndarray) -> dict:
    effort = np.linspace(1, 3, len(logs))
    return {"count": rng.poisson(effort * np.exp(logs)), "effort": effort}


def two_methods(rng: Generator, logs: np.ndarray) -> dict:
    later = np.arange(len(logs)) >= len(logs) // 2
    return lognormal(0.1)(rng, logs + 0.8 * later) | {"method": np.where(later, "air", "ground")}


# The true log sizes, and how they are counted.
KINDS = {
    "walk 0.1, error 0.1, 30 counts": (lambda rng: walk(rng, 30, 0.1), lognormal(0.1)),
    "walk 0.05, error 0.25, 30 counts": (lambda rng: walk(rng, 30, 0.05), lognormal(0.25)),
    "walk 0.2, error 0.1, 30 counts": (lambda rng: walk(rng, 30, 0.2), lognormal(0.1)),
    "walk 0.1, error 0.15, 12 counts": (lambda rng: walk(rng, 12, 0.1), lognormal(0.15)),
    "steady fall, error 0.2": (lambda rng: walk(rng, 25, 0.0), lognormal(0.2)),
    "Gompertz 0.15, error 0.15": (lambda rng: gompertz(rng, 30, 0.15, 0.7), lognormal(0.15)),
    "40% of counts missing": (lambda rng: walk(rng, 35, 0.1), with_gaps),
    "Poisson, from 10 animals": (lambda rng: walk(rng, 25, 0.1, size=10), poisson),
    "stated errors": (lambda rng: walk(rng, 25, 0.1), with_errors),
    "effort triples": (lambda rng: walk(rng, 25, 0.1, size=20), with_effort),
    "a change of method": (lambda rng: walk(rng, 25, 0.08), two_methods),
}


def simulated(runs: int) -> pd.DataFrame:
    rows = []
    for number, (kind, (truth, counting)) in enumerate(KINDS.items()):
        for run in range(runs):
            rng = np.random.default_rng([number, run])
            logs = truth(rng)
            columns = counting(rng, logs)
            table = pd.DataFrame({"year": 1990 + np.arange(len(logs)), **columns})
            found = popfit.change(table, seed=run, **{name: name for name in columns})
            lower, upper = found.confint().loc["percent"]
            held = lower <= 100 * np.expm1(logs[-1] - logs[0]) <= upper
            rows.append({"kind": kind, "coverage": held, "wild count": bool(found.wild), "turn": bool(found.turn)})
    return pd.DataFrame(rows).groupby("kind", sort=False).mean()


def real_falls() -> pd.Series:
    """What is said of vertebrates whose last three counts average under a fifth of their first three."""
    fallen = [each for each in gpdd("vertebrates") if each.counts[-3:].mean() < 0.2 * each.counts[:3].mean()]
    return pd.Series([popfit.change(each.census()).direction for each in fallen]).value_counts()


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the coverage of popfit.change.")
    parser.add_argument("--runs", type=int, default=200)
    runs = parser.parse_args().runs
    table = simulated(runs)
    print(f"{runs} simulated censuses of each kind\n{table.round(3)}\nall: {table['coverage'].mean():.3f}")
    print(f"\nReal falls of over 80%\n{real_falls().to_string()}")


if __name__ == "__main__":
    main()
