"""Joint fits of the same counts, ranked: one population or three?"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from popfit.errors import NotComparableError
from popfit.inference.ranking import Ranking, rank
from popfit.observation import DISTRIBUTIONS
from popfit.sites.joint.model import JointModel
from popfit.sites.joint.structure import Structure
from popfit.wording import plural


def rank_joint_fits(given: Any, models: Sequence[JointModel], criterion: str) -> Ranking:
    """`given` is a list or dict of fits, and `models` are theirs."""
    fits = given if isinstance(given, Mapping) else dict(zip(_labels(models), given, strict=True))
    first, *names = map(str, fits)
    for name, model in zip(names, models[1:], strict=True):
        if why := _difference(models[0], model):
            raise NotComparableError(f"{first} and {name} cannot be ranked together: {why}")
    return rank({str(name): fit for name, fit in fits.items()}, criterion)


def _numbers(model: JointModel) -> np.ndarray:
    """Each count's site, time and value, and whether it is scored; in an order that does not depend on the table's."""
    counts = model.structure.counts
    site = np.argsort(np.argsort(counts.sites))[counts.site]
    return np.array([site, counts.times, counts.counts, model.scored])[:, np.argsort(site, kind="stable")]


def _difference(first: JointModel, second: JointModel) -> str | None:
    """Why two likelihoods are not of the same numbers, with the way out."""
    one, other, a, b = _numbers(first), _numbers(second), first.structure, second.structure
    if not np.array_equal(one[:3], other[:3]):
        return "they were fitted to different counts. Fit the same rows."
    if not np.array_equal(one[3], other[3]) or (a.error == "observation") != (b.error == "observation"):
        return "they take different counts as given. Use the same error and initial, and laws with the same lag."
    if DISTRIBUTIONS[a.distribution].measure != DISTRIBUTIONS[b.distribution].measure:
        return "their likelihoods are on different scales. Use the same distribution."
    return None


def _labels(models: Sequence[JointModel]) -> list[str]:
    """Whatever tells the fits apart."""

    def traits(structure: Structure) -> list[str]:
        apart = "independent" if len(structure.members) > 1 else ""
        return [
            structure.law.name,
            plural(len(structure.members), "population"),
            "correlated" if structure.correlated else apart,
            f"sharing {' '.join(structure.shared) or 'nothing'}",
            "in groups" if structure.groups else "no groups",
            f"error {structure.error}",
            structure.distribution,
            " ".join(f"{name}={value:g}" for name, value in structure.fix.items()),
        ]

    every, labels = [traits(model.structure) for model in models], []
    differing = [k for k, values in enumerate(zip(*every, strict=True)) if len(set(values)) > 1] or [0]
    for position, own in enumerate(every, 1):
        label = ", ".join(own[k] for k in differing if own[k]) or own[0]
        labels.append(f"{label} #{position}" if label in labels else label)
    return labels
