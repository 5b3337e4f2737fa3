"""What an index and a joint fit share."""

from abc import abstractmethod
from dataclasses import dataclass

import pandas as pd

from popfit.engine.native import Floats
from popfit.results import Result
from popfit.sites.table import SiteCounts


@dataclass(frozen=True, eq=False, repr=False)
class OfSites(Result):
    """A result that rests on counts at several sites."""

    _counts: SiteCounts

    @abstractmethod
    def _fitted(self) -> Floats: ...

    @property
    def n_sites(self) -> int:
        """The number of sites in use: those with a positive count."""
        return len(self._counts.sites)

    def augment(self) -> pd.DataFrame:
        """The counts beside what the model expects of them.

        Returns
        -------
        pandas.DataFrame
            A row for each count: `site`, `time`, `count` and `fitted`.
        """
        return self._counts.beside(self._fitted())


def counts_of(result: OfSites) -> SiteCounts:
    return result._counts
