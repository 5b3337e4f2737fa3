"""The reader's options, checked."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from popfit.errors import PopfitError, check_choice

_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " ", "spaces": " "}


@dataclass
class Options:
    """What the user settled; None leaves the decision to the reader. `read` documents each."""

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None
    last_row: int | None = None
    skip: Any = ()
    keep: Any = ()
    missing: Any = None
    date_order: str | None = None
    layout: str | None = None
    codes: list[float] = field(init=False, default_factory=list)
    words: list[str] = field(init=False, default_factory=list)

    def __post_init__(self) -> None:
        for name, known in (("decimal", ".,"), ("date_order", ("dmy", "mdy", "ymd")), ("layout", ("long", "wide"))):
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), known)
        self._check_text()
        self.header = None if self.header is None else _row("header", self.header, 0)
        self.last_row = None if self.last_row is None else _row("last_row", self.last_row, 1)
        self.skip = frozenset(_row("skip", row, 0) for row in as_list(self.skip))
        self.keep = frozenset(_row("keep", row, 0) for row in as_list(self.keep))
        for value in as_list(self.missing):
            self._declare(value)

    def _check_text(self) -> None:
        if self.separator is not None:
            self.separator = _SEPARATORS.get(str(self.separator), str(self.separator))
            if len(self.separator) != 1 or self.separator in '"\r\n':
                raise PopfitError(f'separator must be one character, "tab" or "space": not {self.separator!r}.')
        if self.encoding is not None:
            try:
                self.encoding = codecs.lookup(str(self.encoding)).name
                "".encode(self.encoding)
            except LookupError:
                message = f'There is no encoding "{self.encoding}". Usual ones: utf-8, utf-16, cp1252, mac-roman.'
                raise PopfitError(message) from None

    def _declare(self, value: Any) -> None:
        if not isinstance(value, str | Real):
            raise PopfitError(f"missing takes numbers and words, such as missing=[-1, 999]: not {value!r}.")
        try:
            code = float(value)
        except ValueError:
            code = float("nan")
        if abs(code) < float("inf"):
            self.codes.append(code)
        elif str(value).strip() not in ("", "none"):
            self.words.append(str(value).strip())


def as_list(value: Any, kinds: Any = Iterable) -> list[Any]:
    """An option that takes none, one or several values; several come in one of these `kinds` of container."""
    if value is None:
        return []
    return list(value) if isinstance(value, kinds) and not isinstance(value, str) else [value]


def _row(name: str, value: Any, least: int) -> int:
    if isinstance(value, str) and value.isdecimal():
        value = int(value)
    if not isinstance(value, Integral) or int(value) < least:
        none = ", or 0 for no header" if name == "header" else ""
        raise PopfitError(f"{name} takes a row number, counted from 1{none}: not {value!r}.")
    return int(value)
