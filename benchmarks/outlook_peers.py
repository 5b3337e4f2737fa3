"""statsforecast's forecasts for benchmarks/outlook.py, which runs this with a Python that has statsforecast.

It reads JSON with a model's name and series of log counts, and writes quantiles and simulated paths for each.
"""

import json
import sys
import warnings

import numpy as np
from statsforecast import models

COLUMNS = ("lo-95", "lo-80", "lo-50", "mean", "hi-50", "hi-80", "hi-95")


def main() -> None:
    warnings.simplefilter("ignore")
    asked, found = json.load(sys.stdin), []
    for seed, logs in enumerate(asked["series"]):
        model = getattr(models, asked["model"])().fit(np.array(logs))
        table = model.predict(asked["steps"], level=[50, 80, 95])
        paths = model.simulate(asked["steps"], n_paths=1000, seed=seed)
        found.append([np.transpose([table[name] for name in COLUMNS]).tolist(), paths.T.round(4).tolist()])
    json.dump(found, sys.stdout)


if __name__ == "__main__":
    main()
