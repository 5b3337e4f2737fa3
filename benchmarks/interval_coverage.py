"""How often do 95% intervals hold the truth? Simulated censuses, over laws, errors, lengths and regulation.

python benchmarks/interval_coverage.py [--share 0.1] [--seed 1] [--only 0 5] [--workers 2]

Forecasts are scored by the share of true futures, 1 and 10 steps on, that fall inside them. Risk is scored at the
threshold that a quarter of true futures reach within 20 steps. The whole study takes about an hour of one core.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from simulated import Setting

import popfit

STEPS, RISK = 20, 0.25
DESIGN = [
    (Setting("exponential", "process", 15, 0.02), 500),
    (Setting("ricker", "process", 15, 0.1), 500),
    (Setting("ricker", "process", 15, 0.7), 500),
    (Setting("ricker", "process", 30, 0.1), 500),
    (Setting("ricker", "process", 30, 0.3), 500),
    (Setting("ricker", "process", 60, 0.1), 500),
    (Setting("ricker", "process", 60, 0.7), 500),
    (Setting("gompertz", "process", 15, 0.3), 500),
    (Setting("gompertz", "process", 30, 0.1), 500),
    (Setting("gompertz", "process", 30, 0.7), 500),
    (Setting("gompertz", "process", 60, 0.3), 500),
    (Setting("beverton_holt", "process", 30, 0.3), 500),
    (Setting("beverton_holt", "process", 60, 0.7), 500),
    (Setting("theta_logistic", "process", 30, 0.7), 400),
    (Setting("theta_logistic", "process", 60, 0.3), 400),
    (Setting("logistic", "process", 30, 0.3, rising=True), 500),
    (Setting("logistic", "observation", 15, 0.3), 500),
    (Setting("ricker", "observation", 30, 0.3), 400),
    (Setting("exponential", "both", 15, 0.02), 500),
    (Setting("exponential", "both", 30, 0.02, 0.08, 0.2), 500),
    (Setting("exponential", "both", 60, 0.02), 500),
    (Setting("gompertz", "both", 15, 0.3), 400),
    (Setting("gompertz", "both", 30, 0.1), 400),
    (Setting("gompertz", "both", 30, 0.7, 0.2, 0.07), 400),
    (Setting("gompertz", "both", 60, 0.3, 0.08, 0.2), 400),
    (Setting("ricker", "both", 30, 0.3), 250),
    (Setting("exponential", "poisson", 30, 0.02, size=20), 250),
    (Setting("ricker", "poisson", 30, 0.3, 0.25, size=8), 250),
]


def trial(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    """Whether each interval held. One that does not exist (NaN) has not."""
    counts, present = setting.census(rng)
    fit = popfit.fit(counts, setting.law, **setting.options)
    held = {}
    for method, mark in (("profile", ""), ("wald", " wald")):
        ends = fit.confint(method=method)
        for name, value in setting.truth.items():
            held[{"b": "r"}.get(name, name) + mark] = float(ends["lower"][name] <= value <= ends["upper"][name])
    futures = setting.run(present, STEPS, 4000, rng)
    forecast = fit.forecast(10, n=1000, seed=rng)
    for ahead in (1, 10):
        _, lower, upper = forecast.iloc[ahead - 1]
        held[f"ahead {ahead}"] = np.mean((lower <= futures[ahead]) & (futures[ahead] <= upper))
    threshold = np.quantile(setting.lowest(futures, rng), RISK)
    if setting.error != "observation" and threshold < present:
        _, lower, upper = fit.extinction(threshold, [STEPS], seed=rng, n=25_000).iloc[0]
        held["risk"] = float(lower <= RISK <= upper)
    return held


def study(job: tuple[int, float, int]) -> pd.Series:
    index, share, seed = job
    (setting, runs), trials = DESIGN[index], []
    for run in range(math.ceil(runs * share)):
        try:
            trials.append(trial(setting, np.random.default_rng([seed, index, run])))
        except popfit.DataError:  # a census of zeros, say, is refused and so gives no interval
            continue
    noise = f"{setting.process_sd}/{setting.counting_sd}" if setting.error == "both" else ""
    head = {"law": setting.law, "error": f"{setting.error} {noise}".strip(), "counts": setting.counts}
    return pd.Series(head | {"pull": setting.pull, "runs": len(trials), **100 * pd.DataFrame(trials).mean()})


def line(row: pd.Series) -> str:
    def cell(name: str) -> str:
        wald = f" ({row[name + ' wald']:.0f})" if name + " wald" in row else ""
        return f"{row[name]:.1f}{wald}" if name in row else ""

    names = ("r", "K", "theta", "N0", "sigma2", "tau2", "ahead 1", "ahead 10", "risk")
    return "| " + " | ".join([*map(str, row.iloc[:5]), *map(cell, names)]) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of runs")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--only", type=int, nargs="*", default=range(len(DESIGN)), help="rows of the design")
    parser.add_argument("--workers", type=int, default=1)
    asked = parser.parse_args()
    print("| law | error | counts | pull | runs | r or b | K | theta | N0 | sigma2 | tau2 | 1 on | 10 on | risk |")
    print("|---" * 14 + "|")
    with ProcessPoolExecutor(asked.workers) as pool:
        for row in pool.map(study, [(index, asked.share, asked.seed) for index in asked.only]):
            print(line(row), flush=True)


if __name__ == "__main__":
    main()
