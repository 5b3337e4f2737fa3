"""What the analyses of a census and of a stock share."""

import textwrap
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from html import escape
from importlib import import_module
from typing import Any, Self, TypeVar

import pandas as pd

from popfit import files, storage
from popfit.analysis.origin import Origin, checksum
from popfit.errors import PopfitError, check_choice
from popfit.notes import Note
from popfit.remedies import Reader
from popfit.results import Exhibit, Result
from popfit.stored_notes import dump_notes, load_notes
from popfit.wording import columns

T = TypeVar("T")
Drawing = tuple[Result, str, dict[str, Any]]  # the part that draws, its kind of plot, and that plot's options


def attempt(unanswered: dict[str, str], topic: str, work: Callable[[], T]) -> T | None:
    """The result of `work` or, if popfit refuses it, None, with the reason kept under `topic`."""
    try:
        return work()
    except PopfitError as refusal:
        unanswered.setdefault(topic, str(refusal))
        return None


def distinct(notes: Iterable[Note]) -> tuple[Note, ...]:
    return tuple(dict.fromkeys(notes))


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """`findings` are the answers in words. `params`, `derived` and `confint` are those of `fit`, on which they rest."""

    _origin: Origin
    _parts: dict[str, Any]
    _unanswered: dict[str, str]
    _facts: dict[str, Any] = field(default_factory=dict)  # choices and simulated tables, as plain values
    _said: dict[str, Any] = field(default_factory=dict)  # the findings and notes of a saved analysis

    @property
    @abstractmethod
    def fit(self) -> Any:
        """The model that the findings rest on."""

    @property
    @abstractmethod
    def _reading(self) -> dict[str, Any] | None: ...

    @abstractmethod
    def _numbers(self) -> pd.DataFrame:
        """The data as fitted, with times as numbers."""

    @abstractmethod
    def _find(self) -> dict[str, str]: ...

    @abstractmethod
    def _note(self) -> Iterable[Note]: ...

    @abstractmethod
    def _exhibits(self) -> dict[str, Exhibit]: ...

    @abstractmethod
    def _drawings(self) -> dict[str, Drawing]: ...

    @cached_property
    def _findings(self) -> dict[str, str]:
        return self._said["findings"] if self._said else self._find()

    @property
    def findings(self) -> dict[str, str]:
        """By topic, the answer in words, with its uncertainty."""
        return dict(self._findings)

    @property
    def unanswered(self) -> dict[str, str]:
        """By part, why the data could not give it. Such a part is None."""
        return dict(self._unanswered)

    @cached_property
    def notes(self) -> tuple[Note, ...]:  # type: ignore[override]
        return load_notes(self._said["notes"]) if self._said else distinct(self._note())

    def _shown_notes(self) -> list[Note]:
        """A poor fit that already leads the findings is not said again."""
        return [note for note in self.notes if note.code != "poor_fit" or "caution" not in self._findings]

    @property
    def ranking(self) -> Any:
        """The laws, or the production models, by AICc."""
        return self._parts.get("ranking")

    @property
    def params(self) -> pd.Series:
        return self.fit.params

    @property
    def derived(self) -> pd.Series:
        return self.fit.derived

    def confint(self, level: float = 0.95, *method: Any, **options: Any) -> pd.DataFrame:
        return self.fit.confint(level, *method, **options)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        return self.fit.tidy(level)

    @property
    def seed(self) -> int:
        return self._origin.seed

    @property
    def checksum(self) -> str:
        """The SHA-256 of the numbers that were fitted."""
        return checksum(self._numbers())

    def plot(self, kind: str | None = None, *, ax: Any = None, **options: Any) -> Any:
        """Draw the data and the fit, or another `kind` of plot from the report. Returns the matplotlib axes."""
        drawings = self._drawings()
        check_choice("plot of this analysis named", kind or "fit", drawings)
        part, its_kind, settled = drawings[kind or "fit"]
        return part.plot(its_kind, ax=ax, **settled | options)

    def report(self, path: files.PathLike) -> None:
        """Write the findings, plots, tables and methods as one HTML page that opens offline and prints well."""
        files.check_output(path)
        # By name, as for plots: the report depends on the analysis.
        files.write_text(path, import_module("popfit.analysis.report").render(self))

    def _heading(self, what: str) -> str:
        """A bundled series's title, or else the file and what was taken from it."""
        series = ", ".join((self._reading or {}).get("series", {}).values())
        name = self._origin.name or (self._reading or {}).get("source", "")
        return self._origin.about.get("title") or ": ".join(filter(None, [name, series or what]))

    def _text(self, reader: Reader, said: Collection[Note]) -> str:
        width = max(map(len, self._findings)) + 2
        findings = [_wrapped(text, topic.capitalize().ljust(width), width) for topic, text in self._findings.items()]
        tables = [f"{each.title}\n{columns(each.rows, each.align)}" for each in self._exhibits().values()]
        remarks = [_wrapped(line, "", 2) for line in self._closing(reader, said)]
        return "\n\n".join(filter(None, [self._title(), "\n".join(findings), *tables, "\n".join(remarks)]))

    def _repr_html_(self) -> str:
        findings = "".join(
            f"<p><strong>{topic.capitalize()}.</strong> {escape(text)}</p>" for topic, text in self._findings.items()
        )
        tables = "".join(
            f"<p><strong>{escape(title)}</strong></p>" + pd.DataFrame(rows, columns=header).to_html(index=False)
            for title, (header, *rows), _ in self._exhibits().values()
        )
        remarks = "".join(f"<p>{escape(line)}</p>" for line in self._closing())
        heading = f"<h4>{escape(self._title())}</h4>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{findings}{tables}{remarks}</div>'

    def _to_dict(self) -> dict[str, Any]:
        return {
            "title": self._title(),
            "findings": self._findings,
            "params": self.params.to_dict(),
            "derived": self.derived.to_dict(),
            "intervals": self.confint().to_dict("index"),
            "notes": dump_notes(self.notes),
            "unanswered": self._unanswered,
            **self._facts,
            "checksum": self.checksum,
            "origin": asdict(self._origin),
            "parts": {name: storage.stored_form(part) for name, part in self._parts.items()},
        }

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        parts = {name: storage.restore(part) for name, part in stored["parts"].items()}
        said = {name: stored[name] for name in ("findings", "notes")}
        return cls(Origin(**stored["origin"]), parts, stored["unanswered"], cls._stored_facts(stored), said)

    @classmethod
    def _stored_facts(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return {}


def _wrapped(text: str, first: str, indent: int) -> str:
    """A line never breaks inside "K = 40.5"."""
    wrapper = textwrap.TextWrapper(100, first, " " * indent, break_on_hyphens=False, break_long_words=False)
    return wrapper.fill(text.replace(" = ", "\0=\0")).replace("\0=\0", " = ")
