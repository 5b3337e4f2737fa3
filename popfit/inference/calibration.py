"""How far the likelihood may fall inside an interval."""

from collections.abc import Callable

from popfit.engine.native import Floats
from popfit.inference.profile import allowed_drop
from popfit.inference.solution import Solution
from popfit.model.problem import Problem


def ceiling(
    solution: Solution, problem: Problem, name: str, level: float, calibrate: bool
) -> Callable[[Floats], float]:
    setup = solution.setup
    top = allowed_drop(level, setup.n_obs, setup.df) - solution.peaks[0].loglik
    return lambda z: top
