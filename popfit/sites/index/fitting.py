"""Fit the yearly index of a monitoring scheme."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from popfit.engine.native import Floats
from popfit.errors import DataError, PopfitError, check_choice
from popfit.interface import public
from popfit.notes import Note
from popfit.options import CountOptions
from popfit.progress import Progress
from popfit.reading.options import as_list
from popfit.remedies import Remedy
from popfit.sites.index import jackknife
from popfit.sites.index.equations import Equations, solve
from popfit.sites.index.links import is_linked, unlinked
from popfit.sites.index.result import INTERVALS, Totals, YearlyIndex
from popfit.sites.index.scheme import Scheme, Settings, lay_out
from popfit.sites.index.site_trends import site_trends
from popfit.sites.index.totals import imputed, model_covariance
from popfit.sites.overlap import separate_groups
from popfit.sites.table import SiteCounts, read_sites
from popfit.wording import percent

MOSTLY_IMPUTED = 0.8  # of a year's total
FEW_SITES = 10


@public
def yearly_index(
    data: Any,
    by: Any = None,
    *,
    trend: str = "yearly",
    changepoints: Any = None,
    overdispersion: bool = True,
    serial_correlation: bool = True,
    covariates: Any = None,
    weights: Any = None,
    interval: str = "sites",
    **options: Unpack[CountOptions],
) -> YearlyIndex:
    """The yearly index and trend of counts at many sites, with the missing counts imputed, as TRIM gives them.

    The expected count is a site's level times a year's effect. Zeros are counts, and empty cells are not.

    Parameters
    ----------
    data : DataFrame or path
        A row for each site and year, a column for each site, or a column for each year.
    by : str or list of str, optional
        The column of sites. It is found when it is plain.
    trend : {"yearly", "linear"}, default "yearly"
        What missing counts are imputed from: an effect for each year, or a straight line in the log count.
    changepoints : list of times, optional
        With "linear", the years in which a new slope starts. The line is level before the first.
    overdispersion : bool, default True
        False takes the variance of a count to be Poisson's, in the model's standard errors.
    serial_correlation : bool, default True
        False takes the counts at a site to be independent from year to year.
    covariates : str or list of str, optional
        Columns that sort the sites into classes, such as habitats. Each label gets its own year effects.
    weights : str, optional
        A column by which each count is multiplied in the totals.
    interval : {"sites", "model"}, default "sites"
        "sites" leaves out one site at a time, and so allows for sites with trends of their own. "model" gives TRIM's
        standard errors, which are too small when there are such sites.
    **options

    Returns
    -------
    YearlyIndex

    Examples
    --------
    >>> counts = pd.DataFrame({"year": [2001, 2002, 2003], "east": [40, 20, 10], "west": [8, None, 2]})
    >>> popfit.yearly_index(counts, by="site").table["total"].round().tolist()
    [48.0, 24.0, 12.0]
    """
    check_choice("trend", trend, ("yearly", "linear"))
    check_choice("interval", interval, INTERVALS)
    for name, value in (("overdispersion", overdispersion), ("serial_correlation", serial_correlation)):
        if not isinstance(value, bool | np.bool_):
            raise PopfitError(f"{name} must be True or False, not {value!r}.", subject=name)
    if changepoints is not None and trend != "linear":
        error = PopfitError("With an effect for each year there is no slope to change.", subject="changepoints")
        raise error.advise("Use ", Remedy("trend", "linear"), " with changepoints.")
    counts = read_sites(data, by, labels=as_list(covariates, list | tuple), weights=weights, **options)
    starts = () if changepoints is None else tuple(np.unique(counts.axis.numbers(changepoints)).tolist())
    return index_of(counts, Settings(trend, starts, bool(overdispersion), bool(serial_correlation), interval))


def index_of(counts: SiteCounts, settings: Settings) -> YearlyIndex:
    """`yearly_index`, for counts and options that are already validated."""
    scheme, yearly = lay_out(counts, settings), settings.trend == "yearly"
    at, notes = _fit(scheme, counts, settings)
    choices = {("", ""): np.ones(len(counts.sites), bool)}
    choices |= {(covariate, label): classes[scheme.class_of] for covariate, label, classes in scheme.subsets}
    filled, phi = imputed(at), at.phi if settings.overdispersion else 1.0
    if (empty := np.any([chosen @ filled == 0 for chosen in choices.values()], axis=0)).any():
        message = f"A total is zero in {counts.when(scheme.times[empty])}, and a trend in its logarithm is not defined."
        raise DataError(message, code="empty_year").advise("Leave those counts out.")
    with Progress(len(counts.sites), "sites", None) as progress:
        left_out = jackknife.leave_each_out(at, list(choices.values()), yearly, progress.advance)
    totals = [
        _totals(at, key, chosen, phi, without)
        for (key, chosen), without in zip(choices.items(), left_out.totals, strict=True)
    ]
    notes += [*_year_notes(scheme, counts, totals[0], yearly), *_interval_notes(counts, left_out.totals[0], settings)]
    return YearlyIndex(
        _counts=counts,
        _settings=settings,
        _times=scheme.times,
        _totals=tuple(totals),
        _terms=scheme.terms,
        _beta=at.beta,
        _beta_covariance={"model": phi * np.linalg.inv(at.information), "sites": jackknife.covariance(left_out.beta)},
        _scatter={"overdispersion": phi, "serial_correlation": at.rho},
        _expected=at.fitted[scheme.site, scheme.year] / scheme.weights,
        _site_trends=site_trends(at),
        _notes=(*counts.notes, *notes),
    )


def _fit(scheme: Scheme, counts: SiteCounts, settings: Settings) -> tuple[Equations, list[Note]]:
    if settings.trend == "yearly" and not is_linked(scheme):
        raise unlinked(scheme, counts)
    independent = solve(scheme, np.zeros(len(scheme.terms)), 0.0)
    if independent is None:
        message = "These counts do not determine the trend: some part of it rests on no counts, or on zeros alone."
        raise DataError(message, code="not_identifiable").advise("Use fewer changepoints or covariates.")
    if not settings.serial_correlation:
        return independent, []
    if correlated := solve(scheme, independent.beta, 0.0, serial=True):
        return correlated, []
    message = "The serial correlation could not be estimated, so the counts at a site were taken as independent."
    return independent, [Note("no_serial_correlation", message, "serial_correlation")]


def _totals(at: Equations, key: tuple[str, str], chosen: np.ndarray, phi: float, left_out: Floats) -> Totals:
    scheme, size = at.scheme, int(chosen.sum())
    filled, counted = imputed(at)[chosen], scheme.padded(1.0)[chosen]
    total = filled.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(left_out * np.where(chosen, size / np.float64(size - 1), 1.0)[:, None])  # as of so many sites
        covariance = {
            "model": phi * model_covariance(at, chosen) / np.outer(total, total),
            "sites": jackknife.covariance(logs),
        }
    share = (filled * (1 - counted)).sum(axis=0) / total
    # Kish's effective number of sites: where a few large ones make up the total, the jackknife rests on those few.
    effective = total.sum() ** 2 / (filled.sum(axis=1) ** 2).sum()
    return Totals(*key, size, float(min(effective, size - 1)), total, counted.sum(axis=0), share, covariance)


def _year_notes(scheme: Scheme, counts: SiteCounts, totals: Totals, yearly: bool) -> Iterator[Note]:
    if len(uncounted := counts.uncounted):
        then = "there is no index then" if yearly else "the index then is the fitted line"
        yield Note("gaps", f"No site in use was counted in {counts.when(uncounted)}, so {then}.")
    if (thin := (totals.imputed > MOSTLY_IMPUTED) & (totals.counted > 0)).any():
        message = f"Over {percent(MOSTLY_IMPUTED)} of the total is imputed in {counts.when(scheme.times[thin])}."
        yield Note("mostly_imputed", f"{message} The few sites counted then can sway the index and its trend.")
    if not yearly and (groups := separate_groups(counts, np.arange(len(counts.sites)))):
        yield Note("unlinked_sites", f"These groups of sites share no year, and only the line joins them: {groups}.")


def _interval_notes(counts: SiteCounts, left_out: Floats, settings: Settings) -> Iterator[Note]:
    if settings.interval != "sites":
        return
    if len(needed := np.flatnonzero(~(left_out > 0).all(axis=1))):
        which = counts.names(needed) if len(needed) == 1 else f"any one of {counts.names(needed)}"
        note = Note("no_interval", f"There is no interval from sites: without {which}, some year has no index.")
        if settings.trend == "yearly":
            note = note.advise("Leave out the years that rest on one site, or use ", Remedy("trend", "linear"), ".")
        yield note.advise(Remedy("interval", "model"), " takes all sites to share one trend.")
    elif len(counts.sites) < FEW_SITES:
        message = f"The intervals come from the differences between only {len(counts.sites)} sites, so they are rough."
        yield Note("few_sites", f"{message} They take these sites as a sample of many.")
