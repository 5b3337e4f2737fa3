"""The census interval of a set of times. Arrays in, arrays out."""

import numpy as np

NOISE = 1e-6
"""Times this close to a grid, as a share of its step, are on it."""

WANDER = 0.25
"""How far a survey may stray from its slot, as a share of the step, and still be taken as made in it."""


def find_step(times: np.ndarray) -> tuple[np.ndarray, float, bool]:
    """(times, step, regular) for sorted times, which may repeat.

    Times are regular when every interval is a whole multiple of the shortest. They then come back on that grid,
    rid of float noise and of rounding such as 2000.08, 2000.17 for months. Otherwise the step is the median interval.
    """
    intervals = times[1:] - times[:-1]
    intervals = intervals[intervals > 0]
    if not len(intervals):
        return times, 1.0, True
    shortest = float(intervals.min())
    if shortest.is_integer() and not (intervals % shortest).any():
        return times, shortest, True
    if (intervals % 1).any():
        intervals = intervals[intervals > 4 * np.spacing(np.abs(times).max())]
        step = _fractional_step(times, intervals) if len(intervals) else None
        if step is not None:
            grid = times[0] + np.rint((times - times[0]) / step) * step
            exact = np.abs(grid - times).max() <= 1e-9 * step and len(intervals) == len(np.unique(times)) - 1
            return times if exact else grid, step, True
    return times, float(np.median(intervals)) if len(intervals) else 1.0, False


def _fractional_step(times: np.ndarray, intervals: np.ndarray) -> float | None:
    single = intervals[intervals < 1.5 * intervals.min()].mean()
    elapsed = times - times[0]
    step = float(elapsed[-1] / np.rint(intervals / single).sum())
    fraction = 1 / round(1 / step) if step < 0.75 else float(round(step))
    noise = max(NOISE * step, 4 * float(np.spacing(np.abs(times).max())))
    for candidate in (fraction, float(f"{step:.6g}"), step):
        if _spread(elapsed, candidate) <= noise:
            return candidate
    rounding = next((10.0**-places for places in range(1, 7) if np.abs(times.round(places) - times).max() < 1e-9), 0)
    if len(intervals) > 1 and rounding <= fraction / 3 < 0.2 and _spread(elapsed, fraction) < 0.999 * rounding:
        return fraction
    return step if _spread(elapsed, step) <= min(2 * rounding, 0.01 * step) else None


def _spread(elapsed: np.ndarray, step: float) -> float:
    return float(np.ptp(elapsed - np.rint(elapsed / step) * step))


def slots(times: np.ndarray, step: float) -> tuple[np.ndarray, float, np.ndarray]:
    """(slot, phase, stray) such that time = phase + (slot + stray) step, on the grid that fits best."""
    turns = times / step
    phase = float(np.angle(np.exp(2j * np.pi * (turns % 1)).sum()) / (2 * np.pi)) % 1
    phase = 0.0 if phase > 1 - 1e-9 else phase
    slot = np.rint(turns - phase)
    return slot, phase * step, turns - phase - slot


def wanders_around(times: np.ndarray, step: float, *, sparse: bool = False) -> bool:
    """Whether sorted, distinct times are surveys made about once a `step`.

    A few times fit some grid by chance, so fewer are allowed less room, and unless `sparse` most must fill
    neighbouring slots. Visits share a slot only when they are very close in time.
    """
    slot, _, stray = slots(times, step)
    jumps = np.diff(slot)
    filled = int((jumps > 0).sum())
    if not filled or np.ptp(stray) / 2 > min(WANDER, 0.05 * filled):
        return False
    if filled < len(jumps):
        first = np.searchsorted(slot, slot)
        if filled < 2 or (stray - stray[first]).max() > 0.09 or (np.arange(len(slot)) - first).max() >= 6:
            return False
    return sparse or (jumps == 1).sum() >= filled / 2
