"""Equilibrium yield curves: catch per effort is a - b E (Schaefer) or exp(a - b E) (Fox)."""

import math
from typing import NamedTuple

import numpy as np

from popfit.engine.native import Floats

_RAYS = 1440


class YieldCurve(NamedTuple):
    """A regression of catch, or of catch per effort (its logarithm, for Fox), on effort. Both are of order one."""

    model: str
    regress: str
    effort: Floats
    catch: Floats

    @property
    def response(self) -> Floats:
        if self.regress == "catch":
            return self.catch
        return np.log(self.catch / self.effort) if self.model == "fox" else self.catch / self.effort

    def expected(self, a: Floats, b: Floats) -> Floats:
        """The response that each (a, b) gives: a row for each."""
        line = np.asarray(a)[..., None] - np.asarray(b)[..., None] * self.effort
        if self.regress == "cpue":
            return line
        return self.effort * (np.exp(np.minimum(line, 300.0)) if self.model == "fox" else line)

    def squares(self, a: Floats, b: Floats) -> Floats:
        return ((self.response - self.expected(a, b)) ** 2).sum(axis=-1)

    def slopes(self, point: Floats) -> Floats:
        """The derivatives of the expected response in a and b."""
        weight = np.ones_like(self.effort) if self.regress == "cpue" else self.effort
        if (self.model, self.regress) == ("fox", "catch"):
            weight = self.expected(*point)
        return np.column_stack([weight, -weight * self.effort])

    def solve(self) -> Floats:
        """(a, b) by least squares."""
        if (self.model, self.regress) != ("fox", "catch"):
            return np.linalg.lstsq(self.slopes(np.zeros(2)), self.response)[0].astype(float)
        from scipy.optimize import least_squares

        b = np.sinh(np.linspace(-4, 5, 400))
        shapes = self.expected(np.zeros(len(b)), b)
        a = np.log(shapes @ self.catch / (shapes**2).sum(axis=1))
        best = self.squares(a, b).argmin()
        start = [a[best], b[best]]
        return least_squares(lambda z: self.expected(*z) - self.catch, start, self.slopes, xtol=1e-14, ftol=1e-14).x

    def boundary(self, point: Floats, rise: float) -> Floats:
        """Rows of (a, b) all round the best `point`, where the sum of squares has grown by the share `rise`."""
        least, slopes = float(self.squares(*point)), self.slopes(point)
        turns = np.linspace(0, 2 * math.pi, _RAYS, endpoint=False)
        root = np.linalg.inv(np.linalg.qr(slopes, mode="r"))
        rays = math.sqrt(least * rise) * np.column_stack([np.cos(turns), np.sin(turns)]) @ root.T
        if (self.model, self.regress) != ("fox", "catch"):
            return point + rays
        low, high = np.full((_RAYS, 1), -8.0), np.full((_RAYS, 1), 8.0)
        for _ in range(30):
            middle = (low + high) / 2
            inside = (self.squares(*(point + np.exp(middle) * rays).T) < least * (1 + rise))[:, None]
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return point + np.exp(low) * rays


def peak(model: str, a: Floats, b: Floats) -> dict[str, Floats]:
    """MSY and the effort that gives it: a^2/4b at a/2b, or exp(a - 1)/b at 1/b. Infinite unless b is positive."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        effort = 1 / b if model == "fox" else np.maximum(a, 0) / (2 * b)
        rate = np.exp(a - 1) if model == "fox" else np.maximum(a, 0) / 2
        return {"msy": np.where(b > 0, effort * rate, np.inf), "effort_msy": np.where(b > 0, effort, np.inf)}
