"""Learn the outlook's prior weights from the GPDD's positive, yearly series of vertebrates, and write them.

python benchmarks/outlook_weights.py
"""

import json

import numpy as np
import pandas as pd
from outlook_series import Series, gpdd

from popfit.viability import ensemble
from popfit.viability.measurements import measurements

ROUNDS = 100
EVEN_SHARE = 0.1  # of the weight is spread evenly, so that no way of moving is ruled out for being rare in the GPDD
# The GPDD is rich in fur returns and common birds, which come back to a level. Populations that are watched because
# they are at risk may not, and a false promise of recovery is the worse error. So the logistic weights are halved, and
# a share of the weight is set aside for trends that last.
LOGISTIC_DISCOUNT, LASTING_SHARE = 0.5, 0.3


def evidence(series: Series) -> np.ndarray:
    """By setting and band, the likelihood of the series, over its largest."""
    members = ensemble.filter_members(measurements(series.census()))
    top = max(each.loglik.max() for each in members)
    return np.concatenate([np.exp(each.loglik - top) @ ensemble.scale_prior(each).T for each in members])


def learn(series: list[Series], likelihoods: np.ndarray) -> np.ndarray:
    """The weights by EM. A source of n series counts for the square root of n, since its series are alike."""
    sources = pd.Series([each.source for each in series])
    say = sources.map(sources.value_counts() ** -0.5).to_numpy()
    flat = likelihoods.reshape(len(series), -1)
    weights = even = np.full(flat.shape[1], 1 / flat.shape[1])
    for _ in range(ROUNDS):
        weights = (1 - EVEN_SHARE) * weights * (say / (flat @ weights) @ flat) / say.sum() + EVEN_SHARE * even
    weights = weights.reshape(likelihoods.shape[1:])
    fading = ensemble.settings()[0]
    weights[len(fading) :] *= LOGISTIC_DISCOUNT
    lasting = np.zeros(weights.shape)
    lasting[: len(fading)] = np.outer(
        (fading.drift_persistence > 0.9) & (fading.drift < 0.3), np.ones(weights.shape[1])
    )
    return (1 - LASTING_SHARE) * weights / weights.sum() + LASTING_SHARE * lasting / lasting.sum()


def main() -> None:
    series = gpdd("vertebrates")
    weights = learn(series, np.array([evidence(each) for each in series]))
    about = f"By setting and band. Written by benchmarks/outlook_weights.py from {len(series)} GPDD series (CC0)."
    rounded = [[float(f"{weight:.3g}") for weight in row] for row in weights]
    ensemble.WEIGHTS.write_text(json.dumps({"about": about, "weights": rounded}) + "\n", encoding="utf-8")
    print(about)


if __name__ == "__main__":
    main()
