"""Notes as they are saved. popfit 0.1.0 kept only a code and a message, so their other fields are supplied here."""

import json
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
_ADVISED = re.compile(r'(\w+)=("[^"]*"|\[[^]]*]|\{"(\w+)"[^}]*}|)')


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
        start = max(
            note.message.rfind(". ", 0, advised[0].start()) + 1, note.message.rfind("; ", 0, advised[0].start())
        )
        supplied |= {"remedies": tuple(map(_remedy, advised)), "advice": note.message[start:] if start else ""}
    return replace(note, **supplied)


def _remedy(advised: re.Match[str]) -> Remedy:
    option, value, parameter = advised.groups("")
    try:
        return Remedy(option, json.loads(value))
    except ValueError:
        return Remedy(option, None if value.endswith("None}") else ..., parameter)
