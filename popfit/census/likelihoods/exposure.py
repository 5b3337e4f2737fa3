"""Catchabilities and a baseline that are parameters: what they make of each count."""

import math

from popfit.census.likelihoods.population import Population
from popfit.engine.native import Floats, Ints, Struct, native


class Exposures(Struct):
    size: int
    at_q: int  # positions in the population's `values`; 0 where there is none
    at_baseline: int
    at_method: Ints  # by count
    offset: Floats  # the population's arrays of these names, at the parameters' rough values
    n: Floats
    y: Floats
    guess: Floats


@native
def expose(m: Population, e: Exposures) -> float:
    m.baseline = m.values[e.at_baseline] if e.at_baseline else 0.0
    for i in range(e.size):
        factor = (m.values[e.at_q] if e.at_q else 1.0) * (m.values[e.at_method[i]] if e.at_method[i] else 1.0)
        shift = math.log(factor)
        m.offset[i], m.n[i], m.y[i] = e.offset[i] + shift, e.n[i] / factor, e.y[i] - shift
    for j in range(m.n_nodes):
        i = min(m.first[j], e.size - 1)
        m.guess[j] = e.guess[j] + m.y[i] - e.y[i]
    return 0.0
