"""popfit against lmfit, statsmodels and TMB on one worker, with each side's missed optima; then how it scales.

    python benchmarks/speed.py [--every N]

`--every N` takes every Nth of the 1,424 clean GPDD series, and leaves the scaling out.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # idle BLAS threads would be charged to the peers
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import numpy as np
import pandas as pd
import peers
import scaling
import slow
from gpdd import clean_series, long_table, path_of

import popfit

MISS = 0.01  # in log-likelihood
TURNS = 9
TMB_REPEATS = 10


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def race(
    series: list[np.ndarray], peer: Callable[[np.ndarray], float], *ours: Callable[[], Any]
) -> list[tuple[float, np.ndarray]]:
    """Seconds for a series, and the log-likelihoods: of the peer, then of each of our jobs.

    The peer goes through the series once, in parts. After each part our jobs do them all, and the median counts.
    """
    peer(series[0])
    logliks, seconds, theirs = [np.asarray(job()) for job in ours], [], []
    for turn in range(TURNS):
        part = series[turn * len(series) // TURNS : (turn + 1) * len(series) // TURNS]
        spent, found = timed(partial(list, map(peer, part)))
        theirs += found
        seconds.append([spent, *(timed(job)[0] for job in ours)])
    by_job = np.transpose(seconds) / len(series)
    return [(by_job[0].sum(), np.array(theirs)), *zip(map(median, by_job[1:]), logliks, strict=True)]


def missed(logliks: np.ndarray, best: np.ndarray) -> int:
    return int((~(logliks >= best - MISS)).sum())


def show(job: str, peer: str, ours: float, theirs: float, misses: tuple[int, int]) -> None:
    times = f"{ours * 1e3:9.3f} ms{theirs * 1e3:7.1f} ms{theirs / ours:8.1f}"
    print(f"{job:40}{peer:18}{times}{misses[0]:9} / {misses[1]}", flush=True)


def batch(table: pd.DataFrame, law: str, **options: Any) -> pd.Series:
    return scaling.fit_many(table, law, workers=1, **options)["loglik"]


def one_by_one(frames: list[pd.DataFrame]) -> list[float]:
    """As a user would, down to reading the estimates."""
    fits = (popfit.fit(frame, "theta_logistic") for frame in frames)
    return [(fit.params, fit.loglik)[1] for fit in fits]


def against_lmfit(series: list[np.ndarray]) -> None:
    frames = [pd.DataFrame({"step": np.arange(len(counts)), "count": counts}) for counts in series]
    jobs = {
        "theta-logistic, fit_many": partial(batch, long_table(series), "theta_logistic"),
        "theta-logistic, one fit": partial(one_by_one, frames),
    }
    (their_time, theirs), *results = race(series, peers.lmfit_theta_logistic, *jobs.values())
    dense = np.array([slow.dense_process(counts)["theta_logistic"] for counts in series])
    for name, (seconds, ours) in zip(jobs, results, strict=True):
        best = np.maximum(dense, ours)
        show(name, "lmfit", seconds, their_time, (missed(ours, best), missed(theirs, best)))


def against_sarimax(series: list[np.ndarray]) -> None:
    """SARIMAX starts from the stationary distribution, and each fit is judged on the likelihood that it maximises."""
    searches = {"diffuse": slow.dense_gompertz_state_space, "stationary": slow.dense_gompertz_stationary}
    jobs = [partial(batch, long_table(series), "gompertz", error="both", initial=initial) for initial in searches]
    (their_time, theirs), *results = race(series, peers.sarimax_gompertz, *jobs)
    bests = [
        np.maximum([*map(dense, series)], ours) for dense, (_, ours) in zip(searches.values(), results, strict=True)
    ]
    for initial, (seconds, ours), best in zip(searches, results, bests, strict=True):
        misses = missed(ours, best), missed(theirs, bests[1])
        show(f"Gompertz state-space, {initial}", "SARIMAX", seconds, their_time, misses)


def against_tmb() -> None:
    """The least time of many on each side, taking turns."""
    path, job = path_of("thetalog"), "theta-logistic state-space, thetalog"
    if not peers.has_tmb():
        print(f"{job:40}skipped: it needs R with TMB (Debian's r-cran-tmb)")
        return
    fit = partial(popfit.fit, pd.read_csv(path), "theta_logistic", error="both")
    ours, seconds, runs = fit().loglik, [], []
    for _ in range(3):
        runs.append(peers.tmb_theta_logistic(path, TMB_REPEATS))
        seconds += [timed(fit)[0] for _ in range(TMB_REPEATS)]
    whole, search, theirs = np.min(runs, axis=0)
    misses = int(ours < theirs - MISS), int(theirs < ours - MISS)
    show(job, "TMB", min(seconds), whole, misses)
    show(job, "TMB, less taping", min(seconds), search, misses)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time popfit against its peers.")
    parser.add_argument("--every", type=int, default=1, metavar="N")
    every = parser.parse_args().every
    series = clean_series()[::every]
    print(f"Processor time for a series, over {len(series):,} of them")
    print(f"{'job':40}{'peer':18}{'popfit':>12}{'peer':>10}{'ratio':>8}   missed optima, popfit / peer")
    against_lmfit(series)
    against_sarimax(series)
    against_tmb()
    if every == 1:
        scaling.workers(series)
        scaling.size(series)


if __name__ == "__main__":
    main()
