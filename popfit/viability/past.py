"""What happened between two times: paths of the true size that no wild count at either end decides, and any turn."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popfit.census.counts.record import Census
from popfit.engine.native import Floats
from popfit.errors import DataError
from popfit.viability.measurements import Measurements, measurements, nearest
from popfit.viability.smoothing import Paths, smooth

MOST_TIMES = 3000  # each holds 4,000 draws

# benchmarks/change.py counts the false alarms that these give.
WILD_STEP, WILD_SCORE = 1.5, 4.0  # a wild count's step over any other's; its distance from the rest, in sds
LEAST_LEG, LEAST_TURN = 4, 0.2  # the counts on each side of a turn, and the change in log size
TURN_MISFIT = 0.25  # what a line with one bend may leave unexplained, of what a straight line does


@dataclass(frozen=True)
class Past:
    """`paths` leave out the counts at the places `wild` in their times, and `with_wild` keep them."""

    paths: Paths
    with_wild: Paths
    wild: list[int]
    first: int  # the places of the two times that were asked about
    last: int


def timeline(census: Census, start: float, end: float) -> Measurements:
    """The counts, on a line of times that has the start, the end, and every step unless the census is sparse."""
    also = np.array([start, end])
    span = census.times[-1] - census.times[0]
    if census.regular and span / census.step <= min(5 * len(census.times), MOST_TIMES - 3):
        also = np.append(also, census.times[0] + census.step * np.arange(round(span / census.step)))
    seen = measurements(census, also=also)
    if len(seen.times) > MOST_TIMES:
        message = f"Counts at {len(seen.times):,} times are past the limit of {MOST_TIMES:,} for a change."
        raise DataError(message, code="too_many_counts").advise("Use part of the series, or yearly means.")
    return seen


def reconstruct(census: Census, start: float, end: float, rng: np.random.Generator) -> Past:
    seen = timeline(census, start, end)
    first, last = nearest(seen.times, np.array([start, end])).tolist()
    with_all = smooth(seen, rng)
    suspects = _suspects(seen, first, last)
    paths = with_all
    while suspects:
        paths = smooth(seen.without(np.isin(seen.node, suspects)), rng)
        wild = [node for node in suspects if abs(_score(seen, paths, node)) > WILD_SCORE]
        if wild == suspects:
            break
        suspects, paths = wild, with_all
    return Past(paths, with_all, suspects, first, last)


def wild_first_count(census: Census) -> bool:
    """Whether `reconstruct` leaves the first count out. Takes can make any step, and a long series forgets it."""
    seen = measurements(census)
    if census.managed or len(seen.times) > 200 or 0 not in _suspects(seen, 0, len(seen.times) - 1):
        return False
    return 0 in reconstruct(census, seen.times[0], seen.times[-1], np.random.default_rng(0)).wild


def _suspects(seen: Measurements, first: int, last: int) -> list[int]:
    """The counts nearest to the two times, if they stand further from their neighbours than any other count does."""
    nodes, place = np.unique(seen.node, return_inverse=True)
    if len(nodes) < 8:
        return []
    logs, gaps = np.bincount(place, seen.logs) / np.bincount(place), np.diff(seen.times[nodes])
    steps = np.diff(logs)
    steps = (steps - np.median(steps / gaps) * gaps) / np.sqrt(gaps)
    method = seen.method[np.searchsorted(seen.node, nodes)]
    steps[np.diff(method) != 0] = 0
    ends = np.unique(nearest(seen.times[nodes], seen.times[[first, last]]))
    usual = np.abs(steps[~np.isin(np.arange(len(steps)), [ends, ends - 1])]).max()
    found = []
    for end in ends:
        above = np.concatenate([steps[max(end - 1, 0) : end], -steps[end : end + 1]])  # each neighbour
        alone = (seen.node == nodes[end]).sum() == 1  # replicates that agree are no slip
        if alone and max(above.min(), -above.max()) > WILD_STEP * usual:
            found.append(int(nodes[end]))
    rest = seen.without(np.isin(seen.node, found))
    return found if rest.counts.any() and set(rest.method) == set(seen.method) else []


def _score(seen: Measurements, paths: Paths, node: int) -> float:
    """How many standard deviations the count lies from what the other counts expect."""
    count = int(np.searchsorted(seen.node, node))
    expected = paths.logs[node] + paths.log_q[seen.method[count]] - paths.seen.offset[-1]
    variance = expected.var() + paths.error.mean() + seen.known[count]
    if seen.discrete[count]:
        variance += seen.unit / np.exp(expected.mean() + seen.offset[count])
    return float((seen.logs[count] - expected.mean()) / np.sqrt(variance))


def find_turn(past: Past) -> int | None:
    """The place of a peak or a trough between a lasting rise and a lasting fall.

    A line with one bend must follow the counts far better than a straight one, which a cycle or a ragged series does
    not allow, and the change on each side must be sure and not small.
    """
    seen, logs = past.paths.seen, past.paths.logs
    inside = (seen.node >= past.first) & (seen.node <= past.last)
    nodes = np.unique(seen.node[inside])
    knots = nodes[LEAST_LEG - 1 : 1 - LEAST_LEG]
    if not len(knots):
        return None
    times = seen.times[seen.node[inside]]
    counted = (seen.logs - np.median(past.paths.log_q, axis=1)[seen.method])[inside]
    knots = knots[:: len(knots) // 200 + 1]
    fits = [_bent_line(times, counted, seen.times[knot]) for knot in knots]
    best = int(np.argmin([fit.misfit for fit in fits]))
    straight = np.var(counted - np.polyval(np.polyfit(times - times[0], counted, 1), times - times[0]))
    if fits[best].before * fits[best].after >= 0 or fits[best].misfit > TURN_MISFIT * straight:
        return None
    way, near = np.sign(fits[best].before), knots[max(best - 3, 0) : best + 4]
    turn = int(near[np.argmax(way * np.median(logs[near], axis=1))])
    legs = way * (logs[turn] - logs[[past.first, past.last]])
    sure = np.quantile(legs, 0.025, axis=1).min() > 0 and np.median(legs, axis=1).min() > LEAST_TURN
    return turn if sure else None


class _Bent(NamedTuple):
    before: float  # the slopes
    after: float
    misfit: float


def _bent_line(times: Floats, logs: Floats, knot: float) -> _Bent:
    design = np.column_stack([np.minimum(times - knot, 0), np.maximum(times - knot, 0), np.ones(len(times))])
    slopes = np.linalg.lstsq(design, logs)[0]
    return _Bent(slopes[0], slopes[1], float(np.var(logs - design @ slopes)))


def size_columns(times: Floats, logs: Floats) -> dict[str, Floats]:
    """The median and 95% interval of paths, as they are saved."""
    median, lower, upper = np.exp(np.minimum(np.quantile(np.sort(logs), [0.5, 0.025, 0.975], axis=1), 700))
    return {"time": times, "median": median, "lower": lower, "upper": upper}


def size_table(census: Census, columns: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame({name: columns[name] for name in ("median", "lower", "upper")}, copy=True)
    return table.set_axis(census.axis.labels(columns["time"]))
