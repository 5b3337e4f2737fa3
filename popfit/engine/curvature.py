"""The curvature of a surface at its minimum, and the standard errors that follow from it."""

from collections.abc import Callable

import numpy as np

from popfit.engine.native import Floats
from popfit.engine.surface import Surface


def widths(surface: Surface, z: Floats) -> Floats:
    """How far each coordinate can move alone before the objective rises by a half: 0 if fixed, and at most 4."""
    steps = 4 * 0.5 ** np.arange(44)
    base, result = surface(z), np.zeros(len(z))
    for i in np.flatnonzero(surface.free):
        for sign in (-1, 1):
            points = np.tile(z, (len(steps), 1))
            points[:, i] = np.clip(z[i] + sign * steps, surface.lower[i], surface.upper[i])
            low = surface.values(points) < base + 0.5
            result[i] = max(result[i], np.abs(points[low, i] - z[i]).max(initial=steps[-1]))
    return result


def covariance(surface: Surface, z: Floats) -> Floats:
    """The inverse Hessian. Coordinates that are fixed, on a bound or without effect get zeros; all is NaN if the
    rest do not curve upwards."""
    step = 0.01 * widths(surface, z)
    step = np.minimum(step, 0.5 * np.minimum(z - surface.lower, surface.upper - z))
    inner = np.flatnonzero(step > 0)
    moves = np.diag(step)[inner]
    sums, differences = moves[:, None] + moves, moves[:, None] - moves
    corners = [surface.values(z + move) for move in (sums, -sums, differences, -differences)]
    with np.errstate(invalid="ignore"):
        hessian = (corners[0] + corners[1] - corners[2] - corners[3]).reshape(len(inner), len(inner)) / 4
    result = np.zeros((len(z), len(z)))
    if not np.isfinite(hessian).all():
        return result + np.nan
    matters = np.abs(np.diag(hessian)) > 1e-11
    inner, hessian = inner[matters], hessian[np.ix_(matters, matters)]
    if len(inner) and np.linalg.eigvalsh(hessian)[0] <= 1e-13:
        return result + np.nan
    result[np.ix_(inner, inner)] = np.linalg.inv(hessian) * np.outer(step[inner], step[inner])
    return result


def propagated(quantities: Callable[[Floats], Floats], z: Floats, cov: Floats) -> Floats:
    """The delta method's covariance. `quantities` maps rows of coordinates to rows of values."""
    spread = np.sqrt(np.diag(cov))
    inner = np.flatnonzero(spread > 0)
    step = np.minimum(1e-4 * spread, 1e-6)
    moves = np.diag(step)[inner]
    with np.errstate(all="ignore"):
        slopes = (quantities(z + moves) - quantities(z - moves)) / (2 * step[inner, None])
        return np.einsum("iq,ij,jr->qr", slopes, cov[np.ix_(inner, inner)], slopes)


def standard_errors(quantities: Callable[[Floats], Floats], z: Floats, cov: Floats) -> Floats:
    """NaN where a quantity cannot vary."""
    with np.errstate(invalid="ignore"):
        errors = np.sqrt(np.diag(propagated(quantities, z, cov)))
    return np.where((errors > 0) & np.isfinite(errors), errors, np.nan)
