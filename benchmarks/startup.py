"""How long the command takes to answer, as a ratio to `python -c "import pandas"` in the same run.

    python benchmarks/startup.py

It compiles into a temporary cache, so yours is left alone. Exits 1 if a ratio is over its target.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

ROUNDS, FIRST_RUNS = 7, 2
popfit = [sys.executable, "-m", "popfit"]
COMMANDS = {
    "import pandas": [sys.executable, "-c", "import pandas"],
    "popfit --help": [*popfit, "--help"],
    "popfit analyze sparrow": [*popfit, "analyze", "sparrow"],
}
FIRST = "its very first run"
TARGETS = {"import pandas": 1, "popfit --help": 1, "popfit analyze sparrow": 8, FIRST: 40}


def timed(command: list[str], cache: str, compiles: bool = False) -> float:
    """Seconds by the clock. The run must say that it is compiling if, and only if, it should be."""
    started = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    done = subprocess.run(command, env=environment, cwd=cache, capture_output=True, text=True, check=True)
    seconds = time.perf_counter() - started
    if ("Compiling" in done.stderr) != compiles:
        sys.exit(f"{' '.join(command)} should {'' if compiles else 'not '}have compiled:\n{done.stderr}")
    return seconds


def main() -> None:
    times: dict[str, list[float]] = {name: [] for name in TARGETS}
    for turn in range(FIRST_RUNS):
        with tempfile.TemporaryDirectory() as cache:
            times[FIRST].append(timed(COMMANDS["popfit analyze sparrow"], cache, compiles=True))
            for _ in range(turn, ROUNDS, FIRST_RUNS):
                for name, command in COMMANDS.items():
                    times[name].append(timed(command, cache))
    medians = {name: statistics.median(each) for name, each in times.items()}
    ratios = {name: seconds / medians["import pandas"] for name, seconds in medians.items()}
    print(f"{'':24}{'seconds':>8}{'ratio':>8}{'target':>8}")
    for name, target in TARGETS.items():
        print(f"{name:24}{medians[name]:8.2f}{ratios[name]:8.1f}{target:8}")
    sys.exit(any(ratios[name] > target for name, target in TARGETS.items()))


if __name__ == "__main__":
    main()
