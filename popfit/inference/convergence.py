"""Whether Markov chains have mixed: split R-hat and effective sample size, on ranks (Vehtari et al. 2021).

Draws come as an array by generation and chain.
"""

import math

import numpy as np
import pandas as pd

from popfit.engine.native import Floats


def _split_scores(draws: Floats) -> Floats:
    """Each chain as two, with every draw replaced by the normal score of its rank among them all."""
    from scipy.special import ndtri

    half = len(draws) // 2
    split = np.hstack([draws[:half], draws[-half:]])
    ranks = pd.Series(split.ravel()).rank().to_numpy().reshape(split.shape)
    return ndtri((ranks - 3 / 8) / (split.size + 1 / 4))


def _variances(scores: Floats) -> tuple[float, float]:
    """Within the chains, and as estimated from within and between."""
    n, within = len(scores), float(scores.var(axis=0, ddof=1).mean())
    return within, (n - 1) / n * within + float(scores.mean(axis=0).var(ddof=1))


def r_hat(draws: Floats) -> float:
    """The larger of those for the draws and for their distance from the median; NaN if they never vary."""
    if not (draws != draws[0, 0]).any():
        return math.nan
    with np.errstate(invalid="ignore"):
        folded = np.nan_to_num(np.abs(draws - np.median(draws)))
    pairs = [_variances(_split_scores(each)) for each in (draws, folded) if (each != each[0, 0]).any()]
    return max(math.sqrt(total / within) if within else math.inf for within, total in pairs)


def effective_size(draws: Floats) -> float:
    """Of the bulk. Autocorrelations are summed in pairs for as long as those stay positive and fall (Geyer 1992)."""
    if not (draws != draws[0, 0]).any():
        return math.nan
    scores = _split_scores(draws)
    n, (within, total) = len(scores), _variances(scores)
    power = np.abs(np.fft.rfft(scores - scores.mean(axis=0), 2 * n, axis=0)) ** 2
    covariances = np.fft.irfft(power, axis=0)[:n].mean(axis=1) / (n - 1)
    correlations = 1 - (within - covariances) / total
    pairs = correlations[: n - 1 : 2] + correlations[1:n:2]
    pairs = np.minimum.accumulate(pairs[np.logical_and.accumulate(pairs > 0)])
    return scores.size / max(2 * float(pairs.sum()) - 1, 1 / math.log10(scores.size))
