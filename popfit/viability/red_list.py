"""What counts say about the IUCN Red List's criteria A and E."""

from dataclasses import dataclass
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from popfit.arguments import generator, single
from popfit.census.counts.record import Census
from popfit.engine.native import Floats
from popfit.errors import DataError, PopfitError
from popfit.interface import public
from popfit.notes import Note
from popfit.options import InputOptions
from popfit.reading.times.axis import UNKNOWN_UNIT
from popfit.reading.times.placing import step_in
from popfit.remedies import Remedy
from popfit.thresholds import check_threshold
from popfit.viability import criteria
from popfit.viability.change import managed_notes, wild_note
from popfit.viability.combining import combine_sites
from popfit.viability.drawn import Drawn, percent_change, period_of, quantiles_of, settled_seed, signed
from popfit.viability.intake import refusing_model_options
from popfit.viability.outlook import outlook
from popfit.viability.past import reconstruct, size_columns, size_table
from popfit.viability.site_intake import read_counts
from popfit.viability.smoothing import Paths
from popfit.wording import listing, percent

NAMES = {"CR": "Critically Endangered", "EN": "Endangered", "VU": "Vulnerable"}
LONGEST_GENERATION = 1000  # years


@refusing_model_options()
@public
def red_list(
    data: Any,
    generation: float,
    *,
    reversible: bool = False,
    threshold: float | str | None = None,
    by: Any = None,
    combine: str = "sum",
    seed: Any = 0,
    exclude: Any = None,
    **options: Unpack[InputOptions],
) -> "RedList":
    """The chance that a population meets each threshold of the IUCN Red List's criteria A and E (version 3.1).

    A2 is the fall over the longer of three generations and ten years, up to the last count. A3 is the fall over as
    long again, and E the risk of extinction, both if the trend goes on.

    Parameters
    ----------
    data : table, path or str
        As for `popfit.fit`: a table, a file, or the name of a bundled series.
    generation : float
        The generation length, in years.
    reversible : bool, default False
        Use A1 in place of A2, because the causes of the fall are reversible, understood and over.
    threshold : float or str, optional
        For E, the size that counts as extinct, or a share of the present size such as "1%". By default it is 1; for
        counts that look like an index there is no default, and E is left empty.
    by : str or list of str, optional
        The column of sites, to combine them all into one size.
    combine : {"sum", "index"}, default "sum"
        Whether the sites are colonies, whose sizes add up, or indices of one population, each on its own scale.
    seed : int, default 0
        For the draws.
    exclude : time or list of times, optional
        Leave out the counts at these times.
    **options

    Returns
    -------
    RedList
        With `derived["percent"]`, `category` and `chances`.

    Examples
    --------
    >>> popfit.red_list("sparrow", generation=2.5).chances.index.tolist()
    ['A2', 'A3', 'E']
    """
    generation = single("generation", generation, above=0)
    if generation > LONGEST_GENERATION:
        raise PopfitError(f"generation is in years, and {generation:g} is too many.", subject="generation")
    if not isinstance(reversible, bool | np.bool_):
        raise PopfitError(f"reversible must be True or False, not {reversible!r:.60}.", subject="reversible")
    census, notes = read_counts(data, by, combine, exclude, options)
    seed, year, years = settled_seed(seed), _year(census), criteria.window(generation)
    rng, end = generator(seed), census.times[-1]
    start, is_index = max(end - years * year, census.times[0]), combine == "index" or _looks_like_index(census)
    if by is None:
        past = reconstruct(census, start, end, rng)
    else:
        census, past, combined = combine_sites(census, combine, start, end, rng)
        notes = combined + notes
    course = _course(past.paths, past.first, year, years, rng)
    draws = course.draws()
    if past.wild:
        draws["percent_with_wild"] = _course(past.with_wild, past.first, year, years, rng).draws()["percent"]
        notes += (wild_note(census, past, draws["percent"], draws["percent_with_wild"]),)
    rows = {"A1" if reversible else "A2": draws["percent"], "A3": draws["percent_projected"]}
    chances = {row: criteria.reduction_chances(row, percents) for row, percents in rows.items()}
    size = _threshold(threshold, float(np.median(draws["end_size"])), is_index)
    risks, chances["E"] = np.full(3, np.nan), np.full(4, np.nan)
    if size is not None:
        by_path = criteria.extinction_risks(course.walks, course.logs[course.now] - np.log(size), generation)
        risks, chances["E"] = by_path.mean(axis=1), criteria.extinction_chances(by_path)
    quantiles = quantiles_of(draws)
    try:
        quantiles |= quantiles_of({"percent_outlook": _outlook(census, min(years, criteria.FURTHEST) * year, seed)})
    except PopfitError as error:
        notes += (Note("left_out", f"The outlook is left out. {error.note.worded('manager')}", cause=error.code),)
    notes += (*managed_notes(census), *_window_notes(census, years, year, size))
    path = size_columns(course.times, course.logs)
    return RedList(census, seed, quantiles, generation, size, chances, risks, path, _notes=notes)


