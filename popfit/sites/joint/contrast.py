"""The site, and not the count, as the unit of replication: each population's own estimates, and what follows."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popfit.engine.native import Floats
from popfit.errors import DataError
from popfit.inference.constraints import Pair
from popfit.inference.profile import NO_INTERVAL, critical_value
from popfit.reading.record import listed
from popfit.sites.joint.model import JointModel
from popfit.sites.joint.options import check
from popfit.sites.joint.search import best_peak
from popfit.sites.joint.structure import Structure


def _apart(structure: Structure, kinds: tuple[str, ...]) -> Structure:
    """The same, with no groups and with these parameters each population's own."""
    shared = tuple(kind for kind in structure.shared if kind not in kinds)
    other = replace(structure, shared=shared, groups=())

    def renamed(given: Mapping[str, Any]) -> dict[str, Any]:
        found = {name: value for name, value in given.items() if name in structure.kinds or name == "synchrony"}
        for kind, site in product((*structure.kinds, "q"), range(len(structure.populations))):
            if structure.name(kind, site) in given and structure.name(kind, site) != kind:
                found[other.name(kind, site)] = given[structure.name(kind, site)]
        return found

    other = replace(other, fix=renamed(structure.fix), bounds=renamed(structure.bounds))
    check(other)
    return other


class Separate(NamedTuple):
    """The fit in which each population has some parameters to itself."""

    model: JointModel
    estimates: dict[str, float]
    loglik: float

    @classmethod
    def of(cls, structure: Structure, kinds: tuple[str, ...]) -> "Separate":
        model = JointModel(_apart(structure, kinds))
        rows, loglik, _ = best_peak(model)
        return cls(model, model.estimates(rows), loglik)

    def by_population(self, kind: str) -> dict[str, float]:
        own = self.model.structure
        return {label: self.estimates[own.name(kind, sites[0])] for label, sites in own.members.items()}


def between_sites(estimates: Floats, level: float) -> Pair:
    """Student's interval for the mean of the populations' own estimates."""
    if len(estimates) < 2 or not np.isfinite(estimates).all():
        return NO_INTERVAL
    reach = critical_value(level, len(estimates) - 1) * estimates.std(ddof=1) / math.sqrt(len(estimates))
    return estimates.mean() - reach, estimates.mean() + reach


def welch(name: str, estimates: pd.Series, groups: pd.Series, level: float) -> pd.DataFrame:
    """Welch's t between each group's estimates and the first group's. Both series are by population."""
    from scipy.special import stdtr

    if len(endless := estimates.index[~np.isfinite(estimates)]):
        message = f"{name} has no finite estimate at {listed(endless)}, so the groups cannot be compared in it."
        raise DataError(message, code="not_identifiable", subject=name)
    summary = estimates.groupby(groups, sort=False).agg(["mean", "sem", "size"])
    if len(single := summary.index[summary["size"] < 2]):
        message = f"{listed(single)} has only one population, so nothing shows how much those of a group differ."
        raise DataError(message, code="no_replicates", subject=name)
    rows = {}
    for label in summary.index[1:]:
        pair = summary.loc[[summary.index[0], label]]
        difference, variances = pair["mean"].diff().iloc[1], pair["sem"] ** 2 + 1e-150
        error, df = math.sqrt(variances.sum()), variances.sum() ** 2 / (variances**2 / (pair["size"] - 1)).sum()
        reach = critical_value(level, df) * error
        rows[label] = (difference, difference - reach, difference + reach, 2 * stdtr(df, -abs(difference) / error), df)
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="group"), ["difference", "lower", "upper", "p_value", "df"])
    table.attrs |= {"from": summary.index[0], "level": level, "estimates": estimates.to_dict()}
    return table
