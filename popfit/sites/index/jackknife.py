"""The scheme with each site left out in turn. One step from the full fit serves, except for a site that weighs much."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from popfit.engine.native import Floats, Ints
from popfit.sites.index.equations import Equations, solve
from popfit.sites.index.links import is_linked
from popfit.sites.index.totals import imputed, sensitivity

CHUNK = 250_000  # matrix entries held at a time
LONGEST_STEP = 0.1  # in a year's effect. One step is out by about half its square, so a longer one gets a refit.


class LeftOut(NamedTuple):
    """By the site left out: beta, and for each choice of sites the totals. NaN where the rest cannot be fitted."""

    beta: Floats
    totals: list[Floats]


def leave_each_out(
    at: Equations, choices: Sequence[np.ndarray], yearly: bool, advance: Callable[[int], None]
) -> LeftOut:
    """`choices` mark the sites to total. `advance` is told how many more sites are done."""
    scheme, (sites, years) = at.scheme, at.scheme.shape
    moves, size = np.empty((sites, len(at.beta))), max(CHUNK // max(years, len(at.beta)) ** 2, 1)
    for first in range(0, sites, size):
        chunk = np.arange(first, min(first + size, sites))
        moves[chunk] = _one_step(at, chunk)
        advance(int(np.isfinite(moves[chunk, 0]).sum()))
    shifts = np.empty(scheme.shape)
    longest = np.zeros(sites)
    for design, members in zip(scheme.design, scheme.members, strict=True):
        moved = moves @ design.T
        shifts[members], longest = moved[members], np.maximum(longest, np.abs(moved).max(axis=1))
    heavy = ~(longest < LONGEST_STEP)
    found = LeftOut(at.beta + moves, [])
    moves[heavy] = shifts[heavy] = 0.0
    found.totals.extend(_moved_totals(at, chosen, moves, shifts) for chosen in choices)
    for site in np.flatnonzero(heavy).tolist():
        rest = scheme.without(site)
        refit = solve(rest, at.beta, at.rho) if not yearly or is_linked(rest) else None
        advance(int(np.isnan(found.beta[site, 0])))
        found.beta[site] = refit.beta if refit else np.nan
        for totals, chosen in zip(found.totals, choices, strict=True):
            totals[site] = np.delete(chosen, site) @ imputed(refit) if refit else np.nan
    return found


def _one_step(at: Equations, chunk: Ints) -> Floats:
    """-(E - E_site)^-1 U_site; NaN for a site that holds nearly all that is known of some coefficient."""
    scheme = at.scheme
    cells = slice(*np.searchsorted(scheme.site, [chunk[0], chunk[-1] + 1]))
    scaled, design = at.o[chunk] / np.sqrt(at.d[chunk, None]), scheme.design[scheme.class_of[chunk]]
    within = at.summed_o(scheme.site[cells] - chunk[0], len(chunk), cells) - scaled[:, :, None] * scaled[:, None, :]
    own = design.transpose(0, 2, 1) @ within @ design
    # The trace of E^-1 E_site is at least the site's largest share of the information on any contrast.
    light = (own * np.linalg.inv(at.information)).sum(axis=(1, 2)) < 0.9
    scores = (at.scores[chunk, None, :] @ design).transpose(0, 2, 1)
    moves = np.full((len(chunk), len(at.beta)), np.nan)
    moves[light] = -np.linalg.solve(at.information - own[light], scores[light])[:, :, 0]
    return moves


def _moved_totals(at: Equations, chosen: np.ndarray, moves: Floats, shifts: Floats) -> Floats:
    """The others' counts stay as they are, and their imputed values follow beta. `shifts` are B times `moves`."""
    filled = imputed(at) * chosen[:, None]
    missing = filled * (1 - at.scheme.padded(1.0))
    own = missing * (shifts - ((at.o * shifts).sum(axis=1) / at.d)[:, None])
    return filled.sum(axis=0) - filled + moves @ sensitivity(at, missing).T - own


def covariance(values: Floats) -> Floats:
    """The jackknife's, from a row of values for each site left out."""
    centred = values - values.mean(axis=0)
    return centred.T @ centred * (len(values) - 1) / len(values)
