"""The Kalman filter of populations with x' = a + (1 - b) x + w, counted at sites as y = x + ln q + v.

The intercepts, the starts and ln q enter the mean linearly. The filter carries a column for each of these effects that
is to be solved for, and a last column for the mean itself, and so gives their generalised least squares (de Jong's
augmented filter). A solved effect is a departure from its value in z.

Any other `law` takes the place of a + (1 - b) x by its tangent at the filtered size: the extended filter.
"""

import math

from popfit.census.likelihoods.population import Population
from popfit.census.likelihoods.stepping import derivatives, linear_terms
from popfit.engine.native import Floats, Ints, Struct, as_struct, call, compiled, native, offset, vectorised

LEAST_VARIANCE = 1e-12  # of an innovation


class Populations(Struct):
    size: int  # of z
    n_populations: int
    at_rate: Ints  # by population, positions in z, or -1: of r, or of ln K where there is a b
    at_b: Ints
    at_sigma2: Ints
    at_start: Ints
    begin: Ints  # the node at which it starts
    population: Ints  # by site
    at_tau2: Ints
    at_q: Ints
    at_synchrony: int
    unit: float  # a variance is unit (e^z - 1)
    start_variance: float  # any will do where the start has a flat prior, and it spares an exact count a variance of 0

    law: int  # the address of a `Population` on the same nodes, or 0
    at_law: Ints  # by population and parameter of that law
    local: Floats  # its coordinates
    log_scale: float  # of its unit of size
    penalty: float

    n_nodes: int
    h: Floats  # the steps from the node before
    first: Ints  # the counts at node j are first[j] to first[j + 1]
    site: Ints
    y: Floats

    column: Ints  # by position in z; -1 if it is not solved for
    n_effects: int
    n_integrated: int  # the first effects, which have flat priors; the rest take their best values
    n_solved: int  # any effects after these are where z puts them, and only their curvature is wanted

    state: Floats  # outputs, at the last node: by population and column
    covariance: Floats
    factor: Floats  # U, where U'U is the sum over counts of v v'/F, for innovations v by column with variance F
    least: float  # the smallest F
    slope: Floats  # scratch
    sd: Floats
    gain: Floats
    innovation: Floats


as_population = as_struct(Population)


@compiled
def _variance(m: Populations, z: Floats, at: int) -> float:
    return m.unit * math.expm1(z[at]) if at >= 0 else 0.0


@vectorised
def _add(target: Floats, multiple: float, source: Floats, size: int) -> None:
    for i in range(size):
        target[i] += multiple * source[i]


@compiled
def _law(m: Populations, z: Floats, p: int) -> Population:
    """The law, with the parameters of one population."""
    law = as_population(m.law)
    for i in range(law.n_law):
        m.local[i] = z[m.at_law[p * law.n_law + i]]
    m.penalty += call(law.unpack, (law, m.local))
    return law


@compiled
def _advance(m: Populations, z: Floats, j: int) -> None:
    n, last = m.n_populations, m.n_effects
    for p in range(n):
        state = offset(m.state, p * (last + 1))
        m.slope[p] = m.sd[p] = 0.0
        if j > m.begin[p] and m.law:
            x = state[last] - m.log_scale
            growth, slope, _ = derivatives(_law(m, z, p), j, x, math.exp(x))
            m.slope[p], m.sd[p] = 1 + slope, math.sqrt(m.h[j] * _variance(m, z, m.at_sigma2[p]))
            for c in range(last):
                state[c] *= m.slope[p]
            state[last] += growth
        elif j > m.begin[p]:
            b = z[m.at_b[p]] if m.at_b[p] >= 0 else 0.0
            m.slope[p], gain, weight = linear_terms(b, m.h[j])
            m.sd[p] = math.sqrt(weight * _variance(m, z, m.at_sigma2[p]))
            for c in range(last + 1):
                state[c] *= m.slope[p]
            state[last] += gain * z[m.at_rate[p]] * (b if m.at_b[p] >= 0 else 1.0)
            if m.column[m.at_rate[p]] >= 0:
                state[m.column[m.at_rate[p]]] += gain
        elif j == m.begin[p]:
            state[last] = z[m.at_start[p]]
            if m.column[m.at_start[p]] >= 0:
                state[m.column[m.at_start[p]]] = 1.0
    synchrony = z[m.at_synchrony] if m.at_synchrony >= 0 else 0.0
    for p in range(n):
        row, slope, shared = offset(m.covariance, p * n), m.slope[p], synchrony * m.sd[p]
        for q in range(n):
            row[q] = row[q] * slope * m.slope[q] + shared * m.sd[q]
        row[p] += m.start_variance if j == m.begin[p] else (1 - synchrony) * m.sd[p] ** 2


