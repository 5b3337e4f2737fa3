"""Derive the constants of census/model/calibration.py, and FEW_RETURNS of priors.py, from simulated censuses.

python benchmarks/calibration_constants.py [--runs 200] [--seed 1] [--only EXACT_COUNTS FEW_RETURNS]

Each census is fitted freely, and with one parameter held at its true value. The fall in log-likelihood over the
textbook cut-off is its ratio, and the truth is inside the interval if that is below 1 + rise/(1 + evidence/half). The
derived constants bring this factor nearest to the ratio's 95% point in every setting: they minimise the squared
departures of the settings' miss rates from 5%. The form of the factor, with its evidence and its side, is popfit's.

FEW_RETURNS is where the interval of a risk lies wholly below the true risk in 2.5% of censuses.

Ranges hold 95% of the values derived from resampled censuses. Rise and half trade off, so the miss rates say more than
either. AMPLE, FEW, SHORT and the exponents of the priors are not derived. 200 runs take about four minutes of one core.
"""

import argparse
import itertools
import math
from contextlib import suppress
from unittest.mock import patch

import numpy as np
from simulated import Setting

import popfit
from popfit.census.model import calibration, priors
from popfit.inference.profile import allowed_drop
from popfit.inference.result import best_of

RESAMPLES = 200
RISES, HALVES = np.linspace(0, 4, 81), np.geomspace(0.25, 256, 31)
LENGTHS = (15, 30, 60)
EXACT = [Setting(law, "process", n, pull) for law in ("gompertz", "ricker") for n in LENGTHS for pull in (0.1, 0.3)]
HIDDEN = [Setting("gompertz", "both", n, pull) for n in LENGTHS for pull in (0.1, 0.3, 0.7)]
WALKS = [
    Setting("exponential", "both", n, 0.02, *sds) for n in LENGTHS for sds in ((0.2, 0.07), (0.15, 0.15), (0.08, 0.2))
]

# For each constant: its shipped (rise, half), the settings, and the parameters whose intervals it widens.
CONSTANTS = {
    "EXACT_COUNTS": (calibration.EXACT_COUNTS, EXACT, ("r", "b", "K")),
    "HIDDEN[K]": (calibration.HIDDEN["K"], HIDDEN, ("K",)),
    "HIDDEN[other]": (calibration.HIDDEN["other"], HIDDEN, ("b",)),
    "HIDDEN_VARIANCE-1": ((calibration.HIDDEN_VARIANCE - 1, math.inf), HIDDEN, ("sigma2",)),
    **{f"HIDDEN_WALK[{name}]": (pair, WALKS, (name,)) for name, pair in calibration.HIDDEN_WALK.items()},
}

RISK, STEPS = 0.25, 20
CANDIDATES = (0.001, 0.01, 0.1, 1.0, 10.0)
AT_RISK = [Setting("ricker", "process", 30, pull) for pull in (0.1, 0.3)]


def trial(setting: Setting, name: str, rng: np.random.Generator) -> tuple[float, float, float]:
    """The ratio, the share of the rise that applies at the truth, and the evidence there."""
    counts = setting.census(rng)[0]
    free = best_of(popfit.fit(counts, setting.law, **setting.options))
    held = best_of(popfit.fit(counts, setting.law, fix={name: setting.truth[name]}, **setting.options))
    likelihood, best = free.likelihood(name), free.peaks[0].loglik
    textbook = allowed_drop(0.95, free.model.n_obs, free.model.df)

    def raised(half: float) -> float:
        """popfit's own factor, less one, when every rise is one."""
        constants = {"EXACT_COUNTS": (1, half), "HIDDEN_VARIANCE": 2}
        constants |= {each: dict.fromkeys(getattr(calibration, each), (1, half)) for each in ("HIDDEN", "HIDDEN_WALK")}
        with patch.multiple(calibration, **constants):
            top = calibration.cutoff(free, likelihood, name, 0.95, True)(likelihood.coordinates(held.row)[None])
        return (top[0] + best) / textbook - 1

    share = raised(math.inf)
    return (best - held.peaks[0].loglik) / textbook, share, share / raised(1.0) - 1 if share > 1e-6 else 0.0


def trials(setting: Setting, name: str, runs: int, rng: np.random.Generator) -> np.ndarray:
    found = []
    for _ in range(runs):
        with suppress(popfit.DataError):  # a census that is refused gives no interval
            found.append(trial(setting, name, rng))
    return np.array(found)


