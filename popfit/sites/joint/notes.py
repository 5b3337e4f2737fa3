"""What to watch in a joint fit."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from popfit.errors import PopfitError
from popfit.inference.constraints import Pair
from popfit.inference.notes import is_at
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.sites.joint.contrast import Separate
from popfit.sites.joint.model import JointModel, Rows
from popfit.sites.joint.structure import NOISE, Structure
from popfit.sites.overlap import separate_groups
from popfit.wording import figure, listing

SITES_DIFFER = 0.01  # the p-value below which sharing is remarked on


def data_notes(structure: Structure, scored: np.ndarray) -> Iterator[Note]:
    counts = structure.counts
    yield from counts.notes
    if len(uncounted := counts.uncounted):
        yield Note(
            "gaps", f"No site in use was counted in {counts.when(uncounted)}. That is elapsed time, as any gap is."
        )
    joined = [list(range(len(counts.sites)))] if structure.correlated else structure.members.values()
    for sites in joined:
        if len(sites) > 1 and (groups := separate_groups(counts, np.array(sites))):
            yield Note(
                "unlinked_sites", f"These groups of sites share no time, and only the model joins them: {groups}."
            )
    if structure.coupled and not structure.linear and structure.error == "both":
        message = "The likelihood is that of an extended Kalman filter, which is an approximation."
        yield Note("approximate", f"{message} Read nothing into a difference of 1 or 2 in AICc.")
    if not counts.counts.all():
        message = f"There are zeros at {counts.names(np.unique(counts.site[counts.counts == 0]))}. "
        how = "A zero stands for a count below the smallest positive one at its site."
        if structure.distribution not in ("lognormal", "t"):
            how = f"All the counts are taken as {structure.distribution}."
        seen = np.maximum.accumulate(np.where(counts.counts > 0, counts.site, -1)) == counts.site
        early = " Those before a site's first sighting are set aside." if (~seen & ~scored).any() else ""
        yield Note("zeros", message + how + early)


def estimate_notes(
    model: JointModel, rows: Rows, estimates: Mapping[str, float], intervals: Mapping[str, Pair]
) -> Iterator[Note]:
    structure = model.structure
    ranges = {name: ends for part, row in rows.items() for name, ends in part.ranges(row).items()}

    def those(holds: Callable[[str, str, float], bool]) -> list[str]:
        return [name for name in structure.free if holds(name, structure.kind_of[name], estimates[name])]

    if zero := those(lambda _, kind, value: kind in NOISE and kind != "synchrony" and value == 0):
        message = f"Estimated at zero: {listing(zero)}. That does not show a variance to be zero: see its interval."
        yield Note("at_bound", message, zero[0])
    if endless := those(lambda _, kind, value: kind == "K" and value == math.inf):
        yield Note(
            "no_density_dependence", f"The best fit has no crowding, and so no limit to {listing(endless)}.", "K"
        )
    if falling := those(lambda _, kind, value: kind == "K" and math.isnan(value)):
        yield Note("no_equilibrium", f"The best fit declines at every size, so there is no {listing(falling)}.", "K")

    if stopped := those(
        lambda name, _, x: name not in (*zero, *endless) and any(is_at(x, end) for end in ranges[name])
    ):
        where = listing(f"{name} ({figure(estimates[name])})" for name in stopped)
        yield Note("at_bound", f"At the end of its range: {where}. Do not take that as known.", stopped[0])
    if unclosed := those(lambda name, _, value: math.isfinite(value) and not np.isfinite(intervals[name]).all()):
        message = f"The counts leave {listing(unclosed)} open: the interval does not close."
        yield Note("not_identifiable", message, unclosed[0]).advise(
            "Sharing more, with ", Remedy("shared"), ", may help."
        )


def rival_notes(rival: Mapping[str, float]) -> list[Note]:
    values = listing(f"{name} {figure(value)}" for name, value in rival.items())
    return [Note("multiple_optima", f"Another fit is within 2 in log-likelihood: {values}.")] if rival else []


def sharing_notes(model: JointModel, estimates: Mapping[str, float], loglik: float) -> Iterator[Note]:
    """A likelihood-ratio test of whether populations really share what they are said to. The noise is held as it was
    estimated: set free, it lets the separate fits pass off random walks as trends of their own."""
    from scipy.special import chdtrc

    structure = model.structure
    noise = {name: estimates[name] for name in structure.free if model.is_noise(name)}
    try:
        other = Separate.of(replace(structure, fix=structure.fix | noise), structure.law.names)
    except PopfitError:
        return
    extra = len(other.model.estimated) - len(model.estimated) + len(noise)
    if extra <= 0 or chdtrc(extra, 2 * max(other.loglik - loglik, 0.0)) >= SITES_DIFFER:
        return
    pooled = [
        kind
        for kind in structure.law.names
        if kind not in structure.fix and (kind in structure.shared or structure.groups)
    ]
    if structure.groups:
        message = f"Populations of one group do not seem to share {listing(pooled)}."
        yield Note("sites_differ", f"{message} The intervals allow for that, but forecasts do not.", pooled[0])
    else:
        message = f"The populations do not seem to share {listing(pooled)}, so intervals and forecasts are too narrow."
        note = Note("sites_differ", message, pooled[0])
        yield note.advise(
            "Share less, with ", Remedy("shared"), ", or use ", Remedy("method", "sites", function="confint"), "."
        )
