"""A law with given parameters: one set of them, or many side by side."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from popfit.arguments import real, whole
from popfit.errors import PopfitError
from popfit.laws import Law, get_law

NUDGE = 1e-5  # in log size, for slopes
NOISE = ("sigma2", "tau2", "sigma2_d", "rho", "dispersion", "N0")  # in a fit's params, but no part of its law


@dataclass(frozen=True, eq=False)
class System:
    """Each of `params` is an array with an item for each set. `lag` is the delay of a law with none of its own."""

    law: Law
    params: dict[str, np.ndarray]
    lag: int = 1

    def __len__(self) -> int:
        return max((len(values) for values in self.params.values()), default=1)

    @cached_property
    def _coefficients(self) -> list[Any]:
        with np.errstate(all="ignore"):
            return self.law.coefficients(self.params)

    @property
    def delay(self) -> Any:
        """How long crowding takes to act: steps for a map, time for a flow."""
        if not self.law.delayed:
            return 0
        return self.params["delay"] if self.law.continuous and "delay" in self.params else self.lag

    @np.errstate(over="ignore")
    def growth(self, x: Any, lagged: Any = None, t: Any = 0.0) -> np.ndarray:
        """Growth per head at the log size x, and the log size `lagged` a delay ago."""
        return self.law.evaluate(np.exp(x), self._coefficients, None if lagged is None else np.exp(lagged), t)

    def slopes(self, x: Any, lagged: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of growth in the present log size and in the lagged one."""
        lagged = x if lagged is None else lagged
        now = self._slope(lambda nudge: self.growth(x + nudge, lagged))
        if not self.law.delayed:
            return now, np.zeros_like(now)
        return now, self._slope(lambda nudge: self.growth(x, lagged + nudge))

    @np.errstate(all="ignore")
    def _slope(self, nudged: Callable[[float], np.ndarray]) -> np.ndarray:
        if self.law.continuous:
            return (nudged(NUDGE) - nudged(-NUDGE)) / (2 * NUDGE)
        # N'/N stays smooth where a map steps close to zero, and its logarithm does not.
        here = nudged(0.0)
        up, down = np.expm1(nudged(NUDGE) - here), np.expm1(nudged(-NUDGE) - here)
        return np.where(up == -1, -down, (up - down) / 2) / NUDGE

    def take(self, rows: Any) -> Self:
        return replace(self, params={name: values[rows] for name, values in self.params.items()})

    def changed(self, **values: Any) -> Self:
        merged = self.params | {name: np.atleast_1d(value) for name, value in values.items()}
        return replace(self, params=dict(zip(merged, np.broadcast_arrays(*merged.values()), strict=True)))

    def alone(self, what: str) -> Self:
        if len(self) != 1:
            raise PopfitError(f"{what} takes one value of each parameter, not {len(self)}.")
        return self


def as_mapping(params: Any) -> dict[str, Any]:
    """Parameters by name, from a dict, a Series or a table with a column for each."""
    if params is not None and not hasattr(params, "items"):
        raise PopfitError(f'Give the parameters by name, such as {{"r": 0.5, "K": 100}}, not {params!r:.60}.')
    return {} if params is None else dict(params.items())


def given(law: Any, params: Any, lag: int = 1, *, unit_capacity: bool = False) -> System:
    """A user's law and parameters, checked. With `unit_capacity`, a K that only sets the unit may be left out."""
    law, params = get_law(law), as_mapping(params)
    if unit_capacity and law.crowding:
        params = {"K": 1.0} | params
    params = {name: value for name, value in params.items() if name in law.names or name not in NOISE}
    law.check_names(params)
    if missing := [name for name in law.names if name not in params]:
        raise PopfitError(f"The {law.name} law needs {', '.join(law.names)}. Give {' and '.join(missing)} too.")
    if whole("lag", lag) != 1 and (not law.delayed or (law.continuous and "delay" in law.names)):
        raise PopfitError(f"The {law.name} law has no lag. The delayed_ricker and delayed_beverton_holt laws do.")
    values = _in_range(law, params)
    try:
        arrays = [array.ravel() for array in np.broadcast_arrays(*values.values())]
    except ValueError:
        raise PopfitError("Parameters given as arrays must be of one length.") from None
    system = System(law, dict(zip(values, arrays, strict=True)), int(lag))
    if not len(system):
        raise PopfitError("A parameter is an empty array. Give each at least one value.")
    if law.ordered and np.any(system.params[law.ordered[0]] >= system.params[law.ordered[1]]):
        raise PopfitError(f"In the {law.name} law, {law.ordered[0]} must be below {law.ordered[1]}.")
    return system


def _in_range(law: Law, params: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The search's own bounds do not apply to theory; only the sign does."""
    return {
        each.name: real(
            each.name,
            params[each.name],
            above=0 if each.lower > 0 else None,
            least=0 if each.lower == 0 else None,
            infinite=each.name == "K",
        )
        for each in law.parameters
    }
