"""What every kind of result shares."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import fields
from functools import lru_cache
from html import escape
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from popfit import storage
from popfit.notes import Note
from popfit.wording import columns, figure, span


class Result(ABC):
    """A subclass is a `@dataclass(frozen=True, eq=False, repr=False)` whose fields are plain, picklable values.

    Anything costly is a cached property, which pickling leaves behind.
    """

    _kind: ClassVar[str]  # its key in storage._KINDS

    @property
    @abstractmethod
    def params(self) -> pd.Series:
        """The estimated (and fixed) parameters."""

    @property
    @abstractmethod
    def derived(self) -> pd.Series:
        """Quantities that follow from the parameters."""

    @property
    @abstractmethod
    def notes(self) -> tuple[Note, ...]:
        """What to watch, each with a `code` and a `message`."""

    @abstractmethod
    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Intervals: a row for each of `params` and `derived`, with columns `lower` and `upper`."""

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _to_dict(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self: ...

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each parameter and derived quantity: estimate, lower, upper."""
        table = self.confint(level)
        table.insert(0, "estimate", pd.concat([part for part in (self.params, self.derived) if len(part)]))
        return table

    def _rows(self) -> tuple[list[list[str]], str]:
        """The summary's table as text, header first, and how its columns align."""
        table = self.tidy()[["estimate", "lower", "upper"]]
        rows = [[str(name), figure(value), span(lower, upper)] for name, value, lower, upper in table.itertuples()]
        return [["", "estimate", "95% interval"], *rows], "<><"

    def _footer(self) -> list[str]:
        """Sentences between the table and the notes."""
        return []

    def _remarks(self) -> list[str]:
        return [*self._footer(), *(f"Note: {note.message}" for note in self.notes)]

    def summary(self) -> str:
        """The answer, how sure it is, and what to watch."""
        remarks = (textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False) for line in self._remarks())
        return "\n".join([self._title(), columns(*self._rows()), *remarks])

    def plot(self, kind: str | None = None, *, ax: Any = None, **options: Any) -> Any:
        """Draw the data, the fit and its uncertainty, or another `kind` of plot. Returns the matplotlib axes."""
        # By name, because plots depend on results and matplotlib is slow to import.
        return import_module("popfit.plots").draw(self, kind, ax=ax, **options)

    def to_json(self) -> str:
        """Strict JSON with the estimates and the data, options and version behind them; see `popfit.from_json`."""
        return storage.dumps(self._kind, self._to_dict())

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        (header, *rows), _ = self._rows()
        head = "".join(f"<th>{escape(cell)}</th>" for cell in header)
        body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
        remarks = "".join(f"<p>{escape(line)}</p>" for line in self._remarks())
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(self._title())}</strong></p>'
            f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{remarks}</div>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]


def named(values: Mapping[str, float], name: str = "estimate") -> pd.Series:
    """A fresh Series, so that changing it cannot change the result."""
    return pd.Series(np.array([*values.values()], float), _index(tuple(values)).copy(deep=True), name=name, copy=False)


@lru_cache(maxsize=256)
def _index(names: tuple[str, ...]) -> pd.Index:
    """Making one from text takes longer than a whole fit."""
    return pd.Index(list(names))


def interval_table(intervals: Mapping[str, tuple[float, float]]) -> pd.DataFrame:
    index = pd.Index(list(intervals), name="term")
    return pd.DataFrame(list(intervals.values()), index=index, columns=["lower", "upper"], dtype=float)


def dump_notes(notes: Iterable[Note]) -> list[dict[str, str]]:
    return [{"code": note.code, "message": note.message} for note in notes]


def load_notes(stored: Iterable[Mapping[str, str]]) -> tuple[Note, ...]:
    return tuple(Note(note["code"], note["message"]) for note in stored)
