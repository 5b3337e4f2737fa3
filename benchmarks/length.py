"""Time and memory of a fit against the length of the series, on simulated censuses.

python benchmarks/length.py

Time is the median CPU time over five censuses. Memory is the peak of what Python and numpy allocate; the compiled
code allocates nothing of its own.
"""

import time
import tracemalloc
from dataclasses import replace

import numpy as np
from simulated import Setting

import popfit

LENGTHS = (100, 1000, 10_000)
CASES = [
    Setting("theta_logistic", "process", 0, 0.5),
    Setting("logistic", "observation", 0, 0.3),
    Setting("gompertz", "both", 0, 0.5),
    Setting("ricker", "both", 0, 0.5),
    Setting("ricker", "poisson", 0, 0.5, size=10),
]


def cost(setting: Setting) -> tuple[float, float]:
    """Milliseconds and kilobytes."""
    censuses, times = [setting.census(np.random.default_rng(seed))[0] for seed in range(5)], []
    popfit.fit(censuses[0], setting.law, **setting.options)
    for counts in censuses:
        start = time.process_time()
        popfit.fit(counts, setting.law, **setting.options)
        times.append(time.process_time() - start)
    tracemalloc.start()
    popfit.fit(censuses[0], setting.law, **setting.options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1000 * float(np.median(times)), peak / 1000


if __name__ == "__main__":
    print(f"| fit | ms at {LENGTHS} counts | each against the last | kB | each against the last |\n" + "|---" * 5 + "|")
    for setting in CASES:
        cells = []
        for costs in np.array([cost(replace(setting, counts=length)) for length in LENGTHS]).T:
            cells += [
                " / ".join(f"{each:,.1f}" for each in costs),
                " / ".join(f"{x:.1f}" for x in costs[1:] / costs[:-1]),
            ]
        print(f"| {setting.law}, {setting.error} | {' | '.join(cells)} |", flush=True)