def _year(census: Census) -> float:
    """A year in the census's unit of time."""
    if census.axis.unit in ("year", UNKNOWN_UNIT):
        return 1.0
    try:
        return float(step_in(census.axis.unit, "1 year") or 1)
    except PopfitError:
        message = f"The Red List's criteria are in years, and these times are in {census.axis.unit}s."
        raise DataError(message, subject="time").advise("Give the times as years or dates.") from None


@dataclass(frozen=True)
class _Course:
    """Paths of the log size, continued to both ends of the windows. `start` and `now` are places in `times`."""

    times: Floats
    logs: Floats
    start: int
    now: int
    walks: criteria.Walks

    def draws(self) -> dict[str, Floats]:
        start, now, last = np.minimum(self.logs[[self.start, self.now, -1]], 700)
        return {
            "start_size": np.exp(start),
            "end_size": np.exp(now),
            "percent": percent_change(now - start),
            "percent_projected": percent_change(last - now),
        }


def _course(paths: Paths, first: int, year: float, years: int, rng: np.random.Generator) -> _Course:
    times, logs = paths.seen.times, paths.logs
    # Movement within a year, such as the seasons, is no part of the yearly change.
    yearly = np.unique(np.searchsorted(times, np.arange(times[-1], times[0] - 1e-6 * year, -year) - 1e-6 * year))
    if len(yearly) < 3:
        message = "The counts span under two years, which cannot show how the population changes from year to year."
        raise DataError(message, code="too_few_counts")
    walks = criteria.continuing(times[yearly] / year, logs[yearly], rng)
    uncounted = years - (times[-1] - times[0]) / year
    back = -np.minimum(np.arange(1, np.ceil(uncounted - 1e-6) + 1), uncounted)
    ahead = np.arange(1.0, min(years, criteria.FURTHEST) + 1)
    return _Course(
        times=np.concatenate([times[0] + year * back[::-1], times, times[-1] + year * ahead]),
        logs=np.concatenate([logs[0] + walks.run(back, rng)[::-1], logs, logs[-1] + walks.run(ahead, rng)]),
        start=first,
        now=len(back) + len(times) - 1,
        walks=walks,
    )


def _threshold(given: float | str | None, present: float, is_index: bool) -> float | None:
    if given is not None:
        number, is_share = check_threshold(given)
        return number * present if is_share else number
    return None if is_index else 1.0


def _looks_like_index(census: Census) -> bool:
    small_fractions = (census.counts % 1).any() and np.median(census.counts) < 100
    return bool(small_fractions) or "effort" in census.by_count


def _outlook(census: Census, length: float, seed: int) -> Floats:
    return outlook(census, seed=seed).changes(max(round(length / census.step), 1))


def _window_notes(census: Census, years: int, year: float, threshold: float | None) -> list[Note]:
    notes = []
    counted = (census.times[-1] - census.times[0]) / year
    if counted < years - 1e-6:
        message = (
            f"The counts cover {counted:.3g} of the {years} years of the past window. For the other "
            f"{percent(1 - counted / years)} of it, their trend is carried backwards."
        )
        notes.append(Note("extrapolated", message))
    if census.axis.unit == UNKNOWN_UNIT:
        notes.append(Note("step", f'The times in "{census.axis.name}" are taken to be years.'))
    if threshold is None:
        message = "Criterion E is not assessed: the counts look like an index, and not like numbers of animals."
        notes.append(
            Note("no_threshold", message).advise("Give the value that means extinct: ", Remedy("threshold"), ".")
        )
    return notes


