"""Time a state-space assessment of albacore, beside the same model written for TMB.

    python benchmarks/fishery_speed.py [folder in which to keep the compiled TMB model]

Times are the best of five in processor time, with both sides already compiled. TMB makes one descent from a good
start, where popfit searches globally. For the checks TMB only makes the nine refits. Without R and TMB, popfit is
timed alone.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from popfit import datasets, fishery

ALBACORE = datasets.load("albacore")
PEER = Path(__file__).resolve().parent / "tmb"
REPEATS = 5


def fit() -> fishery.StockFit:
    return fishery.fit(ALBACORE, error="both")


def best_time(job: Callable[[fishery.StockFit], object]) -> float:
    """Each turn has a new fit, so that nothing is left over from the last."""
    times = []
    for _ in range(REPEATS):
        stock, start = fit(), time.process_time()
        job(stock)
        times.append(time.process_time() - start)
    return min(times)


def tmb(folder: Path, prior: list[float]) -> list[float] | None:
    """The times of a fit and of the refits, the MSY and the log-likelihood."""
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(TMB)"], capture_output=True).returncode:
        return None
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(PEER / "schaefer.cpp", folder)
    ALBACORE.to_csv(folder / "albacore.csv", index=False)
    command = ["Rscript", PEER / "schaefer.R", folder / "albacore.csv", folder, REPEATS, *prior]
    printed = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout
    return [float(word) for word in printed.splitlines()[-1].split()]


def main(folder: Path) -> None:
    stock = fit()
    peer = tmb(folder, stock.priors.loc["sigma2"].tolist())
    jobs: dict[str, Callable[[fishery.StockFit], object]] = {
        "fit": lambda _: fit(),
        "all checks, with the intervals": lambda stock: stock.checks(),
        "profile intervals": lambda stock: stock.confint(),
        "status": lambda stock: stock.status(seed=1),
        "Kobe II table": lambda stock: stock.project(seed=1),
    }
    theirs = dict(zip(jobs, (peer or [])[:2], strict=False))
    print(f"{'':<32}{'popfit':>9}{'TMB':>10}{'popfit/TMB':>12}")
    for name, job in jobs.items():
        ours = best_time(job)
        beside = f"{theirs[name] * 1e3:>7.0f} ms{ours / theirs[name]:>12.2f}" if name in theirs else ""
        print(f"{name:<32}{ours * 1e3:>6.0f} ms{beside}")
    print(f"popfit: MSY {stock.derived['msy']:.4f}, log-likelihood {stock.loglik:.4f}")
    print(f"TMB:    MSY {peer[2]:.4f}, log-likelihood {peer[3]:.4f}" if peer else "R with TMB was not found.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch).resolve())
