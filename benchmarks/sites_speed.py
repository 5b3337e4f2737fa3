"""Time indices and joint fits, beside the time that Python takes to import pandas.

    python benchmarks/sites_speed.py

Times are the best of three in processor time, with everything already imported and compiled. Schemes are simulated. The
harbour seals are read from ../shared/data/sites, and skipped if that is absent.
"""

import json
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from index_coverage import scheme

import popfit

SEALS = Path(__file__).resolve().parents[2] / "shared" / "data" / "sites"


def best_time(job: Callable[[], object], clock: Callable[[], float] = time.process_time, turns: int = 3) -> float:
    times = []
    for _ in range(turns):
        start = clock()
        job()
        times.append(clock() - start)
    return min(times)


def peak_megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def seals() -> None:
    for name, case in json.loads((SEALS / "expected.json").read_text())["joint"].items():
        terms = case["structure"]
        if terms["Q"] == "unconstrained":
            continue
        counts, gompertz = pd.read_csv(SEALS / case["file"]), terms["B"] != "identity"
        shared = [
            ours for ours, theirs in (("r", "U"), ("sigma2", "Q"), ("tau2", "R")) if "unequal" not in terms[theirs]
        ]
        fit = partial(
            popfit.fit_joint,
            counts[counts["site"].isin(case["sites"])],
            "gompertz" if gompertz else "exponential",
            shared=["b", *shared] if gompertz else shared,
            populations=dict(zip(case["sites"], case["groups"], strict=True)),
            correlated=terms["Q"] == "equalvarcov",
            initial="estimated",
        )
        whole = best_time(lambda fit=fit: fit().confint(), turns=1)
        print(
            f"{name:26} {best_time(fit):5.2f} s; intervals too {whole:5.2f}; MARSS {case['marss_default']['cpu']:.1f} s"
        )


def main() -> None:
    importing = partial(subprocess.run, [sys.executable, "-c", "import pandas"], check=True)
    print(f"import pandas: {best_time(importing, lambda: sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])):.2f} s")
    for sites in (2000, 20_000):
        counts = scheme(sites, 30, 0.02, np.random.default_rng(1))

        def index(counts: pd.DataFrame = counts) -> object:
            return popfit.yearly_index(counts, by="site").confint()

        print(f"index of {sites:,} sites by 30 years: {best_time(index):.2f} s, {peak_megabytes(index):.0f} MB")
    for sites in (200, 2000):
        counts = scheme(sites, 30, 0.02, np.random.default_rng(1)).query("count > 0")
        fit = partial(popfit.fit_joint, counts, by="site")
        print(f"joint fit of {sites:,} sites by 30 years: {best_time(fit, turns=2):.2f} s", flush=True)
    if SEALS.exists():
        seals()


if __name__ == "__main__":
    main()
