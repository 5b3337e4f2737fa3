"""Information criteria and the weights that follow from them. Everything takes numbers or arrays."""

from typing import Any

import numpy as np

from popfit.engine.native import Floats

CRITERIA = ("aicc", "aic", "bic")


def criteria(loglik: Any, n_params: Any, n_obs: Any) -> dict[str, Any]:
    """AIC, AICc and BIC. AICc is NaN unless there are at least two more observations than parameters."""
    spare = np.where(n_obs - n_params > 1, n_obs - n_params - 1, np.nan)
    return {
        "aic": -2 * loglik + 2 * n_params,
        "aicc": -2 * loglik + 2 * n_params * n_obs / spare,
        "bic": -2 * loglik + n_params * np.log(np.maximum(n_obs, 1)),
    }


def weigh(scores: Floats) -> tuple[Floats, Floats]:
    """Differences from the best score, and Akaike weights, along the last axis. A NaN score takes no part."""
    with np.errstate(invalid="ignore"):
        best = np.fmin.reduce(scores, axis=-1, keepdims=True)
        delta = np.where(scores == best, 0.0, scores - best)
        support = np.exp(-delta / 2)
        return delta, support / np.nansum(support, axis=-1, keepdims=True)


class Scored:
    """The criteria of a result that has `loglik`, `n_params` and `n_obs`."""

    def _criterion(self: Any, name: str) -> float:
        return float(criteria(self.loglik, self.n_params, self.n_obs)[name])

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """AIC corrected for a small sample; NaN unless there are two more measurements than parameters."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self._criterion("bic")