def misses(found: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """By trial and by (rise, half), whether the truth lies outside the interval."""
    ratio, share, evidence = found.T[:, :, None]
    return (ratio > 1 + pairs[:, 0] * share / (1 + evidence / pairs[:, 1])).astype(float)


def resampled(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The means of the columns: first as they are, and then in each resample of the rows."""
    n = len(values)
    return np.vstack([np.ones(n), rng.multinomial(n, np.full(n, 1 / n), RESAMPLES)]) @ values / n


def with_range(values: np.ndarray) -> str:
    lower, upper = np.quantile(values[1:], [0.025, 0.975], method="nearest")
    return f"{values[0]:.3g} ({lower:.3g} to {upper:.3g})"


def derive(constant: str, runs: int, rng: np.random.Generator) -> str:
    shipped, settings, names = CONSTANTS[constant]
    cells = [trials(each, name, runs, rng) for each in settings for name in names if name in each.truth]
    pairs = np.array([*itertools.product(RISES, HALVES if math.isfinite(shipped[1]) else [math.inf])])
    loss = sum((resampled(misses(cell, pairs), rng) - 0.05) ** 2 for cell in cells)
    rises, halves = pairs[loss.argmin(axis=1)].T
    compared = np.array([(0, 1), shipped, (rises[0], halves[0])])
    rates = 100 * np.array([misses(cell, compared).mean(axis=0) for cell in cells])
    shown = " | ".join(f"{each.mean():.1f} ({each.min():.1f} to {each.max():.1f})" for each in rates.T)
    return f"| {constant} | {shipped[0]:.3g} | {with_range(rises)} | {shipped[1]:g} | {with_range(halves)} | {shown} |"


def rise_for_a_random_walk(runs: int, rng: np.random.Generator) -> str:
    """With no evidence at all: the 95% point of the ratio for the slope of a long walk's steps on its position."""
    steps, ratios = 500, []
    for _ in range(runs):
        walk = rng.standard_normal(steps + 1).cumsum()
        drop = -steps / 2 * np.log1p(-(np.corrcoef(walk[:-1], np.diff(walk))[0, 1] ** 2))
        ratios.append(drop / allowed_drop(0.95, steps, steps - 2))
    samples = [ratios, *rng.choice(ratios, (RESAMPLES, runs))]
    return with_range(np.quantile(samples, 0.95, axis=1) - 1)


def risks(setting: Setting, rng: np.random.Generator) -> np.ndarray:
    """By candidate, the estimate of a risk that is truly `RISK`, and its interval."""
    counts, present = setting.census(rng)
    threshold = np.quantile(setting.lowest(setting.run(present, STEPS, 4000, rng), rng), RISK)
    seed, found = int(rng.integers(2**31)), []
    for candidate in CANDIDATES if threshold < present else ():
        with patch.object(priors, "FEW_RETURNS", candidate):
            found.append(popfit.fit(counts, setting.law).extinction(threshold, [STEPS], seed=seed, n=25_000).iloc[0])
    return np.array(found)


def few_returns(runs: int, rng: np.random.Generator) -> str:
    found = [risks(setting, rng) for setting in AT_RISK for _ in range(runs // len(AT_RISK))]
    estimate, lower, upper = np.array([each for each in found if len(each)]).transpose(2, 0, 1)
    too_low = resampled((upper < RISK).astype(float), rng)
    rising = np.maximum.accumulate(too_low, axis=1) + 1e-9 * np.arange(len(CANDIDATES))
    derived = np.exp([np.interp(0.025, each, np.log(CANDIDATES)) for each in rising])
    lines = [f"FEW_RETURNS: shipped {priors.FEW_RETURNS}, derived {with_range(derived)}, of {len(estimate)} censuses\n"]
    lines += ["| candidate | mean risk | % of intervals too low | too high |", "|---" * 4 + "|"]
    for k, candidate in enumerate(CANDIDATES):
        figures = f"{estimate[:, k].mean():.3f} | {100 * too_low[0, k]:.1f} | {100 * np.mean(lower[:, k] > RISK):.1f}"
        lines.append(f"| {candidate:g} | {figures} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=200, help="censuses for each setting and parameter")
    parser.add_argument("--seed", type=int, default=1)
    every = [*CONSTANTS, "FEW_RETURNS"]
    parser.add_argument("--only", nargs="+", choices=every, default=every)
    asked = parser.parse_args()
    rngs = {name: np.random.default_rng([asked.seed, k]) for k, name in enumerate([*every, "walk"])}
    print("| constant | rise | derived | half | derived | % missed (by setting): textbook | shipped | derived |")
    print("|---" * 8 + "|")
    for constant in CONSTANTS:
        if constant in asked.only:
            print(derive(constant, asked.runs, rngs[constant]), flush=True)
    if "EXACT_COUNTS" in asked.only:
        print(
            f"\nThe rise of EXACT_COUNTS, from random walks: {rise_for_a_random_walk(100 * asked.runs, rngs['walk'])}"
        )
    if "FEW_RETURNS" in asked.only:
        print(f"\n{few_returns(asked.runs, rngs['FEW_RETURNS'])}")


if __name__ == "__main__":
    main()
