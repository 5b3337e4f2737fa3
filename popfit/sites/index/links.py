"""Whether the counts tie every year to every other, as an effect for each year needs."""

import numpy as np

from popfit.errors import DataError
from popfit.remedies import Remedy
from popfit.sites.index.scheme import Scheme
from popfit.sites.overlap import separate_groups
from popfit.sites.table import SiteCounts


def groups_of_years(leads: np.ndarray) -> np.ndarray:
    """For each year, the first year that it both leads to and can be reached from."""
    reach = leads | np.eye(len(leads), dtype=bool)
    for _ in range(len(leads).bit_length()):
        reach = reach.astype(float) @ reach > 0
    return (reach & reach.T).argmax(axis=1)


def is_linked(scheme: Scheme) -> bool:
    """The year effects are finite just when a chain of sites, each positive in one year and counted in the next, leads
    from any year to any other."""
    counted, positive = scheme.padded(1.0), scheme.padded(np.sign(scheme.counts))
    choices = [subset.classes[scheme.class_of] for subset in scheme.subsets] or [np.ones(len(counted), bool)]
    return not any(groups_of_years(positive[sites].T @ counted[sites] > 0).any() for sites in choices)


def unlinked(scheme: Scheme, counts: SiteCounts) -> DataError:
    """Why a scheme is not linked."""
    counted, positive = scheme.padded(1.0), scheme.padded(np.sign(scheme.counts))
    choices = {"": np.arange(len(counted))}
    for covariate, label, classes in scheme.subsets:
        choices[f' where "{covariate}" is "{label}"'] = np.flatnonzero(classes[scheme.class_of])
    for among, sites in choices.items():
        group = groups_of_years(positive[sites].T @ counted[sites] > 0)
        if (empty := positive[sites].sum(axis=0) == 0).any():
            message = f"No count{among} is above zero in {counts.when(scheme.times[empty])}, so there is no index then."
            error = DataError(message, code="empty_year")
        elif groups := separate_groups(counts, sites):
            message = f"These groups of sites{among} share no year, so their levels cannot be compared: {groups}."
            error = DataError(message, code="unlinked_sites")
        elif group.any():
            apart = counts.when(scheme.times[group != np.bincount(group).argmax()])
            error = DataError(f"Only zeros link the counts of {apart}{among} to the rest.", code="unlinked_sites")
        else:
            continue
        return error.advise("Leave those counts out, or use ", Remedy("trend", "linear"), ".")
    raise AssertionError("the scheme is linked")
