"""By how much the true population changed between two times."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
import pandas as pd

from popfit.arguments import generator, single
from popfit.census.counts.record import Census
from popfit.engine.native import Floats
from popfit.errors import PopfitError
from popfit.interface import public
from popfit.notes import Note
from popfit.options import InputOptions
from popfit.viability.combining import combine_sites
from popfit.viability.drawn import Drawn, percent_change, period_of, quantiles_of, settled_seed, signed
from popfit.viability.intake import refusing_model_options
from popfit.viability.past import Past, find_turn, reconstruct, size_columns, size_table
from popfit.viability.site_intake import read_counts
from popfit.viability.takes import SIGNS
from popfit.wording import listing, percent


class Turn(NamedTuple):
    """A "peak" or a "trough": its time and size, and the percentage change since, with its 95% interval."""

    kind: str
    time: Any
    size: float
    percent: float
    lower: float
    upper: float


class WildCount(NamedTuple):
    """A count that was left out, at the "start" or the "end", and the size that the other counts give for its time."""

    end: str
    time: Any
    found: float
    expected: float


@refusing_model_options()
@public
def change(
    data: Any,
    start: Any = None,
    end: Any = None,
    *,
    by: Any = None,
    combine: str = "sum",
    seed: Any = 0,
    exclude: Any = None,
    **options: Unpack[InputOptions],
) -> "Change":
    """The percentage by which the true population differs between two times.

    It compares the smoothed sizes, with their joint uncertainty, and never two single counts. Effort and method are
    corrected for. Removals and releases are part of what happened, so they do not alter the answer.

    Parameters
    ----------
    data : table, path or str
        As for `popfit.fit`: a table, a file, or the name of a bundled series.
    start, end : time, optional
        By default the times of the first and last counts. Neither needs a count of its own.
    by : str or list of str, optional
        The column of sites, to combine them all into one size.
    combine : {"sum", "index"}, default "sum"
        Whether the sites are colonies, whose sizes add up, or indices of one population, each on its own scale.
    seed : int, default 0
        For the draws of the path.
    exclude : time or list of times, optional
        Leave out the counts at these times.
    **options

    Returns
    -------
    Change
        With `derived["percent"]`, `confint()`, `chance(below=)`, the smoothed `path`, and any `turn` or `wild` count.

    Examples
    --------
    >>> popfit.change("pheasant").chance(below=0) < 0.01
    True
    """
    census, notes = read_counts(data, by, combine, exclude, options)
    first, last = _moment(census, "start", start, 0), _moment(census, "end", end, -1)
    if last - first < 1e-5 * census.step:
        raise PopfitError(f"The start, {census.axis.text(first)}, must come before the end, {census.axis.text(last)}.")
    seed = settled_seed(seed)
    if by is None:
        past = reconstruct(census, first, last, generator(seed))
    else:
        census, past, combined = combine_sites(census, combine, first, last, generator(seed))
        notes = combined + notes
    logs, times = past.paths.logs, past.paths.seen.times
    draws = {"start_size": np.exp(logs[past.first]), "end_size": np.exp(logs[past.last])}
    draws["percent"] = percent_change(logs[past.last] - logs[past.first])
    draws["percent_per_time"] = percent_change((logs[past.last] - logs[past.first]) / (last - first))
    if (turn := find_turn(past)) is not None:
        draws["percent_to_turn"] = percent_change(logs[turn] - logs[past.first])
        draws["percent_since_turn"] = percent_change(logs[past.last] - logs[turn])
    if past.wild:
        draws["percent_with_wild"] = percent_change(past.with_wild.logs[past.last] - past.with_wild.logs[past.first])
        notes += (wild_note(census, past, draws["percent"], draws["percent_with_wild"]),)
    notes += managed_notes(census)
    places = {"start": past.first, "end": past.last, "turn": turn, "wild": past.wild}
    return Change(census, seed, quantiles_of(draws), size_columns(times, logs), places, _notes=notes)


def _moment(census: Census, name: str, given: Any, default: int) -> float:
    if given is None:
        return float(census.times[default])
    time, slack = single(name, census.axis.numbers(given)), 1e-6 * census.step
    if not census.times[0] - slack <= time <= census.times[-1] + slack:
        first, last = (census.axis.text(each) for each in census.times[[0, -1]])
        message = f"The {name}, {census.axis.text(time)}, is outside the counts, which run from {first} to {last}."
        raise PopfitError(message, subject=name)
    return time


def wild_note(census: Census, past: Past, without: Floats, kept: Floats) -> Note:
    times = past.paths.seen.times[past.wild]
    counts = census.counts[np.searchsorted(census.times, times)]
    which = listing(f"{count:,.6g} in {census.axis.text(time)}" for count, time in zip(counts, times, strict=True))
    opening, them = f"The count of {which} is far from what the others suggest, and is", "it"
    if len(times) > 1:
        opening, them = f"The counts of {which} are far from what the others suggest, and are", "them"
    message = (
        f"{opening} left out. The change is {signed(np.median(without))} without {them}, and "
        f"{signed(np.median(kept))} with {them}."
    )
    if times[-1] == census.times[-1]:
        message += " Only another count can tell a slip in the last from a real and sudden change."
    return Note("wild_count", message, census.axis.text(times[0]))


def managed_notes(census: Census) -> tuple[Note, ...]:
    kinds = [kind for kind in SIGNS if census.taken(kind) is not None]
    if not kinds:
        return ()
    message = f"The {listing(kinds)} are part of what happened: this is the change in the population as it was managed."
    return (Note("takes", message),)


@dataclass(frozen=True, eq=False, repr=False)
class Change(Drawn):
    """The change in a population's true size between two times.

    `params` has `start_size` and `end_size`. `derived` has `percent`, and `percent_per_time`, the steady rate in each
    unit of time that would give it. After a turn it also has `percent_to_turn` and `percent_since_turn`, and with a
    wild count `percent_with_wild`.
    """

    _kind = "change"

    _path: dict[str, Floats]
    _places: dict[str, Any]  # in the path's times

    def _label(self, place: int) -> Any:
        return self.census.axis.labels(self._path["time"][place]).tolist()[0]

    def _when(self, name: str) -> str:
        return self.census.axis.text(self._path["time"][self._places[name]])

    @property
    def start(self) -> Any:
        """The earlier time, as the census writes it."""
        return self._label(self._places["start"])

    @property
    def end(self) -> Any:
        """The later time."""
        return self._label(self._places["end"])

    @property
    def path(self) -> pd.DataFrame:
        """The smoothed size over the whole census, by time: its `median`, and the `lower` and `upper` 95% limits."""
        return size_table(self.census, self._path)

    @property
    def direction(self) -> str:
        """ "fell" or "rose" if the 95% interval leaves no doubt of it, and otherwise "unclear"."""
        lower, upper = self.confint().loc["percent"]
        if upper < 0:
            return "fell"
        return "rose" if lower > 0 else "unclear"

    @property
    def turn(self) -> Turn | None:
        """Where a lasting rise became a lasting fall, or the reverse; None if there is no such time."""
        if (place := self._places["turn"]) is None:
            return None
        since, lower, upper = self.tidy().loc["percent_since_turn"].tolist()
        kind = "peak" if since < 0 else "trough"
        return Turn(kind, self._label(place), float(self._path["median"][place]), since, lower, upper)

    @property
    def wild(self) -> tuple[WildCount, ...]:
        """The counts at either end that are left out, as too far from the rest to be trusted with the answer."""
        found, middle = [], (self._places["start"] + self._places["end"]) / 2
        for place in self._places["wild"]:
            count = float(self.census.counts[np.searchsorted(self.census.times, self._path["time"][place])])
            end = "start" if place < middle else "end"
            found.append(WildCount(end, self._label(place), count, float(self._path["median"][place])))
        return tuple(found)

    def chance(self, below: float = 0.0) -> float:
        """The chance that the change was below some percentage.

        Parameters
        ----------
        below : float, default 0
            -30 asks for a fall of more than 30%, and 0 for any fall.

        Returns
        -------
        float
        """
        return self._share_below("percent", single("below", below))

    def _title(self) -> str:
        return f"Change from {self._when('start')} to {self._when('end')} ({period_of(self.census)})"

    def _footer(self) -> list[str]:
        estimate, lower, upper = map(signed, self.tidy().loc["percent"])
        if self.direction == "unclear":
            lines = [
                f"The change was {estimate} ({lower} to {upper}). The chance of a fall is {percent(self.chance())}."
            ]
        else:
            lines = [f"The population {self.direction}: the change was {estimate} ({lower} to {upper})."]
        if turn := self.turn:
            since = f"{signed(turn.percent)} ({signed(turn.lower)} to {signed(turn.upper)})"
            lines.append(f"It turned at a {turn.kind} in {self._when('turn')}. The change since is {since}.")
        return lines

    def _to_dict(self) -> dict[str, Any]:
        times = {name: self._when(name) for name in ("start", "end", "turn") if self._places[name] is not None}
        return super()._to_dict() | {"times": times, "path": self._path, "places": self._places}

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        path = {name: np.array(values, float) for name, values in stored["path"].items()}
        return cls(**cls._shared_fields(stored), _path=path, _places=stored["places"])
