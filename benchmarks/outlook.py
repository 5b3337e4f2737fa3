"""Score the outlook on real series with their last ten steps hidden, and whole sources kept out of its training.

python benchmarks/outlook.py [--plot docs/reliability.png]      cross-validation, insects, other steps, and speed
python benchmarks/outlook.py --peers PYTHON [--sample 200]      beside other methods; that Python has statsforecast
python benchmarks/outlook.py --sensitivity                      without each part, and with other constants
"""

import argparse
import json
import subprocess
import time
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from outlook_series import FOLDS, HIDDEN, Forecast, Series, fell, folds, from_paths, gpdd, no_change, scores
from outlook_weights import evidence, learn

import popfit
from popfit.plots import style
from popfit.viability import ensemble, outlook_paths

DEVELOPMENT = (0, 2, 3)  # the folds whose scores were looked at in choosing the members and the constants


@cache
def held_out() -> list[tuple[Series, int, np.ndarray]]:
    """Each vertebrate series that can be scored, its fold, and the weights learnt from the other folds."""
    series = gpdd("vertebrates")
    fold, likelihoods = folds(series), np.array([evidence(each) for each in series])
    others = [np.flatnonzero(fold != k) for k in range(FOLDS)]
    weights = [learn([series[i] for i in rest], likelihoods[rest]) for rest in others]
    return [(each, k, weights[k]) for each, k in zip(series, fold, strict=True) if each.can_be_scored()]


def sample(size: int) -> list[tuple[Series, int, np.ndarray]]:
    return [held_out()[i] for i in np.random.default_rng(1).permutation(len(held_out()))[:size]]


def simulated(result: popfit.Result, series: Series, n: int = 2000) -> Forecast:
    paths = result.simulate(HIDDEN, n=n, seed=series.number, counted=True).to_numpy()
    return from_paths(np.log(np.maximum(paths, 1e-300)), series)


def outlook(series: Series, weights: np.ndarray | None = None) -> Forecast:
    with patch.object(
        ensemble, "shipped_weights", return_value=ensemble.shipped_weights() if weights is None else weights
    ):
        return simulated(popfit.outlook(series.split()[0].census(), seed=0), series)


def laws(series: Series) -> Forecast:
    try:
        return simulated(popfit.compare(series.split()[0].census()), series)
    except popfit.PopfitError as error:
        print(f"series {series.number}: the laws are scored as no change. {error}")
        return no_change(series)


def statsforecast(python: str, model: str, series: list[Series]) -> list[Forecast]:
    """It takes no gaps, so they are filled by straight lines."""
    pasts = [each.split()[0] for each in series]
    logs = [np.interp(np.arange(p.steps[0], p.steps[-1] + 1), p.steps, np.log(p.counts)).tolist() for p in pasts]
    asked = json.dumps({"model": model, "steps": HIDDEN, "series": logs})
    script = Path(__file__).with_name("outlook_peers.py")
    done = subprocess.run([python, "-I", script], input=asked, stdout=subprocess.PIPE, text=True, check=True)
    return [
        Forecast(np.array(quantiles)[each.split()[1] - 1], from_paths(np.array(paths), each).risks)
        for each, (quantiles, paths) in zip(series, json.loads(done.stdout), strict=True)
    ]


def show(rows: dict[str, dict[str, float]]) -> None:
    print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string(), flush=True)


def reliability(series: list[Series], forecasts: list[Forecast], path: str | None) -> None:
    table = pd.DataFrame({"given": np.ravel([each.risks for each in forecasts]), "happened": fell(series).ravel()})
    groups = table.groupby(pd.cut(table["given"], [-1, 0.01, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1]), observed=True)
    table = groups.mean().assign(forecasts=groups.size())
    print(table.round(3).to_string())
    if path:
        ax = style.axes()
        style.line(ax, [0, 1], [0, 1], "a perfect forecast", color=style.GREY, linestyle="--", linewidth=1)
        style.line(ax, table["given"], table["happened"], "the outlook, with the number of forecasts", marker="o")
        for given, happened, size in table.itertuples(index=False):
            ax.annotate(f"{size}", (given, happened), (-4, 7), textcoords="offset points", ha="right", fontsize=8)
        title = f"Falls to 49% and to 19% within ten years: {len(series)} vertebrate series, sources held out"
        style.finish(ax, title=title, x="chance that was given", y="share that happened").figure.savefig(path, dpi=110)


def cross_validation(plot: str | None) -> None:
    series, fold, weights = map(list, zip(*held_out(), strict=True))
    forecasts = list(map(outlook, series, weights))
    unseen = ~np.isin(fold, DEVELOPMENT)
    quiet = np.array([np.diff(np.log(each.split()[0].counts)).std() < 0.35 for each in series])
    rows = {"vertebrates": scores(series, forecasts)}
    for name, chosen in {"  folds unseen in development": unseen, "  steps with an sd under 0.35": quiet}.items():
        rows[name] = scores(*([each[i] for i in np.flatnonzero(chosen)] for each in (series, forecasts)))
    for group in ("insects", "other steps"):
        others = [each for each in gpdd(group) if each.can_be_scored()]
        rows[group] = scores(others, list(map(outlook, others)))
    show(rows)
    reliability(series, forecasts, plot)
    table, times = popfit.datasets.load("grizzly"), []
    for _ in range(20):
        start = time.perf_counter()
        popfit.outlook(table).forecast(HIDDEN)
        times.append(time.perf_counter() - start)
    print(f"An outlook and its forecast, for {len(table)} counts: {1000 * np.median(times):.0f} ms")


def peers(python: str, size: int) -> None:
    series, _, weights = map(list, zip(*sample(size), strict=True))
    found = {"outlook": list(map(outlook, series, weights)), "no change": list(map(no_change, series))}
    found |= {model: statsforecast(python, model, series) for model in ("AutoETS", "AutoARIMA")}
    found["AIC-weighted laws"] = list(map(laws, series))
    show({name: scores(series, forecasts) for name, forecasts in found.items()})


def sensitivity(size: int) -> None:
    series, _, weights = map(list, zip(*sample(size), strict=True))
    fading, logistic = ensemble.settings()
    kind = np.append(np.where(fading.frequency > 0, "cycles", "trends"), ["logistic growth"] * len(logistic))
    variants = {"as shipped": weights, "even weights": [np.ones_like(each) for each in weights]}
    for name in ("cycles", "logistic growth"):
        variants[f"without {name}"] = [each * (kind != name)[:, None] for each in weights]
    rows = {name: scores(series, list(map(outlook, series, held))) for name, held in variants.items()}
    for module, name, value in (
        (ensemble, "TEMPER", 1.0),
        (outlook_paths, "VOLATILITY", 0.15),
        (outlook_paths, "RECENCY", 0.0),
        (outlook_paths, "DEGREES_OF_FREEDOM", 30.0),
    ):
        with patch.object(module, name, value):
            rows[f"{name} {value:g}"] = scores(series, list(map(outlook, series, weights)))
    show(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Score the outlook on the GPDD.")
    parser.add_argument("--plot")
    parser.add_argument("--peers", metavar="PYTHON")
    parser.add_argument("--sample", type=int, default=200)
    parser.add_argument("--sensitivity", action="store_true")
    asked = parser.parse_args()
    if asked.peers:
        peers(asked.peers, asked.sample)
    elif asked.sensitivity:
        sensitivity(asked.sample)
    else:
        cross_validation(asked.plot)


if __name__ == "__main__":
    main()
