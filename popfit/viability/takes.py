"""Removals and releases, as the outlook needs them: those that were, and those to come."""

from dataclasses import replace
from typing import Any

import numpy as np

from popfit.arguments import real
from popfit.census.counts.record import Census
from popfit.census.model.takes import Takes
from popfit.engine.native import Floats
from popfit.errors import DataError, PopfitError
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.viability.measurements import Measurements, measurements, nearest
from popfit.wording import figure, listing

SIGNS = {"removals": -1.0, "releases": 1.0}


def takes_of(census: Census) -> Takes | None:
    return Takes(census, census.times, census.step) if census.managed else None


def recent_levels(takes: Takes | None) -> dict[str, float]:
    return {kind: takes.recent(kind) for kind in takes.amounts} if takes else {}


def with_takes(census: Census, takes: Takes | None, q: float) -> Measurements:
    if takes is None:
        return measurements(census, q)
    seen = measurements(census, q, takes.starts)
    added = np.zeros(len(seen.times))
    added[nearest(seen.times, takes.starts[:-1])] = takes.net
    seen = replace(seen, added=added, takes_last=takes.before)
    # A count may be under the take by chance, but not as a rule.
    short = np.exp(seen.logs) + added[seen.node] <= 0
    if not takes.before and short.mean() > 0.2:
        node = seen.node[short.argmax()]
        when = census.axis.text(seen.times[node])
        message = f"The take of {figure(-added[node])} in {when} is more than was counted."
        raise DataError(message, code="take_above_count", subject="removals").advise(
            "If a count stands for more animals, give the count for each animal: ", Remedy("fix", parameter="q"), "."
        )
    return seen


def take_notes(census: Census, takes: Takes | None) -> list[Note]:
    if takes is None:
        return []
    notes = []
    for kind, unknown in takes.unknown.items():
        if unknown.any():
            when = listing(map(census.axis.text, takes.times[unknown]))
            message = f"The {kind} for {when} are unknown, and were put between those before and after."
            notes.append(Note("unknown_takes", message, kind))
    levels = listing(f"{figure(level)} {kind}" for kind, level in recent_levels(takes).items())
    message = f"Takes are assumed to come just {census.takes} each count, and to go on at their recent level: {levels}"
    return [*notes, Note("takes", f"{message} in each step.")]


def coming(takes: Takes | None, steps: int, given: dict[str, Any]) -> tuple[Floats, dict[str, Any]]:
    """Releases less removals in each step to come, and what a table's `attrs` should say of them."""
    added = np.zeros(steps)
    said: dict[str, Any] = {}
    for kind, sign in SIGNS.items():
        stated = None if given[kind] is None else real(kind, given[kind], least=0)
        if stated is not None and (stated.ndim > 1 or stated.size not in (1, steps)):
            raise PopfitError(f"{kind} needs one number, or one for each of the {steps} steps.", subject=kind)
        if stated is not None and stated.any() and takes is None:
            message = f"The outlook was made without past takes, so it cannot tell what coming {kind} would change."
            raise PopfitError(message, subject=kind).advise("Name their column to popfit.outlook, even if all are 0.")
        if stated is not None:
            amounts, how = np.broadcast_to(stated, steps), "as given"
        elif takes is not None and kind in takes.amounts:
            amounts, how = takes.going_on(kind, steps, takes.recent(kind)), "as recorded, then at the recent level"
        else:
            continue
        added += sign * amounts
        said[kind] = amounts.tolist()
        said.setdefault("takes", {})[kind] = how
    return added, said
