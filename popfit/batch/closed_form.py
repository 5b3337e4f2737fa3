"""Fit the plain series of a bundle in one call to the engine for each law."""

import numpy as np

from popfit.batch.bundle import Bundle
from popfit.batch.cells import OK, Cells
from popfit.batch.job import Job
from popfit.batch.screening import Plain, plain_series
from popfit.census.likelihoods.population import VARIANCE_FLOOR
from popfit.census.likelihoods.regression import LOGLIK, SCALE, SIGMA2, TAU2
from popfit.census.model.closed_form import fit_packed
from popfit.census.model.units import law_estimates, unbounded
from popfit.engine.native import Floats, Ints
from popfit.laws import Law
from popfit.reading.notes import reading_notes
from popfit.reading.record import reading_of


def fit_in_closed_form(job: Job, bundle: Bundle) -> tuple[Ints, Cells]:
    """Which series were plain, and their results."""
    plain = plain_series(job, bundle)
    if plain is None:
        return np.zeros(0, np.int64), Cells(job, 0)
    cells, error = Cells(job, len(plain.series)), "both" if job.options.error == "both" else "process"
    for column, text in (("status", OK), ("error", error), ("distribution", "lognormal")):
        cells[column][:] = text
    n_obs = plain.sizes - (job.options.initial == "diffuse")
    read = {note.code: True for note in reading_notes(reading_of(bundle.table))}
    for place, law in enumerate(job.laws):
        results = fit_packed(law, error, plain.counts, plain.starts, job.options.initial).T
        found = _estimates(law, error, results, plain)
        scores = {"law": law.name, "n_obs": n_obs, "n_params": len(found), "loglik": results[LOGLIK]}
        for column, values in (scores | found).items():
            cells[column][:, place] = values
        said = _estimate_codes(law, results, found, n_obs) | read
        cells["notes"].pick(np.s_[:, place], *_joined(said | {"dates_snapped": plain.snapped, "gaps": plain.gaps}))
    return plain.series, cells.rank(job.criterion)


def _estimates(law: Law, error: str, results: Floats, plain: Plain) -> dict[str, Floats]:
    """The parameters in the user's units."""
    scale, per_time = results[SCALE], 1 / plain.steps if law.continuous else 1.0
    found = {}
    for parameter, values in zip(law.parameters, law_estimates(law, results, plain.smallest / scale), strict=True):
        with np.errstate(over="ignore"):
            sized = parameter.unit == "size"
            found[parameter.name] = unbounded(values) * scale if sized else values * per_time
    return found | {"sigma2": results[SIGMA2] * per_time} | ({"tau2": results[TAU2]} if error == "both" else {})


def _estimate_codes(law: Law, results: Floats, found: dict[str, Floats], n_obs: Ints) -> dict[str, np.ndarray]:
    """The codes of `estimate_notes`, for all the series at once."""
    at_bound = results[SIGMA2] + results[TAU2] < 1e4 * VARIANCE_FLOOR
    for parameter in law.parameters:
        values = found[parameter.name]
        if parameter.name == "r":
            at_bound |= values == np.inf
        elif parameter.unit != "size":
            for end in filter(None, (parameter.lower, parameter.upper)):  # b = 0 is no density dependence
                at_bound |= np.abs(values - end) <= 1e-6 * end
    for name in ("sigma2", "tau2"):
        at_bound |= found.get(name, 1.0) == 0
    capacity = found.get("K", np.ones(len(n_obs)))
    return {
        "no_equilibrium": np.isnan(capacity),
        "no_density_dependence": np.isinf(capacity),
        "few_data": n_obs - len(found) <= 1,
        "at_bound": at_bound,
    }


def _joined(said: dict[str, np.ndarray | bool]) -> tuple[list[str], Ints]:
    """The codes that hold together, as texts, and which of those each series has."""
    kinds = sum(np.left_shift(holds, bit, dtype=np.int64) for bit, holds in enumerate(said.values()))
    occurs = np.bincount(kinds) > 0
    texts = [", ".join(code for bit, code in enumerate(said) if kind >> bit & 1) for kind in np.flatnonzero(occurs)]
    return texts, occurs.cumsum()[kinds] - 1