@dataclass(frozen=True, eq=False, repr=False)
class RedList(Drawn):
    """A population against the Red List's criteria A and E.

    `params` has the sizes at the ends of the past window. `derived` has the `percent` change over it,
    `percent_projected` for as long again if the trend goes on, and the outlook's figure for that, `percent_outlook`.

    Attributes
    ----------
    generation : float
        In years.
    threshold : float or None
        The size that counts as extinct, if criterion E was assessed.
    """

    _kind = "red_list"

    generation: float
    threshold: float | None
    _chances: dict[str, Floats]
    _risks: Floats
    _path: dict[str, Floats]

    @property
    def chances(self) -> pd.DataFrame:
        """By criterion, the chance that the worst threshold met is `CR`, `EN`, `VU` or `none`."""
        index = pd.Index(list(self._chances), name="criterion")
        return pd.DataFrame(np.array(list(self._chances.values())), index, list(criteria.CATEGORIES))

    @property
    def category(self) -> str:
        """The worst of "CR", "EN" and "VU" that some criterion meets with a chance of at least a half, or "none"."""
        return criteria.verdict(self._chances)[0]

    @property
    def criteria_met(self) -> list[str]:
        """The rows of `chances` that give the `category`."""
        return criteria.verdict(self._chances)[1]

    @property
    def window(self) -> int:
        """The years over which the past reduction is measured."""
        return criteria.window(self.generation)

    @property
    def start(self) -> Any:
        """The time at which the past window starts, as the census writes it."""
        return self.census.axis.labels(self.census.times[-1] - self.window * _year(self.census)).tolist()[0]

    @property
    def end(self) -> Any:
        """The time of the last count, at which it ends."""
        return self.census.axis.labels(self.census.times[-1]).tolist()[0]

    @property
    def risks(self) -> pd.DataFrame:
        """Criterion E by category: its `years`, the `probability` of extinction within them, and what is `needed`."""
        columns = {"years": criteria.risk_horizons(self.generation), "probability": self._risks}
        return pd.DataFrame(columns | {"needed": criteria.RISKS}, pd.Index(list(NAMES), name="category"), copy=True)

    @property
    def path(self) -> pd.DataFrame:
        """The size by time, past and projected: its `median`, and the `lower` and `upper` 95% limits."""
        return size_table(self.census, self._path)

    def chance(self, below: float = 0.0) -> float:
        """The chance that the change over the past window was below some percentage.

        Parameters
        ----------
        below : float, default 0
            -30 asks for a fall of more than 30%.

        Returns
        -------
        float
        """
        return self._share_below("percent", single("below", below))

    def _title(self) -> str:
        return f"Red List criteria A and E, for a generation of {self.generation:g} years ({period_of(self.census)})"

    def _stated(self, name: str) -> str:
        estimate, lower, upper = map(signed, self.tidy().loc[name])
        return f"{estimate} ({lower} to {upper})"

    def _rows(self) -> tuple[list[list[str]], str]:
        measures = (
            f"{self._stated('percent')} in the last {self.window} years",
            f"{self._stated('percent_projected')} in the next {min(self.window, criteria.FURTHEST)}",
            f"{percent(self._risks[-1])} risk in {criteria.FURTHEST} years" if self.threshold else "not assessed",
        )
        rows = [
            [row, measure, *("" if np.isnan(share) else f"{share:.2f}" for share in shares)]
            for measure, (row, shares) in zip(measures, self._chances.items(), strict=True)
        ]
        return [["", "change (95% interval)", *criteria.CATEGORIES], *rows], "<<>>>>"

    def _footer(self) -> list[str]:
        lines = ["No threshold is met with a chance of a half or more."]
        if self.criteria_met:
            lines = [
                f"The counts point to {NAMES[self.category]} ({self.category}), under {listing(self.criteria_met)}."
            ]
        if "percent_outlook" in self._quantiles:
            lines.append(
                "A3 and E say what follows if the trend goes on. Real trends tend to fade, and the outlook, which "
                f"allows for that, gives {self._stated('percent_outlook')} in place of A3's figure."
            )
        lines.append(
            "This is not a listing. Criteria B, C and D were not assessed, and a listing also rests on what counts do "
            "not show: range, threats, the number of mature animals, and whether the counts stand for the taxon."
        )
        return lines

    def _to_dict(self) -> dict[str, Any]:
        return super()._to_dict() | {
            "category": self.category,
            "chances": self.chances.to_dict("index"),
            "risks": self._risks,
            "path": self._path,
            "options": {"generation": self.generation, "threshold": self.threshold},
        }

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        chances = {row: [held[name] for name in criteria.CATEGORIES] for row, held in stored["chances"].items()}
        return cls(
            **cls._shared_fields(stored),
            **stored["options"],
            _chances={row: np.array(shares, float) for row, shares in chances.items()},
            _risks=np.array(stored["risks"], float),
            _path={name: np.array(values, float) for name, values in stored["path"].items()},
        )
