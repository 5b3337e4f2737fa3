"""Surplus production, B' = B + g(B) - catch, for numbers in compiled code and for arrays in Python.

All three models are g(B) = (r/p) B (1 - (B/K)^p): Schaefer is p = 1, and Fox is the limit p = 0, r B ln(K/B).
"""

from typing import Any

import numpy as np

from popfit.engine.native import compiled


@compiled
def growth(log_depletion: Any, r: Any, p: Any) -> Any:
    """Surplus production per unit of biomass, g(B)/B, given ln(B/K)."""
    p = p + 1e-100  # so that Fox needs no case of its own
    return -r * np.expm1(p * log_depletion) / p


@compiled
def log_peak(p: Any) -> Any:
    """ln(B_msy/K) = -ln(1 + p)/p. Then F_msy = r/(1 + p), and MSY = F_msy B_msy."""
    p = p + 1e-100
    return -np.log1p(p) / p


def production(biomass: Any, r: Any, K: Any, p: Any) -> Any:
    """g(B). A stock that is gone produces nothing."""
    return biomass * growth(np.log(np.where(biomass > 0, biomass / K, 1.0)), r, p)


def greatest_size(r: Any, K: Any, p: Any) -> Any:
    """The most that a stock can grow to without noise: K or, if r > 1, the peak of B + g(B)."""
    p = p + 1e-100
    before = K * np.exp((np.log1p(p / np.maximum(r, 1.0)) - np.log1p(p)) / p)
    return before + production(before, r, K, p)
