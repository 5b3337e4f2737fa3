"""Whether `fishery.fit` reaches the best optimum that descents from very many random starts find.

    python benchmarks/fishery_optima.py [starts, default 300]

It covers every model, error structure and treatment of the starting depletion, on the bundled stocks and on those in
../shared/data/reference where that folder exists.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from popfit import datasets, fishery
from popfit.fishery.dynamics.stock import DEPLETION, SHAPE, SIGMA2, TAU2, K, Q, R
from popfit.inference.result import solution_of

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "data" / "reference"
RANGES = {R: (-5, 0.7), K: (-1, 6), SHAPE: (-3, 2.4), DEPLETION: (-2.5, 1), SIGMA2: (-9, 0), Q: (-1, 3), TAU2: (-9, 0)}


def stocks() -> dict[str, tuple[pd.DataFrame, dict[str, str]]]:
    found: dict[str, tuple[pd.DataFrame, dict[str, str]]]
    found = {name: (datasets.load(name), {}) for name in ("albacore", "anchovy")}
    found["anchovy as an index"] = (datasets.load("anchovy"), {"index": "biomass"})
    paths = (REFERENCE / f"{name}.csv" for name in ("hake", "lobster", "yellowfin", "abalone", "dataspm"))
    return found | {path.stem: (pd.read_csv(path), {}) for path in paths if path.exists()}


def shortfall(stock: fishery.StockFit, starts: int) -> float:
    """How far the fit's objective lies above the dense search's. Half of the starts are the best of 200 times as
    many random points, and half are any that the stock survives."""
    surface, rng = solution_of(stock).likelihood().surface, np.random.default_rng(0)
    points = np.zeros((100 * starts, len(surface.lower)))
    for i, ends in RANGES.items():
        points[:, i] = rng.uniform(*ends, len(points))
    points = points.clip(surface.lower, surface.upper)
    values = surface.values(points)
    chosen = [*np.argsort(values)[: starts // 2], *np.flatnonzero(np.isfinite(values))[: starts // 2]]
    return -solution_of(stock).peaks[0].loglik - surface.minimise(points[chosen], 1e-6).value


def main(starts: int) -> None:
    gaps = {}
    structures = [("process", 1.0), *product(("observation", "both"), (1.0, "estimated"))]
    for (name, (table, columns)), model, (error, depletion) in product(
        stocks().items(), ("schaefer", "fox", "pella_tomlinson"), structures
    ):
        stock = fishery.fit(table, model, error=error, depletion=depletion, **columns)  # type: ignore[arg-type]
        gap = gaps[name, model, error, depletion] = shortfall(stock, starts // 5 if error == "both" else starts)
        if gap > 0.01:
            print(f"missed by {gap:.3f}: {name}, {model}, {error}, depletion {depletion}", flush=True)
    print(f"{sum(gap <= 0.01 for gap in gaps.values())} of {len(gaps)} fits are within 0.01 of the dense search")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
