"""Harvest rules: how much to take, given what is known of the stock."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from popfit.arguments import real, single
from popfit.engine.native import Floats
from popfit.errors import PopfitError, check_choice
from popfit.interface import public
from popfit.wording import figure, listing

_SETTINGS = {
    "constant_catch": ("catch",),
    "constant_effort": ("rate",),
    "proportional": ("rate",),
    "restricted_proportional": ("rate", "cap"),
    "threshold": ("threshold",),
    "proportional_threshold": ("rate", "threshold"),
}


@dataclass(frozen=True)
class HarvestRule:
    """One way to set the take.

    Parameters
    ----------
    kind : str
        Which rule. Each takes the settings that its line names, and no others::

            constant_catch           catch
            constant_effort          rate x the true size, so it needs no count
            proportional             rate x the count
            restricted_proportional  rate x the count, up to cap
            threshold                all that the count shows above threshold
            proportional_threshold   rate x what the count shows above threshold
    catch : float, optional
        The fixed take in each step.
    rate : float, optional
        The share that is taken.
    cap : float, optional
        The most that is taken in a step.
    threshold : float, optional
        The count at or below which nothing is taken.

    Examples
    --------
    >>> float(popfit.fishery.HarvestRule("proportional_threshold", rate=0.5, threshold=100).take(160))
    30.0
    """

    kind: str
    _: KW_ONLY
    catch: float | None = None
    rate: float | None = None
    cap: float | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        check_choice("harvest rule", self.kind, _SETTINGS)
        if set(self.settings) != set(_SETTINGS[self.kind]):
            raise PopfitError(f"The {self.kind} rule is set by {listing(_SETTINGS[self.kind])}, and nothing else.")
        for name, value in self.settings.items():
            object.__setattr__(self, name, single(f"A harvest rule's {name}", value, least=0))

    @property
    def settings(self) -> dict[str, float]:
        """The settings that were given, by name."""
        return {name: value for name, value in vars(self).items() if name != "kind" and value is not None}

    @property
    def text(self) -> str:
        """The settings in words."""
        return ", ".join(f"{name} {figure(value)}" for name, value in self.settings.items())

    @public
    def take(self, count: Any, size: Any = None) -> Floats:
        """What the rule asks for.

        Parameters
        ----------
        count : float or array
            The size of the stock as counted.
        size : float or array, optional
            The true size, if that differs. Only constant effort goes by it.

        Returns
        -------
        float or array
            The take, which may be more than there is.
        """
        seen = np.asarray(size if self.kind == "constant_effort" and size is not None else count, dtype=float)
        if self.catch is not None:
            return np.full(seen.shape, float(self.catch))
        wanted = (1.0 if self.rate is None else self.rate) * np.maximum(seen - (self.threshold or 0.0), 0.0)
        return np.minimum(wanted, math.inf if self.cap is None else self.cap)


HarvestRule.__init__ = public(HarvestRule.__init__)  # type: ignore[method-assign]


def rules_aimed_at(size: float, surplus: float) -> list[HarvestRule]:
    """The six rules, each set to take `surplus` from a stock of this size, so that they differ only in how they
    meet noise. The proportional threshold is half the plain one."""
    rate, left = surplus / size, max(size - surplus, 0.0)
    return [
        HarvestRule("constant_catch", catch=surplus),
        HarvestRule("constant_effort", rate=rate),
        HarvestRule("proportional", rate=rate),
        HarvestRule("restricted_proportional", rate=rate, cap=surplus),
        HarvestRule("threshold", threshold=left),
        HarvestRule("proportional_threshold", rate=surplus / (size - left / 2), threshold=left / 2),
    ]


@public
def robinson_redford(K: Any, lambda_: Any, longevity: Any, *, share: float = 0.6) -> Any:
    """Robinson and Redford's greatest sustainable take of hunted game, share x K x (lambda - 1) x f.

    A take above this is unsustainable; one below it need not be safe.

    Parameters
    ----------
    K : float or array
        The carrying capacity.
    lambda_ : float or array
        The greatest yearly multiplier.
    longevity : float or array
        In years. f is 0.6 under 5 years, 0.4 for 5 to 10, and 0.2 beyond.
    share : float, default 0.6
        The part of K at which production peaks. Some courses teach 0.5.

    Returns
    -------
    float or array
        The take per year, in the units of K.

    Examples
    --------
    >>> round(popfit.fishery.robinson_redford(1000, 1.5, 8))
    120
    """
    size, years = real("K", K, above=0), real("longevity", longevity, above=0)
    multiplier = real("lambda_, the yearly multiplier,", lambda_, least=1)
    if not 0 < single("share", share) <= 1:
        raise PopfitError(f"share is the part of K at which production peaks, above 0 and at most 1: not {share!r}.")
    take = share * size * (multiplier - 1) * np.select([years < 5, years <= 10], [0.6, 0.4], 0.2)
    return take if take.ndim else float(take)
