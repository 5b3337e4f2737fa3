"""How often do 95% intervals hold the truth for a managed or unevenly counted population? All censuses are simulated.

python benchmarks/managed_coverage.py [--runs 600] [--only takes effort] [--seed 1]

A Ricker population with K = 2,000 is counted for 30 years. The sustainable take is scored wherever it is hunted.
"""

import argparse
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

import popfit

K, YEARS, PROCESS_SD = 2000.0, 30, 0.08


@dataclass(frozen=True)
class Setting:
    r: float = 0.4
    start: float = 0.15  # of K
    take: float = 0.0  # the mean share of the last count
    effort: bool = False
    method: bool = False
    counting_sd: float = 0.0  # stated in the table


DESIGN = {
    "takes": Setting(take=0.15),
    "takes_from_K": Setting(r=0.25, start=1.0, take=0.12),
    "effort": Setting(effort=True),
    "method": Setting(method=True),
    "takes_and_method": Setting(take=0.1, method=True),
    "takes_and_effort": Setting(take=0.1, effort=True),
    "takes_and_stated_errors": Setting(take=0.15, counting_sd=0.08),
}


def peak_yield(r: float) -> float:
    return -minimize_scalar(lambda left: -left * math.expm1(r * (1 - left / K)), bounds=(0, K), method="bounded").fun


def simulated(setting: Setting, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    """The table, and the options that say what is in it."""
    sizes, takes, size = [], [], setting.start * K
    for _ in range(YEARS):
        sizes.append(size)
        takes.append(size * setting.take * rng.uniform(0.3, 1.7))
        left = size - takes[-1]
        size = left * math.exp(setting.r * (1 - left / K) + rng.normal(0, PROCESS_SD))
    table = pd.DataFrame({"year": 1990 + np.arange(YEARS), "count": sizes, "harvest": takes})
    options: dict = {"removals": "harvest"} if setting.take else {}
    if setting.effort:
        table["hours"] = np.linspace(40, 100, YEARS) * rng.uniform(0.8, 1.2, YEARS)
        table["count"] *= 0.01 * table["hours"]
        options |= {"effort": "hours", "fix": {"q": 0.01}}
    if setting.method:
        table["survey"] = np.where(table["year"] < 2002, "ground", "air")
        table["count"] *= np.where(table["survey"] == "air", 2.2, 1.0)
        options["method"] = "survey"
    if setting.counting_sd:
        table["count"] *= np.exp(rng.normal(0, setting.counting_sd, YEARS))
        options["cv"] = setting.counting_sd
    return table, options


def trial(setting: Setting, rng: np.random.Generator) -> dict[str, bool]:
    table, options = simulated(setting, rng)
    ends = popfit.fit(table, "ricker", count="count", **options).confint()
    truth = {"r": setting.r, "K": K} | ({"peak_yield": peak_yield(setting.r)} if setting.take else {})
    return {name: ends["lower"][name] <= value <= ends["upper"][name] for name, value in truth.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=600)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--only", nargs="*", choices=DESIGN, default=list(DESIGN))
    asked = parser.parse_args()
    print("| census | runs | r | K | sustainable take |\n|---|---|---|---|---|")
    for name in asked.only:
        seeds = ([asked.seed, list(DESIGN).index(name), run] for run in range(asked.runs))
        held = 100 * pd.DataFrame([trial(DESIGN[name], np.random.default_rng(seed)) for seed in seeds]).mean()
        cells = [f"{held[term]:.1f}" if term in held else "" for term in ("r", "K", "peak_yield")]
        print("| " + " | ".join([name.replace("_", " "), str(asked.runs), *cells]) + " |", flush=True)


if __name__ == "__main__":
    main()
