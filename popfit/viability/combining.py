"""Whole paths of one size from several sites: the sum of colonies, or the population behind several indices.

With y the log count at site s, x' = x + r + w and y = x + a_s + v. Colonies each have their own x and r, and no a.
Indices share x and r. The variances of w and v are common to all sites, and a known error adds to that of v.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from popfit.census.counts.record import Census
from popfit.engine.native import Floats
from popfit.notes import Note
from popfit.reading.record import listed
from popfit.viability.filtering import draw_paths, resample, run_filter
from popfit.viability.measurements import Measurements, measurements, nearest
from popfit.viability.past import Past, timeline
from popfit.viability.site_intake import site_of
from popfit.viability.smoothing import EACH, MODELS, TILT, Paths, steady_walks
from popfit.viability.trends import Fading
from popfit.wording import listing, percent

POINTS = 20  # of the grid, for each of the two standard deviations
WIDEST = np.log([0.001, 5.0])  # the ends of the first grid
NEGLIGIBLE = 10.0  # the fall in log posterior past which the finer grid does not reach


class Combined(NamedTuple):
    """`census` is the combined series, with what combining leaves in doubt as its stated error."""

    census: Census
    past: Past
    notes: tuple[Note, ...]


def combine_sites(sites: Census, combine: str, start: float, end: float, rng: np.random.Generator) -> Combined:
    """`sites` is as `read_counts` gives it. The paths run from its first time to its last, and no further."""
    times = timeline(sites, start, end).times
    census, logs, models, notes = (_colonies if combine == "sum" else _indices)(sites, times, rng)
    paths = Paths(measurements(census, also=times), logs, np.zeros((1, logs.shape[1])), np.repeat(models.error, EACH))
    first, last = nearest(times, np.array([start, end])).tolist()
    return Combined(census, Past(paths, paths, [], first, last), notes)


def _variances(series: list[Measurements], rng: np.random.Generator) -> Fading:
    """Draws of the two variances that independent series share, under the prior of `smoothing.smooth`.

    Many sites can make the posterior narrow, so a first grid only finds where to lay a second.
    """
    ranges = np.array([WIDEST, WIDEST])
    for _ in range(2):
        log_sds = np.array(np.meshgrid(*(np.linspace(low, high, POINTS) for low, high in ranges))).reshape(2, -1)
        error, walk = np.exp(2 * log_sds)
        models = steady_walks(error, walk)
        posterior = log_sds.sum(axis=0) - (error + walk) / 2 + TILT / 2 * np.log(error / (error + walk))
        for seen in series:
            filtered = run_filter(models, seen)
            posterior += filtered.constant - filtered.squares / 2
        likely, spacing = log_sds[:, posterior > posterior.max() - NEGLIGIBLE], np.ptp(ranges, axis=1) / (POINTS - 1)
        ranges = np.column_stack([likely.min(axis=1) - spacing, likely.max(axis=1) + spacing]).clip(*WIDEST)
    return models.pick(resample(np.exp(posterior - posterior.max()), MODELS, rng))


def _colonies(
    sites: Census, times: Floats, rng: np.random.Generator
) -> tuple[Census, Floats, Fading, tuple[Note, ...]]:
    site = site_of(sites)
    colonies = [measurements(sites.keeping(site == k), also=times) for k in range(len(sites.methods))]
    models = _variances(colonies, rng)
    total, uncounted = np.zeros((2, len(times), MODELS * EACH))
    for seen in colonies:
        sizes = np.exp(draw_paths(models, seen, EACH, rng)[0].clip(-300, 300))
        total += sizes
        sizes[seen.node] = 0
        uncounted += sizes
    nodes, place = np.unique(nearest(times, sites.times), return_inverse=True)
    counted = np.bincount(place, sites.counts)
    # The quantiles one standard deviation either side: a colony long uncounted gives its draws a very long tail.
    low, imputed, high = np.quantile(counted[:, None] + uncounted[nodes], [0.1587, 0.5, 0.8413], axis=1)
    log_sd = np.log(np.divide(high, low, out=np.ones(len(low)), where=low > 0)) / 2
    variance = imputed**2 * np.expm1(np.minimum(log_sd, 10) ** 2)
    if sites.se is not None:
        variance += np.bincount(place, sites.se**2)
    name = "total" if (imputed == counted).all() else "imputed total"
    census = _series(sites, f"{sites.name}, {name}", times[nodes], imputed, variance)
    share = 1 - np.divide(counted, imputed, out=np.ones(len(counted)), where=imputed > 0)
    return census, np.log(total), models, _sum_notes(sites, census, share)


def _sum_notes(sites: Census, totals: Census, share: Floats) -> tuple[Note, ...]:
    """`share` is the part of each total that is imputed."""
    message = (
        f"The size is the sum of {len(sites.methods):,} sites ({listed(sites.methods, 3)}), each with a trend of its "
        f"own, from {len(sites.counts):,} counts."
    )
    if len(sites.counts) < len(sites.methods) * len(totals.times):
        message += (
            " The counts shown are totals, in which a site that was not counted is imputed from its other counts: "
            f"{percent(share.mean())} of a total on average."
        )
    notes = [Note("combined_sites", message)]
    if len(thin := totals.times[share > 0.5]):
        when = [totals.axis.text(time) for time in thin[:8]]
        if len(thin) > 8:
            when.append(f"{len(thin) - 8} more")
        message = f"Over half of the total is imputed in {listing(when)}. Sizes then rest on the sites' trends."
        notes.append(Note("mostly_imputed", message))
    return tuple(notes)


def _indices(sites: Census, times: Floats, rng: np.random.Generator) -> tuple[Census, Floats, Fading, tuple[Note, ...]]:
    site, positive = site_of(sites), sites.counts > 0
    # The filter expects offsets near 0, and indices may be in any units: so first give each the mean of the first.
    means = np.bincount(site[positive], np.log(sites.counts[positive])) / np.bincount(site[positive])
    rough = np.exp(means[0] - means)[site]
    by_count = sites.by_count if sites.se is None else sites.by_count | {"se": sites.se * rough}
    seen = measurements(replace(sites, counts=sites.counts * rough, by_count=by_count), also=times)
    models = _variances([seen], rng)
    logs, offsets = draw_paths(models, seen, EACH, rng)
    scaled = seen.counts * np.exp(-np.median(offsets, axis=1))[site]
    variance = scaled**2 * np.expm1(seen.known + offsets.var(axis=1)[site])
    census = _series(sites, f"{sites.name}, scaled to {sites.methods[0]}", sites.times, scaled, variance)
    message = (
        f"The {len(sites.methods)} series ({listed(sites.methods, 4)}) are taken as indices of one population, each on "
        f"a scale of its own. Sizes, and the counts shown, are on that of {listed(sites.methods[:1])}."
    )
    return census, logs, models, (Note("combined_sites", message),)


def _series(sites: Census, name: str, times: Floats, counts: Floats, variance: Floats) -> Census:
    by_count = {"se": np.sqrt(variance)} if variance.any() else {}
    return Census(times, counts, sites.step, sites.regular, sites.axis, name, by_count, reading=sites.reading)
