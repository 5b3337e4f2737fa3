"""The error of the Laplace approximation: popfit's log-likelihood at its own estimates, less a grid filter's.

python benchmarks/laplace_error.py

The estimates are where an error matters, and where a search would go if the approximation had a false peak. The
censuses are simulated, with 30 counts. The grid cannot resolve a variance near zero, so both are kept above 0.002.
"""

import sys
from pathlib import Path

import numpy as np
from simulated import Setting

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import slow

import popfit

RUNS, LEAST = 30, (0.002, None)
CASES = {
    "Ricker, lognormal": Setting("ricker", "both", 30, 0.7, 0.2, 0.2),
    "Ricker, lognormal, cycling": Setting("ricker", "both", 30, 2.2, 0.2, 0.2),
    "theta-logistic, lognormal": Setting("theta_logistic", "both", 30, 0.7, 0.2, 0.2),
    "Beverton-Holt, lognormal": Setting("beverton_holt", "both", 30, 0.5, 0.2, 0.2),
    "Ricker, lognormal, a gap of 12": Setting("ricker", "both", 42, 0.7, 0.2, 0.2),
    "Ricker, cycling, a gap of 12": Setting("ricker", "both", 42, 2.2, 0.2, 0.2),
    "Ricker, a fifth below detection": Setting("ricker", "both", 30, 0.5, 0.3, 0.3),
    "Ricker, Poisson, K = 50": Setting("ricker", "poisson", 30, 0.5, 0.3, size=50),
    "Ricker, Poisson, K = 5": Setting("ricker", "poisson", 30, 0.5, 0.3, size=5),
    "Ricker, Poisson, K = 1.5": Setting("ricker", "poisson", 30, 0.5, 0.5, size=1.5),
    "Gompertz, Poisson, K = 1.5": Setting("gompertz", "poisson", 30, 0.5, 0.8, size=1.5),
}


def error(name: str, setting: Setting, rng: np.random.Generator) -> tuple[float, bool]:
    """The error, and whether the fit said that its likelihood is rough."""
    counts, limit = setting.census(rng)[0], None
    if "gap" in name:
        counts[15:27] = np.nan
    if "detection" in name:
        limit = float(np.quantile(counts, 0.2))
        counts[counts < limit] = 0
    counts = counts[np.argmax(counts > 0) :]
    bounds = {variance: LEAST for variance in ("sigma2", "tau2") if variance in setting.truth}
    fit = popfit.fit(counts, setting.law, bounds=bounds, detection_limit=limit, **setting.options)
    if not np.isfinite(fit.params).all():  # at a limit of the law, which the plain equations do not reach
        return np.nan, False
    exact = slow.grid_filter(counts, setting.law, dict(fit.params), fit.distribution, limit)
    return fit.loglik - exact, any(note.code == "approximate" for note in fit.notes)


if __name__ == "__main__":
    print("| case | fits | median error | largest | above 0.5 | of which noted |\n" + "|---" * 6 + "|")
    for index, (name, setting) in enumerate(CASES.items()):
        errors, noted = np.array([error(name, setting, np.random.default_rng([index, k])) for k in range(RUNS)]).T
        sizes, large = np.abs(errors[~np.isnan(errors)]), np.abs(errors) > 0.5
        figures = f"{len(sizes)} | {np.median(sizes):.3f} | {errors[np.nanargmax(np.abs(errors))]:+.2f}"
        print(f"| {name} | {figures} | {large.sum()} | {noted[large].sum():.0f} |", flush=True)