@compiled
def _observe(m: Populations, z: Floats, i: int) -> float:
    """Take in one count, and return the variance of its innovation."""
    n, width, site, v = m.n_populations, m.n_effects + 1, m.site[i], m.innovation
    p, at_q = m.population[site], m.at_q[site]
    for c in range(width):
        v[c] = -m.state[p * width + c]
    v[width - 1] += m.y[i]
    if at_q >= 0:
        v[width - 1] -= z[at_q]
        if m.column[at_q] >= 0:
            v[m.column[at_q]] -= 1.0
    spread = max(m.covariance[p * n + p] + _variance(m, z, m.at_tau2[site]), LEAST_VARIANCE)
    for q in range(n):
        m.gain[q] = m.covariance[p * n + q]
    for q in range(n):
        _add(offset(m.state, q * width), m.gain[q] / spread, v, width)
        _add(offset(m.covariance, q * n), -m.gain[q] / spread, m.gain, n)
    for c in range(width):
        _add(offset(m.factor, c * width + c), v[c] / spread, offset(v, c), width - c)
    return spread


@compiled
def _eliminate(m: Populations) -> float:
    """Cholesky's method. Returns half the residual sum of squares, and the terms of the flat priors."""
    width, total = m.n_effects + 1, 0.0
    for c in range(width):
        m.innovation[c] = m.factor[c * width + c]
    squares = m.factor[width * width - 1]
    for c in range(m.n_effects):
        row = offset(m.factor, c * width)
        pivot = row[c]
        if not pivot > 1e-13 * m.innovation[c]:  # the counts say nothing of this effect, so it stays where it is
            if c < m.n_integrated:
                return math.inf
            pivot = 1e200
        if c < m.n_integrated:
            total += 0.5 * math.log(pivot / (2 * math.pi))
        row[c] = math.sqrt(pivot)
        for k in range(c + 1, width):
            row[k] /= row[c]
        for k in range(c + 1, width):
            _add(offset(m.factor, k * width + k), -row[k], offset(row, k), width - k)
        if c < m.n_solved:
            squares = m.factor[width * width - 1]
    return total + 0.5 * max(squares, 0.0)


@native
def joint_kalman(z: Floats, m: Populations, nearby: int) -> float:
    """The negative log-likelihood of the log counts."""
    width = m.n_effects + 1
    for i in range(m.n_populations * width):
        m.state[i] = 0.0
    for i in range(m.n_populations**2):
        m.covariance[i] = 0.0
    for i in range(width * width):
        m.factor[i] = 0.0
    total, m.least, m.penalty = 0.0, math.inf, 0.0
    for j in range(m.n_nodes):
        _advance(m, z, j)
        for i in range(m.first[j], m.first[j + 1]):
            spread = _observe(m, z, i)
            total += 0.5 * math.log(2 * math.pi * spread)
            m.least = min(m.least, spread)
    return total + _eliminate(m) + m.penalty


@native
def grow(m: Populations, rows: Floats, count: int, node: int, x: Floats) -> float:
    """Take log sizes, by row and population, one step on under the `law`, with no noise."""
    for k in range(count):
        for p in range(m.n_populations):
            law, i = _law(m, offset(rows, k * m.size), p), k * m.n_populations + p
            if x[i] > -600:
                x[i] += call(law.step, (law, node, x[i] - m.log_scale, math.exp(x[i] - m.log_scale)))
    return 0.0
