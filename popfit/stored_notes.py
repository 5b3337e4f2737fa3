"""Notes as they are saved. popfit 0.1.0 kept only a code and a message, so their other fields are supplied here."""

import ast
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

from popfit.notes import Note
from popfit.remedies import Remedy

# By code, where the fields stand in the messages that 0.1.0 wrote. Those are fixed for ever, unlike today's.
_RELEASED = {
    "left_out": r"(?P<subject>.+?) is left out\. (?P<cause>Too few)?",
    "poor_fit": r"This is a poor fit: (?P<detail>.*)",
    "includes": r"(?:This|The projection) carries (?P<detail>.*)",
    "at_bound": r"(?P<subject>\S+) (?:sits|runs|has r|is estimated|\()",
    "not_identifiable": r"(?P<subject>\S+) is not determined",
}
# The remedies that 0.1.0 wrote as calls; then those for the reader, with their flags; then plain keywords.
_CALLS = {
    str(each): each
    for each in (
        Remedy("error", "both", function="fit", law="exponential"),
        Remedy(function="compare"),
        Remedy(function="density_dependence"),
        Remedy(function="fishery.fit"),
    )
}
_ADVISED = re.compile(
    "|".join(map(re.escape, _CALLS))
    + r"|popfit\.read\(\.\.\., (?P<reading>\w+)=(?P<read>.*?)\) \(--"
    + r'|(?P<option>\w+)=(?P<value>"[^"]*"|\[[^]]*]|\{"(?P<parameter>\w+)": (?P<held>[^}]*)}|\w*)'
)


def dump_notes(notes: Iterable[Note]) -> list[dict[str, Any]]:
    return [_set_fields(note) | {"remedies": list(map(_set_fields, note.remedies))} for note in notes]


def _set_fields(held: Note | Remedy) -> dict[str, Any]:
    return {each.name: getattr(held, each.name) for each in fields(held) if getattr(held, each.name) != each.default}


def load_notes(stored: Iterable[Mapping[str, Any]]) -> tuple[Note, ...]:
    return tuple(map(_loaded, stored))


def _loaded(stored: Mapping[str, Any]) -> Note:
    if "remedies" not in stored:
        return _with_fields(Note(stored["code"], stored["message"]))
    return replace(Note(**stored), remedies=tuple(Remedy(**each) for each in stored["remedies"]))


def _with_fields(note: Note) -> Note:
    found = re.match(_RELEASED.get(note.code, ""), note.message)
    supplied: dict[str, Any] = found.groupdict("") if found else {}
    if supplied.get("cause"):
        supplied["cause"] = "too_few_counts"
    if advised := list(_ADVISED.finditer(note.message)):
        before = note.message[: advised[0].start()]
        start = max(before.rfind(". ") + 1, before.rfind("; "))
        if start:  # or else the option is named in the statement itself, and is no advice
            supplied |= {"remedies": tuple(map(_remedy, advised)), "advice": note.message[start:]}
    if supplied.get("detail"):
        supplied["detail"] = supplied["detail"].removesuffix(supplied.get("advice", ""))
    return replace(note, **supplied)


def _remedy(advised: re.Match[str]) -> Remedy:
    if advised[0] in _CALLS:
        return _CALLS[advised[0]]
    if advised["reading"]:
        return Remedy(advised["reading"], _value(advised["read"]), function="read", with_flag=True)
    if advised["parameter"]:
        return Remedy(advised["option"], _value(advised["held"]), advised["parameter"])
    return Remedy(advised["option"], _value(advised["value"]))


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return ...
