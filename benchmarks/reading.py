"""Time `popfit.read` against `pandas.read_csv`, and the taking in of a small frame.

    python benchmarks/reading.py

The files are simulated, with the rows of the Global Population Dynamics Database (179,859) and ten times as many.
The database itself is timed too, where it lies beside the checkout.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import popfit
from popfit.census.counts.intake import as_census

ROWS = 179_859
GPDD = Path(__file__).resolve().parents[2] / "shared" / "data" / "reference" / "gpdd.csv"


def best_times(*jobs: Callable[[], object], repeats: int = 7) -> list[float]:
    """The shortest time of each job, taking turns so that a busy machine slows them alike."""
    best = [np.inf] * len(jobs)
    for _ in range(repeats):
        for at, job in enumerate(jobs):
            start = time.process_time()
            job()
            best[at] = min(best[at], time.process_time() - start)
    return best


def tables(times: int) -> Iterator[tuple[str, pd.DataFrame]]:
    rng = np.random.default_rng(0)
    series, step = np.divmod(np.arange(ROWS * times), 40)
    counts = rng.lognormal(4, 2, len(step)).round(2)
    if GPDD.exists():
        yield "gpdd.csv", pd.concat([pd.read_csv(GPDD, dtype=str)] * times)
    yield "numbers", pd.DataFrame({"series": series, "step": step, "year": 1960 + step, "count": counts})
    dates = np.datetime_as_string(np.datetime64("1960-05-01") + 365 * step + rng.integers(0, 30, len(step)))
    yield (
        "names and dates",
        pd.DataFrame({"site": np.char.add("site ", series.astype(str)), "date": dates, "count": counts}),
    )


def main() -> None:
    print(f"{'file':<18}{'rows':>10}{'read_csv':>11}{'popfit':>10}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "counts.csv"
        for times in (1, 10):
            for name, table in tables(times):
                table.to_csv(path, index=False)
                assert len(popfit.read(path)) == len(table)
                peer, ours = best_times(partial(pd.read_csv, path), partial(popfit.read, path))
                print(f"{name:<18}{len(table):>10,}{peer * 1e3:>8.0f} ms{ours * 1e3:>7.0f} ms{ours / peer:>7.2f}")
    frame = popfit.datasets.load("sparrow")
    peer, ours = best_times(
        lambda: [(frame["year"].to_numpy(), frame["count"].to_numpy()) for _ in range(1000)],
        lambda: [as_census(frame) for _ in range(1000)],
    )
    print(f"\nA frame of 24 counts to a census: {ours * 1e3:.0f} us, {ours / peer:.2f} times taking its two columns.")


if __name__ == "__main__":
    main()
