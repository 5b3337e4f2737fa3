"""A census as the transitions that the diffusion model regresses."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from popfit.census.counts.record import Census
from popfit.errors import DataError
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.wording import listing


@dataclass(frozen=True, eq=False)
class Transitions:
    """One size at each time; `kept` says, for each transition from one to the next, whether it is used."""

    times: np.ndarray
    sizes: np.ndarray
    kept: np.ndarray
    notes: tuple[Note, ...] = ()

    @cached_property
    def dt(self) -> np.ndarray:
        return np.diff(self.times)

    @cached_property
    def growth(self) -> np.ndarray:
        """ln(N'/N)."""
        return np.diff(np.log(self.sizes))

    @cached_property
    def ends(self) -> np.ndarray:
        """The times at which the kept transitions end."""
        return self.times[1:][self.kept]

    def regression(self, *groups: np.ndarray) -> Any:
        """ln(N'/N)/sqrt(dt) on sqrt(dt) through the origin, with one slope, or one for each group of kept rows."""
        from statsmodels.regression.linear_model import OLS

        root = np.sqrt(self.dt[self.kept])
        design = np.column_stack([root * group for group in groups or (1.0,)])
        return OLS(self.growth[self.kept] / root, design, hasconst=False).fit()


def transitions(census: Census, exclude: tuple[float, ...]) -> Transitions:
    """Set leading zeros aside, merge replicates, and mark the transitions that end at the `exclude` times."""
    times, counts, notes = _from_first_sighting(census)
    times, first, repeats = np.unique(times, return_index=True, return_counts=True)
    sizes = np.where(repeats > 1, np.exp(np.add.reduceat(np.log(counts), first) / repeats), counts[first])
    if len(times) < 2:
        raise DataError(f'"{census.name}" is above zero at one time only. Growth needs two times or more.')
    if (repeats > 1).any():
        message = f"Replicate counts ({_times(census, times[repeats > 1])}) were replaced by their geometric mean."
        note = Note("replicates", f"{message} Diffusion takes counts as exact", census.name)
        state_space = Remedy("error", "both", function="fit", law="exponential")
        notes.append(note.advise("; ", state_space, " uses replicates to allow for error."))
    kept = np.ones(len(times) - 1, dtype=bool)
    for time in exclude:
        kept[_ending_at(census, times, time)] = False
    if not kept.any():
        raise DataError("exclude leaves no transition to fit. Exclude fewer times.")
    if (sizes[1:] == sizes[:-1])[kept].all():
        raise DataError(
            f'The counts in "{census.name}" are constant{"" if kept.all() else " over the steps that are kept"}, so '
            "they show neither growth nor how it varies. Check that this is the column of counts."
        )
    return Transitions(times, sizes, kept, tuple(notes))


def _times(census: Census, times: np.ndarray) -> str:
    return listing([census.axis.text(time) for time in times[:5]] + [""] * len(times[5:]), most=5)


def _from_first_sighting(census: Census) -> tuple[np.ndarray, np.ndarray, list[Note]]:
    seen = census.times >= census.times[(census.counts > 0).argmax()]
    if (zeros := seen & (census.counts == 0)).any():
        fitting = Remedy(function="fit", law="exponential")
        raise DataError(
            f'"{census.name}" is zero at {census.axis.name} {_times(census, np.unique(census.times[zeros]))}. '
            "Diffusion takes logarithms of exact counts, and zero has none; dropping zeros would understate the risk."
        ).advise("Use ", fitting, ", which models zeros, or leave the cell empty if nobody counted.")
    message = f"Zeros before the first sighting ({_times(census, np.unique(census.times[~seen]))}) were set aside."
    return census.times[seen], census.counts[seen], [] if seen.all() else [Note("zeros", message)]


def _ending_at(census: Census, times: np.ndarray, time: float) -> int:
    nearest = int(np.abs(times[1:] - time).argmin())
    if abs(times[nearest + 1] - time) > 1e-6 * census.step:
        raise DataError(
            f"No transition ends at {census.axis.text(time)}, so none can be excluded there. exclude names the "
            f"later count of a pair; the nearest is {census.axis.text(times[nearest + 1])}."
        )
    return nearest
