"""Simulation-based calibration of `posterior()` (Talts et al. 2018). All censuses are simulated.

python benchmarks/posterior_calibration.py [--runs 200] [--seed 1]

Parameters are drawn from the priors, a census from them, and the posterior from that. If the sampler is right, the
truth's rank among the draws is uniform: a small p-value, or a share far from 95%, shows a fault.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

import popfit

PRIORS = {"r": (0.4, 0.3), "K": (1000.0, 0.4), "sigma2": (0.01, 0.5)}
YEARS, START, TAKE = 12, 300.0, 0.1


def ranks(rng: np.random.Generator) -> dict[str, float]:
    truth = {name: median * rng.lognormal(0, log_sd) for name, (median, log_sd) in PRIORS.items()}
    sizes = [START]
    for noise in rng.normal(0, truth["sigma2"] ** 0.5, YEARS - 1):
        left = (1 - TAKE) * sizes[-1]
        sizes.append(left * np.exp(truth["r"] * (1 - left / truth["K"]) + noise))
    table = pd.DataFrame({"year": 2000 + np.arange(YEARS), "count": sizes, "harvest": TAKE * np.array(sizes)})
    fit = popfit.fit(table, "ricker", removals="harvest", priors=PRIORS)
    draws = fit.posterior(2000, seed=int(rng.integers(2**31))).draws
    return {name: float((draws[name] < value).mean()) for name, value in truth.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2026)
    asked = parser.parse_args()
    found = pd.DataFrame([ranks(np.random.default_rng([asked.seed, run])) for run in range(asked.runs)])
    print("| parameter | held by the 95% interval | p-value of uniform ranks |\n|---|---|---|")
    for name, column in found.items():
        held = 100 * column.between(0.025, 0.975).mean()
        print(f"| {name} | {held:.1f} | {stats.kstest(column, 'uniform').pvalue:.2f} |")


if __name__ == "__main__":
    main()
