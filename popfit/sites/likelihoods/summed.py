"""A sum of objectives that share some coordinates. Each term finds the best of its own coordinates by itself, so the
work grows with the number of terms and not with its square."""

import math

from popfit.engine.native import Floats, Ints, Struct, as_struct, call, compiled, native


class Term(Struct):
    search: int  # the address of a `Search`, whose box is `lower` to `upper`
    size: int
    lower: Floats
    upper: Floats

    n_links: int  # a link holds the term's coordinate `inner` at the value of the sum's coordinate `outer`
    outer: Ints
    inner: Ints
    outer_offset: Floats  # the offsets of their log transforms; negative where a coordinate is the value itself
    inner_offset: Floats
    factor: Floats  # the term's value is factor times the sum's, plus shift
    shift: Floats

    n_starts: int
    starts: Floats
    points: Floats
    values: Floats

    solved: int
    seen: Floats  # by link, the coordinates for which `best` and `value` hold
    best: Floats
    value: float
    base: Floats  # `best`, as it was at the last point that was not `nearby`


class Sum(Struct):
    descend: int
    n_terms: int
    terms: Ints


as_term = as_struct(Term)


@compiled
def _linked(t: Term, k: int, z: float) -> float:
    outer, inner = t.outer_offset[k], t.inner_offset[k]
    if outer == inner and t.factor[k] == 1 and t.shift[k] == 0:
        return z
    value = z
    if outer >= 0:
        value = outer * math.expm1(z) if outer > 0 else math.exp(z)
    value = t.factor[k] * value + t.shift[k]
    if inner < 0:
        return value
    return math.log1p(value / inner) if inner > 0 else math.log(value)


@compiled
def _solve(t: Term, descend: int, nearby: int) -> None:
    count = 1 if nearby else t.n_starts
    for i in range(count * t.size):
        t.points[i] = t.base[i] if nearby else t.starts[i]
    call(descend, (t.search, t.points, count, t.values))
    best = 0
    for k in range(count):
        if t.values[k] < t.values[best]:
            best = k
    for i in range(t.size):
        t.best[i] = t.points[best * t.size + i]
    t.value, t.solved = t.values[best], 1


@native
def summed(z: Floats, s: Sum, nearby: int) -> float:
    """A term whose coordinates have not moved is not worked out again."""
    total = 0.0
    for j in range(s.n_terms):
        t = as_term(s.terms[j])
        for k in range(t.n_links):
            if z[t.outer[k]] != t.seen[k]:
                t.seen[k], t.solved = z[t.outer[k]], 0
                t.lower[t.inner[k]] = t.upper[t.inner[k]] = _linked(t, k, t.seen[k])
        if not t.solved:
            _solve(t, s.descend, nearby)
        if not nearby:
            for i in range(t.size):
                t.base[i] = t.best[i]
        total += t.value
    return total
