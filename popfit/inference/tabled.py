"""Results that are tables made from a fit, such as a projection or a set of checks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from popfit import storage
from popfit.arguments import check_level
from popfit.notes import Note
from popfit.results import Result, interval_table, named
from popfit.stored_notes import dump_notes, load_notes


@dataclass(frozen=True, eq=False, repr=False)
class Tabled(Result):
    """`fit` is what the tables were made from, and `settings` how. Times are kept as numbers on the fit's axis."""

    fit: Any
    settings: dict[str, Any]
    _frames: dict[str, pd.DataFrame]
    _notes: tuple[Note, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """The main table."""
        raise NotImplementedError

    @property
    def params(self) -> pd.Series:
        """Empty: the parameters are those of `fit`."""
        return named({})

    @property
    def derived(self) -> pd.Series:
        return named({})

    @property
    def notes(self) -> tuple[Note, ...]:
        return self._notes

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        check_level(level)
        return interval_table({})

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """The main table.

        Parameters
        ----------
        level : float, default 0.95
            Has no effect here: any intervals were set when the table was made.

        Returns
        -------
        pandas.DataFrame
            The same as `table`.
        """
        return self.table

    def _frame(self, name: str, *index: str) -> pd.DataFrame:
        """A copy of a table, with the user's own labels in its columns of times."""
        frame = self._frames[name].copy()
        for column in {"time", "through"} & set(frame):
            frame[column] = self.fit.records.axis.labels(frame[column].to_numpy(dtype=float))
        return frame.set_index(list(index)) if index else frame

    def _to_dict(self) -> dict[str, Any]:
        tables = {
            name: {
                "columns": frame.to_dict("list"),
                "decimal": [column for column in frame if frame[column].dtype.kind == "f"],
            }
            for name, frame in self._frames.items()
        }
        fit = storage.stored_form(self.fit)
        return {"settings": self.settings, "tables": tables, "notes": dump_notes(self._notes), "fit": fit}

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        frames = {name: _restored(table["columns"], table["decimal"]) for name, table in stored["tables"].items()}
        fit = storage.restore(stored["fit"])
        return cls(fit, stored["settings"], frames, load_notes(stored["notes"]))


def _restored(columns: dict[str, list[Any]], decimal: Iterable[str]) -> pd.DataFrame:
    empty = {name: pd.Series([], dtype=object) for name, values in columns.items() if not values}
    numeric = {name: pd.Series(map(storage.number, columns[name]), dtype=float) for name in decimal}
    return pd.DataFrame(columns | empty | numeric)
