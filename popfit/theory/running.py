"""Run any law from given parameters, with or without noise."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
import scipy

from popfit import limits
from popfit.arguments import real, single, whole
from popfit.errors import PopfitError
from popfit.interface import public
from popfit.remedies import Remedy
from popfit.theory.noise import red_noise
from popfit.theory.system import System, as_mapping, given

NODES = 50  # of a delay equation, in the time that its fastest rate takes to act


@public
def growth(law: Any, params: Any, sizes: Any) -> Any:
    """Growth per head at these sizes: ln(N'/N) over a step, or (dN/dt)/N for a law in continuous time.

    Parameters
    ----------
    law : str or Law
        The name of a built-in law, or one from `popfit.custom_law`.
    params : dict or pandas.Series
        The law's parameters by name, such as a fit's `params`.
    sizes : float or array
        The sizes of the population.

    Returns
    -------
    float or array
        In the shape of `sizes`.

    Examples
    --------
    >>> popfit.theory.growth("ricker", {"r": 0.5, "K": 100}, [20, 200]).round(2).tolist()
    [0.4, -0.5]
    """
    system, sizes = given(law, params).alone("growth"), real("sizes", sizes, least=0)
    with np.errstate(divide="ignore"):
        return system.growth(np.log(sizes)).reshape(sizes.shape)[()]


@public
def simulate(
    law: Any,
    params: Any,
    N0: Any,
    steps: int,
    *,
    n: int | None = None,
    dt: float = 1.0,
    lag: int = 1,
    sigma2: float | None = None,
    rho: float = 0.0,
    varying: Any = None,
    seed: Any = None,
) -> pd.DataFrame:
    """Run a law from given parameters, with or without noise.

    Parameters
    ----------
    law : str or Law
        The name of a built-in law, or one from `popfit.custom_law`.
    params : dict or pandas.Series
        The law's parameters by name. Arrays give a path for each item.
    N0 : float or array
        The size at time 0, and before it. An array gives a path for each item.
    steps : int
        The number of steps.
    n : int, optional
        The number of random paths; by default one for each set of parameters or `N0`.
    dt : float, default 1
        The length of a step, for a law in continuous time.
    lag : int, default 1
        The steps that a delayed map looks back.
    sigma2 : float, optional
        Each step adds Normal(0, sigma2 dt) to log size. There is no noise unless it is given.
    rho : float, default 0
        The correlation of that noise with the step before.
    varying : dict, optional
        By parameter, its value in each step: an array of steps, or of steps x paths.
    seed : int, optional
        Makes the random numbers repeatable.

    Returns
    -------
    pandas.DataFrame
        Sizes from time 0: a row for each time and a column for each path.

    Examples
    --------
    >>> popfit.theory.simulate("discrete_logistic", {"r": 1, "K": 100}, N0=50, steps=2)[0].round(2).tolist()
    [50.0, 75.0, 93.75]
    """
    params, steps, dt = as_mapping(params), whole("steps", steps), single("dt", dt, above=0)
    courses = {name: _course(name, values, steps) for name, values in as_mapping(varying).items()}
    for extreme in (np.max, np.min):
        system = given(law, params | {name: extreme(values, axis=0) for name, values in courses.items()}, lag)
    if dt != 1 and not system.law.continuous:
        raise PopfitError(f"The {system.law.name} law moves in whole steps, so it takes no dt.")
    start = real("N0", N0, least=0).ravel()
    n = _paths(len(system), len(start), n)
    limits.check_simulation(steps, n)
    if sigma2 is None and "sigma2" in params:
        noise = ("Pass ", Remedy("sigma2"), " for noise in log size, or ", Remedy("sigma2", 0), " for none; ")
        error = PopfitError("params sets the law alone.", subject="sigma2")
        raise error.advise(*noise, "to run a fit with its own kind of noise, use fit.simulate.")
    sigma2 = single("sigma2", 0.0 if sigma2 is None else sigma2, least=0)
    shocks = math.sqrt(sigma2 * dt) * red_noise(steps, rho=rho, n=n, seed=seed)
    with np.errstate(all="ignore"):
        sizes = np.exp(run(system, np.log(np.broadcast_to(start, n)), shocks, dt, courses))
    sizes[0] = start
    times = np.arange(steps + 1) if dt == 1 else (dt * np.arange(steps + 1)).round(12)
    return pd.DataFrame(sizes, pd.Index(times, name="time")).rename_axis(columns="path")


def _course(name: str, values: Any, steps: int) -> np.ndarray:
    course = real(name, values)
    if course.ndim not in (1, 2) or len(course) != steps:
        raise PopfitError(f"A varying {name} needs a value for each of the {steps} steps; its shape is {course.shape}.")
    return course


def _paths(sets: int, starts: int, n: int | None) -> int:
    paths = max(sets, starts) if n is None else whole("n", n)
    if {sets, starts} - {1, paths}:
        raise PopfitError(f"{sets} sets of parameters and {starts} of N0 do not make {paths} paths. Give one or all.")
    return paths


def run(system: System, x0: np.ndarray, shocks: np.ndarray, dt: float, courses: dict[str, np.ndarray]) -> np.ndarray:
    """Log sizes, from x0 and after each row of shocks. A population that reaches zero stays there."""
    lagging = system.law.continuous and np.any(system.delay > 0)
    nodes = _nodes_per_step(system, x0, dt) if lagging else 1
    limits.check_simulation(len(shocks) * nodes, len(x0))
    path = np.empty((len(shocks) * nodes + 1, len(x0)))
    path[0] = x0
    for step, shock in enumerate(shocks):
        now = system.changed(**{name: values[step] for name, values in courses.items()}) if courses else system
        for j in range(step * nodes, (step + 1) * nodes):
            if lagging:
                change = delayed_change(now, path, j, dt / nodes)
            elif system.law.continuous:
                change = _flow(now, path[j], step * dt, dt)
            else:
                change = now.growth(path[j], path[max(j - system.delay, 0)], step)
            path[j + 1] = np.where(np.isinf(path[j]), path[j], path[j] + change + shock / nodes)
        if np.isnan(path[j + 1]).any():
            raise PopfitError(
                f"The {system.law.name} law gives no number at step {step + 1}. Check the parameters: the size may "
                "have run away, or left the range in which the law is defined."
            )
    return path[::nodes]


def _flow(system: System, x: np.ndarray, t: float, dt: float) -> np.ndarray:
    alive = np.isfinite(x)
    start = np.where(alive, x, 0.0)

    def rate(change: np.ndarray, elapsed: float) -> np.ndarray:
        return np.where(alive, system.growth(start + change, None, t + elapsed), 0.0)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        change, report = scipy.integrate.odeint(
            rate, np.zeros(len(x)), [0, dt], ml=0, mu=0, rtol=1e-9, atol=1e-10, mxstep=20_000, full_output=True
        )
    return change[1] if report["tcur"][0] >= dt else np.full(len(x), np.nan)


def _nodes_per_step(system: System, x0: np.ndarray, dt: float) -> int:
    rates = np.abs([system.growth(x0 - 10), *system.slopes(x0)])
    return max(math.ceil(NODES * dt * rates[np.isfinite(rates)].max(initial=0.0)), 4)


def delayed_change(system: System, path: np.ndarray, j: int, h: Any) -> np.ndarray:
    """The change in log size from node j to the next, h later, by the midpoint rule. The past is read from `path`."""
    columns = np.arange(path.shape[1])

    def past(node: float) -> np.ndarray:
        then = np.maximum(node - system.delay / h, 0.0)
        before = np.minimum(then, max(j - 1, 0)).astype(int)
        first, second = path[before, columns], path[np.minimum(before + 1, j), columns]
        return first + (then - before) * (second - first)

    middle = path[j] + h / 2 * system.growth(path[j], past(j), j * h)
    return h * system.growth(middle, past(j + 0.5), (j + 0.5) * h)
