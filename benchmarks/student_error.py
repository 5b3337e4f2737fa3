"""The error of the Laplace approximation under Student's t errors, with and without the correction for their tails.

python benchmarks/student_error.py [--runs 20]

Each figure is popfit's log-likelihood at the true parameters, less a grid filter's. The series are simulated, with 30
counts whose errors have a scale of 0.1. It takes about a minute.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import slow_student

import popfit
from popfit.census.model.model import CensusModel
from popfit.census.model.options import interpret
from popfit.laws import get_law
from popfit.observation.student import Student

COUNTS, TAU2 = 30, 0.01
ERRORS = {"error": "both", "distribution": "t"}
WILD = {"wild": COUNTS // 2, "wild start": 0}  # which count is out by a factor of four


def census_loglik(counts: np.ndarray, law: str, **options: object) -> float:
    """With every parameter fixed, and no search."""
    data, chosen = interpret(counts, options | ERRORS)
    likelihood = CensusModel(data, get_law(law), chosen).likelihood()
    return -likelihood.surface(likelihood.surface.lower)


def census(kind: str, sd: float, seed: int) -> tuple[Callable[[], float], float]:
    truth = {"r": 0.5, "K": 100.0, "sigma2": sd**2, "tau2": TAU2} | ({"rho": 0.5} if kind == "red" else {})
    counts = slow_student.census(truth, COUNTS, np.random.default_rng(seed), delayed=kind == "delayed")
    if kind in WILD:
        counts[WILD[kind]] *= 4.0 if seed % 2 else 0.25
    exact = slow_student.two_step_filter if kind in ("red", "delayed") else slow_student.census_filter
    law, noise = "delayed_ricker" if kind == "delayed" else "ricker", "red" if kind == "red" else "white"
    return partial(census_loglik, counts, law, noise=noise, fix=truth), exact(counts, truth)


def stock(sd: float, seed: int) -> tuple[Callable[[], float], float]:
    table = slow_student.stock(seed, COUNTS, sd)
    exact = slow_student.stock_filter(table["catch"], [(table["index"], 0.01, TAU2, 0)], 0.4, 1000, sd**2)
    truth = {"r": 0.4, "K": 1000, "q": 0.01, "sigma2": sd**2, "tau2": TAU2}
    return lambda: popfit.fishery.fit(table, catch="catch", index="index", fix=truth, **ERRORS).loglik, exact


CASES = {
    "Ricker": (partial(census, "plain"), (0.02, 0.05, 0.1, 0.2, 0.4)),
    "Ricker, a wild count": (partial(census, "wild"), (0.05, 0.1, 0.2, 0.4)),
    "Ricker, a wild first count": (partial(census, "wild start"), (0.05, 0.1, 0.2, 0.4)),
    "delayed Ricker": (partial(census, "delayed"), (0.05, 0.1, 0.2, 0.4)),
    "Ricker, red noise": (partial(census, "red"), (0.05, 0.1, 0.2, 0.4)),
    "Schaefer stock": (stock, (0.02, 0.05, 0.1, 0.2)),
}


def errors(loglik: Callable[[], float], exact: float) -> list[float]:
    corrected = loglik()
    with patch.object(Student, "heavy_tailed", False):
        return [corrected - exact, loglik() - exact]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    runs = parser.parse_args().runs
    print("| case | process sd | median error | largest | uncorrected: median | largest |\n" + "|---" * 6 + "|")
    for name, (case, sds) in CASES.items():
        for sd in sds:
            found = np.array([errors(*case(sd, seed)) for seed in range(runs)]).T
            figures = (f"{np.median(each):+.2f} | {each[np.abs(each).argmax()]:+.2f}" for each in found)
            print(f"| {name} | {sd} | {' | '.join(figures)} |", flush=True)
