"""What is read off a smooth curve: when it is steepest, the area under it, and when it reaches a size."""

import math

import numpy as np

from popfit.census.model.paths import Run
from popfit.census.model.setup import Setup
from popfit.engine.native import Floats

_NODES = 257  # odd, for Simpson's rule
FURTHEST = 5  # lengths of the series, to follow a curve for


def is_smooth_curve(setup: Setup) -> bool:
    """Whether the fit is one curve that can be followed at any time, and quickly."""
    law = setup.law
    return (
        setup.error == "observation" and law.continuous and law.built_in and not (law.delayed or setup.census.by_step)
    )


def _followed(setup: Setup, rows: Floats, spans: int = 1) -> tuple[Floats, Floats]:
    """Even times from the first count, and the log size at each by row."""
    t = np.linspace(0, spans * (setup.times[-1] - setup.origin) / setup.step, spans * (_NODES - 1) + 1)
    run = Run(setup, t, rows, 1, None)
    with np.errstate(divide="ignore"):
        run.x[:, 0] = np.log(rows[:, setup.positions["N0"]])
    run.advance(1, len(t))
    return setup.origin + t * setup.step, run.x


def area(setup: Setup, rows: Floats) -> Floats:
    """From the first count to the last."""
    times, logs = _followed(setup, rows)
    weights = np.r_[1, np.tile([4, 2], _NODES // 2)[:-1], 1] * (times[1] - times[0]) / 3
    return np.exp(logs) @ weights * setup.scale


def peak_time(setup: Setup, rows: Floats) -> Floats:
    """When the size rises fastest, within the times counted: the top of a parabola through the three steepest rises."""
    times, logs = _followed(setup, rows)
    rises, h = np.diff(np.exp(logs), axis=1), times[1] - times[0]
    steepest = np.clip(rises.argmax(axis=1), 1, _NODES - 3)
    before, top, after = (rises[np.arange(len(rows)), steepest + k] for k in (-1, 0, 1))
    bend = 2 * top - before - after
    shift = np.where(bend > 0, (after - before) / (2 * np.where(bend > 0, bend, 1.0)), 2.0 * np.sign(after - before))
    found = np.clip(times[steepest] + h * (0.5 + np.clip(shift, -2, 2)), times[0], times[-1])
    return np.where(rises.max(axis=1) > 0, found, np.nan)


def times_to(setup: Setup, rows: Floats, sizes: Floats) -> Floats:
    """By row and size, when the curve first reaches it, going the way that the first row's does. That is its start if
    it is past the size already, and inf if it does not get there within `FURTHEST` lengths of the series."""
    times, logs = _followed(setup, rows, FURTHEST)
    sign, found = 1 if logs[0, _NODES - 1] >= logs[0, 0] else -1, np.empty((len(rows), len(sizes)))
    for k, size in enumerate(sizes):
        short = sign * (math.log(size / setup.scale) - logs)
        there = np.maximum((short <= 0).argmax(axis=1), 1)
        left, over = (short[np.arange(len(rows)), there + step] for step in (-1, 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = times[there - 1] + (times[1] - times[0]) * left / (left - over)
        found[:, k] = np.select([short[:, 0] <= 0, over <= 0], [times[0], crossing], np.inf)
    return found
