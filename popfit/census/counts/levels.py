"""Whether series that are pooled as replicate counts really stand at one level."""

import numpy as np
import pandas as pd

from popfit.notes import Note
from popfit.reading.record import shown
from popfit.remedies import Remedy
from popfit.wording import figure

SURE = 3.0  # standard errors
LEAST_RATIO, PLAIN_RATIO = 1.1, 2.0  # a smaller one is not worth a note, and a larger one needs no test


def level_notes(times: np.ndarray, labels: np.ndarray, counts: np.ndarray) -> tuple[Note, ...]:
    """Each series is held against the longest at the times that they share or, if there are none, by their means."""
    seen = counts > 0
    logs = pd.Series(np.log(counts[seen])).groupby([times[seen], labels[seen]], sort=False).mean().unstack()
    if logs.shape[1] < 2:
        return ()
    longest = logs.count().idxmax()
    differences = logs.sub(logs[longest], axis=0)
    gap = differences.mean().fillna(logs.mean() - logs[longest].mean())
    sure = (differences.count() > 2) & (gap.abs() > SURE * differences.sem())
    gap = gap[(gap.abs() > np.log(PLAIN_RATIO)) | (sure & (gap.abs() > np.log(LEAST_RATIO)))]
    if gap.empty:
        return ()
    other = gap.abs().idxmax()
    larger, smaller = (other, longest) if gap[other] > 0 else (longest, other)
    ratio = f'"{shown(larger)}" is about {figure(np.exp(abs(gap[other])), 2)} times "{shown(smaller)}"'
    note = Note(
        "levels_differ", f"These series were pooled as counts of one population, but {ratio}, which distorts the fit."
    )
    return (note.advise("Use ", Remedy(function="fit_joint"), ", which gives each its own level."),)
