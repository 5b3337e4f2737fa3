"""Run many populations forward, each with its own parameters and its own random shocks."""

import math

from popfit.census.likelihoods.population import RHO, SIGMA2, SIGMA2_D, Population, extra
from popfit.census.likelihoods.stepping import noise_weight
from popfit.engine.native import Floats, Struct, call, native, offset

CEILING = 600.0  # on x, short of overflow


class Paths(Struct):
    n_rows: int
    rows: Floats  # parameter values, a row for every `each` paths
    each: int
    x: Floats  # by path, then node: the past up to where the run begins, then standard normal shocks
    noise: Floats  # by path: the standardised red noise so far
    n_pushes: int  # 1 if `push` holds what covariates add, by path and node; 2 if demographic shocks follow that
    push: Floats


@native
def forward(m: Population, paths: Paths, begin: int, end: int) -> float:
    """Replace the shocks at nodes `begin` up to `end` by log sizes. Only a release can undo a size of zero."""
    total, kept = paths.n_rows * paths.each, m.path
    for k in range(total):
        if k % paths.each == 0:
            call(m.unpack, (m, offset(paths.rows, k // paths.each * m.size)))
        rho, demographic = extra(m, RHO), extra(m, SIGMA2_D)
        m.path = offset(paths.x, k * m.n_nodes)
        x, noise = m.path[begin - 1], paths.noise[k]
        for j in range(begin, end):
            if x == -math.inf and m.own_step and m.net[j] > 0:  # a release founds it again
                x = -CEILING
            n = math.exp(x)
            noise = rho * noise + math.sqrt(1 - rho * rho) * m.path[j]
            shock = math.sqrt(extra(m, SIGMA2) * noise_weight(m, j)) * noise
            if demographic > 0 and paths.n_pushes > 1:
                variance = demographic * m.h[j] * (n if m.on_sizes else 1 / n)
                shock += math.sqrt(variance) * paths.push[(total + k) * m.n_nodes + j]
            growth = call(m.step, (m, j, x, n)) + (paths.push[k * m.n_nodes + j] if paths.n_pushes else 0.0)
            if x > -math.inf:
                x = math.log(n * math.exp(growth) + shock) if m.on_sizes else x + growth + shock
                # Below one individual, demographic variance has no meaning, and would fling the path back up.
                alive = x > (-math.log(m.scale) if demographic > 0 else -CEILING)
                x = min(x, CEILING) if alive else -math.inf
            m.path[j] = x
        paths.noise[k] = noise
    m.path = kept
    return 0.0
